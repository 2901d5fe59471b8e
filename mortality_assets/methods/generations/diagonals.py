"""Generation tables: the diagonals of a matrix of rates by age and calendar year."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.fit import refuse_above_one, year_array
from mortality_assets.methods.trend.history import History
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.tables import GenerationTable, PeriodTable


def generation_table(
    base: PeriodTable,
    trend: Trend,
    base_year: float,
    birth_years: ArrayLike,
    *,
    observed: History | None = None,
    birth_year_factors: ArrayLike = 1.0,
    cap: bool = False,
) -> GenerationTable:
    """q(x, G + x) = q(x, B)·exp(−Σ F(x, u)), summed from the base year B to the year G + x.

    Years before the base year take the trend run backwards, or the ``observed`` rates. A rate of
    1 in the base table stays 1. A rate above 1 is an error, unless ``cap`` holds it at 1.
    """
    born = year_array(birth_years, "birth years")
    if born[0] % 1 or np.any(np.diff(born) != 1):
        raise InputError("Give consecutive birth years, such as range(1940, 2021).")
    factors = np.reshape(np.asarray(birth_year_factors, dtype=float), (-1, 1))
    if len(factors) not in (1, born.size) or not np.all(factors >= 0):
        raise InputError("Give one factor of 0 or more for each birth year.")
    years = born[:, None] + base.ages
    q = _rates(base, trend, base_year, years, observed, factors, cap)
    basis = base.basis.but(base_year=base_year)
    return GenerationTable(q, int(born[0]), base.first_age, base.name, basis)


def projected_table(
    base: PeriodTable, trend: Trend, base_year: float, year: float, *, cap: bool = False
) -> PeriodTable:
    """The period table of another calendar year."""
    years = np.full(base.ages.shape, year)
    q = _rates(base, trend, base_year, years, None, 1.0, cap)
    return PeriodTable(q, base.first_age, base.name, base.basis.but(base_year=year))


def next_observed(
    observed: History, base_year: float, ages: ArrayLike, years: ArrayLike
) -> tuple[Floats, Floats]:
    """For each cell, the first observed rate from its year on and before the base year.

    Returns that rate's year and the rate, both NaN where there is none.
    """
    usable = (observed.q > 0) & (observed.q < 1) & (observed.years < base_year)
    count = observed.years.size
    # The column ``count`` and the last row stand for "none".
    columns = np.pad(np.where(usable, np.arange(count), count), (0, 1), constant_values=count)
    following = np.minimum.accumulate(columns[:, ::-1], axis=1)[:, ::-1]
    rows = np.where(np.isin(ages, observed.ages), np.asarray(ages) - observed.ages[0], -1)
    found = following[rows, np.searchsorted(observed.years, np.asarray(years))]
    rates = np.pad(observed.q, (0, 1), constant_values=np.nan)
    return np.append(observed.years, np.nan)[found], rates[rows, found]


def _rates(
    base: PeriodTable,
    trend: Trend,
    base_year: float,
    years: Ints | Floats,
    observed: History | None,
    factors: Floats | float,
    cap: bool,
) -> Floats:
    if not np.isfinite(base_year):
        raise InputError(f"The base year must be a year such as 2002.5, not {base_year}.")
    if base.basis.birth_year is not None:
        raise InputError(
            f"These are the rates of those born in {base.basis.birth_year}, so they hold a trend "
            "already. Project the table of one calendar year."
        )
    if base.basis.base_year not in (None, base_year):
        warnings.warn(
            f"The table belongs to {base.basis.base_year:g}, but is projected from {base_year:g}. "
            "Give its own year, or state another with table.with_basis(base_year=…).",
            stacklevel=3,
        )
    start_year, start_q = np.asarray(base_year, dtype=float), base.q * factors
    if observed is not None:
        year, rate = next_observed(observed, base_year, base.ages, years)
        start_year = np.where(np.isnan(year), start_year, year)
        start_q = np.where(np.isnan(year), start_q, rate)
    change = np.exp(np.minimum(-trend.fall(base.ages, start_year, years), 700))
    q = np.where(base.q == 1, 1.0, start_q * change)
    refuse_above_one(q > 1, base.ages, years, cap)
    return np.minimum(q, 1.0)
