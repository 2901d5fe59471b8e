"""Groups of policies that have the same cash flows for each unit of their sum.

A group has a ``kind``, a ``birth_year``, an ``age`` nearest birthday and a ``duration``, and the
whole years until an annuity's ``start``, the cover's ``end`` and the end of ``paying``. Its
``premium_class`` is 1000·ln(premium / sum), cut to a whole number. ``policies``, ``sum_insured``
and ``premium`` are its totals.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortality_assets.methods.valuation.policies import PRODUCTS
from mortality_assets.model.arrays import Ints
from mortality_assets.model.partition import MAX_AGE

MEMBERS = ("active", "disabled", "retired", "survivor")
KINDS: tuple[str, ...] = (*PRODUCTS, *MEMBERS)
#: No life lasts so many years.
FOR_LIFE = MAX_AGE + 2
#: The duration of a policy without an issue date.
UNKNOWN = -1
#: The premium class of a policy whose premium is not given.
NET = 20_000

_SUMS = ("sum_insured", "premium")


def numbered(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """Each row's place among the sorted combinations of whole numbers, and one row of each."""
    number, size = np.zeros(len(columns[0]), np.int64), 1
    for column in columns:
        low, span = int(column.min()), int(column.max()) - int(column.min()) + 1
        if size * span >= 2**62 // len(number):
            number, size = numbered(number)[0], len(number)
        if span > 1:
            number *= span
            number += column
            number -= low
            size *= span
    if size <= 1 << 22:
        row = np.full(size, -1, np.int32)
        row[number] = np.arange(len(number), dtype=np.int32)
        return (np.cumsum(row >= 0) - 1).take(number), row[row >= 0].astype(np.int64)
    if size >= 2**62 // len(number):
        _, rows, number = np.unique(number, return_index=True, return_inverse=True)
        return number, rows
    # Sorting the numbers with their rows attached is several times as fast as sorting indices.
    bits = len(number).bit_length()
    packed = np.sort((number << bits) | np.arange(len(number)))
    order, is_new = packed & ((1 << bits) - 1), np.diff(packed >> bits, prepend=-1) > 0
    number[order] = np.cumsum(is_new) - 1
    return number, order[is_new]


def summed(columns: Mapping[str, NDArray[Any]]) -> pd.DataFrame:
    """One row for each combination of the whole numbers, in their order, with the sums."""
    keys = {name: column for name, column in columns.items() if name not in _SUMS}
    group, rows = numbered(*keys.values())
    # In whole cents, the sums do not depend on the order of the policies.
    sums = {name: np.bincount(group, np.rint(columns[name] * 100)) / 100 for name in _SUMS}
    described = {name: column.take(rows) for name, column in keys.items()}
    return pd.DataFrame({**described, "policies": np.bincount(group), **sums}, copy=False)
