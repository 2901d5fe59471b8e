"""Destatis's workbooks of period life tables, with a sheet for each sex and area.

The "Statistischer Bericht" has each table twice: for print, and as a list on a sheet ``csv-…``.
"""

import re
from collections.abc import Sequence

from mortality_assets.sources.core.codes import sex_named_in
from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.layout import UNUSED, Column, GridLayout
from mortality_assets.sources.core.names import key

#: The whole country, which is read unless ``sheet`` names a part of it.
_COUNTRY = (("Deutschland männlich", "Deutschland weiblich"), ("csv-12613-b01", "csv-12613-b02"))
_LISTED = {"gebiet": "gebiet", "geschlecht": "sex", "jahre": "year", "alter": "age", "qx": "q"}


def country_sheets(titles: Sequence[str]) -> list[str] | None:
    return next((list(pair) for pair in _COUNTRY if set(pair) <= set(titles)), None)


def layouts(grid: Grid) -> list[GridLayout] | None:
    head = grid.head(20)
    if {"statistik", *_LISTED} <= set(map(key, head[0])):
        columns = [
            Column(i, _LISTED.get(key(cell), UNUSED), cell) for i, cell in enumerate(head[0])
        ]
        sex = sex_named_in(*head[-1])
        return [GridLayout(grid.below(0), columns, {"sex": sex} if sex else {}, "Destatis")]
    # The header for print is hyphenated over several rows, so the row of symbols is read.
    years = re.match(r"Sterbetafel (\d{4}/\d{2,4})", head[0][0])
    symbols = [[key(cell) for cell in cells] for cells in head]
    at = next((i for i, row in enumerate(symbols) if row[0] == "x" and "qx" in row), None)
    sex = sex_named_in(*(cells[0] for cells in head[:at]))
    if not (years and sex and at):
        return None
    columns = [Column(0, "age", "x"), Column(symbols[at].index("qx"), "q", "q x")]
    columns += [Column(i, UNUSED, c) for i, c in enumerate(head[at]) if i and key(c) != "qx"]
    body = grid.below(at)
    body = body.only(body.columns[columns[1].position].is_valid().to_numpy(False))
    return [GridLayout(body, columns, {"sex": sex, "year": years[1]}, "Destatis", ",")]
