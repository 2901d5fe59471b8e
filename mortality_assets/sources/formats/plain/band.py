"""Which rows of a block are its header, and which of their cells stand above each column."""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from mortality_assets.sources.core.codes import DASHES, MISSING, sex_of
from mortality_assets.sources.core.grid import Grid, is_figure
from mortality_assets.sources.core.keys import age_of, whole_number, years_of
from mortality_assets.sources.core.layout import UNNAMED, UNUSED
from mortality_assets.sources.formats.plain.headers import Headers, is_unit


class Band(NamedTuple):
    #: The positions of its first and last row in the grid.
    top: int
    bottom: int
    #: For each column, the texts above it from the top down.
    parts: list[list[str]]
    #: The texts of the rows above it.
    titles: list[str]


def _are_years(figures: Sequence[str]) -> bool:
    years = [year.first for year in takewhile(bool, map(years_of, figures)) if year]
    steps = {later - earlier for earlier, later in pairwise(years)}
    is_run = all(abs(step) <= 10 for step in steps) or len(steps) == 1 < len(years) - 1
    return len(years) == len(figures) and (is_run or len(set(years)) < len(years))


def _are_durations(figures: Sequence[str]) -> bool:
    """From 0 or 1 upwards, perhaps once for each sex."""
    if figures[0] not in ("0", "1"):
        return False
    numbers = [whole_number(cell.rstrip("+")) for cell in figures]
    count = len(set(numbers))
    return count > 1 and numbers == [int(figures[0]) + i % count for i in range(len(numbers))]


def counts_across(cells: Sequence[str]) -> bool:
    """Whether a row's figures are all years or durations that head columns."""
    figures = [cell for cell in cells if cell and is_figure(cell)]
    if len(figures) < 2:
        return False
    texts = [cell for cell in cells if cell and not is_figure(cell)]
    is_across = _are_years(figures) or (_are_durations(figures) and not is_figure(cells[0]))
    return is_across and not any(age_of(text) or sex_of(text) for text in texts)


def holds_data(cells: Sequence[str]) -> bool:
    if any(cell.startswith("000") for cell in cells) and re.search(
        r"[^\W\d]\W*10*,000", as_text(cells)
    ):
        return False
    return any(map(is_figure, cells)) and sum(map(bool, cells)) > 1 and not counts_across(cells)


def as_text(cells: Sequence[str]) -> str:
    """A title or a footnote, which a comma in "per 1,000" may have cut into cells."""
    return re.sub(r"(?<=\d), (?=000)", ",", ", ".join(filter(None, cells)))


def _numbers_columns(cells: Sequence[str]) -> bool:
    """Such as (1), (2), (3), which printed tables have below their headers."""
    filled = [cell for cell in cells if cell]
    return len(filled) > 2 and filled in (
        [form.format(n + 1) for n in range(len(filled))] for form in ("({})", "[{}]")
    )


def is_header(cells: Sequence[str], headers: Headers) -> bool:
    """A header may have figures in it, but then it names more than a record's words do."""
    figures = [cell for cell in cells if is_figure(cell)]
    if not holds_data(cells):
        return True
    words = [cell for cell in cells if len(cell) > 1 or cell == "x"]
    only_years = all(map(years_of, figures)) and headers.request.axis in headers.names(words)
    return only_years or headers.score(words) > len(figures)


def _anchor(head: list[list[str]], headers: Headers) -> int:
    """The row that names most columns. A header needs no rival in the blocks below it."""
    scores: list[float] = []
    for cells in head:
        if not holds_data(cells):
            scores.append(headers.score(cells) + 1.5 * counts_across(cells))
        elif max(scores, default=0) > 1:
            break
        else:
            scores.append(headers.score(cells) if is_header(cells, headers) else 0)
    if max(scores) < 1:
        widths = [sum(map(bool, cells)) for cells in head[:20]]
        return widths.index(max(widths))
    return scores.index(max(scores))


def _is_known(cells: Sequence[str], headers: Headers) -> bool:
    filled = [cell for cell in cells if cell]
    column = headers.cell(filled[0])
    if len(filled) == 1 and column and column.name == headers.request.axis:
        return True
    known = all(headers.cell(cell) or is_unit(cell) or years_of(cell) for cell in filled)
    return any(cells[1:]) and known


def _belongs_above(cells: Sequence[str], below: Sequence[Sequence[str]], headers: Headers) -> bool:
    filled = [cell for cell in cells if cell]
    if holds_data(cells) and not (len(filled) < 5 and not cells[0] and any(map(_is_mark, filled))):
        return False
    if _is_known(cells, headers) or counts_across(cells):
        return True
    start = min(i for row in below for i, cell in enumerate(row) if cell)
    if not any(cells[: start + 1]) or (
        any(cells[:start]) and headers.request.axis in headers.names(cells[:start])
    ):
        return True
    columns = [column for column in zip(*below, strict=True) if any(column)]
    first = headers.cell(cells[start])
    names_axis = first is not None and first.name == headers.request.axis
    return len(filled) > 1 and (names_axis or len(set(columns)) < len(columns))


def _is_mark(cell: str) -> bool:
    """A piece of a symbol that is printed over several rows, such as the ring above e."""
    return cell in ("o", "..", "°") or bool(re.search(r"^[. ]*\(12\)$", cell))


def _belongs_below(cells: Sequence[str], headers: Headers) -> bool:
    filled = [cell for cell in cells if cell]
    if _numbers_columns(cells) or counts_across(cells):
        return True
    if any(is_figure(c) or age_of(c) or c.lower() in MISSING | DASHES for c in filled):
        return False
    if filled[0].startswith("#"):
        return False
    is_heading = len(filled) == 1 and (cells[0] or headers.sex(filled[0]))
    return _is_known(cells, headers) if cells[0] and len(filled) == 1 else not is_heading


def _spanned(grid: Grid, row: int, cells: list[str]) -> list[str] | None:
    """A row with its merged cells filled in, if it has any."""
    number = grid.rows[row]
    areas = [area for area in grid.merged if area.top == number and area.right > area.left]
    filled = list(cells)
    for area in areas:
        for position in range(area.left + 1, min(area.right + 1, len(cells))):
            filled[position] = cells[area.left]
    return filled if areas else None


def _parts(
    rows: list[list[str]], merged: list[list[str] | None], headers: Headers
) -> list[list[str]]:
    """Unless cells are merged, a cell in an upper row spans the empty cells to its right."""
    parts, spanning = [], [""] * len(rows)
    for position, cells in enumerate(zip(*rows, strict=True)):
        last = max((row for row, cell in enumerate(cells) if cell), default=-1)
        texts, is_new = [], False
        for row, cell in enumerate(cells):
            if (filled := merged[row]) is not None:
                text = filled[position] if last >= 0 else ""
            else:
                text = cell or (spanning[row] if row < last and not is_new else "")
            is_new = is_new or bool(cell)
            column = headers.cell(text)
            is_key = column and column.name not in {UNNAMED, UNUSED, *headers.request.measures}
            spanning[row] = "" if is_key else text
            texts.append(" ".join(text.split()))
        parts.append([text for text in dict.fromkeys(texts) if text and not _is_mark(text)])
    return parts


def band_of(grid: Grid, headers: Headers) -> Band:
    head = grid.head()
    top = bottom = _anchor(head, headers)
    if is_header(head[top], headers):
        while bottom + 1 < len(head) and _belongs_below(head[bottom + 1], headers):
            bottom += 1
        while top and _belongs_above(head[top - 1], head[top : bottom + 1], headers):
            top -= 1
    kept = [i for i in range(top, bottom + 1) if not _numbers_columns(head[i])] or [top]
    merged = [_spanned(grid, i, head[i]) if i < bottom else None for i in kept]
    parts = _parts([head[i] for i in kept], merged, headers)
    return Band(top, bottom, parts, [as_text(cells) for cells in head[:top]])
