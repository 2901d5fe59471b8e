"""Time in whole ticks: days of the real calendar, or tiny equal parts of an even year."""

from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR

Whole = NDArray[np.signedinteger[Any]]
LeapDay = Literal["03-01", "02-28"]

#: Day 0. The spare years at each end let a look-up step past the first and last valid date.
_ORIGIN_YEAR = FIRST_YEAR - 2
_ORIGIN = np.datetime64(f"{_ORIGIN_YEAR}-01-01")
_YEARS = np.arange(_ORIGIN, np.datetime64(f"{LAST_YEAR + 4}"), dtype="M8[Y]")
_NEW_YEAR = (_YEARS - _ORIGIN).astype(np.int64)
_IS_COMMON = np.diff(_NEW_YEAR) == 365
_FEBRUARY_29 = 59

#: The tick of 1 January 1970, from which Arrow and numpy count days.
UNIX_EPOCH = int(_NEW_YEAR[1970 - _ORIGIN_YEAR])


@cache
def _day_table(first_moved: int) -> Whole:
    """Year × 512 + slot for each day. In common years the slots from ``first_moved`` move up."""
    year = np.repeat(np.arange(len(_IS_COMMON)), np.diff(_NEW_YEAR))
    day = np.arange(len(year)) - _NEW_YEAR[year]
    slot = day + (_IS_COMMON[year] & (day >= first_moved))
    return ((year + _ORIGIN_YEAR) * 512 + slot).astype(np.int32)


@cache
def _month_table() -> Whole:
    months = (_ORIGIN + np.arange(_NEW_YEAR[-1])).astype("M8[M]")
    return (months.astype(np.int64) + 1970 * 12).astype(np.int32)


@cache
def _day_of_month_table() -> Whole:
    days = _ORIGIN + np.arange(_NEW_YEAR[-1])
    return (days - days.astype("M8[M]")).astype(np.int8)


@dataclass(frozen=True)
class Days:
    """The real calendar. A tick is a day.

    A *slot* is a day's place in a leap year, so that 1 March is slot 60 in every year. An
    anniversary has passed once the day's slot reaches its own.
    """

    #: Where an anniversary on 29 February falls in common years.
    leap_day: LeapDay = "03-01"

    #: Exposure is counted in these parts of a year, of which any day has a whole number.
    units: ClassVar[int] = 365 * 366
    tick_bits: ClassVar[int] = 9
    #: An exit takes up its whole day.
    exit_ticks: ClassVar[int] = 1
    dated: ClassVar[bool] = True
    #: The ticks in an average year.
    year: ClassVar[float] = 365.2425

    @property
    def _first_late_slot(self) -> int:
        return _FEBRUARY_29 + (self.leap_day == "03-01")

    def ticks(self, dates: ArrayLike) -> Ints:
        return (np.asarray(dates, "M8[D]") - _ORIGIN).astype(np.int64)

    def origin(self, ticks: Whole) -> tuple[Whole, Whole]:
        """The year of a birth or an issue, and the slot of its anniversaries."""
        stamp = _day_table(_FEBRUARY_29).take(ticks)
        return stamp >> 9, stamp & 511

    def place(self, ticks: Whole) -> tuple[Whole, Whole]:
        """The year of a day, and the last slot whose anniversary has come."""
        stamp = _day_table(self._first_late_slot - 1).take(ticks)
        return stamp >> 9, stamp & 511

    def new_year(self, year: Whole | int) -> Ints:
        return np.asarray(_NEW_YEAR[year - _ORIGIN_YEAR])

    def is_late(self, slot: Whole) -> Bools:
        """Whether anniversaries in this slot come a day sooner in common years."""
        return slot >= self._first_late_slot

    def is_common(self, year: Whole) -> Bools:
        return _IS_COMMON[year - _ORIGIN_YEAR]

    def tick_units(self, last_birthday_year: Whole, late: Bools) -> Ints:
        """The weight of a day: the units of a year, over the length of its year of age."""
        return 365 + self.is_common(last_birthday_year + late).astype(np.int64)

    def month(self, ticks: Whole) -> Whole:
        """Year × 12 + month, from 0 for January."""
        return _month_table().take(ticks)

    def day_of_month(self, ticks: Whole) -> Whole:
        """From 0."""
        return _day_of_month_table().take(ticks)

    def start_of(self, day: date) -> int:
        return int(self.ticks(np.datetime64(day)))


@dataclass(frozen=True)
class EvenYears:
    """Decimal years or ages. Months and six decimal places are whole numbers of ticks."""

    #: False where times are ages, so that there are no calendar years.
    dated: bool = True

    units: ClassVar[int] = 12_000_000
    tick_bits: ClassVar[int] = 24
    #: An exit is an instant.
    exit_ticks: ClassVar[int] = 0
    year: ClassVar[float] = units

    def ticks(self, years: ArrayLike) -> Ints:
        return np.rint(np.asarray(years, np.float64) * self.units).astype(np.int64)

    def origin(self, ticks: Whole) -> tuple[Whole, Whole]:
        return np.divmod(ticks, self.units)

    place = origin

    def new_year(self, year: Whole | int) -> Ints:
        return np.asarray(year, np.int64) * self.units

    def is_late(self, slot: Whole) -> Bools:
        return np.zeros(len(slot), bool)

    def is_common(self, year: Whole) -> Bools:
        return np.ones(np.shape(year), bool)

    def tick_units(self, last_birthday_year: Whole, late: Bools) -> Ints:
        return np.ones(np.shape(last_birthday_year), np.int64)

    def month(self, ticks: Whole) -> Whole:
        return ticks // (self.units // 12)

    def start_of(self, day: date) -> int:
        first, following = date(day.year, 1, 1), date(day.year + 1, 1, 1)
        return int(self.ticks(day.year + (day - first) / (following - first)))


Calendar = Days | EvenYears


def anniversary(calendar: Calendar, year: Whole, slot: Whole) -> Ints:
    """The tick on which a slot's anniversary falls in a year."""
    return calendar.new_year(year) + slot - (calendar.is_late(slot) & calendar.is_common(year))
