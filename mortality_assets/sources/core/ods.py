"""OpenDocument spreadsheets (.ods), read whole.

The XML is read directly, since the libraries tell neither per cent cells nor formulas without
values, and unfold repeated cells without a limit.
"""

import zipfile
from collections.abc import Iterator
from typing import IO
from xml.parsers import expat

from mortality_assets.errors import InputError
from mortality_assets.sources.core import limits
from mortality_assets.sources.core.cells import Merged, number_text
from mortality_assets.sources.core.codes import SCALED, UNCALCULATED

_CELLS = ("table:table-cell", "table:covered-table-cell")


def _text(cell: dict[str, str], shown: str) -> str:
    kind = cell.get("office:value-type")
    if kind in ("float", "currency", "percentage") and "office:value" in cell:
        sign = shown[-1] if shown.endswith(("%", "‰")) else ""
        return number_text(float(cell["office:value"]), SCALED if kind == "percentage" else sign)
    if kind == "date":
        return cell.get("office:date-value", shown).partition("T")[0]
    if kind == "boolean":
        return cell.get("office:boolean-value", shown).title()
    return UNCALCULATED if "table:formula" in cell and not (kind or shown) else shown


class Ods:
    serial_dates = "excel"

    def __init__(self, stream: IO[bytes], name: str) -> None:
        self.titles: dict[str, bool] = {}
        self._name, self._title, self._style = name, "", ""
        self._rows: dict[str, list[tuple[int, list[str]]]] = {}
        self._merged: dict[str, list[Merged]] = {}
        self._hidden_styles: set[str] = set()
        self._row: list[str] = []
        self._cell: dict[str, str] = {}
        self._pieces: list[str] = []
        self._number = self._repeats = self._column = self._count = self._comment_start = 0
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._pieces.append
        parser.EntityDeclHandler = self._refuse_entities
        with zipfile.ZipFile(stream).open("content.xml") as content:
            parser.ParseFile(content)

    def _refuse_entities(self, *_: object) -> None:
        raise InputError(f"{self._name}: declares XML entities. Save it again from a spreadsheet.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self._cell = attributes
            self._pieces.clear()
        elif tag in ("text:p", "text:line-break", "text:s", "text:tab"):
            self._pieces.append("\n" if tag in ("text:p", "text:line-break") else " ")
        elif tag == "table:table-row":
            self._row, self._column = [], 0
            self._repeats = max(1, int(attributes.get("table:number-rows-repeated", 1)))
        elif tag == "office:annotation":
            self._comment_start = len(self._pieces)
        elif tag == "table:table":
            self._title, self._number = attributes["table:name"], 1
            self.titles[self._title] = attributes.get("table:style-name") not in self._hidden_styles
            self._rows[self._title], self._merged[self._title] = [], []
        elif tag == "style:style":
            self._style = attributes.get("style:name", "")
        elif tag == "style:table-properties" and attributes.get("table:display") == "false":
            self._hidden_styles.add(self._style)
        elif tag == "table:null-date" and attributes.get("table:date-value", "")[:4] == "1904":
            self.serial_dates = "excel-1904"

    def _end(self, tag: str) -> None:
        if tag in _CELLS:
            self._end_cell(covered=tag == _CELLS[1])
        elif tag == "office:annotation":
            del self._pieces[self._comment_start :]
        elif tag == "table:table-row":
            if self._row:
                self._count += self._repeats * len(self._row)
                if self._count > limits.WHOLE_FILE_CELLS or self._repeats > limits.SHEET_ROWS:
                    raise limits.beyond(
                        self._name,
                        f"more than {limits.WHOLE_FILE_CELLS:,} cells, or too many rows",
                        "Save the sheet with the data as CSV.",
                    )
                numbers = range(self._number, self._number + self._repeats)
                self._rows[self._title] += [(number, self._row) for number in numbers]
            self._number += self._repeats

    def _end_cell(self, covered: bool) -> None:
        cell = self._cell
        repeats = max(1, int(cell.get("table:number-columns-repeated", 1)))
        if not covered and (text := _text(cell, "".join(self._pieces).strip())):
            limits.check_width(self._name, self._column + repeats)
            self._row += [""] * (self._column - len(self._row)) + [text] * repeats
            down = int(cell.get("table:number-rows-spanned", 1)) - 1
            across = int(cell.get("table:number-columns-spanned", 1)) - 1
            if down or across:
                self._merged[self._title].append(
                    Merged(self._number, self._column, self._number + down, self._column + across)
                )
        self._column += repeats

    def rows(self, title: str) -> Iterator[tuple[int, list[str]]]:
        return ((number, list(cells)) for number, cells in self._rows[title])

    def merged(self, title: str) -> list[Merged]:
        return self._merged[title]

    def close(self) -> None:
        self._rows.clear()
