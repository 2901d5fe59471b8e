"""Formatted worksheets in which numbers are numbers and text is never a formula."""

import io
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

from mortality_assets.publish.wording import decimals_for
from mortality_assets.text import printable

#: The most that Excel holds.
MAX_ROWS = 1_048_000
_MAX_TEXT, _MAX_NAME = 32_767, 31
_WIDEST = 70
_NAVY = "#17365D"
_TITLE = {"font_size": 14, "bold": True, "font_color": _NAVY}
_SUBTITLE = {"font_size": 10, "font_color": "#595959"}
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": _NAVY}
_LEFT, _RIGHT = {"align": "left", "indent": 1}, {"align": "right"}


@dataclass(frozen=True, eq=False)
class Sheet:
    """A title, a line below it, and a table whose header is in row 4."""

    name: str
    title: str
    subtitle: str
    frame: pd.DataFrame
    #: How many columns stay in view when scrolling.
    frozen: int = 0
    #: The decimals of all fractional columns. None: as each column needs.
    decimals: int | None = None
    #: A line in row 3.
    remark: str = ""


def distinctly_named(sheets: Iterable[Sheet]) -> list[Sheet]:
    """Excel allows a name 31 characters and few marks, and tells no capitals apart."""
    named: dict[str, Sheet] = {}
    for position, sheet in enumerate(sheets, 1):
        name = re.sub(r"[^\w .-]", "_", sheet.name)
        if len(name) > _MAX_NAME and "." in name:
            segment, _, own = name.partition(".")
            name = f"{segment[: max(8, _MAX_NAME - len(own) - 1)]}.{own}"
        if len(name) > _MAX_NAME or name.lower() in named:
            name = f"{name[: _MAX_NAME - 1 - len(str(position))]}~{position}"
        named[name.lower()] = replace(sheet, name=name)
    return list(named.values())


def to_workbook(sheets: Iterable[Sheet], title: str) -> bytes:
    stream = io.BytesIO()
    with Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"title": printable(title), "author": "mortality-assets"})
        for sheet in sheets:
            _write(book, sheet)
    return stream.getvalue()


class _EveryDigit(float):
    """XlsxWriter asks for 16 digits, and some numbers need 17 to be read back the same."""

    def __format__(self, _spec: str) -> str:
        return repr(self)


def _fill(worksheet: Any, row: int, column: int, value: Any, style: Any) -> None:
    if isinstance(value, bool):
        value = "yes" if value else "no"
    if isinstance(value, str):
        if value:
            worksheet.write_string(row, column, printable(value)[:_MAX_TEXT], style)
    elif isinstance(value, float) and math.isfinite(value):
        worksheet.write_number(row, column, _EveryDigit(value), style)
    elif isinstance(value, int):
        worksheet.write_number(row, column, value, style)


def _column(column: pd.Series, decimals: int | None) -> tuple[dict[str, Any], float]:
    """The style of a column's cells, and the width that its values need."""
    if column.dtype.kind == "f":
        places = decimals_for(column) if decimals is None else decimals
        form = ("0" if str(column.name).endswith("year") else "#,##0") + (
            "." + "0" * places if places else ""
        )
        return {"num_format": form}, len(f"{column.abs().max():,.{places}f}") + 1
    longest = max((len(str(value)) for value in column.unique()), default=0)
    if column.dtype.kind in "biu":
        return {"valign": "top"}, longest
    # The prefix keeps text from turning into a formula when someone edits the cell.
    style = _LEFT | {"valign": "top", "text_wrap": longest > _WIDEST, "quote_prefix": True}
    return style, min(longest * 1.1 + 2, _WIDEST + 6)


def _write(book: Any, sheet: Sheet) -> None:
    worksheet, frame = book.add_worksheet(sheet.name), sheet.frame
    lines = (sheet.title, _TITLE), (sheet.subtitle, _SUBTITLE), (sheet.remark, _SUBTITLE)
    for row, (text, style) in enumerate(lines):
        _fill(worksheet, row, 0, text, book.add_format(style))
    styles, widths = [], []
    for position, (name, column) in enumerate(frame.items()):
        style, width = _column(column, sheet.decimals)
        styles.append(book.add_format(style))
        widths.append(max(width, min(len(str(name)) * 1.1 + 1, _WIDEST), 6) + 2)
        worksheet.set_column(position, position, widths[-1])
        side = _RIGHT if column.dtype.kind in "biuf" else _LEFT
        _fill(worksheet, 3, position, name, book.add_format(_HEADER | side))
    worksheet.freeze_panes(4, sheet.frozen)
    worksheet.repeat_rows(3)
    if len(widths) <= 20:
        worksheet.fit_to_pages(1, 0)
    if sum(widths) > 100:
        worksheet.set_landscape()
    rows = zip(*(column.tolist() for _, column in frame.items()), strict=True)
    wraps = any(style.text_wrap for style in styles)
    for row, values in enumerate(rows, 4):
        if wraps and (longest := max(len(str(value)) for value in values)) > _WIDEST:
            worksheet.set_row(row, min(15 * (longest // (_WIDEST - 5) + 1), 400))
        for position, value in enumerate(values):
            _fill(worksheet, row, position, value, styles[position])
