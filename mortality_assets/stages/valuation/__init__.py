"""What the tables do to premiums and reserves, and the tables that combine several."""

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.valuation import decrement_table, impact, unisex_table
from mortality_assets.study.settings import Settings


def has_trend(settings: Settings) -> bool:
    """Whether the rates can differ by birth year: through the trend, or a calibration's φ."""
    calibration = settings.calibration
    return settings.trend.moves_rates or bool(calibration and calibration.has_birth_year_factors)


def declare(settings: Settings) -> list[Asset]:
    decrement = decrement_table.own_cause(settings.experience)
    trend = has_trend(settings)
    assets: list[Asset] = []
    if settings.unisex:
        kind = settings.unisex.kind or ("generation" if trend else "period")
        assets.append(unisex_table.stage(generations=kind == "generation"))
    if settings.decrements:
        assets += decrement_table.assets(settings.decrements, settings.experience)
    if decrement == "death":
        assets.append(impact.stage(generations=trend, in_force=settings.in_force is not None))
    elif settings.impact.model_fields_set:
        raise InputError(
            f"[impact] values life cover and annuities, but this study's decrement is "
            f"'{decrement}'. Remove the section."
        )
    return assets
