"""What the tables do to premiums and reserves, and the tables that combine several."""

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.interest import spot_rates_source
from mortality_assets.stages.valuation import decrement_table
from mortality_assets.stages.valuation.impact import impact
from mortality_assets.stages.valuation.impact_checks import checks_of_impact
from mortality_assets.stages.valuation.orders import unused_tables
from mortality_assets.stages.valuation.unisex_table import unisex_table
from mortality_assets.study.settings import Settings


def has_trend(settings: Settings) -> bool:
    """Whether the rates can differ by birth year: through the trend, or a calibration's φ."""
    calibration = settings.calibration
    return settings.trend.moves_rates or bool(calibration and calibration.has_birth_year_factors)


def declare(settings: Settings) -> list[Asset]:
    trend = has_trend(settings)
    assets: list[Asset] = []
    if settings.unisex:
        generations = settings.unisex.kind == "generation" if settings.unisex.kind else trend
        assets.append(unisex_table.without(*unused_tables(generations, select=False)))
    if settings.decrements:
        assets += decrement_table.declare(settings.decrements, settings.decrement)
    if decrement_table.column_name(settings.decrement) == "death":
        unused = unused_tables(trend, select=bool(settings.impact.select))
        checks = checks_of_impact(settings.risk, trend or settings.in_force is not None)
        assets += spot_rates_source("spot_rates", "impact", settings.impact.interest)
        assets.append(impact.without(*unused).checked_by(*checks))
    elif settings.impact.model_fields_set:
        raise InputError(
            f"[impact] values life cover and annuities, but this study's decrement is "
            f"'{settings.decrement}'. Remove the section."
        )
    return assets
