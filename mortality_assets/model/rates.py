"""What all kinds of table do with their arrays of rates."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Floats, Ints, frozen
from mortality_assets.text import spans

#: No age, duration or birth year is larger. It bounds the size of a table made from a frame.
_LARGEST_LABEL = 9999


def checked_rates(values: ArrayLike, dimensions: int, first_age: int) -> Floats:
    """Validated rates whose last axis is the age. Only a matrix may have empty cells."""
    try:
        q = frozen(values)
    except (TypeError, ValueError):
        raise InputError("The rates must be numbers, in rows of the same length.") from None
    if q.ndim != dimensions or q.size == 0:
        raise InputError(f"The rates must be a non-empty array of {dimensions} dimension(s).")
    if first_age < 0 or first_age % 1:
        raise InputError(f"A table cannot start at age {first_age}. Give a whole age from 0 up.")
    wrong = (q < 0) | (q > 1) | (np.isnan(q) & (dimensions == 1))
    if wrong.any():
        raise InputError(
            f"The rate at age {spans(first_age + np.nonzero(wrong)[-1])} is missing or outside "
            "[0, 1]. Give one-year probabilities, not per cent or per mille."
        )
    return q


def positions(values: ArrayLike, first: int, count: int, what: str) -> Ints:
    """Where these ages, durations or birth years lie along an axis of a table."""
    wanted = np.asarray(values)
    kind = wanted.dtype.kind
    if kind not in "iuf" or (kind == "f" and np.any(wanted != np.floor(wanted))):
        raise InputError(f"The {what} must be a whole number.")
    outside = (wanted < first) | (wanted >= first + count)
    if outside.any():
        raise InputError(
            f"The table has no {what} {wanted[outside].flat[0]:g}: it covers "
            f"{first}–{first + count - 1}. Stay within that range, or use another table."
        )
    return wanted.astype(np.int64) - first


def present(q: Floats, age: ArrayLike) -> Floats:
    if np.isnan(q).any():
        ages = np.broadcast_to(np.asarray(age), np.shape(q))[np.isnan(q)]
        raise InputError(f"The table has no rate for this life at age {spans(ages)}.")
    return q


def ahead(q: Floats, rows: Ints, columns: Ints) -> Floats:
    """The rest of each row from its column on, filled up with NaN."""
    padded = np.pad(q, [(0, 0), (0, q.shape[1])], constant_values=np.nan)
    return padded[rows[:, None], columns[:, None] + np.arange(q.shape[1] - columns.min())]


def multiplied(q: ArrayLike, factors: ArrayLike) -> Floats:
    """Capped at 1. A closing 1 stays 1."""
    rates = np.asarray(q)
    return np.where(rates == 1, 1.0, np.minimum(rates * np.asarray(factors), 1.0))


def scaled_rates(q: Floats, factor: float) -> Floats:
    if not 0 <= factor < math.inf:
        raise InputError(f"A table cannot be scaled by {factor}. Give a factor of 0 or more.")
    return multiplied(q, factor)


def require_columns(frame: pd.DataFrame, *names: str) -> None:
    for name in names:
        if name not in frame:
            raise InputError(
                f"A table needs the column '{name}'. This frame has: "
                f"{', '.join(map(str, frame.columns))}."
            )


def by_age(frame: pd.DataFrame, q: str) -> tuple[int, Floats]:
    """The first age, and the rates from there on, with NaN in any gap."""
    require_columns(frame, "age", q)
    ages = _labels(frame, "age")
    if frame.empty or len(np.unique(ages)) < len(ages):
        raise InputError("A period table needs exactly one rate for each age.")
    rates = np.full(np.ptp(ages) + 1, np.nan)
    rates[ages - ages.min()] = _numbers(frame, q)
    return int(ages.min()), rates


def matrix_of(frame: pd.DataFrame, row: str, column: str, q: str) -> tuple[int, int, Floats]:
    """The first row's and column's labels, and the rates, with NaN where the frame has none."""
    require_columns(frame, row, column, q)
    if frame.empty or frame.duplicated([row, column]).any():
        raise InputError(f"A table needs exactly one rate for each {row} and {column}.")
    rows, columns = _labels(frame, row), _labels(frame, column)
    matrix = np.full((np.ptp(rows) + 1, np.ptp(columns) + 1), np.nan)
    matrix[rows - rows.min(), columns - columns.min()] = _numbers(frame, q)
    return int(rows.min()), int(columns.min()), matrix


def _numbers(frame: pd.DataFrame, name: str) -> Floats:
    try:
        return np.asarray(frame[name].to_numpy(np.float64, na_value=np.nan))
    except (TypeError, ValueError):
        raise InputError(f"The column '{name}' must hold numbers.") from None


def _labels(frame: pd.DataFrame, name: str) -> Ints:
    values = _numbers(frame, name)
    wrong = ~((values >= 0) & (values <= _LARGEST_LABEL) & (values == np.floor(values)))
    if wrong.any():
        raise InputError(
            f"The column '{name}' holds {values[wrong][0]:g}. "
            f"Give whole numbers from 0 to {_LARGEST_LABEL}."
        )
    return values.astype(np.int64)
