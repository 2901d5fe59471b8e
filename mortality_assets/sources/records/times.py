"""A batch's dates, decimal years or ages, as ticks of its calendar."""

from typing import NamedTuple

import numpy as np

from mortality_assets.methods.exposure.calendars import UNIX_EPOCH, Days, EvenYears
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR
from mortality_assets.sources.core.batch import Batch
from mortality_assets.sources.core.dates import NO_DATE
from mortality_assets.sources.records.layout import Layout

_FIRST_DAY, _STOP_DAY = (int(Days().new_year(y)) - UNIX_EPOCH for y in (FIRST_YEAR, LAST_YEAR + 1))


class Times(NamedTuple):
    """Where nothing valid is given, the tick means nothing. A date beyond 2400 is "none"."""

    ticks: Ints
    given: Bools
    wrong: Bools
    unknown_days: int = 0


def _days(batch: Batch, column: str) -> Times:
    days, day_unknown = batch.dates(column)
    too_early = days < _FIRST_DAY
    return Times(
        np.add(days, UNIX_EPOCH, dtype=np.int64),
        ~too_early & (days < _STOP_DAY),
        too_early & (days != NO_DATE),
        0 if day_unknown is None else int(day_unknown.sum()),
    )


def _years(batch: Batch, column: str, calendar: EvenYears, in_months: bool) -> Times:
    years, wrong = batch.numbers(column)
    if calendar.dated:
        wrong = wrong | ((years < FIRST_YEAR) & (years != 0))
        given = (years >= FIRST_YEAR) & (years < LAST_YEAR + 1)
    else:
        given, years = ~np.isnan(years), np.clip(years / (12 if in_months else 1), -1, LAST_YEAR)
    return Times(calendar.ticks(np.where(given, years, 0)), given, wrong)


def times_of(batch: Batch, layout: Layout) -> dict[str, Times]:
    calendar = layout.calendar
    if isinstance(calendar, Days):
        return {time: _days(batch, column) for time, column in layout.times.items()}
    return {
        time: _years(batch, column, calendar, layout.in_months(column))
        for time, column in layout.times.items()
    }
