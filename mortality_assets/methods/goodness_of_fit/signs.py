"""Tests on the signs and ranks of the differences, actual less expected, in the order of age.

Differences of 0 and missing ones are dropped. All distributions are exact.
"""

from math import comb, nan

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.goodness_of_fit.outcome import Outcome
from mortality_assets.model.arrays import Floats

#: The signed rank test takes the normal approximation for more differences than this.
_EXACT_RANKS = 300
_NO_DIFFERENCES = say("too few ages differ from what is expected")


def signs_test(differences: ArrayLike, significance: float = 0.05) -> Outcome:
    """Is the level right? The count of positive differences is B(n, ½). Two-sided."""
    untied = _untied(differences)
    n, positive = len(untied), int((untied > 0).sum())
    if n == 0:
        return Outcome("signs", nan, nan, significance, _NO_DIFFERENCES)
    p = min(1.0, 2 * _fair_coin(min(positive, n - positive), n))
    detail = say("{positive} of {n} differences are positive", positive=positive, n=n)
    return Outcome("signs", positive, p, significance, detail)


def sign_changes_test(differences: ArrayLike, significance: float = 0.05) -> Outcome:
    """Is the shape right? The count of sign changes is B(n − 1, ½). Too few fail."""
    positive = _untied(differences) > 0
    n, changes = len(positive), int(np.diff(positive).sum())
    if n < 2:
        return Outcome("sign_changes", nan, nan, significance, _NO_DIFFERENCES)
    detail = say("The sign changes at {changes} of {steps} steps", changes=changes, steps=n - 1)
    return Outcome("sign_changes", changes, _fair_coin(changes, n - 1), significance, detail)


def runs_test(differences: ArrayLike, significance: float = 0.05) -> Outcome:
    """Wald-Wolfowitz: do equal signs cluster, given how many there are? Too few runs fail."""
    positive = _untied(differences) > 0
    n, plus = len(positive), int(positive.sum())
    if plus in (0, n):
        detail = say("all differences have the same sign") if n > 1 else _NO_DIFFERENCES
        return Outcome("runs", nan, nan, significance, detail)
    runs, minus = 1 + int(np.diff(positive).sum()), n - plus
    p = sum(_orders(count, plus, minus) for count in range(2, runs + 1)) / comb(n, plus)
    mean = 1 + 2 * plus * minus / n
    detail = say("The signs form {runs} runs, where {mean:.1f} are expected", runs=runs, mean=mean)
    return Outcome("runs", runs, p, significance, detail)


def wilcoxon_test(differences: ArrayLike, significance: float = 0.05) -> Outcome:
    """Signed ranks, with mean ranks for ties: the rank sum of the positive ones. Two-sided."""
    untied = _untied(differences)
    if len(untied) == 0:
        return Outcome("wilcoxon", nan, nan, significance, _NO_DIFFERENCES)
    # Sizes that differ only by the arithmetic's rounding are ties.
    sizes = [float(f"{size:.10g}") for size in np.abs(untied)]
    ranks = pd.Series(sizes).rank().to_numpy()
    positive, total = float(ranks[untied > 0].sum()), float(ranks.sum())
    p = min(1.0, 2 * _rank_sum_at_most(min(positive, total - positive), ranks))
    detail = say(
        "The positive differences have the rank sum {own:g} of {all:g}", own=positive, all=total
    )
    return Outcome("wilcoxon", positive, p, significance, detail)


def _untied(differences: ArrayLike) -> Floats:
    values = np.asarray(differences, dtype=float)
    if values.ndim != 1:
        raise InputError("Give the differences as one list, in the order of age.")
    return values[(values != 0) & ~np.isnan(values)]


def _fair_coin(at_most: int, tosses: int) -> float:
    return float(scipy.special.bdtr(at_most, tosses, 0.5))


def _orders(runs: int, plus: int, minus: int) -> int:
    """How many orders of these signs have exactly this many runs."""
    fewer, more = runs // 2 - 1, (runs + 1) // 2 - 1
    plus_first = comb(plus - 1, more) * comb(minus - 1, fewer)
    minus_first = comb(minus - 1, more) * comb(plus - 1, fewer)
    return plus_first + minus_first


def _rank_sum_at_most(rank_sum: float, ranks: Floats) -> float:
    if len(ranks) > _EXACT_RANKS:
        return float(scipy.special.ndtr((2 * rank_sum - ranks.sum()) / np.sqrt(ranks @ ranks)))
    # Mean ranks are multiples of ½, so the sum is counted in halves.
    chances = np.zeros(round(2 * rank_sum) + 1)
    chances[0] = 1.0
    for halves in np.rint(2 * ranks).astype(int):
        chances[halves:] = chances[halves:] + chances[:-halves]
        chances /= 2
    return float(chances.sum())
