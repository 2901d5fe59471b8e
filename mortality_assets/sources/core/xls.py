"""Excel's old .xls, read by xlrd, which also tells formats, errors and merged cells."""

import io
from collections.abc import Iterator
from typing import IO, Any

from mortality_assets.sources.core.cells import Merged, cell_text


class Xls:
    def __init__(self, stream: IO[bytes]) -> None:
        import xlrd

        stream.seek(0)
        self._book = xlrd.open_workbook(
            file_contents=stream.read(),
            logfile=io.StringIO(),
            formatting_info=True,
            ragged_rows=True,
        )
        self.titles = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}
        self.serial_dates = "excel-1904" if self._book.datemode else "excel"

    def _text(self, cell: Any) -> str:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 2_900_000:
            return cell_text(xlrd.xldate_as_datetime(cell.value, self._book.datemode))
        style = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
        return cell_text(cell.value, (style and style.format_str) or "")

    def rows(self, title: str) -> Iterator[tuple[int, list[str]]]:
        for number, row in enumerate(self._book.sheet_by_name(title).get_rows(), 1):
            yield number, [self._text(cell) for cell in row]

    def merged(self, title: str) -> list[Merged]:
        ranges = self._book.sheet_by_name(title).merged_cells
        return [Merged(top + 1, left, below, beyond - 1) for top, below, left, beyond in ranges]

    def close(self) -> None:
        self._book.release_resources()
