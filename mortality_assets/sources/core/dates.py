"""Whole columns of dates. A century has few days, so each distinct text is read only once."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mortality_assets.files.cells import as_days
from mortality_assets.model.arrays import Bools
from mortality_assets.sources.core.codes import DASHES, MISSING, labels
from mortality_assets.sources.core.names import key
from mortality_assets.sources.core.numbers import is_text

#: In place of a day: no date is given, or what is given is no date.
NO_DATE, WRONG_DATE = -(2**31), -(2**31) + 1
_NEEDS_ORDER, _NEEDS_CENTURY, _NEEDS_EPOCH = (WRONG_DATE + n for n in (1, 2, 3))
#: Taken where the day is written as 00.
UNKNOWN_DAY = 15

_EPOCH = date(1970, 1, 1).toordinal()
_SERIAL_ZERO = {"excel": -25569, "excel-1904": -24107, "sas": -3653, "unix": 0}
#: Systems write the ends of the calendar, such as 9999-12-31 and 0001-01-01, for "no date".
_FIRST_DAY, _LAST_DAY = date(1, 1, 1).toordinal() - _EPOCH, date(9999, 1, 1).toordinal() - _EPOCH

_MONTH_NAMES = (
    "jan january januar jaenner|feb february februar|mar march maer maerz mrz|apr april|may mai|"
    "jun june juni|jul july juli|aug august|sep sept september|oct october okt oktober|"
    "nov november|dec december dez dezember"
)
_MONTHS = {m: n for n, names in enumerate(_MONTH_NAMES.split("|"), 1) for m in names.split()}
_TIME = (
    r"(?:T|,? +|:)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AaPp][Mm]|Uhr)? ?(?:Z|UTC|[-+][\d:]+)?$"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T ]?\d{6}Z?|[.,]0+)?")
_THREE = re.compile(r"(\d{1,4}) ?([-./ ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")
_DAY_NAME = re.compile(
    r"(?P<d>\d{1,2})(?:st|nd|rd|th)?[-./ ]*(?P<m>[^\W\d]+)[-.,/ ]*(?P<y>\d{2,4})"
)
_NAME_DAY = re.compile(r"(?P<m>[^\W\d]+)[-./ ]*(?P<d>\d{1,2})(?:st|nd|rd|th)?[-,/ ]+(?P<y>\d{2,4})")
_SERIAL = re.compile(r"(-?\d{1,5}|2958465)(?:[.,]\d+(?:e0)?)?")


class DateStyle(NamedTuple):
    """The settings ``date_order``, ``serial_dates`` and ``two_digit_years_from``."""

    order: str | None = None
    serial: str | None = None
    first_year: int | None = None


class Dates(NamedTuple):
    #: Days since 1970-01-01, or ``NO_DATE`` or ``WRONG_DATE``.
    days: NDArray[np.int32]
    #: Where the day was 00 and ``UNKNOWN_DAY`` was taken; None if nowhere.
    day_unknown: Bools | None = None
    #: Where there is only a year, and 1 July was taken; None if nowhere.
    year_only: Bools | None = None

    @property
    def missing(self) -> Bools:
        return np.asarray(self.days == NO_DATE)

    @property
    def wrong(self) -> Bools:
        return np.asarray(self.days == WRONG_DATE)


class AmbiguousDate(Exception):
    """Only a setting can say what the cell at ``position`` means."""

    def __init__(self, position: int, need: int) -> None:
        self.position = position
        self.question = {
            _NEEDS_ORDER: "could have the day or the month first, and nothing in the file settles "
            'it. Set date_order = "dmy" or "mdy".',
            _NEEDS_CENTURY: "has a two-digit year. Write the years in full, or set "
            "two_digit_years_from to the earliest year that can be meant, such as 1930.",
            _NEEDS_EPOCH: "is a number, not a date. If it counts days, set serial_dates = "
            '"excel", "excel-1904", "sas" or "unix".',
        }[need]


def _day(year: str, month: int, day: int, style: DateStyle) -> tuple[int, bool]:
    number = int(year)
    if number == 9999 or number == month == day == 0 or (year, month, day) == ("0001", 1, 1):
        return NO_DATE, False
    if len(year) == 2:
        if style.first_year is None:
            return _NEEDS_CENTURY, False
        number = style.first_year + (number - style.first_year) % 100
    elif len(year) != 4:
        return WRONG_DATE, False
    try:
        return date(number, month, day or UNKNOWN_DAY).toordinal() - _EPOCH, day == 0
    except ValueError:
        return WRONG_DATE, False


def _three_numbers(a: str, mark: str, b: str, c: str, style: DateStyle) -> tuple[int, bool]:
    if len(a) == 4 or (style.order == "ymd" and len(c) <= 2):
        return _day(a, int(b), int(c), style)
    day_first, month_first = _day(c, int(b), int(a), style), _day(c, int(a), int(b), style)
    if style.order == "mdy":
        return month_first
    if style.order == "dmy" or mark == "." or day_first == month_first:
        return day_first
    return _NEEDS_ORDER, False


def _compact(year: str, month: str, day: str, style: DateStyle) -> tuple[int, bool]:
    """Eight digits are year, month and day, unless that is impossible and an order is set."""
    found = _day(year, int(month), int(day), style)
    if found[0] == NO_DATE or (found[0] != WRONG_DATE and "1800" <= year <= "2400"):
        return found
    if style.order in ("dmy", "mdy") and "18" <= month <= "24":
        return _three_numbers(year[:2], "", year[2:], month + day, style)
    return WRONG_DATE, False


def _serial(number: int, style: DateStyle) -> int:
    if number == 2958465 or (number == 0 and style.serial not in ("sas", "unix")):
        return NO_DATE
    if style.serial is None:
        return _NEEDS_EPOCH
    # Excel counts a 29 February 1900 that never was.
    return _SERIAL_ZERO[style.serial] + number + (style.serial == "excel" and 0 < number < 60)


@lru_cache(maxsize=1 << 17)
def _read(text: str, style: DateStyle) -> tuple[int, bool]:
    if text.lower() in MISSING or text in DASHES:
        return NO_DATE, False
    if len(text) > 40:
        return WRONG_DATE, False
    text = text.removeprefix("'")
    if found := _COMPACT.fullmatch(text):
        return _compact(found[1], found[2], found[3], style)
    if found := _THREE.fullmatch(text):
        return _three_numbers(found[1], found[2], found[3], found[4], style)
    if found := _DAY_NAME.fullmatch(text) or _NAME_DAY.fullmatch(text):
        month = _MONTHS.get(key(found["m"]))
        return _day(found["y"], month, int(found["d"]), style) if month else (WRONG_DATE, False)
    if found := _SERIAL.fullmatch(text):
        return _serial(int(found[1]), style), False
    return WRONG_DATE, False


def _without_time(column: pa.Array) -> pa.Array:
    if is_text(column) and b":" in bytes(column.buffers()[2] or b""):
        return pc.replace_substring_regex(column, _TIME, "")
    return column


def date_order(column: pa.Array) -> str | None:
    """The order of the first date that can be read in one way only."""
    for text in pc.unique(_without_time(column)).drop_null().to_pylist():
        found = _THREE.fullmatch(text)
        if found and len(found[1]) <= 2:
            first, second = int(found[1]), int(found[3])
            if min(first, second) <= 12 < max(first, second) <= 31:
                return "dmy" if first > 12 else "mdy"
    return None


def _stored_days(column: pa.Array) -> Dates:
    if pa.types.is_timestamp(column.type):
        column = as_days(column)
    days = column.cast(pa.date32(), safe=False).view(pa.int32())
    ends = pc.min_max(days).as_py()
    if ends["min"] is not None and (ends["min"] <= _FIRST_DAY or ends["max"] >= _LAST_DAY):
        inside = pc.and_(pc.greater(days, _FIRST_DAY), pc.less(days, _LAST_DAY))
        days = pc.if_else(inside, days, None)
    return Dates((days.fill_null(NO_DATE) if days.null_count else days).to_numpy())


def _dotted_as_iso(column: pa.Array, order: Callable[[], str | None]) -> pa.Array:
    """If every date is like ``31.12.2020``, reorder their bytes. Else the column as it is."""
    validity, offsets, content = column.buffers()
    filled = len(column) - column.null_count
    if not filled or column.offset or content.size < 10 or content[2:3].to_pybytes() != b".":
        return column
    ends = np.frombuffer(offsets, np.int32, len(column) + 1)
    if (ends[0], ends[-1]) != (0, 10 * filled) or np.diff(ends).max() != 10:
        return column
    characters = np.frombuffer(content, np.uint8, 10 * filled).reshape(-1, 10)
    if (characters[:, [2, 5]] != ord(".")).any() or order() == "mdy":
        return column
    iso = characters.take([6, 7, 8, 9, 2, 3, 4, 5, 0, 1], axis=1)
    iso[:, [4, 7]] = ord("-")
    return pa.Array.from_buffers(pa.string(), len(column), [validity, offsets, pa.py_buffer(iso)])


def _bare_years(texts: list[str], style: DateStyle) -> dict[int, int]:
    """1 July for each text like ``1960``, unless other numbers show that they all count days."""
    numbers = {p: found[1] for p, text in enumerate(texts) if (found := _SERIAL.fullmatch(text))}
    years = {
        p: int(number) for p, number in numbers.items() if int(number) not in (0, 9999, 2958465)
    }
    if style.serial in ("sas", "unix") or not all(1850 <= y <= 2100 for y in years.values()):
        return {}
    return {place: date(year, 7, 1).toordinal() - _EPOCH for place, year in years.items()}


def to_dates(column: pa.Array, style: DateStyle, order: Callable[[], str | None]) -> Dates:
    """Convert a column. ``order`` is asked only if it matters and the style has none."""
    if pa.types.is_date(column.type) or pa.types.is_timestamp(column.type):
        return _stored_days(column)
    column = _without_time(column)
    if is_text(column):
        iso = _dotted_as_iso(column, lambda: style.order or order())
        with suppress(pa.ArrowInvalid):
            iso[:200].cast(pa.date32())  # A cast that fails is slow, so try a few cells first.
            return _stored_days(iso.cast(pa.date32()))
    positions, texts = labels(column)
    if style.order is None and any(re.match(r"\d\d? ?[-./ ] ?\d\d? ?[-./ ]", t) for t in texts):
        style = style._replace(order=order())
    read = np.array([_read(text, style) for text in texts], np.int32).reshape(-1, 2)
    years = _bare_years(texts, style)
    read[list(years), 0] = list(years.values())
    days = read[:, 0][positions]
    open_questions = (days > WRONG_DATE) & (days <= _NEEDS_EPOCH)
    if open_questions.any():
        position = int(open_questions.argmax())
        raise AmbiguousDate(position, int(days[position]))
    day_unknown = read[:, 1].astype(bool)[positions] if read[:, 1].any() else None
    return Dates(days, day_unknown, np.isin(positions, list(years)) if years else None)
