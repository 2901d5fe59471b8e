"""From a file of any format to the layouts of the tables in it."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain, islice, takewhile

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.message import say
from mortality_assets.sources.core import delimited, limits
from mortality_assets.sources.core.codes import is_total
from mortality_assets.sources.core.content import kind_of
from mortality_assets.sources.core.grid import Grid, Line
from mortality_assets.sources.core.layout import HEADING, GridLayout, Request
from mortality_assets.sources.core.names import folded
from mortality_assets.sources.core.parquet import open_parquet, parquet_grid, plain_headers
from mortality_assets.sources.core.remarks import assume
from mortality_assets.sources.core.workbook import open_workbook
from mortality_assets.sources.formats import plain
from mortality_assets.sources.formats.plain.band import holds_data
from mortality_assets.sources.formats.plain.titles import speaks_of_birth_years, year_in
from mortality_assets.sources.grids import recognised
from mortality_assets.sources.sheet_choice import chosen_sheets, continues, which_sheet
from mortality_assets.study.reading import Reading


def _labelled(
    by_sheet: dict[str, list[GridLayout]], request: Request, reading: Reading
) -> list[GridLayout]:
    """Each of several sheets is labelled by its name, and by its year if their years differ."""
    years = {t: year_in([*layouts[0].texts[:1], t]) for t, layouts in by_sheet.items()}
    by_year = all(years.values()) and (len(set(years.values())) > 1)
    first = next(iter(by_sheet.values()))[0]
    texts = [*first.texts[:3], *by_sheet]
    name = reading.across or ("birth_year" if speaks_of_birth_years(texts) else "year")
    has_own = name in first.labels or name in first.names
    if by_year and name == "year" and not (has_own or reading.across or request.across):
        message = say(
            "The sheets are taken as calendar years. If they are birth years, set "
            'across = "birth_year".'
        )
        assume(first.body.file, message)
    return [
        replace(
            layout,
            labels={
                HEADING: title,
                **({name: str(years[title])} if by_year else {}),
                **layout.labels,
            },
        )
        for title, layouts in by_sheet.items()
        for layout in layouts
    ]


def _workbook(file: Location, request: Request, reading: Reading) -> list[GridLayout]:
    """Sheets belong together if the user lists them, or if each has its own sex or year."""
    by_sheet: dict[str, list[GridLayout]] = {}
    with open_workbook(file) as book:
        before = None
        for title in chosen_sheets(book, request, reading):
            grid = book.grid(title)
            if before is not None and continues(grid, before):
                header = takewhile(lambda cells: not holds_data(cells), before.head())
                lines = chain((Line(0, cells) for cells in header), book.lines(title))
                grid = replace(Grid.of(file.name, lines, title), merged=grid.merged)
            else:
                before = grid
            by_sheet[title] = recognised(grid, request, reading)
    layouts = _labelled(by_sheet, request, reading) if len(by_sheet) > 1 else by_sheet[title]
    subjects = {
        layout.body.sheet: frozenset((k, v) for k, v in layout.labels.items() if k != HEADING)
        for layout in layouts
    }
    alike = len(set(subjects.values())) < len(subjects) or frozenset() in subjects.values()
    if len(by_sheet) > 1 and not reading.sheet and alike:
        parts = [title for title in by_sheet if not is_total(title)]
        raise which_sheet(
            book, list(by_sheet), request, parts if len(parts) < len(by_sheet) else ()
        )
    titles = {folded(title) for title in book.titles}
    found = {name for name in reading.leave_out or () if folded(name) in titles}
    return [replace(layout, found=layout.found | found) for layout in layouts]


def first_rows(
    file: Location, reading: Reading, score: Callable[[list[str]], int]
) -> list[list[str]]:
    """The rows that may be a header, without reading the whole file."""
    kind = kind_of(file)
    if kind == "parquet":
        with open_parquet(file) as opened:
            return [plain_headers(opened)]
    if kind == "workbook":
        unwanted = {folded(name) for name in reading.leave_out or ()}
        with open_workbook(file) as book:
            sheets = (
                book.lines(t) for t in book.sheets(reading.sheet) if folded(t) not in unwanted
            )
            return [line.cells for lines in sheets for line in islice(lines, limits.HEAD_ROWS)]
    lines = delimited.lines(file, reading, delimited.find_separator(file, reading, score))
    return [] if kind == "xml" else [line.cells for line in islice(lines, limits.HEAD_ROWS)]


def layouts_of(file: Location, request: Request, reading: Reading) -> list[GridLayout]:
    kind = kind_of(file)
    if kind == "xml":
        raise InputError(
            f"{file.name}: is XML, which cannot serve as {request.kind}. "
            "Give a text file, a workbook or Parquet."
        )
    if kind == "workbook":
        return _workbook(file, request, reading)
    if kind == "parquet":
        return recognised(parquet_grid(file), request, reading)
    separator = delimited.find_separator(file, reading, plain.Headers(request, reading).score)
    lines = delimited.lines(file, reading, separator)
    return recognised(replace(Grid.of(file.name, lines), separator=separator), request, reading)
