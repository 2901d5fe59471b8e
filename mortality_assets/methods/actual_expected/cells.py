"""Validates the deaths, exposure and table rates of cells of experience."""

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Floats, Ints


def per_cell(values: ArrayLike, name: str, count: int | None = None) -> Floats:
    """One finite number, not negative, for each of ``count`` cells."""
    try:
        array = np.atleast_1d(np.asarray(values, dtype=np.float64))
    except (TypeError, ValueError):
        raise InputError(f"'{name}' must hold numbers, one for each cell.") from None
    if array.ndim != 1 or (count is not None and len(array) != count):
        wanted = "a flat list" if count is None else f"{count} values, as many as 'deaths'"
        raise InputError(f"'{name}' has the shape {array.shape}. Give {wanted}.")
    wrong = np.flatnonzero(~np.isfinite(array) | (array < 0))
    if wrong.size:
        raise InputError(
            f"'{name}' is {array[wrong[0]]:g} at position {wrong[0]}. "
            "Give a number of 0 or more, or leave that cell out."
        )
    return array


def whole_per_cell(values: ArrayLike, name: str, count: int | None, most: int) -> Ints:
    """Ages, birth years or policy years."""
    array = per_cell(values, name, count)
    wrong = np.flatnonzero((array != np.floor(array)) | (array > most))
    if wrong.size:
        raise InputError(
            f"'{name}' is {array[wrong[0]]:g} at position {wrong[0]}. "
            f"Give whole numbers up to {most}."
        )
    return array.astype(np.int64)


def experience(
    deaths: ArrayLike, exposure: ArrayLike, q: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """Deaths, initial exposure and a table's rates. One rate may stand for all cells."""
    d = per_cell(deaths, "deaths")
    lives = per_cell(exposure, "exposure", len(d))
    rates = per_cell(np.full(len(d), q) if np.ndim(q) == 0 else q, "rates", len(d))
    if (rates > 1).any():
        raise InputError(
            f"The table's rate {rates.max():g} is above 1. "
            "Give one-year probabilities, not per cent or per mille."
        )
    return d, lives, rates
