"""The graduation assets."""

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.graduation.candidates import candidates_stage
from mortality_assets.stages.graduation.graduated_groups import GRADUATED_GROUPS
from mortality_assets.stages.graduation.graduated_rates import graduated_rates_stage
from mortality_assets.stages.graduation.graduated_surface import GRADUATED_SURFACE
from mortality_assets.stages.graduation.population_curve import population_curve_stage
from mortality_assets.study.graduation import (
    GraduationSettings,
    PenalisedLikelihood,
    second_dimension,
)
from mortality_assets.study.settings import Settings


def declare(settings: Settings) -> list[Asset]:
    assets: list[Asset] = []
    if graduation := settings.graduation:
        assets.append(graduated_rates_stage(graduation))
        if second_dimension(graduation):
            _require_base_year("graduation", graduation, settings)
            assets.append(GRADUATED_SURFACE)
        if graduation.groups:
            assets.append(GRADUATED_GROUPS)
    if settings.population:
        _refuse_groups("population.graduation", settings.population.graduation)
        _require_base_year("population.graduation", settings.population.graduation, settings)
        assets.append(population_curve_stage(settings.population.graduation))
    if settings.candidates and settings.candidates.graduation:
        for name, candidate in settings.candidates.graduation.items():
            _refuse_groups(f"candidates.graduation.{name}", candidate)
        assets.append(candidates_stage(settings, settings.candidates))
    return assets


def _refuse_groups(key: str, graduation: GraduationSettings) -> None:
    if graduation.groups:
        raise InputError(f"{key}.groups: only [graduation] takes groups. Remove the key.")


def _require_base_year(key: str, graduation: GraduationSettings, settings: Settings) -> None:
    """A trend starts from the middle of the period, unless it is told another year."""
    if not isinstance(graduation, PenalisedLikelihood) or graduation.by != "year":
        return
    trend = settings.trend
    from_middle = trend.method != "none" and getattr(trend, "base_year", None) is None
    if from_middle and graduation.at not in ("pooled", "middle"):
        raise InputError(
            f"{key}.at: the curve is that of one year, but the trend would start from the middle "
            'of the period. Set base_year in [trend] to that year, or use at = "middle".'
        )
