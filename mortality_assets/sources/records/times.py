"""A batch's dates, decimal years or ages, as ticks of its calendar."""

from typing import NamedTuple

import numpy as np

from mortality_assets.methods.exposure.calendars import UNIX_EPOCH, Days
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR
from mortality_assets.sources.core.batch import Batch
from mortality_assets.sources.core.dates import NO_DATE
from mortality_assets.sources.records.layout import RecordLayout

_FIRST_DAY, _STOP_DAY = (int(Days().new_year(y)) - UNIX_EPOCH for y in (FIRST_YEAR, LAST_YEAR + 1))
_PER_YEAR = {"years": 1.0, "months": 12.0, "days": Days.year}
#: An age or a follow-up beyond this is impossible, and is cut here to stay within the calendar.
_MOST_YEARS = 200


class Times(NamedTuple):
    """Where nothing valid is given, the tick means nothing. A date beyond 2400 is "none"."""

    ticks: Ints
    given: Bools
    wrong: Bools
    unknown_days: int = 0
    years_only: int = 0


def _days(batch: Batch, column: str, is_birth: bool) -> Times:
    """A birth of which only the year is known lies in its middle. No other time may."""
    days, day_unknown, year_only = batch.dates(column)
    is_wrong = days < _FIRST_DAY
    if year_only is not None and not is_birth:
        is_wrong |= year_only
    return Times(
        np.add(days, UNIX_EPOCH, dtype=np.int64),
        ~is_wrong & (days < _STOP_DAY),
        is_wrong & (days != NO_DATE),
        0 if day_unknown is None else int(day_unknown.sum()),
        0 if year_only is None or not is_birth else int(year_only.sum()),
    )


def _decimal_years(batch: Batch, column: str, layout: RecordLayout) -> Times:
    years, wrong = batch.numbers(column)
    given = (years >= FIRST_YEAR) & (years < LAST_YEAR + 1)
    years = years + 0.5 * (column == "birth_year")
    ticks = np.rint(np.where(given, years, 0) * layout.calendar.year).astype(np.int64)
    return Times(ticks, given, wrong | ((years < FIRST_YEAR) & (years != 0)))


def _length(batch: Batch, column: str, layout: RecordLayout) -> Times:
    """An age or a follow-up."""
    values, wrong = batch.numbers(column)
    given, years = ~np.isnan(values), values / _PER_YEAR[layout.units[column]]
    ticks = np.clip(np.where(given, years, 0), -1, _MOST_YEARS) * layout.calendar.year
    return Times(np.rint(ticks).astype(np.int64), given, wrong)


def times_of(batch: Batch, layout: RecordLayout) -> dict[str, Times]:
    times = {}
    for time, column in layout.times.items():
        if column in layout.units:
            times[time] = _length(batch, column, layout)
        elif isinstance(layout.calendar, Days):
            times[time] = _days(batch, column, time == "birth_date")
        else:
            times[time] = _decimal_years(batch, column, layout)
    issue, entry = times.get("issue_date"), times.get("entry_date")
    if layout.times.get("birth_date") in layout.units:
        age = times["birth_date"]
        birth = (issue or times["entry_date"]).ticks - age.ticks
        times["birth_date"] = age._replace(
            ticks=birth,
            wrong=age.wrong | (age.given & (birth < 0) & (issue or times["entry_date"]).given),
        )
    if layout.times.get("exit_date") == "follow_up":
        length, start = times["exit_date"], start_of(issue, entry)
        last = layout.calendar.new_year(LAST_YEAR)
        times["exit_date"] = length._replace(ticks=np.minimum(start + length.ticks, last))
    return times


def start_of(issue: Times | None, entry: Times | None) -> Ints:
    """Observation starts at the entry, and without one at the issue."""
    if issue and entry:
        return np.where(entry.given, entry.ticks, issue.ticks)
    return next(time.ticks for time in (issue, entry) if time)
