"""Moving averages."""

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError, suggestion
from mortality_assets.methods.graduation.arguments import require_ages, weighted_rates
from mortality_assets.methods.graduation.result import Graduation, probabilities
from mortality_assets.model.arrays import Floats
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.text import spans

DEFAULT_WINDOW = 5
_SPENCER = np.array([-3, -6, -5, 3, 21, 46, 67, 74, 67, 46, 21, 3, -5, -6, -3]) / 320


def moving_average(
    ages: ArrayLike,
    q_raw: ArrayLike,
    weights: str | ArrayLike = "plain",
    *,
    window: int = DEFAULT_WINDOW,
) -> Graduation:
    """q_x = Σ a_k q_raw(x + k). The ends are lost, and come back as NaN.

    ``weights`` is "plain" (equal over ``window`` ages), "spencer" (15 ages), or the a_k from the
    youngest age to the oldest: an odd number of them that sum to 1.
    """
    a = average_weights(weights, window)
    x, raw, present = weighted_rates(ages, q_raw, None)
    require_ages(
        present > 0, len(a), f"An average over {len(a)} ages", "Widen the ages or average fewer."
    )
    first, last = np.flatnonzero(present)[[0, -1]]
    gaps = x[first:last][present[first:last] == 0]
    if gaps.size:
        raise MethodError(
            f"A moving average needs a raw rate at every age, and age {spans(gaps)} has none. "
            "Narrow the ages, or use 'whittaker-henderson', which bridges gaps."
        )
    reach = len(a) // 2
    smoother = np.zeros((len(x), len(x)))
    for row in range(first + reach, last + 1 - reach):
        smoother[row, row - reach : row + reach + 1] = a
    q = probabilities(
        x,
        np.where(smoother.any(axis=1), smoother @ np.nan_to_num(raw), np.nan),
        "Negative weights do that where deaths are few. Leave out those ages, or use plain ones.",
    )
    return Graduation(x, raw, q, float(np.trace(smoother)), smoother=smoother)


def average_weights(weights: str | ArrayLike, window: int = DEFAULT_WINDOW) -> Floats:
    """The a_k of a named or a given average."""
    if isinstance(weights, str):
        if weights == "spencer":
            return _SPENCER.copy()
        if weights != "plain":
            raise InputError(
                f"There is no average {weights!r}. {suggestion(weights, ['plain', 'spencer'])}"
            )
        if window not in range(1, MAX_AGE + 2, 2):
            raise InputError(f"A window of {window} ages has no centre. Give an odd number.")
        return np.full(window, 1 / window)
    a = np.asarray(weights, dtype=float)
    if a.ndim != 1 or len(a) % 2 == 0:
        raise InputError(f"{a.size} weights have no centre. Give an odd number of them.")
    if not abs(a.sum() - 1) <= 1e-9:
        raise InputError(f"The weights sum to {a.sum():.10g}. Scale them to sum to 1.")
    return a
