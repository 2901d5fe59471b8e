"""The calibration assets: a reference table, fitted to a small portfolio."""

from mortality_assets.stages.calibration import birth_year_factors, graduated_rates, risk_groups
from mortality_assets.stages.calibration.checks import reference_trend_kept
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.projection.given import reference_source
from mortality_assets.study.settings import Settings


def declare(settings: Settings) -> list[Asset]:
    chosen = settings.calibration
    if chosen is None:
        return []
    # A margin alone moves the first order, but leaves the reference's trend out of the second.
    dropped = [] if settings.trend.has_trend else [reference_trend_kept]
    stages = [graduated_rates.graduated_rates.checked_by(*dropped)]
    if chosen.has_birth_year_factors:
        stages.append(birth_year_factors.birth_year_factors)
    if chosen.group_column:
        stages.append(risk_groups.risk_groups)
    unused = [] if chosen.has_birth_year_factors else ["trend_factors"]
    return [reference_source(chosen), *(stage.without(*unused) for stage in stages)]
