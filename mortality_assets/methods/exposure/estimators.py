"""From the cube's components to exposure, deaths and raw rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
import pandas as pd

from mortality_assets.errors import MethodError, suggestion
from mortality_assets.methods.exposure.amounts import SUFFIXES
from mortality_assets.methods.exposure.tally import FATAL, Stock
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.partition import LAST_YEAR, Period

Estimator = Literal["duration", "central", "initial", "birth-year", "death-year", "death-rate"]
ESTIMATORS: tuple[Estimator, ...] = get_args(Estimator)

#: The counts of lives that an estimator needs besides time and deaths.
STOCKS_NEEDED: dict[str, tuple[Stock, ...]] = {
    "birth-year": ("reached",),
    "death-year": ("reached", "opening"),
    "death-rate": ("opening", "closing"),
}


@dataclass(frozen=True)
class Scope:
    """Which experience counts, and with what weight."""

    period: Period | None = None
    year_weights: Mapping[int, float] = field(default_factory=dict)
    min_policy_year: int = 1
    max_policy_year: int | None = None
    #: The share of a year's deaths that has been reported. A year that is left out has 1.
    reported: Mapping[int, float] = field(default_factory=dict)

    @property
    def filters_policy_years(self) -> bool:
        return self.min_policy_year > 1 or self.max_policy_year is not None

    def year_weight(self, year: Ints) -> Floats:
        weights = np.ones(LAST_YEAR + 2)
        weights[list(self.year_weights)] = list(self.year_weights.values())
        if self.period:
            weights[: self.period.first] = weights[self.period.last + 1 :] = 0.0
        return weights.take(year, mode="clip")

    def late_factor(self, cells: pd.DataFrame) -> Floats | float:
        """What turns each cell's reported deaths into all that are expected to be reported."""
        if not self.reported:
            return 1.0
        shares = np.ones(LAST_YEAR + 2)
        shares[list(self.reported)] = list(self.reported.values())
        return 1 / shares.take(cells["year"].to_numpy(), mode="clip")

    def weight(self, cells: pd.DataFrame, years_on: int = 0, policy_years_on: int = 0) -> Floats:
        """The weight of each cell, or of a neighbour so many years and policy years on."""
        weight = np.ones(len(cells))
        if "year" in cells:
            weight *= self.year_weight(cells["year"].to_numpy() + years_on)
        if "policy_year" in cells and self.filters_policy_years:
            policy_year = cells["policy_year"].to_numpy() + policy_years_on
            weight *= policy_year >= self.min_policy_year
            weight *= policy_year <= (self.max_policy_year or np.inf)
        return weight


def _suffixes(cube: pd.DataFrame) -> list[str]:
    return [suffix for suffix in SUFFIXES if "deaths" + suffix in cube]


def _duration(cube: pd.DataFrame, suffix: str, scope: Scope, apart: Sequence[str]) -> Floats:
    """The time of those who did not die at this age. A death that is out of scope is none."""
    weight = scope.weight(cube)
    time = weight * cube["time" + suffix].to_numpy()
    for number, name in enumerate(FATAL):
        next_policy_year, next_year = divmod(number, 2)
        if not ((next_year and "year" in apart) or (next_policy_year and "policy_year" in apart)):
            counted = np.minimum(weight, scope.weight(cube, next_year, next_policy_year))
            time -= counted * cube[name + suffix].to_numpy()
    return np.maximum(time, 0.0)


def _death_year(cube: pd.DataFrame, suffix: str, scope: Scope) -> Floats:
    """A cohort counts half for each of its two calendar years that is in the period."""
    reached = cube["reached" + suffix].to_numpy()
    lives = reached * (scope.weight(cube) + scope.weight(cube, 1)) / 2
    if scope.period and not (cube["year"] < scope.period.first).any():
        # Nobody is seen before the period, so the first cohort is counted on its first day.
        first = scope.period.first
        is_edge = (cube["year"] == first) & (cube["birth_year"] + cube["age"] < first)
        lives += is_edge.to_numpy() * cube["opening" + suffix].to_numpy() * scope.weight(cube) / 2
    return np.asarray(lives)


def _parts(
    cube: pd.DataFrame, units: int, method: Estimator, scope: Scope, apart: Sequence[str]
) -> dict[str, Floats]:
    """For each cell: deaths, and in ``units`` to the year its exposure of both kinds."""
    weight = counted = scope.weight(cube)
    if method == "birth-year":
        reached_in = (cube["birth_year"] + cube["age"]).to_numpy()
        cohort = np.minimum(scope.year_weight(reached_in), scope.year_weight(reached_in + 1))
        counted = cohort * (weight > 0)
    parts: dict[str, Floats] = {}
    for suffix in _suffixes(cube):
        central = weight * cube["time" + suffix].to_numpy()
        deaths = counted * cube["deaths" + suffix].to_numpy()
        if method == "duration":
            exposure = _duration(cube, suffix, scope, apart) + deaths * units
        elif method == "central":
            exposure = central
        elif method == "initial":
            exposure = central + weight * cube["rest" + suffix].to_numpy()
        elif method == "birth-year":
            exposure = counted * cube["reached" + suffix].to_numpy() * units
        elif method == "death-year":
            exposure = _death_year(cube, suffix, scope) * units
        else:
            stocks = cube["opening" + suffix] + cube["closing" + suffix]
            exposure = weight * stocks.to_numpy() / 2 * units
        # Those whose death is not reported yet are in the exposure already.
        parts |= {
            "exposure" + suffix: exposure,
            "deaths" + suffix: deaths * scope.late_factor(cube),
        }
        parts["central_exposure" + suffix] = central
    return parts


def check_estimator(method: str, by: Sequence[str], period: Period | None, dated: bool) -> None:
    if method not in ESTIMATORS:
        raise MethodError(f"There is no estimator {method!r}. {suggestion(method, ESTIMATORS)}")
    if method not in STOCKS_NEEDED:
        return
    remedy = "Use 'duration', 'central' or 'initial'"
    if not dated:
        raise MethodError(f"The {method} estimator needs dates, and these are ages. {remedy}.")
    barred = [c for c in by if c in ("year", "policy_year")] if method != "death-rate" else []
    if barred:
        raise MethodError(
            f"The {method} estimator follows a cohort through a whole year of age, so it cannot "
            f"be split by {barred[0]}. {remedy}."
        )
    if method == "birth-year" and period and len(period.years) < 2:
        raise MethodError(
            f"No cohort's year of age lies within one calendar year. {remedy}, or a longer period."
        )


def estimate(
    cube: pd.DataFrame,
    units: int,
    method: Estimator,
    scope: Scope,
    by: Sequence[str],
    apart: Sequence[str] = (),
) -> pd.DataFrame:
    """The estimator's ``exposure``, ``deaths`` and ``central_exposure``, also by amount.

    The rows add up to the whole. With ``year`` or ``policy_year`` in ``apart``, each of its
    values is instead a study of its own, which does not know of deaths in the next.
    """
    check_estimator(method, by, scope.period, "year" in cube)
    sums = summed(cube[list(by)].assign(**_parts(cube, units, method, scope, apart)), by)
    times = [name for name in sums if name not in by and "exposure" in name]
    sums[times] /= units
    sums = sums[(sums[["exposure", "deaths", "central_exposure"]] != 0).any(axis=1)]
    unused = ["deaths_amount_squared", "central_exposure_amount_squared"]
    return sums.drop(columns=unused, errors="ignore").reset_index(drop=True)


def summed(cells: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    return cells.groupby(list(by), dropna=False, sort=True).sum().reset_index()
