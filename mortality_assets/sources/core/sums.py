"""Rows of totals, which are known by being the sum of other rows."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.model.arrays import Bools, Floats


class SumsOfParts(NamedTuple):
    """For each row."""

    #: Whether other rows are its parts.
    has_parts: Bools
    #: The sum of those, else NaN.
    of_parts: Floats
    #: How many they are.
    parts: Floats

    def agree(self, values: Floats) -> Bools:
        """Whether each row equals its parts' sum, but for their rounding."""
        is_whole = np.array_equal(values, np.round(values), equal_nan=True)
        rounding = np.minimum(
            (0.5 if is_whole else 0.05) * (self.parts + 1), 0.002 * np.abs(values)
        )
        return np.asarray(np.abs(values - self.of_parts) <= rounding + 1e-9)


def sums(labels: pd.DataFrame, values: Floats, is_total: pd.DataFrame) -> SumsOfParts:
    """``is_total`` marks the labels that stand for all others of their column.

    A row's parts have none of its marks, and the same labels in the other columns.
    """
    total, count = np.full(len(labels), np.nan), np.zeros(len(labels))
    marks = is_total.to_numpy(bool)
    codes = pd.DataFrame({name: pd.factorize(labels[name])[0] for name in labels}).assign(
        **{"#all": 0}
    )
    for pattern in np.unique(marks[marks.any(axis=1)], axis=0):
        keys = [name for name in codes if name not in is_total.columns[pattern]]
        cell = codes.groupby(keys, sort=False).ngroup().to_numpy()
        is_part = ~marks[:, pattern].any(axis=1)
        rows = (marks == pattern).all(axis=1)
        weights = np.nan_to_num(values) * is_part
        total[rows] = np.bincount(cell, weights)[cell[rows]]
        count[rows] = np.bincount(cell, is_part)[cell[rows]]
    return SumsOfParts(count > 0, np.where(count > 0, total, np.nan), count)
