"""A table with its ages across the columns, turned so that they run down."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

from mortality_assets.sources.core.codes import is_total
from mortality_assets.sources.core.grid import Grid, Line, is_figure
from mortality_assets.sources.core.keys import age_of, years_of
from mortality_assets.sources.core.names import words
from mortality_assets.sources.formats.plain.band import as_text, holds_data

_FEWEST_AGES = 3
#: Durations and months also count up from 0 or 1, but hardly as far as this.
_TELLING_AGE = 80
_MOST_ROWS = 2000


def _first_age(cells: Sequence[str], above: Sequence[Sequence[str]]) -> int | None:
    """Where a row begins to hold nothing but ages that rise by one, perhaps with their total."""
    start = next((i for i, cell in enumerate(cells) if age_of(cell)), 0)
    ages = [age_of(cell) for cell in cells[start:] if cell and not is_total(cell)]
    years = [age.years for age in ages if age]
    if not start or len(years) < max(len(ages), _FEWEST_AGES) or years[-1] > 150:
        return None
    said = set(words(" ".join([*cells[:start], *(above[-1] if above else ())])))
    is_named = said & {"age", "ages", "alter", "x"} or years[-1] >= _TELLING_AGE
    return start if is_named and all(b == a + 1 for a, b in pairwise(years)) else None


def turned(grid: Grid) -> Grid | None:
    """The labels left of the figures become the rows of a header. Titles and notes stay."""
    if len(grid) > _MOST_ROWS:
        return None
    rows = grid.head(len(grid))
    at = next((i for i, cells in enumerate(rows) if _first_age(cells, rows[:i][-1:])), None)
    if at is None or any(map(holds_data, rows[:at])):
        return None
    start = _first_age(rows[at], rows[:at]) or 0
    data = list(takewhile(lambda cells: any(cells[start:]), rows[at + 1 :]))
    notes = rows[at + 1 + len(data) :]
    labels = [cell for cells in data for cell in cells[:start]]
    if not data or any(map(holds_data, notes)):
        return None
    if any(is_figure(label) and not years_of(label) for label in labels):
        return None
    columns = [list(cells) for cells in zip(rows[at], *data, strict=True)]
    for number in range(start):
        columns[number][0] = "age" if number == start - 1 else ""
    titles = [as_text(cells) for cells in [*rows[:at], rows[at][:start]]]
    lines = [
        *(Line(0, [title]) for title in titles),
        *(Line(number, cells) for number, cells in enumerate(columns, 1)),
        *(Line(0, [as_text(cells)]) for cells in notes),
    ]
    found = Grid.of(grid.file, (line for line in lines if any(line.cells)), grid.sheet)
    return replace(found, separator=grid.separator, widths=None, turned=True)
