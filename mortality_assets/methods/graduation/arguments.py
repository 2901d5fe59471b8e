"""Validates what the graduations are given, and lays it out on consecutive ages."""

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError
from mortality_assets.model.arrays import Bools, Floats, Ints
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.text import spans

MAX_ORDER = 6


def whole_ages(ages: ArrayLike) -> Ints:
    given = np.asarray(ages, dtype=float)
    if not np.all((given >= 0) & (given <= MAX_AGE) & (given == np.floor(given))):
        raise InputError(f"The ages must be whole numbers from 0 to {MAX_AGE}.")
    return given.astype(np.int64)


def by_age(ages: ArrayLike, **columns: ArrayLike) -> tuple[Ints, list[Floats]]:
    """Every age from the first to the last, and each column with NaN where an age is absent."""
    given = whole_ages(ages)
    if given.ndim != 1 or given.size == 0:
        raise InputError("Give the ages as a list with at least one age.")
    repeated = np.flatnonzero(np.bincount(given) > 1)
    if repeated.size:
        raise InputError(
            f"Age {spans(repeated)} is given more than once. Give one row for each age, of one sex."
        )
    consecutive = np.arange(given.min(), given.max() + 1)
    filled = []
    for name, column in columns.items():
        values = np.asarray(column, dtype=float)
        if values.shape != given.shape:
            raise InputError(
                f"There are {given.size} ages but {values.size} values of '{name}'. "
                "Give one for each age."
            )
        wrong = (values < 0) | np.isinf(values)
        if wrong.any():
            raise InputError(
                f"'{name}' is negative or infinite at age {spans(given[wrong])}. "
                "Correct it, or give NaN for a missing value."
            )
        filled.append(np.full(consecutive.size, np.nan))
        filled[-1][given - given.min()] = values
    return consecutive, filled


def weighted_rates(
    ages: ArrayLike, q_raw: ArrayLike, weights: ArrayLike | None, name: str = "weights"
) -> tuple[Ints, Floats, Floats]:
    """Consecutive ages, their raw rates, and weights that are 0 where the rate is missing."""
    weights = np.ones(np.shape(ages)) if weights is None else weights
    x, (q, w) = by_age(ages, **{"q_raw": q_raw, name: weights})
    if (q > 1).any():
        raise InputError(
            f"The raw rate is above 1 at age {spans(x[q > 1])}. Give one-year probabilities, "
            "not per cent, per mille or central rates."
        )
    unweighted = np.isnan(w) & ~np.isnan(q)
    if unweighted.any():
        raise InputError(
            f"Age {spans(x[unweighted])} has a rate but no value of '{name}'. "
            "Give one, or leave those ages out."
        )
    return x, q, np.where(np.isnan(q), 0.0, w)


def require_ages(observed: Bools, needed: int, what: str, remedy: str) -> None:
    if observed.sum() < needed:
        raise MethodError(
            f"{what} needs at least {needed} ages with data, and there are {observed.sum()}. "
            f"{remedy}"
        )


def differences(count: int, order: int) -> Floats:
    """The matrix K that takes the differences of this order."""
    if order not in range(1, MAX_ORDER + 1):
        raise InputError(f"The order must be a whole number from 1 to {MAX_ORDER}, not {order}.")
    return np.diff(np.eye(count), int(order), axis=0)


def variance_rates(q_raw: Floats, exposure: Floats) -> Floats:
    """Raw rates fit for a variance: an age without deaths, or without survivors, is given one.

    Otherwise its variance would be 0 and its weight infinite.
    """
    one_life = 1 / np.maximum(exposure, 2)
    return np.where(q_raw == 0, one_life, np.where(q_raw == 1, 1 - one_life, q_raw))
