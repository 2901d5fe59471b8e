"""The Human Mortality Database's text files. The title says what the figures are."""

import re
from pathlib import PurePath

from mortality_assets.errors import InputError
from mortality_assets.sources.core.codes import sex_named_in
from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.layout import UNUSED, Column, GridLayout

_SUBJECTS = {
    "m": r"Death rates \(|Mx_\dx",
    "deaths": r"Deaths \(|Deaths_\dx",
    "exposure": r"Exposure to risk \(|Exposures_\dx",
    "opening_stock": r"Population size \(|^(\w+[._])*Population5?\.txt",
}
_SEXES = ("female", "male", "total")


def layouts(grid: Grid) -> list[GridLayout] | None:
    head = grid.head(6)
    rows = [[cell.lower() for cell in cells if cell] for cells in head]
    at = next((i for i, row in enumerate(rows) if row[:2] == ["year", "age"]), None)
    if at is None:
        return None
    title = " ".join(cell for cells in head[:at] for cell in cells if cell)
    name = PurePath(grid.file).name
    header = [cell.lower() for cell in head[at]]
    columns = [Column(header.index(n), n, head[at][header.index(n)]) for n in ("year", "age")]
    labels = {}
    if rows[at][2:5] == ["mx", "qx", "ax"]:
        columns.append(Column(header.index("qx"), "q", "qx"))
        taken = {column.position for column in columns}
        columns += [Column(i, UNUSED, c) for i, c in enumerate(head[at]) if c and i not in taken]
        by_name = re.search(r"([mfb])lt(per|coh)", name)
        stated = sex_named_in(title) or ("total" if "Life tables" in title else None)
        if sex := stated or (by_name and by_name[1].replace("b", "total")):
            labels = {"sex": sex}
    elif tuple(rows[at][2:]) == _SEXES and (subject := _subject(title) or _subject(name)):
        columns += [Column(header.index(s), subject, s.title(), {"sex": s}) for s in _SEXES]
    else:
        return None
    if "(cohort" in title or re.search(r"ltcoh|cMx|cExposures", name):
        raise InputError(
            f"{grid.file}: holds cohort data, whose years are birth years. Download the period "
            "file (1x1), or rename the column 'Year' to 'birth_year'."
        )
    return [GridLayout(grid.below(at), columns, labels, "HMD", None, "central", (title,))]


def _subject(text: str) -> str | None:
    return next((name for name, mark in _SUBJECTS.items() if re.search(mark, text)), None)
