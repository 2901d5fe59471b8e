"""Excel workbooks, as rows of text."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from typing import IO, Any

from mortality_assets.errors import InputError, MortalityError
from mortality_assets.files import Location
from mortality_assets.sources.core import limits
from mortality_assets.sources.core.codes import STORED
from mortality_assets.sources.core.grid import Line
from mortality_assets.sources.core.names import key, listed, shown


@contextmanager
def _readable(file: Location) -> Iterator[None]:
    """openpyxl fails on a damaged workbook with errors of every kind."""
    try:
        yield
    except MortalityError:
        raise
    except Exception as error:
        raise InputError(
            f"{file.name}: is damaged or no ordinary workbook ({type(error).__name__}). "
            "Open it in a spreadsheet and save it again as .xlsx."
        ) from None


def _check_size(file: Location, stream: IO[bytes]) -> None:
    packed = stream.seek(0, 2)
    size = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
    allowed = max(limits.WORKBOOK_FREE_BYTES, limits.WORKBOOK_RATIO * packed)
    if size > min(allowed, limits.WORKBOOK_BYTES):
        raise limits.beyond(
            file.name,
            f"the workbook unpacks to {size // limits.MEGABYTE:,} MB",
            "Save the sheet with the data as CSV or Parquet.",
        )


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
        if "e" in text:  # Without a mark, which the column's text cells might not share.
            mantissa, exponent = text.split("e")
            whole, _, fraction = mantissa.partition(".")
            return f"{whole}{fraction}e{int(exponent) - len(fraction)}"
        return text + STORED if "." in text else text
    if isinstance(value, datetime):
        return value.date().isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if value == time(0):  # A zero in a cell that is formatted as a date.
        return "0"
    return str(value).strip()


class Workbook:
    def __init__(self, file: Location, book: Any) -> None:
        self.file, self._book = file, book

    @property
    def serial_dates(self) -> str:
        return "excel-1904" if self._book.epoch.year == 1904 else "excel"

    def sheets(self, wanted: tuple[str, ...] | None) -> list[str]:
        """The sheets of these names; without names, all that are visible."""
        sheets = self._book.worksheets
        if len(sheets) > limits.SHEETS:
            raise limits.beyond(self.file.name, f"{len(sheets)} sheets", "Keep those with data.")
        if wanted is None:
            return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
        titles = [sheet.title for sheet in sheets]
        by_key = {key(title): title for title in titles}
        for name in wanted:
            if key(name) not in by_key:
                raise InputError(
                    f"{self.file.name}: has no sheet {shown(name)}. "
                    f"Set 'sheet' to one of {listed(titles, 30)}."
                )
        return list(dict.fromkeys(n if n in titles else by_key[key(n)] for n in wanted))

    def lines(self, title: str) -> Iterator[Line]:
        place = f"{self.file.name}, sheet {title!r}"
        with _readable(self.file):
            sheet = self._book[title]
            sheet.reset_dimensions()  # Many programs state a wrong size.
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                if number > limits.SHEET_ROWS:
                    raise limits.beyond(place, "more rows than Excel allows", "Save it as CSV.")
                if values.count(None) == len(values):
                    continue
                cells = [_text(value) for value in values]
                while cells and not cells[-1]:
                    cells.pop()
                limits.check_width(place, len(cells))
                if cells:
                    yield Line(number, cells)


@contextmanager
def open_workbook(file: Location) -> Iterator[Workbook]:
    """Formulas give the values that the spreadsheet saved with them."""
    import openpyxl

    # It warns of styles and extensions that it leaves out.
    warnings.filterwarnings("ignore", module=re.escape("openpyxl."))
    with file.open() as stream:
        with _readable(file):
            _check_size(file, stream)
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        try:
            yield Workbook(file, book)
        finally:
            book.close()
