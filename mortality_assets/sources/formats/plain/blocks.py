"""A grid as blocks, each with its own titles, header and rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pyarrow.compute as pc

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.sources.core import limits
from mortality_assets.sources.core.body import has_axis
from mortality_assets.sources.core.codes import DASHES, MISSING, is_total, sex_named_in
from mortality_assets.sources.core.grid import Grid, is_figure, too_many_cells
from mortality_assets.sources.core.keys import age_of
from mortality_assets.sources.core.layout import HEADING, Column, GridLayout, Request
from mortality_assets.sources.core.names import missing_column
from mortality_assets.sources.core.remarks import collecting, leave_out, rows_listed
from mortality_assets.sources.core.row_labels import is_heading_for_sex
from mortality_assets.sources.core.units import split_unit
from mortality_assets.sources.formats.plain import titles
from mortality_assets.sources.formats.plain.band import (
    Band,
    as_text,
    band_of,
    counts_across,
    holds_data,
    is_header,
)
from mortality_assets.sources.formats.plain.columns import columns_of
from mortality_assets.sources.formats.plain.headers import Headers
from mortality_assets.sources.formats.plain.long import by_figure
from mortality_assets.sources.formats.plain.rivals import distinct, side_by_side
from mortality_assets.study.reading import Reading

#: So many rows without an age are looked at for headers and footnotes.
_OTHER_ROWS = 50_000


def _other_rows(body: Grid, columns: Sequence[Column], request: Request) -> dict[int, list[str]]:
    """The rows that have no age, by position."""
    is_data = np.zeros(len(body), bool)
    for column in columns:
        if column.name == request.axis:
            is_data |= has_axis(body.columns[column.position], request)
    positions = np.flatnonzero(~is_data)[:_OTHER_ROWS].tolist()
    return dict(zip(positions, body.only(~is_data).head(_OTHER_ROWS), strict=False))


def _begins_block(cells: list[str], figures: list[int], headers: Headers) -> bool:
    first = next(cell for cell in cells if cell)
    if holds_data(cells) or first.startswith("#") or (is_total(first) and not any(cells[1:])):
        return False
    has_words = all(cells[i].lower() not in MISSING | DASHES for i in figures)
    is_sentence = ":" in first or len(first.split()) > 4
    is_across = counts_across(cells) and not is_total(first)
    return (
        headers.score(cells) > 1
        or is_across
        or (has_words and not is_sentence and bool(figures) and sum(map(bool, cells)) > 1)
    )


def _starts(grid: Grid, band: Band, headers: Headers) -> list[int]:
    """Where further blocks begin: below the last data above each further header."""
    body = grid.below(band.bottom)
    with collecting():
        columns = columns_of(body, band.parts, headers)[0]
    figures = [c.position for c in columns if headers.request.is_figure(c.name)]
    others = _other_rows(body, columns, headers.request)
    last = next(
        (i for i in reversed(range(len(body))) if i not in others or holds_data(others[i])), -1
    )
    own = grid.cells(band.top) if band.top == band.bottom else None
    starts: list[int] = []
    for position, cells in others.items():
        if position < last and _begins_block(cells, figures, headers):
            start = position
            while start - 1 in others and not holds_data(others[start - 1]):
                start -= 1
            if start and (start < position or cells != own):
                starts.append(band.bottom + 1 + start)
    if len(set(starts)) > limits.BLOCKS:
        raise limits.beyond(grid.place, f"more than {limits.BLOCKS:,} blocks", "Keep one header.")
    return sorted(set(starts))


def _check_widths(grid: Grid, body: Grid, band: Band) -> None:
    if grid.widths is None:
        return
    width = int(grid.widths[band.top : band.bottom + 1].max())
    for column in body.columns[width:]:
        for position in column.is_valid().to_numpy(False).nonzero()[0][:1000]:
            cells = body.cells(position)
            if sum(bool(re.fullmatch(r"[-+\d.,]+", cell)) for cell in cells) > 1:
                count = max(i for i, cell in enumerate(cells, 1) if cell)
                raise too_many_cells(grid.place, int(body.rows[position]), count, width)


def _account_for_rows_above(
    grid: Grid, band: Band, columns: Sequence[Column], request: Request
) -> None:
    axis = next((column.position for column in columns if column.name == request.axis), None)
    figures = [column.position for column in columns if request.is_figure(column.name)]
    above = {int(grid.rows[i]): cells for i, cells in enumerate(grid.head(band.top))}
    for number, cells in above.items() if axis is not None else ():
        if age_of(cells[axis or 0]) and any(is_figure(cells[i]) for i in figures):
            raise InputError(
                f"{grid.place}, row {number}: holds data above the header in row "
                f"{grid.rows[band.top]}. Give these rows a header of their own, or remove them."
            )
    if numbers := [number for number, cells in above.items() if sum(map(is_figure, cells)) > 1]:
        message = say(
            "The figures above the header, in {rows}, are left out.", rows=rows_listed(numbers)
        )
        leave_out(grid.place, message)


def _notes(body: Grid, others: dict[int, list[str]]) -> list[str]:
    """The texts below the header. One with a unit must not stand between rows of data."""
    notes = {i: as_text(cells) for i, cells in others.items() if not holds_data(cells)}
    first = next((i for i in range(len(body)) if i not in notes), 0)
    last = next((i for i in reversed(range(len(body))) if i not in notes), 0)
    for position, text in notes.items():
        is_heading = first < position < last and sum(map(bool, others[position])) == 1
        if is_heading and not text.startswith("#") and split_unit(text[:200]).has_unit:
            raise InputError(
                f"{body.place}, row {body.rows[position]}: states a unit between rows of data. "
                "Repeat the header below it, so that the unit holds for the rows that follow."
            )
    return list(notes.values())


def _with_figures(body: Grid, columns: Sequence[Column], request: Request) -> Grid:
    """Without the footnotes, which may stand in one column of ages and not in its twin."""
    figures = [body.columns[c.position] for c in columns if request.is_figure(c.name)]
    return body.only(pc.coalesce(*figures).is_valid().to_numpy(False)) if figures else body


def _block(
    grid: Grid, band: Band, first_titles: list[str], headers: Headers
) -> Iterator[GridLayout]:
    request, place = headers.request, grid.place
    body = grid.below(band.bottom)
    _check_widths(grid, body, band)
    columns, found = columns_of(body, band.parts, headers)
    _account_for_rows_above(grid, band, columns, request)
    has_ages = any(column.name == request.axis for column in columns)
    notes = _notes(body, _other_rows(body, columns, request)) if has_ages else []
    texts = list(dict.fromkeys([*first_titles, *band.titles, *notes[-200:]]))
    captions = [part for parts in band.parts for part in parts[:-1]]
    corner = [column.header for column in columns if column.name == request.axis]
    texts += [header for header in corner if re.search("(?i)birthday|nearest|A[LN]B", header)]
    columns = titles.with_years(
        place, columns, [*first_titles, *band.titles, *captions, *corner], headers
    )
    places = (
        band.titles[-1:],
        band.titles,
        first_titles,
        [grid.sheet or ""],
        [PurePath(grid.file).name],
    )
    own = band.titles and is_heading_for_sex(band.titles[-1])
    sex = own or next((sex for each in places if (sex := sex_named_in(*each))), None)
    labels = {"sex": sex} if sex else {}
    titles.account_for_words(place, columns, band.titles, headers)
    for rows, named, meant in [*by_figure(body, columns, band.parts, headers)] or [
        (body, columns, found)
    ]:
        for layout in _side_by_side(rows, named, texts, headers):
            yield replace(layout, labels=labels, found=frozenset(meant))


def _side_by_side(
    body: Grid, columns: list[Column], texts: list[str], headers: Headers
) -> Iterator[GridLayout]:
    request, place = headers.request, body.place
    data = _with_figures(body, columns, request)
    blocks = side_by_side(data, columns, headers)
    for block in blocks:
        kept = titles.with_units(place, distinct(data, block, headers), texts, headers)
        kind = titles.exposure_kind(kept, texts)
        rows = body
        if len(blocks) > 1:  # Each block sees its own cells only, and the shorter ones end early.
            own_cells = [
                c.position for c in block if request.is_figure(c.name) or c.name == request.axis
            ]
            rows = body.without({c.position for c in columns} - {c.position for c in block})
            rows = rows.only(
                np.any([rows.columns[i].is_valid().to_numpy(False) for i in own_cells], axis=0)
            )
        yield GridLayout(rows, kept, exposure_kind=kind, texts=tuple(texts))


def _is_other_table(layout: GridLayout, request: Request) -> bool:
    """Whether a further block has neither our figures nor anything like ages."""
    if any(request.is_figure(name) for name in layout.names) and request.axis in layout.names:
        return False
    rows = layout.body.head()
    return (
        not any(age_of(next(filter(None, cells))) for cells in rows if holds_data(cells))
        and request.axis not in layout.names
    )


def layouts(grid: Grid, request: Request, reading: Reading) -> list[GridLayout]:
    headers = Headers(request, reading)
    first = band_of(grid, headers)
    if first.top == first.bottom and not is_header(cells := grid.cells(first.top), headers):
        raise missing_column(grid.place, request.axis, cells)
    starts = _starts(grid, first, headers)
    if not starts:
        return list(_block(grid, first, [], headers))
    found: list[tuple[GridLayout, list[str]]] = []
    for start, end in zip([0, *starts], [*starts, len(grid)], strict=True):
        piece = grid.between(start, end)
        band = band_of(piece, headers) if start else first
        for layout in _block(piece, band, first.titles if start else [], headers):
            if found and _is_other_table(layout, request):
                message = say(
                    "The block in rows {rows} is left out: it has no ages.",
                    rows=f"{piece.rows[0]}–{piece.rows[-1]}",
                )
                leave_out(grid.place, message)
                continue
            if (
                found
                and not sex_named_in(*band.titles)
                and not (band.titles and is_heading_for_sex(band.titles[-1]))
            ):
                layout = replace(
                    layout, labels={k: v for k, v in found[-1][0].labels.items() if k == "sex"}
                )
            found.append((layout, band.titles or (found[-1][1] if found else [])))
    return _told_apart(found, first.titles, reading)


def _told_apart(
    found: list[tuple[GridLayout, list[str]]], first_titles: list[str], reading: Reading
) -> list[GridLayout]:
    """Blocks are labelled by their last title, and by their years if those differ."""
    years = [titles.year_in(own) for _, own in found]
    by_year = all(years) and len(set(years)) > 1
    name = reading.across or (
        "birth_year" if titles.speaks_of_birth_years(first_titles) else "year"
    )
    return [
        replace(
            layout,
            labels={
                **layout.labels,
                **({name: year} if by_year and year else {}),
                HEADING: own[-1] if own else f"row {layout.body.rows[:1].sum()}",
            },
        )
        for (layout, own), year in zip(found, years, strict=True)
    ]
