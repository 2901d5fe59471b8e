"""Formatted worksheets in which numbers are numbers and text is never a formula."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from mortality_assets.publish.wording import decimals_for
from mortality_assets.text import printable

#: The most that Excel holds.
MAX_ROWS = 1_048_000
_MAX_TEXT, _MAX_NAME = 32_767, 31
_WIDEST = 70
_NAVY = "17365D"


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
        if len(name) > _MAX_NAME or name.lower() in named:
            name = f"{name[:8]}~{position}~{name[-(_MAX_NAME - 10 - len(str(position))) :]}"
        named[name.lower()] = replace(sheet, name=name)
    return list(named.values())


def to_workbook(sheets: Iterable[Sheet], title: str) -> bytes:
    book = Workbook(write_only=True)
    book.properties.title = printable(title)
    book.properties.creator = "mortality-assets"
    for sheet in sheets:
        _write(book.create_sheet(sheet.name), sheet)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _fill(cell: Any, value: Any) -> Any:
    """The type is set last: openpyxl would take ``=…`` for a formula, and drop a 17th digit."""
    if isinstance(value, bool):
        value = "yes" if value else "no"
    if isinstance(value, str):
        cell.value = printable(value)[:_MAX_TEXT]
        cell.data_type = "s"
    elif isinstance(value, float) and math.isfinite(value):
        cell.value = repr(value)
        cell.data_type = "n"
    elif isinstance(value, int):
        cell.value = value
    else:
        return None
    return cell


def _styled(worksheet: Any, **style: Any) -> Any:
    cell = WriteOnlyCell(worksheet)
    for name, value in style.items():
        setattr(cell, name, value)
    return cell


def _column(worksheet: Any, column: pd.Series, decimals: int | None) -> tuple[Any, float]:
    """The one cell through which a column is written, and the width that its values need."""
    if column.dtype.kind == "f":
        places = decimals_for(column) if decimals is None else decimals
        form = ("0" if str(column.name).endswith("year") else "#,##0") + (
            "." + "0" * places if places else ""
        )
        width = len(f"{column.abs().max():,.{places}f}") + 1
        return _styled(worksheet, number_format=form), width
    longest = max((len(str(value)) for value in column.unique()), default=0)
    if column.dtype.kind in "biu":
        return _styled(worksheet, alignment=Alignment(vertical="top")), longest
    layout = Alignment(horizontal="left", vertical="top", indent=1, wrap_text=longest > _WIDEST)
    # The prefix keeps text from turning into a formula when someone edits the cell.
    return _styled(worksheet, alignment=layout, quotePrefix=True), min(
        longest * 1.1 + 2, _WIDEST + 6
    )


def _header(worksheet: Any, frame: pd.DataFrame) -> Sequence[Any]:
    font, fill = Font(name="Calibri", bold=True, color="FFFFFF"), PatternFill("solid", _NAVY)
    cells = []
    for name, dtype in frame.dtypes.items():
        layout = Alignment(horizontal="right" if dtype.kind in "biuf" else "left")
        layout.indent = int(layout.horizontal == "left")
        cells.append(_fill(_styled(worksheet, font=font, fill=fill, alignment=layout), name))
    return cells


def _write(worksheet: Any, sheet: Sheet) -> None:
    cells = []
    for position, (name, column) in enumerate(sheet.frame.items(), 1):
        cell, width = _column(worksheet, column, sheet.decimals)
        wanted = max(width, min(len(str(name)) * 1.1 + 1, _WIDEST), 6) + 2
        worksheet.column_dimensions[get_column_letter(position)].width = wanted
        cells.append(cell)
    worksheet.freeze_panes = f"{get_column_letter(sheet.frozen + 1)}5"
    worksheet.print_title_rows = "4:4"
    if len(cells) <= 20:
        worksheet.sheet_properties.pageSetUpPr.fitToPage = True
        worksheet.page_setup.fitToHeight = 0
    if sum(column.width for column in worksheet.column_dimensions.values()) > 100:
        worksheet.page_setup.orientation = "landscape"
    heading = Font(name="Calibri", size=14, bold=True, color=_NAVY)
    worksheet.append([_fill(_styled(worksheet, font=heading), sheet.title)])
    quiet = Font(name="Calibri", size=10, color="595959")
    worksheet.append([_fill(_styled(worksheet, font=quiet), sheet.subtitle)])
    worksheet.append([_fill(_styled(worksheet, font=quiet), sheet.remark or None)])
    worksheet.append(_header(worksheet, sheet.frame))
    rows = zip(*(column.tolist() for _, column in sheet.frame.items()), strict=True)
    wraps = any(cell.alignment.wrap_text for cell in cells)
    for number, row in enumerate(rows, 5):
        if wraps and (longest := max(len(str(value)) for value in row)) > _WIDEST:
            worksheet.row_dimensions[number].height = min(15 * (longest // (_WIDEST - 5) + 1), 400)
        worksheet.append([_fill(cell, value) for cell, value in zip(cells, row, strict=True)])
