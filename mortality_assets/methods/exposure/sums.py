"""Sums of whole numbers by key. They come out the same in any order and any batches."""

import math
from collections.abc import Iterable, Mapping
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

    keys: dict[str, NDArray[Any]] = field(default_factory=dict)
    values: dict[Any, Ints] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.keys.values()), ()))

    def __neg__(self) -> "Sums":
        return Sums(self.keys, {name: -column for name, column in self.values.items()})


class KeySpace:
    """Numbers every combination of some key columns, in their order. Keys fit in 16 bits."""

    def __init__(self, keys: Keys) -> None:
        self._lows = {name: int(column.min()) for name, column in keys.items()}
        self._sizes = {name: int(keys[name].max()) - low + 1 for name, low in self._lows.items()}
        self.size = math.prod(self._sizes.values())
        # Short integers halve the work, and wrapping on the way does no harm.
        kind = np.int32 if self.size < 2**31 else np.int64
        index: NDArray[Any] = np.zeros(len(next(iter(keys.values()))), kind)
        offset = 0
        for name, size in self._sizes.items():
            if size > 1:
                index *= size
                np.add(index, keys[name], out=index, casting="unsafe")
                offset = offset * size + self._lows[name]
        index -= np.int64(offset).astype(kind)
        self.index = index

    def cells(self) -> tuple[NDArray[Any], Ints]:
        """Rising numbers among which are all that occur, and each row's place among them."""
        rows = len(self.index)
        if self.size <= 2 * rows + 4096:
            return np.arange(self.size, dtype=self.index.dtype), self.index.astype(np.int64)
        if self.size * rows >= 2**62:
            return np.unique(self.index, return_inverse=True)
        # Sorting numbers that carry their row is several times as fast as sorting the rows.
        bits = rows.bit_length()
        packed = self.index.astype(np.int64) << bits | np.arange(rows)
        packed.sort()
        ordered = packed >> bits
        is_new = np.append(True, ordered[1:] != ordered[:-1])
        places = np.empty(rows, np.int64)
        places[packed & (2**bits - 1)] = np.cumsum(is_new) - 1
        return ordered.take(np.flatnonzero(is_new)).astype(self.index.dtype), places

    def keys(self, numbers: NDArray[Any]) -> dict[str, NDArray[np.int16]]:
        columns = {}
        for name, size in reversed(self._sizes.items()):
            rest = numbers // size
            columns[name] = (numbers - rest * size + self._lows[name]).astype(np.int16)
            numbers = rest
        return {name: columns[name] for name in self._sizes}


def _nonzero(space: KeySpace, cells: NDArray[Any], sums: dict[Any, Ints]) -> Sums:
    is_kept = np.logical_or.reduce([total != 0 for total in sums.values()])
    if not is_kept.all():
        kept = np.flatnonzero(is_kept)
        cells = cells.take(kept)
        for name, total in sums.items():
            sums[name] = total.take(kept)
    return Sums(space.keys(cells), sums)


def sum_by(keys: Keys, values: Iterable[tuple[Any, NDArray[Any] | None]]) -> Sums:
    """Add up each named column of values by the keys. None stands for a column of ones."""
    if not len(next(iter(keys.values()))):
        return Sums()
    space = KeySpace(keys)
    cells, places = space.cells()
    sums = {}
    for name, column in values:
        sums[name] = np.zeros(len(cells), np.int64)
        np.add.at(sums[name], places, 1 if column is None else column.astype(np.int64, copy=False))
    return _nonzero(space, cells, sums)


def add(parts: list[Sums]) -> Sums:
    """The sum of several. A column that a part lacks counts as 0.

    The parts give up their values as they are added, so that memory is not needed twice.
    """
    parts = [part for part in parts if len(part)]
    if not parts:
        return Sums()
    space = KeySpace({n: np.concatenate([part.keys[n] for part in parts]) for n in parts[0].keys})
    cells, places = space.cells()
    pieces = np.split(places, np.cumsum([len(part) for part in parts[:-1]], dtype=np.int64))
    sums = {}
    for name in sorted({name for part in parts for name in part.values}):
        sums[name] = np.zeros(len(cells), np.int64)
        for part, rows in zip(parts, pieces, strict=True):
            if name in part.values:
                np.add.at(sums[name], rows, part.values.pop(name))
    return _nonzero(space, cells, sums)
