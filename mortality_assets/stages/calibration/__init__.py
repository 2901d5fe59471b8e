"""The calibration assets: a reference table, fitted to a small portfolio."""

from mortality_assets.stages.calibration import (
    birth_year_factors,
    fitting,
    graduated_rates,
    risk_groups,
)
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.monitoring.table_source import table_source
from mortality_assets.study.calibration import Credibility
from mortality_assets.study.settings import Settings


def declare(settings: Settings) -> list[Asset]:
    chosen = settings.calibration
    if chosen is None:
        return []
    needs = list(fitting.NEEDS)
    if chosen.has_birth_year_factors:
        needs.append("trend_factors")
    description = "The table that `[calibration]` fits to the experience."
    assets: list[Asset] = [
        table_source("reference_table", "calibration", chosen, description),
        graduated_rates.stage(chosen, needs, settings.trend.method != "none"),
    ]
    if chosen.has_birth_year_factors:
        assets.append(birth_year_factors.stage(needs))
    if isinstance(chosen, Credibility) and chosen.risk_groups:
        assets.append(risk_groups.stage(needs))
    return assets
