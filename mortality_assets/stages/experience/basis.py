"""What the experience measures."""

import numpy as np
import pandas as pd

from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import Period
from mortality_assets.sources.records.exits import decrement_of
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import ExperienceSettings


def base_year(cells: pd.DataFrame, settings: ExperienceSettings, period: Period) -> float:
    """The mean of the period's years that have data, weighted by their year weights."""
    years = period.years if "year" not in cells else _observed(cells, period)
    weights = [settings.year_weights.get(year, 1.0) for year in years]
    return round(float(np.average(years, weights=weights)), 9) if any(weights) else period.middle


def _observed(cells: pd.DataFrame, period: Period) -> list[int]:
    at_risk = cells["time" if "time" in cells else "exposure"] > 0
    return sorted(set(cells["year"][at_risk].unique().tolist()) & set(period.years))


def basis_of(data: Result, settings: ExperienceSettings, period: Period | None) -> Basis:
    """Rates are select where they stem from the first policy years alone."""
    cells, (age_basis, change) = data.frame, data.figures.get("age_rule", settings.age_rule)
    if period is None and "year" in cells and len(cells):
        period = Period(int(cells["year"].min()), int(cells.get("last_year", cells["year"]).max()))
    is_by_year = "last_year" not in cells
    years = cells if is_by_year else cells.drop(columns="year")
    return Basis(
        decrement=decrement_of(settings),
        order=2,
        base_year=base_year(years, settings, period) if period else None,
        age_basis=age_basis,
        age_changes_on=change,
        select=settings.max_policy_year is not None,
        weight=settings.weight,
    )
