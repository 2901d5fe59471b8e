"""From a file of any format to the layouts of the tables in it."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.sources.core import delimited, limits
from mortality_assets.sources.core.content import kind_of
from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.keys import years_of
from mortality_assets.sources.core.layout import Layout, Request
from mortality_assets.sources.core.names import listed, missing_column
from mortality_assets.sources.core.parquet import open_parquet, parquet_grid, plain_headers
from mortality_assets.sources.core.workbook import Workbook, open_workbook
from mortality_assets.sources.formats import destatis, eurostat, genesis, hmd, plain
from mortality_assets.study.reading import Reading


def _recognised(grid: Grid, request: Request, reading: Reading) -> list[Layout]:
    if not len(grid) or not grid.columns:
        raise InputError(f"{grid.place}: is empty. Give a table with a header and rows of data.")
    layouts = (
        hmd.layouts(grid)
        or genesis.layouts(grid)
        or destatis.layouts(grid)
        or eurostat.layouts(grid, reading)
        or [plain.layout(grid, request, reading)]
    )
    for layout in layouts:
        names = layout.names.union(*(column.labels for column in layout.columns))
        lacking = request.axis if request.axis not in names else request.lacks(names)
        if lacking and layout.form == "plain":
            raise missing_column(grid.place, lacking, (c.header for c in layout.columns))
        if lacking:
            raise InputError(
                f"{grid.place}: this {layout.form} file has no '{lacking}', so it cannot serve as "
                f"{request.kind}. Download a table by single years of age that has it."
            )
    return layouts


def _sheets_with_data(book: Workbook, request: Request, reading: Reading) -> list[str]:
    titles = book.sheets(None)
    preferred = [title for title in titles if re.fullmatch(request.sheets, title)]
    if chosen := preferred or destatis.country_sheets(titles):
        return chosen
    found, faults = [], []
    for title in titles:
        head = Grid.of(book.file.name, islice(book.lines(title), limits.HEAD_ROWS), title)
        try:
            _recognised(head, request, reading)
            found.append(title)
        except InputError as fault:
            scores = (plain.header_score(cells, request, reading) for cells in head.head())
            faults.append((max(scores, default=-1), fault))
    if not found:
        empty = InputError(f"{book.file.name}: has no visible sheet. Set 'sheet' to a hidden one.")
        raise max(faults, key=lambda pair: pair[0], default=(0, empty))[1]
    return found


def _workbook(file: Location, request: Request, reading: Reading) -> list[Layout]:
    """Sheets belong together if the user lists them, or if each has its own sex or year."""
    layouts = []
    with open_workbook(file) as book:
        titles = book.sheets(reading.sheet) if reading.sheet else None
        titles = titles or _sheets_with_data(book, request, reading)
        for title in titles:
            for layout in _recognised(
                Grid.of(file.name, book.lines(title), title), request, reading
            ):
                year = {"year": title} if len(titles) > 1 and years_of(title) else {}
                layouts.append(replace(layout, labels={**year, **layout.labels}))
    subjects = {tuple(sorted(layout.labels.items())) for layout in layouts}
    if len(titles) > 1 and not reading.sheet and (len(subjects) < len(titles) or () in subjects):
        raise InputError(
            f"{file.name}: the sheets {listed(titles)} could each hold the {request.kind}. "
            "Set 'sheet' to one of them, or to a list of those that belong together."
        )
    return layouts


def first_rows(
    file: Location, reading: Reading, score: Callable[[list[str]], int]
) -> list[list[str]]:
    """The rows that may be a header, without reading the whole file."""
    kind = kind_of(file)
    if kind == "parquet":
        with open_parquet(file) as opened:
            return [plain_headers(opened)]
    if kind == "workbook":
        with open_workbook(file) as book:
            sheets = (book.lines(title) for title in book.sheets(reading.sheet))
            return [line.cells for lines in sheets for line in islice(lines, limits.HEAD_ROWS)]
    lines = delimited.lines(file, reading, delimited.find_separator(file, reading, score))
    return [] if kind == "xml" else [line.cells for line in islice(lines, limits.HEAD_ROWS)]


def layouts_of(file: Location, request: Request, reading: Reading) -> list[Layout]:
    kind = kind_of(file)
    if kind == "xml":
        raise InputError(
            f"{file.name}: is XML, which cannot serve as {request.kind}. "
            "Give a text file, a workbook or Parquet."
        )
    if kind == "workbook":
        return _workbook(file, request, reading)
    if kind == "parquet":
        return _recognised(parquet_grid(file), request, reading)
    separator = delimited.find_separator(
        file, reading, lambda cells: plain.header_score(cells, request, reading)
    )
    lines = delimited.lines(file, reading, separator)
    return _recognised(replace(Grid.of(file.name, lines), separator=separator), request, reading)
