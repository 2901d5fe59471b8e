"""The χ² test, with thin ages pooled."""

from dataclasses import dataclass, field
from math import nan

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.goodness_of_fit.counts import by_age, excess, ratio
from mortality_assets.methods.goodness_of_fit.outcome import Outcome
from mortality_assets.model.arrays import Ints

LEAST_EXPECTED = 5


@dataclass(frozen=True)
class ChiSquare(Outcome):
    degrees_of_freedom: float
    critical_value: float
    _groups: pd.DataFrame = field(repr=False, compare=False)

    def to_frame(self) -> pd.DataFrame:
        """The pooled ages, with the band of deaths from ``low`` to ``high`` that just passes."""
        expected = self._groups["expected"]
        width = np.sqrt(self.critical_value * expected / len(expected))
        return self._groups.assign(low=expected - width, high=expected + width)


def chi_square_test(
    ages: ArrayLike,
    deaths: ArrayLike,
    expected: ArrayLike,
    *,
    fitted_parameters: float = 0,
    least_expected: float = LEAST_EXPECTED,
    significance: float = 0.05,
) -> ChiSquare:
    """χ² = Σ(d − e)²/e over n groups of ages, on n − ``fitted_parameters`` degrees of freedom."""
    if not (fitted_parameters >= 0 and least_expected >= 0):
        raise InputError("'fitted_parameters' and 'least_expected' must be 0 or more.")
    rows = by_age(ages, deaths=deaths, expected=expected).dropna()
    groups = pooled(rows, pools(rows["expected"], least_expected))
    terms = ratio(excess(groups["deaths"], groups["expected"]) ** 2, groups["expected"])
    return chi_square_outcome(groups, terms, len(groups) - fitted_parameters, significance)


def pools(expected: ArrayLike, least: float) -> Ints:
    """Group numbers: from the youngest age on, a group closes once it expects enough deaths.

    What is left at the old end joins the last group.
    """
    numbers, closed, running = [], 0, 0.0
    for deaths in np.asarray(expected):
        numbers.append(closed)
        running += deaths
        if running >= least and running > 0:
            closed, running = closed + 1, 0.0
    return np.minimum(np.array(numbers, dtype=np.int64), max(closed - 1, 0))


def pooled(rows: pd.DataFrame, numbers: Ints) -> pd.DataFrame:
    sums = {name: (name, "sum") for name in rows.columns.drop("age")}
    groups = rows.groupby(numbers).agg(first_age=("age", "min"), last_age=("age", "max"), **sums)
    return groups.reset_index(drop=True)


def chi_square_outcome(
    groups: pd.DataFrame, terms: ArrayLike, freedom: float, significance: float
) -> ChiSquare:
    statistic = float(np.sum(terms))
    groups = groups.assign(chi_square=terms)
    if freedom < 0.5:
        detail = say(
            "{n} group(s) of ages with enough deaths leave no degree of freedom", n=len(groups)
        )
        return ChiSquare("chi_square", statistic, nan, significance, detail, 0.0, nan, groups)
    p = float(scipy.special.chdtrc(freedom, statistic))
    critical = float(scipy.special.chdtri(freedom, significance))
    detail = say("χ² = {value:.2f} on {n:.4g} degrees of freedom", value=statistic, n=freedom)
    return ChiSquare("chi_square", statistic, p, significance, detail, freedom, critical, groups)
