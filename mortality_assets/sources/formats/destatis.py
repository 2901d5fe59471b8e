"""The workbook of period life tables that Destatis publishes, with a sheet for each sex."""

import re
from collections.abc import Sequence

from mortality_assets.sources.core.codes import sex_named_in
from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.layout import Column, Layout
from mortality_assets.sources.core.names import key

#: The whole country, which is read unless ``sheet`` names a part of it.
_COUNTRY = ("Deutschland männlich", "Deutschland weiblich")


def country_sheets(titles: Sequence[str]) -> list[str] | None:
    return list(_COUNTRY) if set(_COUNTRY) <= set(titles) else None


def layouts(grid: Grid) -> list[Layout] | None:
    """The header is hyphenated over several rows, so the row of symbols below it is read."""
    head = grid.head(20)
    years = re.match(r"Sterbetafel (\d{4}/\d{2,4})", head[0][0])
    symbols = [[key(cell) for cell in cells] for cells in head]
    at = next((i for i, row in enumerate(symbols) if row[0] == "x" and "qx" in row), None)
    sex = sex_named_in(*(cells[0] for cells in head[:at]))
    if not (years and sex and at):
        return None
    columns = [Column(0, "age", "x"), Column(symbols[at].index("qx"), "q", "q x")]
    body = grid.below(at)
    body = body.only(body.columns[columns[1].position].is_valid().to_numpy(False))
    return [Layout(body, columns, {"sex": sex, "year": years[1]}, "Destatis", ",")]
