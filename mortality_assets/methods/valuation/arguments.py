"""Checks and groups the arrays that describe many lives or policies."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mortality_assets.errors import InputError, suggestion
from mortality_assets.model.arrays import Floats, Ints

#: Integers of any width. With a million policies, time goes into moving memory, so the arrays
#: that have a number for each are kept narrow.
Whole = NDArray[np.signedinteger[Any]]

#: Each distinct life has its own survival curve, of about a kilobyte.
MOST_DISTINCT_LIVES = 100_000

#: Up to here, marking the combinations that occur is faster than sorting the cases.
_MOST_COMBINATIONS = 1 << 20
_LARGEST_WHOLE_NUMBER = 10_000
#: So many texts fit into the processor's cache.
_CACHED_TEXTS = 1 << 14


def numbers(values: ArrayLike, what: str) -> NDArray[Any]:
    """An array of integers or floats, in which a missing value is NaN."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = np.where(pd.isna(array), np.nan, array).astype(np.float64)
    except (TypeError, ValueError):
        array = np.asarray("")
    if array.dtype.kind not in "iuf":
        raise InputError(f"The {what} must be a number, or an array of numbers.")
    if array.size == 0:
        raise InputError(f"The {what} is an empty array. Give at least one value.")
    return array


def not_negative(values: ArrayLike, what: str, most: float = 1e100) -> NDArray[Any]:
    array = numbers(values, what)
    if not (array.min() >= 0 and array.max() <= most):
        wrong = array[~((array >= 0) & (array <= most))].flat[0]
        fault = "missing" if np.isnan(wrong) else "negative" if wrong < 0 else "too large"
        raise InputError(f"The {what} is {fault} ({wrong:g}). Correct it, or leave that case out.")
    return array


def whole(values: ArrayLike, what: str) -> Whole:
    """A copy of ages, years or terms, as short integers."""
    array = not_negative(values, what, _LARGEST_WHOLE_NUMBER)
    integers = array.astype(np.int16)
    if array.dtype.kind == "f" and (integers != array).any():
        raise InputError(
            f"The {what} must be a whole number, not {array[integers != array].flat[0]:g}."
        )
    return integers


def positions(values: ArrayLike, valid: Sequence[Any], what: str) -> Whole:
    """Where each value, such as a sex or a product, stands among the valid ones."""
    is_pandas = isinstance(values, pd.Series | pd.Index | pd.Categorical)
    given: Any = values if is_pandas else np.asarray(values)
    column = given if is_pandas else given.ravel()
    if not is_pandas and column.dtype.kind == "U":
        found = _text_positions(column, valid)
    else:
        found = np.zeros(len(column), np.int16)
        for position, choice in enumerate(valid, start=1):
            matches = pd.Series(column == choice, copy=False).to_numpy(bool, na_value=False)
            found += matches * np.int16(position)
    if not found.all():
        wrong = np.asarray(column)[found == 0][0]
        raise InputError(f"There is no {what} '{wrong}'. {suggestion(str(wrong), map(str, valid))}")
    return (found - 1).reshape(given.shape)


def _text_positions(texts: NDArray[np.str_], valid: Sequence[Any]) -> Whole:
    """From 1, and 0 for any other text. Comparing machine words is far faster than text is."""
    word = np.dtype(np.uint32 if texts.itemsize % 8 else np.uint64)
    words = texts.view(word).reshape(-1, texts.itemsize // word.itemsize)
    found = np.zeros(len(texts), np.int16)
    padded = {
        np.int16(position): np.array([choice], texts.dtype).view(word)[:, None]
        for position, choice in enumerate(valid, start=1)
        if np.array(choice, texts.dtype).item() == choice  # a longer one would be cut to fit
    }
    for start in range(0, len(texts), _CACHED_TEXTS):
        part = slice(start, start + _CACHED_TEXTS)
        block = np.ascontiguousarray(words[part].T)
        for position, choice in padded.items():
            found[part] += (block == choice).all(axis=0) * position
    return found


def common_shape(**arrays: ArrayLike) -> tuple[int, ...]:
    shapes = {name: np.shape(array) for name, array in arrays.items()}
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise InputError(
            f"The arrays differ in shape: {listed}. Give one value for all, or one for each."
        ) from None


def combinations(*columns: Whole) -> tuple[Whole, list[Ints]]:
    """Number every combination within the columns' ranges, whether it occurs or not.

    Gives each case's number, and the columns of the combinations.
    """
    ranges = _ranges(columns)
    number = np.zeros(np.broadcast_shapes(*(column.shape for column in columns)), np.int32)
    for column, values in zip(columns, ranges, strict=True):
        if len(values) > 1:
            number *= len(values)
            number += column - values.start
    return number, [grid.ravel() for grid in np.meshgrid(*ranges, indexing="ij")]


def distinct(*columns: Whole) -> tuple[Whole, list[Ints]]:
    """As ``combinations``, but only those that occur."""
    if math.prod(map(len, _ranges(columns))) <= _MOST_COMBINATIONS:
        number, values = combinations(*columns)
        used = np.zeros(len(values[0]), bool)
        used[number] = True
        number = np.asarray((np.cumsum(used, dtype=np.int32) - 1).take(number))
        values = [column[used] for column in values]
    else:
        cases = np.stack(np.broadcast_arrays(*columns))
        found, number = np.unique(cases.reshape(len(cases), -1), axis=1, return_inverse=True)
        number, values = number.reshape(cases.shape[1:]), list(found.astype(np.int64))
    if len(values[0]) > MOST_DISTINCT_LIVES:
        raise InputError(
            f"These are {len(values[0]):,} different lives, and one call takes "
            f"{MOST_DISTINCT_LIVES:,}. Round the ages to months or days, or value them in batches."
        )
    return number, values


def _ranges(columns: Sequence[Whole]) -> list[range]:
    return [range(int(column.min()), int(column.max()) + 1) for column in columns]


def result(values: ArrayLike) -> Floats | float:
    """A plain number for one case, an array for several."""
    array = np.asarray(values, dtype=np.float64)
    return array if array.ndim else float(array)
