"""Workbooks of any format, as rows of text."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import IO

from mortality_assets.errors import InputError, MortalityError
from mortality_assets.files import Location
from mortality_assets.sources.core import limits
from mortality_assets.sources.core.cells import Merged, Spreadsheet
from mortality_assets.sources.core.grid import Grid, Line
from mortality_assets.sources.core.names import key, listed, shown
from mortality_assets.sources.core.ods import Ods
from mortality_assets.sources.core.xls import Xls
from mortality_assets.sources.core.xlsx import Xlsx

_SHORT_ROWS = 200


@contextmanager
def _readable(file: Location) -> Iterator[None]:
    """The libraries fail on a damaged workbook with errors of every kind."""
    try:
        yield
    except MortalityError:
        raise
    except Exception as error:
        raise InputError(
            f"{file.name}: is damaged, has a password or is no ordinary workbook "
            f"({type(error).__name__}). Open it in a spreadsheet and save it again as .xlsx."
        ) from None


def _spreadsheet(file: Location, stream: IO[bytes]) -> Spreadsheet:
    is_packed = stream.read(2) == b"PK"
    size = packed = stream.seek(0, 2)
    allowed = limits.XLS_BYTES
    if is_packed:
        members = zipfile.ZipFile(stream).infolist()
        size = sum(member.file_size for member in members)
        allowed = max(limits.WORKBOOK_FREE_BYTES, limits.WORKBOOK_RATIO * packed)
    is_ods = is_packed and all(member.filename != "xl/workbook.xml" for member in members)
    if size > min(allowed, limits.ODS_BYTES if is_ods else limits.WORKBOOK_BYTES):
        raise limits.beyond(
            file.name,
            f"the workbook unpacks to {size // limits.MEGABYTE:,} MB",
            "Save the sheet with the data as CSV or Parquet.",
        )
    return Ods(stream, file.name) if is_ods else Xlsx(stream) if is_packed else Xls(stream)


class Workbook:
    def __init__(self, file: Location, book: Spreadsheet) -> None:
        self.file, self._book = file, book
        self._short: dict[str, Grid] = {}
        self.serial_dates = book.serial_dates
        #: Whether each sheet is visible, by its title.
        self.titles = book.titles
        if len(self.titles) > limits.SHEETS:
            raise limits.beyond(file.name, f"{len(self.titles)} sheets", "Keep those with data.")

    def sheets(self, wanted: tuple[str, ...] | None) -> list[str]:
        """The sheets of these names; without names, all that are visible."""
        if wanted is None:
            return [title for title, visible in self.titles.items() if visible]
        by_key = {key(title): title for title in self.titles}
        for name in wanted:
            if key(name) not in by_key:
                raise InputError(
                    f"{self.file.name}: has no sheet {shown(name)}. "
                    f"Set 'sheet' to one of {listed(self.titles, 30)}."
                )
        return list(dict.fromkeys(n if n in self.titles else by_key[key(n)] for n in wanted))

    def lines(self, title: str) -> Iterator[Line]:
        """Merged cells have their text in the first of them."""
        place = f"{self.file.name}, sheet {title!r}"
        with _readable(self.file):
            for number, cells in self._book.rows(title):
                if number > limits.SHEET_ROWS:
                    raise limits.beyond(place, "more rows than Excel allows", "Save it as CSV.")
                while cells and not cells[-1]:
                    cells.pop()
                limits.check_width(place, len(cells))
                if cells:
                    yield Line(number, cells)

    def merged(self, title: str) -> list[Merged]:
        with _readable(self.file):
            return self._book.merged(title)

    def filled_lines(self, title: str) -> Iterator[Line]:
        """As ``lines``, but a cell that is merged with those below it has its text in each row."""
        starts: dict[int, list[Merged]] = {}
        for area in self.merged(title):
            starts.setdefault(area.top, []).append(area)
        held: dict[int, tuple[str, int]] = {}
        for number, cells in self.lines(title):
            for column, (text, bottom) in held.items():
                if number <= bottom:
                    cells += [""] * (column + 1 - len(cells))
                    cells[column] = text
            for area in starts.get(number, ()):
                if area.left < len(cells):
                    held[area.left] = cells[area.left], area.bottom
            yield Line(number, cells)

    def grid(self, title: str, rows: int | None = None) -> Grid:
        """A sheet, or at least its first rows. A short sheet is read only once."""
        if title in self._short:
            return self._short[title]
        most = rows and max(rows, _SHORT_ROWS)
        grid = Grid.of(self.file.name, islice(self.lines(title), most), title)
        grid = replace(grid, merged=tuple(self.merged(title)))
        if len(grid) < _SHORT_ROWS:
            self._short[title] = grid
        return grid


@contextmanager
def open_workbook(file: Location) -> Iterator[Workbook]:
    with file.open() as stream:
        with _readable(file):
            book = _spreadsheet(file, stream)
        try:
            yield Workbook(file, book)
        finally:
            book.close()
