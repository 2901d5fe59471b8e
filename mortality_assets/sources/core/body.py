"""The rows below a header: which of them are data, and under which labels they stand."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Bools
from mortality_assets.sources.core.batch import Batch, Conventions
from mortality_assets.sources.core.codes import is_total, labels, sex_named_in, sex_of
from mortality_assets.sources.core.grid import Grid, is_note
from mortality_assets.sources.core.keys import age_of, years_of
from mortality_assets.sources.core.layout import UNNAMED, Column, Layout, Request
from mortality_assets.sources.core.numbers import matches
from mortality_assets.study.reading import Reading

_FIGURE = r"^[^\pL]*\d[^\pL]*([eE][-+]?\d+)?$"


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
class Body:
    """The batch has the labels under their names, and the figures under ``figure_name``."""

    batch: Batch
    labels: list[str]
    figures: list[Column]
    totals: int


def figure_name(column: Column) -> str:
    return f"#{column.position}"


def where(column: pa.Array, test: Callable[[str], object]) -> Bools:
    positions, texts = labels(column)
    return np.array([bool(test(text)) for text in texts], bool)[positions]


def _is_age(text: str) -> bool:
    age = age_of(text)
    return age is not None and age.years < 1000


def _check_end(grid: Grid, has_axis: Bools, figures: list[Column]) -> None:
    if grid.widths is None or not len(grid) or not has_axis[-1]:
        return
    if grid.widths[-1] <= min(column.position for column in figures):
        raise InputError(
            f"{grid.place}, row {grid.rows[-1]}: the file ends before this row's figures, so it "
            "may be cut short. Export it again, or remove the row."
        )


def _held(column: pa.Array) -> pa.Array:
    """A label holds until the next one, in a column that names each only where it changes."""
    written = column.drop_null()
    repeats = pc.equal(written[1:], written[:-1]).true_count if len(written) > 1 else 0
    return column if repeats else pc.fill_null_forward(column)


def _sections(grid: Grid, layout: Layout) -> tuple[dict[str, pa.Array], Bools]:
    """Rows that hold nothing but a sex or a year, which then applies to the rows below."""
    alone = sum(column.is_valid().to_numpy(False).astype(int) for column in grid.columns) == 1
    text = pc.if_else(alone, pc.coalesce(*grid.columns), None)
    found, is_heading = {}, np.zeros(len(grid), bool)
    tests: dict[str, Callable[[str], object]] = {"sex": _sex_heading, "year": years_of}
    for name, test in tests.items():
        rows = where(text, test)
        is_heading |= rows
        if rows.any() and name not in layout.names:
            named = [test(t) if name == "sex" else t for t in text.filter(rows).to_pylist()]
            column = pc.replace_with_mask(text.take(pa.nulls(len(grid), pa.int8())), rows, named)
            held = pc.fill_null_forward(column)
            found[name] = held.fill_null(layout.labels[name]) if name in layout.labels else held
    return found, is_heading


def _sex_heading(text: str) -> str | None:
    return (sex_of(text) if len(text) > 1 else None) or (
        sex_named_in(text) if len(text) < 40 else None
    )


def _without_notes(grid: Grid, keep: Bools, has_axis: Bools, keys: list[Column]) -> None:
    """Below the data, remarks may hold figures too, and so may a sum without a label."""
    for position in np.flatnonzero(keep)[::-1][:1000]:
        cells = grid.cells(position)
        unlabelled = not any(cells[column.position] for column in keys) and len(keys) > 1
        if has_axis[position] or not (unlabelled or is_note(cells, len(cells)) or _prose(cells)):
            break
        keep[position] = False


def _prose(cells: list[str]) -> bool:
    first = next(cell for cell in cells if cell)
    return not any(map(sex_of, cells)) and (":" in first or len(first.split()) > 2)


def body_of(layout: Layout, request: Request, reading: Reading) -> Body:
    grid = layout.body
    named = [column for column in layout.columns if column.name in request.measures]
    figures = named or [column for column in layout.columns if column.name == UNNAMED]
    known = request.measures | {UNNAMED} | request.ignored
    keys = [column for column in layout.columns if column.name not in known]
    cells = {column.name: grid.columns[column.position] for column in keys}

    sections, is_heading = _sections(grid, layout) if len(grid) else ({}, np.zeros(0, bool))
    has_figure = np.any([matches(grid.columns[c.position], _FIGURE) for c in figures], axis=0)
    axis = cells.get(request.axis)
    test = _is_age if request.axis == "age" else years_of
    has_axis = has_figure if axis is None else where(axis, test)
    keep = (has_axis | has_figure) & ~is_heading
    is_sum = np.zeros(len(grid), bool)
    if axis is not None:
        for column in grid.columns[: max(column.position for column in keys) + 1]:
            is_sum |= where(column, is_total) & ~has_axis
    _without_notes(grid, keep, has_axis, keys)
    _check_end(grid, has_axis & keep, figures)

    # A total's row may be the one that carries a label.
    for name, column in cells.items():
        may_hold = name in request.vocabulary.headers or layout.form != "plain"
        if column.null_count and may_hold and name not in (request.axis, "duration"):
            cells[name] = _held(
                pc.if_else(keep & (has_axis | (layout.form != "plain")), column, None)
            )
    keep &= ~is_sum
    columns = cells | sections | {figure_name(c): grid.columns[c.position] for c in figures}
    columns = {name: column.filter(keep) for name, column in columns.items()}
    headers = {name: name for name in sections} | {column.name: column.header for column in keys}
    headers |= {figure_name(column): column.header for column in figures}
    mark = grid.decimal or reading.decimal or layout.decimal or None
    whole = _Whole(
        grid.place,
        reading.model_copy(update={"decimal": mark}),
        headers,
        Conventions(tuple(map(figure_name, figures)), separator=grid.separator),
        columns,
    )
    batch = Batch(whole, columns, grid.rows[keep])
    return Body(batch, [*cells, *sections], figures, int((is_sum & has_figure).sum()))
