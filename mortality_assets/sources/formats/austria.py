"""Statistik Austria's yearly life tables: a sheet for each year, with the sexes side by side."""

import re

from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.layout import UNUSED, Column, GridLayout
from mortality_assets.sources.core.names import key

_SEXES = {"all": r"unisex|männer und frauen", "male": r"männ", "female": r"weib|frauen"}


def layouts(grid: Grid) -> list[GridLayout] | None:
    """The words of the header vary from year to year, so its row of symbols is read."""
    head = grid.head(12)
    top = next((i for i, cells in enumerate(head) if key(cells[0]).startswith("genauesalter")), 0)
    at = next((i for i, cells in enumerate(head) if i > top and key(cells[0]) == "x"), None)
    titles = tuple(cells[0] for cells in head[:top])
    year = re.search(r"(?:Sterbetafel|Berichtsjahr) (\d{4}(?:/\d+)?)", " ".join(titles))
    if not (year and at):
        return None
    columns = [Column(0, "age", "x")]
    for position, symbol in enumerate(head[at][1:], 1):
        group = head[top][position]
        sex = next((sex for sex, mark in _SEXES.items() if re.search(mark, group, re.I)), None)
        if key(symbol) == "qx" and sex is None:
            return None
        if key(symbol) == "qx" and sex:
            columns.append(Column(position, "q", f"{group} / {symbol}", {"sex": sex}))
        elif symbol:
            columns.append(Column(position, UNUSED, symbol))
    return [
        GridLayout(grid.below(at), columns, {"year": year[1]}, "Statistik Austria", texts=titles)
    ]
