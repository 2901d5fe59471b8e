"""Several independent lives."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, suggestion
from mortality_assets.methods.valuation.arguments import (
    Whole,
    common_shape,
    distinct,
    not_negative,
    result,
)
from mortality_assets.methods.valuation.bases import warn_if_unlike
from mortality_assets.methods.valuation.curves import Curves
from mortality_assets.methods.valuation.single import Life
from mortality_assets.methods.valuation.status import Status
from mortality_assets.model.arrays import Floats, Ints


class _GroupCurves(Curves):
    """Lasts while at least k, or exactly k, of the lives are alive."""

    def __init__(self, lives: Sequence[Life], k: int, exact: bool) -> None:
        if not lives or not all(isinstance(one, Life) for one in lives):
            raise InputError("Give each life on its own, as in joint_life(Life(men, 65), wife).")
        if np.ndim(k) or k not in range(1, len(lives) + 1):
            raise InputError(f"Of {len(lives)} lives, k must be from 1 to {len(lives)}, not {k}.")
        bases = {f"life {n}": one.basis for n, one in enumerate(lives, start=1)}
        warn_if_unlike(bases, ["decrement", "order", "age_basis"])
        self._k, self._exact = int(k), exact
        self._members = [one.curves for one in lives]
        common_shape(**{f"life {n}": one.rows for n, one in enumerate(self._members, start=1)})
        self.rows, self._member_rows = distinct(*(one.rows for one in self._members))
        reaches = [one.reach[rows] for one, rows in self._each()]
        self.reach = np.sort(reaches, axis=0)[-self._k]
        self.has_one_state = k == len(lives)
        self.ends_once = not exact or self.has_one_state

    def _each(self) -> list[tuple[Curves, Ints]]:
        return list(zip(self._members, self._member_rows, strict=True))

    def alive(self, rows: Whole, years: Floats) -> Floats:
        alive = [one.alive(own[rows], years) for one, own in self._each()]
        counts = _number_alive([np.nan_to_num(p) for p in alive])
        probability = counts[self._k] if self._exact else sum(counts[self._k :])
        # A life beyond the end of its open table matters only if k could be alive with it.
        unknown = np.isnan(alive).any(axis=0) & (np.count_nonzero(alive, axis=0) >= self._k)
        return np.where(unknown, np.nan, np.minimum(probability, 1.0))

    def describe(self, row: int) -> str:
        return "; ".join(one.describe(int(own[row])) for one, own in self._each())


def _number_alive(alive: Sequence[Floats]) -> list[Floats]:
    """The probabilities that 0, 1, … m are alive.

    These are the Schuette-Nesbitt sums, built up life by life so that no terms cancel.
    """
    counts = [np.ones_like(alive[0])]
    for p in alive:
        none = np.zeros_like(p)
        counts = [
            same * (1 - p) + fewer * p
            for same, fewer in zip([*counts, none], [none, *counts], strict=True)
        ]
    return counts


def at_least(k: int, *lives: Life) -> Status:
    """Lasts while at least k of the lives are alive."""
    return Status(_GroupCurves(lives, k, exact=False))


def exactly(k: int, *lives: Life) -> Status:
    """Holds while exactly k of the lives are alive. It has annuities, but no death."""
    return Status(_GroupCurves(lives, k, exact=True))


def joint_life(*lives: Life) -> Status:
    """Lasts until the first death."""
    return at_least(len(lives), *lives)


def last_survivor(*lives: Life) -> Status:
    """Lasts until the last death."""
    return at_least(1, *lives)


def equivalent_age(
    *ages: ArrayLike, c: float, law: Literal["gompertz", "makeham"]
) -> Floats | float:
    """The age w that stands in for m joint lives whose force of mortality is A + Bcˣ.

    Gompertz: one life, cʷ = Σcˣ. Makeham: m lives of the same age, m·cʷ = Σcˣ.
    """
    laws = ("gompertz", "makeham")
    if law not in laws:
        raise InputError(f"There is no law '{law}'. {suggestion(str(law), laws)}")
    if not 1 < c < np.inf:
        raise InputError(f"The yearly growth c of the force must be above 1, like 1.1, not {c}.")
    if len(ages) < 2:
        raise InputError("Give each age on its own, as in equivalent_age(65, 62, c=1.1, law=…).")
    lives = {f"age {n}": not_negative(age, "age") for n, age in enumerate(ages, start=1)}
    common_shape(**lives)
    exponents = np.log(c) * np.array(np.broadcast_arrays(*lives.values()))
    weight = 1 if law == "gompertz" else 1 / len(ages)
    return result(scipy.special.logsumexp(exponents, axis=0, b=weight) / np.log(c))
