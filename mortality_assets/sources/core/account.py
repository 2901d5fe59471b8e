"""Remarks on the rows and columns of a block that hold figures and are not read."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from mortality_assets.message import say
from mortality_assets.model.arrays import Bools
from mortality_assets.sources.core.grid import FIGURE
from mortality_assets.sources.core.layout import UNUSED, Column, GridLayout
from mortality_assets.sources.core.names import listed
from mortality_assets.sources.core.numbers import matches
from mortality_assets.sources.core.remarks import leave_out, rows_listed


def _figures(columns: Sequence[pa.Array]) -> Bools:
    """By column and row. One search for all, since compiling the pattern costs the most."""
    if not columns:
        return np.zeros((0, 0), bool)
    return matches(pa.concat_arrays(columns), FIGURE).reshape(len(columns), -1)


def account_for_rows(layout: GridLayout, totals: Bools, others: Bools) -> None:
    grid = layout.body
    if totals.any():
        message = say("The totals in {rows} are left out.", rows=rows_listed(grid.rows[totals]))
        leave_out(grid.place, message, harmless=layout.form != "plain")
    if not others.any():
        return
    rest = grid.only(others)
    figures = _figures(rest.columns)
    counts = figures.sum(axis=0)
    # A footnote's number, or a year in a source's name, is no figure.
    first_only = figures[0] & (counts == 1)
    if len(rows := rest.rows[(counts > 0) & ~first_only]):
        message = say("Figures in {rows} are left out: they have no age.", rows=rows_listed(rows))
        leave_out(grid.place, message, harmless=layout.form != "plain")


def _counts_rows(cells: pa.Array) -> bool:
    """Such as the index that pandas and R write."""
    texts = cells[:1000].to_pylist()
    return texts in ([str(n + first) for n in range(len(texts))] for first in (0, 1))


def account_for_columns(layout: GridLayout, used: Sequence[Column], rows: Bools) -> None:
    grid = layout.body
    taken = {column.position for column in used}
    others = {c.position: c for c in layout.columns if c.position not in taken}
    repeating: list[str] = []
    unknown: list[str] = []
    rest = {i: c for i, c in enumerate(grid.columns) if i not in taken and c.null_count < len(c)}
    for (position, cells), figures in zip(rest.items(), _figures([*rest.values()]), strict=True):
        if np.any(figures & rows):
            column = others.get(position)
            is_known = column.name == UNUSED if column else _counts_rows(cells.filter(rows))
            harmless = is_known or layout.form != "plain"
            (repeating if harmless else unknown).append(
                (column and column.header) or f"#{position + 1}"
            )
    if repeating:
        message = say(
            "The figures under {columns} are not needed, or are left out by a setting.",
            columns=listed(repeating, 20),
        )
        leave_out(grid.file, message, harmless=True)
    if unknown:
        leave_out_columns(grid.place, unknown)


def leave_out_columns(place: str, headers: Sequence[str]) -> None:
    message = say(
        "We do not use the figures under {columns}. Name them in 'columns' to use them, or in "
        "'leave_out'.",
        columns=listed(headers, 20),
    )
    leave_out(place, message)
