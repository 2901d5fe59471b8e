"""The pension basis: linked tables, the transitions between states, and the pensions' values."""

from collections.abc import Collection

from mortality_assets.errors import placed
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.interest import spot_rates_source
from mortality_assets.stages.pension import derived, tables
from mortality_assets.stages.pension.transitions import transition_table
from mortality_assets.stages.pension.values import pension_values
from mortality_assets.study.pension import TABLES, PensionTable
from mortality_assets.study.settings import Settings


def declare(settings: Settings, names: Collection[str]) -> list[Asset]:
    """``names`` are the study's other assets, among which the segments' tables are found."""
    pension = settings.pension
    if pension is None:
        return []
    named = {role: getattr(pension, role) for role in TABLES}
    named["retired"] = pension.retired or PensionTable(segment="whole")
    assets = spot_rates_source("pension_spot_rates", "pension", pension.interest)
    for role, table in named.items():
        with placed(f"pension.{role}"):
            assets += [tables.asset_for(role, table, settings, names)] if table else []
    assets += [derived.incidence_rates] * bool(pension.prevalence)
    assets += [derived.active_mortality] * bool(pension.total)
    return [*assets, tables.spouse_ages(pension), transition_table, pension_values]
