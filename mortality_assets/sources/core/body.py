"""The rows below a header: which of them are data, and under which labels they stand."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.model.arrays import Bools
from mortality_assets.sources.core.account import account_for_columns, account_for_rows
from mortality_assets.sources.core.batch import Batch, Conventions
from mortality_assets.sources.core.codes import is_total, may_be_total, sex_of
from mortality_assets.sources.core.grid import FIGURE, Grid, is_note
from mortality_assets.sources.core.keys import KEY_HEADERS, age_of, years_of
from mortality_assets.sources.core.layout import (
    UNNAMED,
    UNUSED,
    Column,
    GridLayout,
    Request,
)
from mortality_assets.sources.core.names import listed
from mortality_assets.sources.core.numbers import decimal_mark, matches, to_numbers
from mortality_assets.sources.core.remarks import assume
from mortality_assets.sources.core.row_labels import hold_labels, label_frame, sections_of, where
from mortality_assets.sources.core.sums import sums
from mortality_assets.study.reading import Reading


@dataclass(frozen=True, eq=False)
class _Whole:
    """A table that is in memory as one batch."""

    place: str
    reading: Reading
    headers: dict[str, str]
    conventions: Conventions
    columns: dict[str, pa.Array]

    def scan(self, name: str) -> Iterator[pa.Array]:
        yield self.columns[name]


@dataclass(frozen=True, eq=False)
class DataRows:
    """The batch has the labels under their names, and the figures under ``figure_name``."""

    batch: Batch
    labels: list[str]
    figures: list[Column]
    totals: int


def figure_name(column: Column) -> str:
    return f"#{column.position}"


def _is_age(text: str) -> bool:
    age = age_of(text)
    return age is not None and age.years < 1000


def has_axis(column: pa.Array, request: Request) -> Bools:
    """Which cells are an age, or whatever else every row of data has."""
    return where(column, _is_age if request.axis in ("age", "policy_year") else years_of)


def _check_end(grid: Grid, is_data: Bools, figures: list[Column]) -> None:
    if grid.widths is None or not len(grid) or not is_data[-1]:
        return
    if grid.widths[-1] <= min(column.position for column in figures):
        raise InputError(
            f"{grid.place}, row {grid.rows[-1]}: the file ends before this row's figures, so it "
            "may be cut short. Export it again, or remove the row."
        )


def _notes_below(grid: Grid, keep: Bools, is_data: Bools, keys: list[Column]) -> Bools:
    """Below the data, remarks may hold figures too, and so may a sum without a label."""
    notes = np.zeros(len(grid), bool)
    for position in np.flatnonzero(keep)[::-1][:1000]:
        cells = grid.cells(position)
        unlabelled = not any(cells[column.position] for column in keys) and len(keys) > 1
        if is_data[position] or not (unlabelled or is_note(cells, len(cells)) or _prose(cells)):
            break
        notes[position] = True
    return notes


def _prose(cells: list[str]) -> bool:
    first = next((cell for cell in cells if cell), "")
    return not any(map(sex_of, cells)) and (":" in first or len(first.split()) > 2)


def _may_be_all_sexes(label: str) -> bool:
    return may_be_total(label) and not sex_of(label)


def _unlabelled_sums(cells: dict[str, pa.Array], counts: list[pa.Array], keep: Bools) -> Bools:
    """Rows without a sex, age or year, or with "Total" there, that are the sum of others."""
    blank = {
        name: where(column, _may_be_all_sexes if name == "sex" else may_be_total)
        for name, column in cells.items()
    }
    lacks_key = np.any([blank[name] for name in blank if name in KEY_HEADERS], axis=0) & keep
    if not counts or not np.any(lacks_key):
        return np.zeros(len(keep), bool)
    frame, marks = label_frame(cells)[keep], pd.DataFrame(blank)[keep]
    for column in counts:
        values = to_numbers(column, partial(str, decimal_mark(column) or ".")).values[keep]
        lacks_key[keep] &= sums(frame, values, marks).agree(values)
    return np.asarray(lacks_key)


def _sum_of_ages(grid: Grid, axis: pa.Array, is_data: Bools) -> Bools:
    """A spreadsheet's last row of totals may have added up the ages too."""
    last = np.flatnonzero(is_data)[-1]
    found = np.zeros(len(grid), bool)
    if any(map(is_total, grid.cells(last))):
        ages = to_numbers(axis.filter(is_data), lambda: ".").values
        found[last] = ages[-1] == ages[:-1].sum()
    return found


def body_of(layout: GridLayout, request: Request, reading: Reading) -> DataRows:
    grid, is_plain = layout.body, layout.form == "plain"
    named = [column for column in layout.columns if column.name in request.measures]
    figures = named or [column for column in layout.columns if column.name == UNNAMED]
    known = request.measures | {UNNAMED, UNUSED} | request.ignored
    keys = [column for column in layout.columns if column.name not in known]
    cells = {column.name: grid.filled(column.position) for column in keys}

    has_figure = np.any([matches(grid.columns[c.position], FIGURE) for c in figures], axis=0)
    axis = cells.get(request.axis)
    is_data = has_figure if axis is None else has_axis(axis, request)
    sections, is_heading = sections_of(grid, layout, is_data) if len(grid) else ({}, is_data)
    keep = (is_data | has_figure) & ~is_heading
    is_sum = np.zeros(len(grid), bool)
    if axis is not None and not is_data.all():
        for column in grid.columns[: max(column.position for column in keys) + 1]:
            is_sum |= where(column, is_total) & ~is_data
    if is_plain and axis is not None and is_data.sum() > 2:
        is_sum |= _sum_of_ages(grid, axis, is_data)
    is_note_row = _notes_below(grid, keep & ~is_sum, is_data, keys)
    keep &= ~is_note_row
    _check_end(grid, is_data & keep, figures)

    cells |= sections
    # In an office's table, a total's row may be the one that carries a label.
    held = hold_labels(cells, keep & is_data & ~is_sum if is_plain else keep, request, is_plain)
    if is_plain and held:
        message = say(
            "In {columns}, an empty cell is taken to have the label above it.", columns=listed(held)
        )
        assume(grid.place, message, harmless=set(held) <= set(request.vocabulary.headers))
    if is_plain:
        counts = [grid.columns[c.position] for c in figures if not request.is_rate(c.name)]
        is_sum |= _unlabelled_sums(cells, counts, keep & ~is_sum)
    keep &= ~is_sum
    account_for_rows(layout, is_sum & has_figure, ~keep & ~is_sum & ~is_heading)
    account_for_columns(layout, [*keys, *figures], keep)
    columns = cells | {figure_name(c): grid.columns[c.position] for c in figures}
    columns = {name: column.filter(keep) for name, column in columns.items()}
    headers = {name: name for name in sections} | {column.name: column.header for column in keys}
    headers |= {figure_name(column): column.header for column in figures}
    mark = grid.decimal or reading.decimal or layout.decimal or None
    unused = (column for column in layout.columns if column.name == UNUSED)
    witnesses = {figure_name(c): grid.columns[c.position] for c in [*figures, *unused]}
    whole = _Whole(
        grid.place,
        reading.model_copy(update={"decimal": mark}),
        headers,
        Conventions(tuple(witnesses), grid.sheet and "excel", grid.separator),
        witnesses | columns,
    )
    batch = Batch(whole, columns, grid.rows[keep])
    return DataRows(batch, list(cells), figures, int((is_sum & has_figure).sum()))
