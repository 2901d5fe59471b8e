"""From independent rates to dependent ones, and back.

An independent rate α′ is the probability of a cause acting alone. A dependent rate α is the
probability of leaving by that cause while all act. In the arrays, causes run along the first axis.
"""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError, suggestion
from mortality_assets.methods.life import probabilities
from mortality_assets.model.arrays import Bools, Floats

Method = Literal["approximate", "saxer", "proportional", "constant-force"]

#: Sums of rates may pass 1 by this much through rounding alone.
ROUNDING = 1e-12
_NEWTON_STEPS = 60


def _shares(weights: Floats) -> Floats:
    total = weights.sum(axis=0)
    return np.asarray(weights / np.where(total == 0, 1, total))


def _any_cause(independent: Floats) -> Floats:
    """1 − Π(1 − α′), without losing the digits of small rates."""
    return np.asarray(-np.expm1(np.log1p(-independent).sum(axis=0)))


def _approximate(independent: Floats) -> Floats:
    return np.asarray(independent * (1 - (independent.sum(axis=0) - independent) / 2))


def _approximate_back(dependent: Floats) -> Floats:
    # Given the sum S of the independent rates, each solves a quadratic. Their sum is convex in
    # S, so Newton's method climbs from below to the smallest S that fits.
    total = dependent.sum(axis=0)
    for _ in range(_NEWTON_STEPS):
        kept = 1 - total / 2
        root = np.sqrt(kept**2 + 2 * dependent)
        independent = np.where(dependent == 0, 0.0, 2 * dependent / (kept + root))
        slope = np.where(dependent == 0, 0.0, independent / (2 * root)).sum(axis=0) - 1
        total = total + np.where(slope < 0, (total - independent.sum(axis=0)) / slope, 0.0)
    return independent


def _saxer(independent: Floats) -> Floats:
    return np.asarray(_approximate(independent) / (1 - independent.prod(axis=0) / 4))


def _saxer_back(dependent: Floats) -> Floats:
    return dependent / (1 - dependent[::-1] / 2)


def _proportional(independent: Floats) -> Floats:
    return _any_cause(independent) * _shares(independent)


def _proportional_back(dependent: Floats) -> Floats:
    # The independent rates are the shares times one scale. The total is concave in that scale,
    # so Newton's method climbs to it from below.
    shares, total = _shares(dependent), np.minimum(dependent.sum(axis=0), 1)
    largest = 1 / shares.max(axis=0)
    scale = total
    for _ in range(_NEWTON_STEPS):
        independent = np.minimum(scale * shares, 1)
        reached = _any_cause(independent)
        slope = (1 - reached) * (shares / (1 - independent)).sum(axis=0)
        scale = np.minimum(scale + np.where(slope > 0, (total - reached) / slope, 0.0), largest)
    return np.asarray(np.where(total == 1, largest, scale) * shares)


def _constant_force(independent: Floats) -> Floats:
    certain = independent == 1
    forces = np.where(certain.any(axis=0), certain, -np.log1p(-independent))
    return _any_cause(independent) * _shares(forces)


def _constant_force_back(dependent: Floats) -> Floats:
    log_staying = np.log1p(-np.minimum(dependent.sum(axis=0), 1))
    return np.where(dependent == 0, 0.0, -np.expm1(_shares(dependent) * log_staying))


class _Conversion(NamedTuple):
    there: Callable[[Floats], Floats]
    back: Callable[[Floats], Floats]


_CONVERSIONS: Mapping[str, _Conversion] = {
    "approximate": _Conversion(_approximate, _approximate_back),
    "saxer": _Conversion(_saxer, _saxer_back),
    "proportional": _Conversion(_proportional, _proportional_back),
    "constant-force": _Conversion(_constant_force, _constant_force_back),
}


def _conversion(method: Method, causes: int) -> _Conversion:
    if method not in _CONVERSIONS:
        raise InputError(f"There is no method '{method}'. {suggestion(str(method), _CONVERSIONS)}")
    if method == "saxer" and causes != 2:
        raise InputError(f"Saxer's solution is for two causes, not {causes}. Use 'constant-force'.")
    return _CONVERSIONS[method]


def to_dependent(independent: Floats, method: Method) -> Floats:
    """The formula alone. For high rates, two of the methods give impossible results."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _conversion(method, len(independent)).there(independent) + 0.0


def impossible(dependent: Floats) -> Bools:
    return np.asarray((dependent < 0).any(axis=0) | (dependent.sum(axis=0) > 1 + ROUNDING))


def dependent_rates(independent: Mapping[str, ArrayLike], *, method: Method) -> dict[str, Floats]:
    """The dependent rate of each cause: ``{"death": 0.01, "lapse": [0.1, 0.08]}``, say."""
    rates = _stacked(independent)
    dependent = to_dependent(rates, method)
    if (wrong := impossible(dependent)).any():
        raise MethodError(
            f"The method '{method}' fails for rates as high as {_example(rates, wrong)}: the "
            "dependent rates would be negative or add up to more than 1. Use 'constant-force'."
        )
    return dict(zip(independent, dependent, strict=True))


def independent_rates(dependent: Mapping[str, ArrayLike], *, method: Method) -> dict[str, Floats]:
    """The inverse of ``dependent_rates``."""
    rates = _stacked(dependent)
    if (wrong := impossible(rates)).any():
        raise InputError(
            f"The dependent rates {_example(rates, wrong)} add up to more than 1. "
            "If they are independent rates, call dependent_rates."
        )
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        independent = np.clip(_conversion(method, len(rates)).back(rates), 0, 1)
    independent = np.where(rates.sum(axis=0) == 0, 0.0, independent)
    fits = np.isclose(to_dependent(independent, method), rates, rtol=0, atol=1e-9).all(axis=0)
    if (wrong := np.asarray(~fits & ~np.isnan(rates).any(axis=0))).any():
        raise MethodError(
            f"No independent rates give the dependent rates {_example(rates, wrong)} by the "
            f"method '{method}'. Use 'proportional', which always has a solution."
        )
    return dict(zip(dependent, independent, strict=True))


def _stacked(causes: Mapping[str, ArrayLike]) -> Floats:
    if not isinstance(causes, Mapping) or len(causes) < 2:
        raise InputError("Give two or more causes by name, as in {'death': q, 'lapse': w}.")
    rates = [probabilities(q) for q in causes.values()]
    try:
        return np.array(np.broadcast_arrays(*rates))
    except ValueError:
        raise InputError("The causes differ in length. Give each for the same ages.") from None


def _example(rates: Floats, where: Bools) -> str:
    first = rates.reshape(len(rates), -1)[:, np.argmax(where)]
    return " and ".join(f"{rate:g}" for rate in first)
