"""All the tests at once, since each misses something."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.goodness_of_fit.chi_square import (
    LEAST_EXPECTED,
    ChiSquare,
    chi_square_outcome,
    chi_square_test,
    pooled,
    pools,
)
from mortality_assets.methods.goodness_of_fit.counts import by_age, excess, ratio
from mortality_assets.methods.goodness_of_fit.each_age import (
    EachAge,
    each_age_outcome,
    each_age_test,
)
from mortality_assets.methods.goodness_of_fit.outcome import Outcome
from mortality_assets.methods.goodness_of_fit.signs import (
    runs_test,
    sign_changes_test,
    signs_test,
    wilcoxon_test,
)


@dataclass(frozen=True)
class GoodnessOfFit:
    """Iterating gives the six outcomes."""

    signs: Outcome
    runs: Outcome
    sign_changes: Outcome
    wilcoxon: Outcome
    chi_square: ChiSquare
    each_age: EachAge

    def __iter__(self) -> Iterator[Outcome]:
        return iter(vars(self).values())

    @property
    def passed(self) -> bool:
        return all(outcome.passed for outcome in self)

    def to_frame(self) -> pd.DataFrame:
        columns = ["test", "statistic", "p_value", "verdict", "detail"]
        return pd.DataFrame({name: [getattr(o, name) for o in self] for name in columns})


def goodness_of_fit(
    ages: ArrayLike,
    deaths: ArrayLike,
    exposure: ArrayLike,
    q: ArrayLike,
    *,
    fitted_parameters: float = 0,
    least_expected: float = LEAST_EXPECTED,
    significance: float = 0.05,
) -> GoodnessOfFit:
    """Test deaths on initial exposure against the rates q: a graduation, or a given table.

    ``fitted_parameters`` is how many degrees of freedom went into fitting q to these deaths.
    Ages without exposure or without a rate are left out. All tests but the one at each age pool
    ages until they expect ``least_expected`` deaths: with fewer, most differences are negative
    even where the rates are right.
    """
    each_age = each_age_test(ages, deaths, exposure, q, significance)
    rows = each_age.to_frame()
    chi_square = chi_square_test(
        rows["age"],
        rows["deaths"],
        rows["expected"],
        fitted_parameters=fitted_parameters,
        least_expected=least_expected,
        significance=significance,
    )
    return _all_tests(chi_square, each_age)


def compare_portfolios(
    ages: ArrayLike,
    deaths: ArrayLike,
    exposure: ArrayLike,
    other_deaths: ArrayLike,
    other_exposure: ArrayLike,
    *,
    significance: float = 0.05,
) -> GoodnessOfFit:
    """Test whether two portfolios have the same rates, allowing for chance in both.

    The first one's deaths are compared with its share of the deaths of both, age by age.
    """
    rows = by_age(
        ages,
        deaths=deaths,
        exposure=exposure,
        other_deaths=other_deaths,
        other_exposure=other_exposure,
    ).dropna()
    rows = rows[(rows["exposure"] > 0) & (rows["other_exposure"] > 0)].reset_index(drop=True)
    lives, died = rows["exposure"] + rows["other_exposure"], rows["deaths"] + rows["other_deaths"]
    if (died > lives).any():
        raise InputError("There are more deaths than lives. Give the initial exposure.")
    share = rows["exposure"] / lives
    variance = died * (1 - died / lives) * share * (1 - share)
    rows = rows.assign(expected=share * died, variance=variance)
    differences = excess(rows["deaths"], rows["expected"])

    groups = pooled(rows, pools(np.minimum(share, 1 - share) * died, LEAST_EXPECTED))
    terms = ratio(excess(groups["deaths"], groups["expected"]) ** 2, groups["variance"])
    chi_square = chi_square_outcome(groups, terms, len(groups), significance)
    # Half a death is taken off for continuity, or one death at a thin age would stand out.
    beyond = ratio(np.maximum(np.abs(differences) - 0.5, 0), np.sqrt(variance))
    rows = rows.assign(
        z=ratio(differences, np.sqrt(variance)), p_value=2 * scipy.special.ndtr(-beyond)
    )
    return _all_tests(chi_square, each_age_outcome(rows, significance))


def _all_tests(chi_square: ChiSquare, each_age: EachAge) -> GoodnessOfFit:
    groups, ages = chi_square.to_frame(), len(each_age.to_frame())
    differences = excess(groups["deaths"], groups["expected"])
    note = (
        say(" ({ages} ages pooled into {n})", ages=ages, n=len(groups))
        if len(groups) < ages
        else ""
    )
    tests = (signs_test, runs_test, sign_changes_test, wilcoxon_test)
    outcomes = (test(differences, chi_square.significance) for test in tests)
    signs, runs, sign_changes, wilcoxon = (replace(o, detail=o.detail + note) for o in outcomes)
    return GoodnessOfFit(signs, runs, sign_changes, wilcoxon, chi_square, each_age)
