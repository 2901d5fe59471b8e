"""Cells as text, in columns, with the row numbers that the user sees."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.sources.core import limits
from mortality_assets.sources.core.cells import Merged
from mortality_assets.sources.core.codes import UNCALCULATED, is_total, sex_of

#: A cell that holds a number in any notation, or a formula that should.
FIGURE = rf"^[^\pL]*\d[^\pL]*([eE][-+]?\d+[%‰]?)?$|^{UNCALCULATED}$"
_FIGURE = re.compile(rf"[\W_]*\d[\W\d_]*([eE][-+]?\d+[%‰]?)?|{UNCALCULATED}")


class Line(NamedTuple):
    """One row that is not empty. Its cells have no padding."""

    number: int
    cells: list[str]


def is_figure(cell: str) -> bool:
    return bool(_FIGURE.fullmatch(cell[:100]))


def text_column(cells: Iterable[str]) -> pa.Array:
    return pa.array([cell or None for cell in cells], pa.string())


def is_note(cells: Sequence[str], width: int) -> bool:
    """Whether a row below the data is a remark or a total, and not a record cut short."""
    filled = [cell for cell in cells if cell]
    if is_total(filled[0]) or filled[0].startswith(("#", "*", "©", "__", "--", "==")):
        return True
    if any(sex_of(cell) for cell in filled) or len(filled) > max(2, width / 2):
        return False
    return not re.fullmatch(r"\S*\d[^\s:)]*", filled[0])


@dataclass(frozen=True, eq=False)
class Grid:
    """A whole small file or sheet, without its empty rows. An empty cell is null."""

    file: str
    rows: Ints
    columns: list[pa.Array]
    sheet: str | None = None
    #: The decimal mark, where the format fixes it.
    decimal: str | None = None
    #: The separator of a text file, and the number of cells in each of its rows.
    separator: str | None = None
    widths: Ints | None = None
    merged: tuple[Merged, ...] = ()
    #: Its rows are the file's columns.
    turned: bool = False

    @classmethod
    def of(cls, file: str, lines: Iterator[Line], sheet: str | None = None) -> "Grid":
        rows: list[int] = []
        widths: list[int] = []
        pieces: list[list[pa.Array]] = []
        width = 0
        while chunk := list(islice(lines, 500)):
            rows += [line.number for line in chunk]
            widths += [len(line.cells) for line in chunk]
            width = max(width, *widths[-len(chunk) :])
            check_size(file, len(rows), width)
            columns = zip_longest(*(line.cells for line in chunk), fillvalue="")
            pieces.append([text_column(column) for column in columns])
        whole = [
            pa.concat_arrays(
                [p[i] if i < len(p) else pa.nulls(len(p[0]), pa.string()) for p in pieces]
            )
            for i in range(width)
        ]
        known_widths = np.array(widths, np.int64) if sheet is None else None
        return cls(file, np.array(rows, np.int64), whole, sheet, widths=known_widths)

    @property
    def place(self) -> str:
        place = self.file if self.sheet is None else f"{self.file}, sheet {self.sheet!r}"
        return f"{place} (rows and columns swapped)" if self.turned else place

    def __len__(self) -> int:
        return len(self.rows)

    def head(self, count: int = limits.HEAD_ROWS) -> list[list[str]]:
        columns = (column[:count].fill_null("").to_pylist() for column in self.columns)
        return [list(cells) for cells in zip(*columns, strict=True)]

    def cells(self, position: int) -> list[str]:
        return [column[position].as_py() or "" for column in self.columns]

    def only(self, keep: Bools) -> "Grid":
        if keep.all():
            return self
        mask = pa.array(keep, pa.bool_())
        return replace(
            self,
            rows=self.rows[keep],
            columns=[column.filter(mask) for column in self.columns],
            widths=None if self.widths is None else self.widths[keep],
        )

    def below(self, position: int) -> "Grid":
        return self.between(position + 1, len(self))

    def between(self, start: int, end: int) -> "Grid":
        return replace(
            self,
            rows=self.rows[start:end],
            columns=[pa.concat_arrays([column[start:end]]) for column in self.columns],
            widths=None if self.widths is None else self.widths[start:end],
        )

    def without(self, positions: Collection[int]) -> "Grid":
        """With these columns emptied."""
        empty = pa.nulls(len(self), pa.string())
        columns = [empty if i in positions else c for i, c in enumerate(self.columns)]
        return replace(self, columns=columns, widths=None)

    def filled(self, position: int) -> pa.Array:
        """A column in which cells that are merged downwards have their text in every row."""
        source = np.arange(len(self))
        areas = [area for area in self.merged if area.left == position and area.bottom > area.top]
        for area in areas:
            start, end = np.searchsorted(self.rows, [area.top, area.bottom + 1])
            if start < end and self.rows[start] == area.top:
                source[start:end] = start
        return self.columns[position].take(source) if areas else self.columns[position]

    def has_figures(self) -> bool:
        return any(is_figure(cell) for cells in self.head() for cell in cells)


def too_many_cells(place: str, row: int, count: int, width: int) -> InputError:
    return InputError(
        f"{place}, row {row}: {count} cells, but the header has {width}. Put quotation marks "
        "around a cell that holds the separator, such as a decimal comma, or add the header."
    )


def check_size(file: str, rows: int, columns: int) -> None:
    limits.check_width(file, columns)
    if rows > limits.WHOLE_FILE_ROWS or rows * columns > limits.WHOLE_FILE_CELLS:
        raise limits.beyond(
            file,
            f"more than {limits.WHOLE_FILE_ROWS:,} rows or {limits.WHOLE_FILE_CELLS:,} cells",
            "Only policy records may be larger. Split the file, or leave out what is not needed.",
        )
