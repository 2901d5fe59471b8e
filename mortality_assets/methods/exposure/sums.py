"""Sums of whole numbers by key. They come out the same in any order and any batches."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mortality_assets.model.arrays import Ints

Keys = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Sums:
    """A row for each key with a sum other than 0, in the order of the keys.

    A sum may wrap around 2⁶⁴: differences of sums are right as long as they fit themselves.
    """

    keys: dict[str, Ints] = field(default_factory=dict)
    values: dict[Any, Ints] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.keys.values()), ()))

    def __neg__(self) -> "Sums":
        return Sums(self.keys, {name: -column for name, column in self.values.items()})


class KeySpace:
    """Numbers every combination of some key columns, in their order."""

    def __init__(self, keys: Keys) -> None:
        self._lows = {name: int(column.min()) for name, column in keys.items()}
        self._sizes = {name: int(keys[name].max()) - low + 1 for name, low in self._lows.items()}
        self.size = math.prod(self._sizes.values())
        # Short integers halve the work, and wrapping on the way does no harm.
        kind = np.int32 if self.size < 2**31 else np.int64
        index = np.zeros(len(next(iter(keys.values()))), kind)
        offset = 0
        for name, size in self._sizes.items():
            if size > 1:
                index *= size
                np.add(index, keys[name], out=index, casting="unsafe")
                offset = offset * size + self._lows[name]
        index -= np.int64(offset).astype(kind)
        self.index: Ints = index.astype(np.int64, copy=False)

    def keys(self, index: Ints) -> dict[str, Ints]:
        columns = np.unravel_index(index, tuple(self._sizes.values()))
        return {n: c + low for (n, low), c in zip(self._lows.items(), columns, strict=True)}


def sum_by(keys: Keys, values: Mapping[Any, NDArray[Any] | None]) -> Sums:
    """Add up each column of values by the keys. None stands for a column of ones."""
    if not len(next(iter(keys.values()))):
        return Sums()
    space = KeySpace(keys)
    if space.size <= 4 * len(space.index) + 4096:
        cells, index = np.arange(space.size), space.index
    else:
        cells, index = np.unique(space.index, return_inverse=True)
    sums = {name: _add_up(index, column, len(cells)) for name, column in values.items()}
    kept = np.flatnonzero(np.logical_or.reduce([total != 0 for total in sums.values()]))
    return Sums(space.keys(cells[kept]), {name: total[kept] for name, total in sums.items()})


def _add_up(index: Ints, column: NDArray[Any] | None, size: int) -> Ints:
    total = np.zeros(size, np.int64)
    np.add.at(total, index, 1 if column is None else column.astype(np.int64, copy=False))
    return total


def add(parts: Sequence[Sums]) -> Sums:
    """The sum of several. A column that a part lacks counts as 0."""
    parts = [part for part in parts if len(part)]
    if not parts:
        return Sums()
    keys = {name: np.concatenate([part.keys[name] for part in parts]) for name in parts[0].keys}
    values = {
        name: np.concatenate([p.values.get(name, np.zeros(len(p), np.int64)) for p in parts])
        for name in sorted({name for part in parts for name in part.values})
    }
    return sum_by(keys, values)
