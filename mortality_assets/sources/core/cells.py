"""A spreadsheet's cells as text that keeps what their formats say."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple, Protocol

from mortality_assets.sources.core.codes import SCALED, STORED


class Merged(NamedTuple):
    """Merged cells. Rows count from 1 and columns from 0, and both ends belong to it."""

    top: int
    left: int
    bottom: int
    right: int


class Spreadsheet(Protocol):
    """What each format of workbook provides."""

    #: Whether each sheet is visible, by its title.
    titles: dict[str, bool]
    #: ``excel`` or ``excel-1904``.
    serial_dates: str

    def rows(self, title: str) -> Iterator[tuple[int, list[str]]]:
        """The rows with their numbers. Empty ones may be left out."""

    def merged(self, title: str) -> list[Merged]: ...

    def close(self) -> None: ...


@lru_cache(maxsize=256)
def unit_of_format(number_format: str) -> str:
    """``SCALED`` if the format shows a number in another unit; else the sign that it adds."""
    positive = number_format.partition(";")[0]
    codes = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", positive)
    if "%" in codes or re.search(r"[0#],+(?![0#,?])", codes):
        return SCALED
    return next((sign for sign in "‰%" if sign in re.sub(r"[_*].", "", positive)), "")


def number_text(value: float, unit: str = "") -> str:
    if unit == SCALED:
        return f"{Decimal(repr(value)).normalize():f}{SCALED}"
    text = str(int(value)) if float(value).is_integer() and abs(value) < 1e16 else repr(value)
    if "e" in text:  # Without a mark, which the column's text cells might not share.
        mantissa, exponent = text.split("e")
        whole, _, fraction = mantissa.partition(".")
        return f"{whole}{fraction}e{int(exponent) - len(fraction)}{unit}"
    return text + STORED + unit if "." in text else text + unit


def cell_text(value: object, number_format: str = "") -> str:
    if value is None:
        return ""
    if isinstance(value, float) or (number_format and type(value) is int):
        return number_text(value, unit_of_format(number_format))
    if isinstance(value, datetime):
        return value.date().isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if value == time(0):  # A zero in a cell that is formatted as a date.
        return "0"
    return str(value).strip()
