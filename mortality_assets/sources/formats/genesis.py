"""GENESIS, the database of Destatis: cross tables and flat files, in German or English."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from mortality_assets.errors import InputError
from mortality_assets.sources.core.codes import is_total, labels, sex_named_in, sex_of
from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.keys import age_of, years_of
from mortality_assets.sources.core.layout import UNUSED, Column, GridLayout
from mortality_assets.sources.core.names import key, own_name

_SUBJECTS = {
    "q": r"\[q\(x\)\]|Sterbewahrscheinlichkeit|Probability of death",
    "": r"\[[a-zA-Z]\(x\)\]|[ÜU]e?berlebens",  # The other columns of a life table.
    "deaths": r"Gestorbene|Sterbef(ä|ae)lle|Deaths",
    "exposure": r"Durchschnittliche.Bev|Average population",
    "stock": r"Bev(ö|oe)lkerung|Population",
}
_NUMBER = r"\d{5}-\d{4}"
_ENGLISH = re.compile(r"\b(Germany|Table|Life tables?|Deaths|Population)\b")
_FLAGS = {"", "e", "p", "r", "s", "v", "()", "x", "/", ".", "..."}
_NOT_LABELS = {"geschlecht", "sex", "ziffer", "anzahl", "number", "jahre", "years", "figure"}


def _subject(texts: Sequence[str]) -> str | None:
    for name, mark in _SUBJECTS.items():
        if any(re.search(mark, text) for text in texts):
            return name
    return None


def _role(texts: Sequence[str], otherwise: str) -> str:
    """What a column or a header row lists, judged by its labels."""
    plain = [text for text in texts if text and not is_total(text)]
    for name, test in (("year", years_of), ("age", age_of), ("sex", sex_of)):
        if plain and sum(test(text) is not None for text in plain) > len(plain) / 2:
            return name
    return otherwise


def _laid_out(
    body: Grid, columns: list[Column], title: Sequence[str] = (), notes: Sequence[str] = ()
) -> GridLayout:
    if not any(column.name in _SUBJECTS for column in columns):
        raise InputError(
            f"{body.place}: this GENESIS table holds no deaths, population or probabilities of "
            "death. Download a table such as 12621-0001, 12613-0003 or 12411-0006."
        )
    sex = sex_named_in(*title) or "total"
    mark = "," if title and not _ENGLISH.search(" ".join(title)) else None
    return GridLayout(body, columns, {"sex": sex}, "GENESIS", mark, "central", (*title, *notes))


def _header_rows(grid: Grid, head: list[list[str]]) -> tuple[int, list[list[str]]]:
    """The first row of the header, and its rows without the names of the columns of labels.

    A text file leaves that corner empty. A workbook names the labels there, in merged cells.
    """
    top = next((i for i, cells in enumerate(head) if not cells[0] or any(cells[1:])), len(head))
    end = next((i for i, cells in enumerate(head) if i > top and cells[0]), len(head))
    band = head[top:end]
    if grid.sheet and band:
        ages = (i for cells in head[end:] for i, cell in enumerate(cells[:-1]) if _is_age(cell))
        corner = next(ages, 0) + 1
        band = [[""] * corner + cells[corner:] for cells in band]
    return top, band


def _is_age(text: str) -> bool:
    """GENESIS writes its ages with words, so that no figure looks like one."""
    return age_of(text) is not None and bool(re.search("[a-z]{3}", text))


def _without_footnotes(body: Grid) -> tuple[Grid, list[str]]:
    rule = pc.starts_with(body.columns[0], "____").fill_null(False).to_numpy(False)
    is_note = rule.cumsum() > 0
    if not rule.any() and len(body.columns) > 1:
        has_more = np.any(
            [column.is_valid().to_numpy(False) for column in body.columns[1:]], axis=0
        )
        is_note = has_more[::-1].cumsum()[::-1] == 0
    return body.only(~is_note), body.columns[0].filter(is_note).drop_null().to_pylist()


def _cross_table(grid: Grid, head: list[list[str]]) -> GridLayout:
    top, band = _header_rows(grid, head)
    title = [cell for cells in head[:top] for cell in cells if cell]
    body, notes = _without_footnotes(grid.below(top + len(band) - 1))
    first = min((i for cells in band for i, cell in enumerate(cells) if cell), default=0)

    columns = []
    for position in range(first):
        name = _role(labels(body.columns[position].filter(_has_figures(body, first))).texts, "")
        columns.append(Column(position, name or f"group_{position + 1}", name))
    spanned = [_spanned(cells) for cells in band]
    roles = [_role(cells[first:], f"group_{first + n + 1}") for n, cells in enumerate(band)]
    for position in range(first, len(grid.columns)):
        cells = [row[position] for row in spanned]
        texts = labels(body.columns[position]).texts
        subject = _subject(cells) if _subject(cells) is not None else _subject(title[::-1][:1])
        subject = _subject(title) if subject is None else subject
        if subject and not set(texts) <= _FLAGS:
            named = zip(roles, cells, strict=True)
            given = {r: c for r, c in named if key(c) not in _NOT_LABELS and not _subject([c])}
            columns.append(Column(position, subject, " ".join(cells), given))
        elif subject is not None:
            columns.append(Column(position, UNUSED, " ".join(cells)))
    return _laid_out(body, columns, title, notes)


def _has_figures(body: Grid, first: int) -> object:
    return body.columns[min(first, len(body.columns) - 1)].is_valid()


def _spanned(cells: list[str]) -> list[str]:
    """A label holds until the next one."""
    spanned = [""]
    for cell in cells:
        spanned.append(cell or spanned[-1])
    return spanned[1:]


def _flat_file(grid: Grid, header: list[str]) -> list[GridLayout]:
    body = grid.below(0)
    names = [cell.lower() for cell in header]
    columns = []
    for position, name in enumerate(names):
        if name in ("zeit", "time"):
            columns.append(Column(position, "year", header[position]))
        elif re.fullmatch(r"\d+_(auspraegung|variable_attribute)_label", name) and len(body):
            variable = own_name(body.cells(0)[position - 2]) or name
            role = _role(labels(body.columns[position]).texts, variable)
            columns.append(Column(position, role, header[position]))
        elif "__" in name and not name.endswith("__q") and (subject := _flat(header[position])):
            columns.append(Column(position, subject, header[position]))
        elif name != "value":  # Codes, units and flags.
            columns.append(Column(position, UNUSED, header[position]))
    if "value" not in names or "value_variable_label" not in names:
        return [_laid_out(body, columns)]
    # Since 2024 each row holds one figure, and names what it is.
    positions, texts = labels(body.columns[names.index("value_variable_label")])
    found = [
        replace(
            _laid_out(body, [*columns, Column(names.index("value"), subject, "value")]),
            body=body.only(positions == number),
        )
        for number, text in enumerate(texts)
        if (subject := _subject([text]))
    ]
    return found or [_laid_out(body, columns)]


def _flat(header: str) -> str | None:
    """Older flat files have no brackets in their headers: ``…__Gestorbene_d(x)__Anzahl``."""
    return _subject([re.sub(r"_\[?([a-zA-Z])\(x\)\]?_", r"[\1(x)]", header)])


def layouts(grid: Grid) -> list[GridLayout] | None:
    head = grid.head()
    if key(head[0][0]) in ("statistikcode", "statisticscode"):
        return _flat_file(grid, head[0])
    numbered = re.match(r"(GENESIS-)?Tab(elle|le): ?\d{5}-\d+", head[0][0])
    is_sheet = re.fullmatch(_NUMBER, grid.sheet or "") and ":" in head[0][0]
    if (numbered and any(not cells[0] for cells in head)) or (is_sheet and len(grid.columns) > 1):
        return [_cross_table(grid, head)]
    return None
