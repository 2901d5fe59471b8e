"""Trends by birth year: ln q(x, t) − ln q(x, t + 1) = G(t + 1 − x), or F(x) + G(t + 1 − x)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mortality_assets.errors import MethodError
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.fit import Parameter, TrendFit, between_neighbours
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.lines import known_trend, log_rates
from mortality_assets.methods.trend.weights import presence
from mortality_assets.model.arrays import Bools, Floats, Ints
from mortality_assets.text import spans


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CohortFit(TrendFit):
    """``trend`` holds F(x, u) = by_age(x) + by_birth_year(u + 1 − x)."""

    by_age: Floats
    birth_years: Ints
    by_birth_year: Floats
    #: G for all other birth years: the weighted mean of the fitted ones.
    other_birth_years: float


class _Changes(NamedTuple):
    """The yearly falls in ln q. ``row`` numbers their ages and ``cohort`` their birth years."""

    fall: Floats
    weight: Floats
    row: Ints
    cohort: Ints
    birth_years: Ints
    known: Bools


def cohort_trend(history: History, *, min_changes: int = 5) -> CohortFit:
    """G is the mean yearly fall in ln q along each birth year.

    A birth year with fewer than ``min_changes`` observed falls takes the mean of the others.
    """
    changes = _changes(history, min_changes)
    totals = np.bincount(changes.cohort, changes.weight)
    by_birth_year = np.bincount(changes.cohort, changes.weight * changes.fall) / totals
    mean = float(np.average(by_birth_year, weights=totals))
    return _assemble(history, changes, np.zeros(history.ages.size), by_birth_year, mean)


def synthesis_trend(history: History, *, min_changes: int = 5) -> CohortFit:
    """F(x) + G(birth year) by least squares.

    A constant could move between F and G. The constraint is that G, weighted by each birth
    year's observations, has the mean 0. A birth year with too few observations has G = 0.
    """
    changes = _changes(history, min_changes)
    weights = np.zeros((changes.known.sum(), changes.birth_years.size))
    np.add.at(weights, (changes.row, changes.cohort), changes.weight)
    age_totals, cohort_totals = weights.sum(axis=1), weights.sum(axis=0)
    normal = np.block([[np.diag(age_totals), weights], [weights.T, np.diag(cohort_totals)]])
    weighted = changes.weight * changes.fall
    sums = np.r_[np.bincount(changes.row, weighted), np.bincount(changes.cohort, weighted)]
    solution, _, rank, _ = np.linalg.lstsq(normal, sums, rcond=1e-11)
    if rank < len(normal) - 1:
        raise MethodError(
            "The observed changes do not link all ages and birth years, so F and G cannot be "
            "told apart. Lengthen the window, or keep to ages without gaps."
        )
    by_age, by_birth_year = np.split(solution, [len(age_totals)])
    mean = np.average(by_birth_year, weights=cohort_totals)
    by_age = between_neighbours(by_age + mean, changes.known)
    return _assemble(history, changes, by_age, by_birth_year - mean, 0.0)


def _changes(history: History, min_changes: int) -> _Changes:
    history.require_whole_years("A trend by birth year")
    fitted, log_q, weights = log_rates(history)
    pairs = np.minimum(weights[:, :-1], weights[:, 1:]) * (np.diff(history.years) == 1)
    rows, columns = np.nonzero(pairs)
    ages = history.ages[fitted][rows]
    born = history.years[columns] + 1 - ages
    present, cohorts = presence(history.weights), born - born.min(initial=history.years[-1])
    counts = np.bincount(cohorts, np.minimum(present[columns], present[columns + 1]))
    use = counts[cohorts] > min_changes - 0.5
    if not use.any():
        raise MethodError(
            f"No birth year has {min_changes} changes from one calendar year to the next within "
            f"{history.year_list}: too few years or ages for a trend by birth year. Lengthen "
            "the window, or lower 'min_changes'."
        )
    used_ages, row = np.unique(ages[use], return_inverse=True)
    birth_years, cohort = np.unique(born[use], return_inverse=True)
    fall = (log_q[rows, columns] - log_q[rows, columns + 1])[use]
    known = np.isin(history.ages, used_ages)
    return _Changes(fall, pairs[rows, columns][use], row, cohort, birth_years, known)


def _assemble(
    history: History, changes: _Changes, by_age: Floats, by_birth_year: Floats, other: float
) -> CohortFit:
    ages, born = history.ages, changes.birth_years
    # From before the oldest fitted cohort reaches the first age until the youngest has passed
    # the last: outside these years the trend no longer changes.
    years = np.arange(born[0] + ages[0] - 2, born[-1] + ages[-1] + 1)
    cohort = years + 1 - ages[:, None]
    effects = np.full(np.ptp(cohort) + 1, other)
    effects[born - cohort.min()] = by_birth_year
    trend = Trend(by_age[:, None] + effects[cohort - cohort.min()], ages[0], int(years[0]))
    level = known_trend(history, trend)
    return CohortFit(
        history=history,
        trend=trend,
        q_fitted=level.q_fitted,
        interpolated=ages[~changes.known],
        half_deaths=level.half_deaths,
        parameters=(
            Parameter("by_age", "age", ages, by_age),
            Parameter("G", "birth_year", born, by_birth_year),
        ),
        parameter_count=ages.size + born.size + (changes.known.sum() - 1) * by_age.any(),
        figures={"birth_years": spans(born)},
        cohort_part=Trend(effects[cohort - cohort.min()] - other, ages[0], int(years[0])),
        by_age=by_age,
        birth_years=born,
        by_birth_year=by_birth_year,
        other_birth_years=other,
    )
