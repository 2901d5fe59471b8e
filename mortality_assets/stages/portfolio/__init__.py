"""The policies or members in force: their reserves and cash flows on each table."""

from collections.abc import Collection

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.interest import spot_rates_source
from mortality_assets.stages.portfolio import risk
from mortality_assets.stages.portfolio.in_force import policies_in_force
from mortality_assets.stages.portfolio.parts import layout_of
from mortality_assets.stages.portfolio.values import stages_for
from mortality_assets.study.settings import Settings


def declare(settings: Settings, names: Collection[str]) -> list[Asset]:
    """``names`` are the study's other assets."""
    portfolio = settings.portfolio
    if portfolio is None:
        return []
    if not portfolio.file:
        raise InputError('[portfolio] names no policies. Add file = "in_force.csv".')
    if settings.decrement != "death":
        raise InputError(
            f"[portfolio] values life cover and annuities, but this study's decrement is "
            f"'{settings.decrement}'. Remove the section."
        )
    curve = spot_rates_source("portfolio_spot_rates", "portfolio", portfolio.interest or 0.0)
    layout, simulation = layout_of(settings, names), settings.simulation
    assets = [policies_in_force(settings, portfolio), *curve, *stages_for(layout)]
    if simulation is not None:
        assets.append(risk.stage_for(layout, simulation.model_for(settings.trend)))
    return assets
