"""Labels that rows take from above: from a heading, or from the last row that has one."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mortality_assets.model.arrays import Bools
from mortality_assets.sources.core.codes import labels, sex_of, sexes_of_heading
from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.keys import age_of, years_of
from mortality_assets.sources.core.layout import (
    HEADING,
    GridLayout,
    Request,
)
from mortality_assets.sources.core.numbers import matches

_FRACTION = r"^\W?\d*[.,]\d"


def where(column: pa.Array, test: Callable[[str], object]) -> Bools:
    positions, texts = labels(column)
    return np.array([bool(test(text)) for text in texts], bool)[positions]


def label_frame(cells: dict[str, pa.Array]) -> pd.DataFrame:
    return pd.DataFrame({name: labels(column).positions for name, column in cells.items()})


def hold_labels(
    cells: dict[str, pa.Array], rows: Bools, request: Request, is_plain: bool
) -> list[str]:
    """A label holds until the next one, in a column that names each only where it changes.

    In a plain table an empty label may also mean a total. Holding it would then repeat a cell.
    """
    held, before = {}, dict(cells)
    for name, column in cells.items():
        if column.null_count and name not in (request.axis, "duration", HEADING):
            column = pc.if_else(rows, column, None)
            written = column.drop_null()
            if len(written) < 2 or not pc.equal(written[1:], written[:-1]).true_count:
                held[name] = pc.fill_null_forward(column)
    if held and is_plain:
        own = [name for name in cells if name not in request.vocabulary.headers]
        # A remark in a few rows is no label, and further figures tell no rows apart.
        for name in own:
            written = cells[name].filter(rows)
            if name in held and not (
                written[:1].null_count == 0 and 2 * written.null_count >= len(written)
            ):
                del held[name]
        telling = {
            n: c
            for n, c in (cells | held).items()
            if n not in own or not matches(c, _FRACTION).any()
        }
        held = {name: column for name, column in held.items() if name in telling}
        if label_frame(telling)[rows].duplicated().any() and not _repeats_anyway(cells, held, rows):
            return []
    cells |= held
    return [name for name in held if held[name].filter(rows) != before[name].filter(rows)]


def _repeats_anyway(cells: dict[str, pa.Array], held: dict[str, pa.Array], rows: Bools) -> bool:
    """Whether most rows lack a label, which rows of totals never do."""
    return all(3 * cells[name].filter(rows).null_count > 2 * rows.sum() for name in held)


def is_heading_for_sex(text: str) -> str | None:
    return (sex_of(text) if len(text) > 1 else None) or (
        sexes_of_heading(text) if len(text) < 40 else None
    )


def sections_of(
    grid: Grid, layout: GridLayout, is_data: Bools
) -> tuple[dict[str, pa.Array], Bools]:
    """Rows that hold nothing but a sex, a year or a title, which applies to the rows below."""
    alone = sum(column.is_valid().to_numpy(False).astype(int) for column in grid.columns) == 1
    found, is_heading = {}, np.zeros(len(grid), bool)
    if not np.any(alone):
        return {}, is_heading
    text = pc.if_else(alone, pc.coalesce(*grid.columns), None)
    tests: dict[str, Callable[[str], object]] = {"sex": is_heading_for_sex, "year": years_of}
    if layout.form == "plain":
        tests[HEADING] = lambda title: title[:1].isalpha() and not age_of(title)
    for name, test in tests.items():
        rows = where(text, test) & (is_data[::-1].cumsum()[::-1] > 0)
        is_heading |= rows
        if rows.any() and name not in layout.names:
            named = [test(t) if name == "sex" else t for t in text.filter(rows).to_pylist()]
            column = pc.replace_with_mask(text.take(pa.nulls(len(grid), pa.int8())), rows, named)
            above = layout.labels.get(name)
            if name == "year" and layout.texts and not above:
                above = next(
                    (title for title in layout.texts if years_of(title) and title not in named),
                    None,
                )
            if name == HEADING and not above:
                above = next(
                    (title for title in reversed(layout.texts[:5]) if title not in named), "first"
                )
            found[name] = pc.fill_null_forward(column).fill_null(pa.scalar(above, pa.string()))
    return found, is_heading
