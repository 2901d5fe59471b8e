"""The graduation assets."""

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.graduation import graduated_groups, graduated_surface
from mortality_assets.stages.graduation.candidates import candidates_stage
from mortality_assets.stages.graduation.graduated_rates import graduated_rates_stage
from mortality_assets.stages.graduation.population_curve import population_curve_stage
from mortality_assets.study.graduation import GraduationMethod
from mortality_assets.study.settings import Settings


def declare(settings: Settings) -> list[Asset]:
    assets: list[Asset] = []
    if graduation := settings.graduation:
        assets.append(graduated_rates_stage(graduation))
        if graduation.second_dimension:
            assets.append(graduated_surface.graduated_surface)
        if graduation.groups:
            assets.append(graduated_groups.graduated_groups)
    if settings.population:
        _refuse_groups("population.graduation", settings.population.graduation)
        assets.append(population_curve_stage(settings.population.graduation))
    if settings.candidates and settings.candidates.graduation:
        for name, candidate in settings.candidates.graduation.items():
            _refuse_groups(f"candidates.graduation.{name}", candidate)
        assets.append(candidates_stage(settings, settings.candidates))
    return assets


def _refuse_groups(key: str, graduation: GraduationMethod) -> None:
    if graduation.groups:
        raise InputError(f"{key}.groups: only [graduation] takes groups. Remove the key.")
