"""Excel's .xlsx, streamed by openpyxl. Formulas give the values that were saved with them."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import IO, NamedTuple

from mortality_assets.sources.core import limits
from mortality_assets.sources.core.cells import Merged, cell_text, unit_of_format
from mortality_assets.sources.core.codes import UNCALCULATED

_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?:<(?:\w+:)?v>([^<]*))?"
)
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_REFERENCE = re.compile(rb'\br="([A-Z]{1,3}\d{1,7})"')


class _Markup(NamedTuple):
    """What openpyxl does not tell of a sheet while it streams the values."""

    merged: list[Merged]
    #: By row, the columns whose formulas have no value.
    uncalculated: dict[int, list[int]]


class Xlsx:
    def __init__(self, stream: IO[bytes]) -> None:
        import openpyxl

        # It warns of styles and extensions that it leaves out.
        warnings.filterwarnings("ignore", module=re.escape("openpyxl."))
        self._book = openpyxl.load_workbook(
            stream, read_only=True, data_only=True, keep_links=False
        )
        self.titles = {s.title: s.sheet_state == "visible" for s in self._book.worksheets}
        self.serial_dates = "excel-1904" if self._book.epoch.year == 1904 else "excel"
        archive = zipfile.ZipFile(stream)
        self._never_calculated = bool(
            re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        )
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
        self._has_units = bool(re.search(rb'numFmtId="(9|10)"', styles)) or any(
            map(unit_of_format, self._book._number_formats)
        )
        self._markup = cache(self._scan)

    def _scan(self, title: str) -> _Markup:
        from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

        ranges, empty, zero, calculated, rest = [], [], [], False, b""
        with self._book[title]._get_source() as source:
            while text := rest + (piece := source.read(limits.MEGABYTE)):
                end = text.rfind(b"row>") + 4 if piece and b"row>" in text else len(text)
                text, rest = text[:end], text[end:]
                ranges += _MERGED.findall(text)
                has_formulas = b"<f" in text or b":f" in text
                for cell, value in _FORMULA.findall(text) if has_formulas else ():
                    if not value and b't="str"' not in cell:
                        empty += _REFERENCE.findall(cell)
                    elif value == b"0" and self._never_calculated and not calculated:
                        zero += _REFERENCE.findall(cell)
                    else:
                        calculated = True
        uncalculated: dict[int, list[int]] = {}
        # Some libraries write 0 for every formula, and leave the calculation to Excel.
        for reference in empty if calculated else empty + zero:
            row, column = coordinate_to_tuple(reference.decode())
            uncalculated.setdefault(row, []).append(column - 1)
        bounds = (range_boundaries(each.decode()) for each in ranges)
        return _Markup([Merged(t, lf - 1, b, r - 1) for lf, t, r, b in bounds], uncalculated)

    def rows(self, title: str) -> Iterator[tuple[int, list[str]]]:
        uncalculated = self._markup(title).uncalculated
        sheet = self._book[title]
        sheet.reset_dimensions()  # Many programs state a wrong size.
        for number, row in enumerate(sheet.iter_rows(values_only=not self._has_units), 1):
            if self._has_units:
                cells = [cell_text(cell.value, cell.number_format or "") for cell in row]
            elif row.count(None) < len(row) or number in uncalculated:
                cells = [cell_text(value) for value in row]
            else:
                cells = []
            for column in uncalculated.get(number, ()):
                cells[column] = UNCALCULATED
            yield number, cells

    def merged(self, title: str) -> list[Merged]:
        return self._markup(title).merged

    def close(self) -> None:
        self._book.close()
