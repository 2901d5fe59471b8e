"""Survival, life expectancy and present values at every age of an array of rates.

Ages run along the last axis, and each result has the shape of ``q``. The values reach to the end
of the last age given: they are for life where the rates end in 1, and temporary otherwise. So
``annuity_due(q[:20], 0.02)[0]`` is an annuity for twenty years. A missing rate (NaN) makes the
values that depend on it missing.
"""

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Floats
from mortality_assets.model.interest import yearly_discount

__all__ = ["annuity_due", "assurance", "curtate_expectation", "survival"]

#: The lives that a life table starts with.
RADIX = 100_000


def probabilities(q: ArrayLike) -> Floats:
    """The rates as an array, if each is missing or within [0, 1]."""
    try:
        rates = np.asarray(q, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("Give the rates as numbers. A period table has them in .q.") from None
    wrong = (rates < 0) | (rates > 1)
    if wrong.any():
        raise InputError(
            f"The rate {rates[wrong].flat[0]:g} is outside [0, 1]. "
            "Give one-year probabilities, not per cent or per mille."
        )
    return rates


def survival(q: ArrayLike) -> Floats:
    """The probability of living from the first age to each age: 1, p₀, p₀p₁, …"""
    rates = _by_age(q)
    alive = np.ones_like(rates)
    np.cumprod(1 - rates[..., :-1], axis=-1, out=alive[..., 1:])
    return alive


def curtate_expectation(q: ArrayLike) -> Floats:
    """The whole years still to be lived: eₓ = pₓ(1 + eₓ₊₁)."""
    p = 1 - _by_age(q)
    return present_values(p, p)


def annuity_due(q: ArrayLike, interest: float) -> Floats:
    """1 at the start of each year while alive: äₓ = 1 + v·pₓ·äₓ₊₁."""
    p = 1 - _by_age(q)
    return present_values(np.ones_like(p), yearly_discount(interest) * p)


def assurance(q: ArrayLike, interest: float) -> Floats:
    """1 at the end of the year of death: Aₓ = v·qₓ + v·pₓ·Aₓ₊₁."""
    rates, v = _by_age(q), yearly_discount(interest)
    return present_values(v * rates, v * (1 - rates))


def present_values(this_year: Floats, carried: Floats) -> Floats:
    """Vₓ = this_yearₓ + carriedₓ·Vₓ₊₁, backwards from the last age.

    Unlike ratios of commutation columns, this holds at ages that nobody reaches.
    """
    values = np.array(this_year, dtype=np.float64)
    for age in range(values.shape[-1] - 2, -1, -1):
        weight = carried[..., age]
        values[..., age] += np.where(weight == 0, 0.0, weight * values[..., age + 1])
    return values


def _by_age(q: ArrayLike) -> Floats:
    rates = probabilities(q)
    if rates.ndim == 0 or rates.shape[-1] == 0:
        raise InputError("Give the rates as an array, with one rate for each age.")
    return rates
