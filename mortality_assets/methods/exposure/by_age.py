"""Exposure by age for lives that are already in memory."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.methods.exposure.calendars import Days, LeapDay
from mortality_assets.methods.exposure.cube import cube
from mortality_assets.methods.exposure.estimators import STOCKS_NEEDED, Estimator, Scope, estimate
from mortality_assets.methods.exposure.lives import IN_FORCE, Lives
from mortality_assets.methods.exposure.rates import raw_rate
from mortality_assets.methods.exposure.tally import merged, tally
from mortality_assets.model.arrays import Floats, Ints, frozen
from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR, Period


@dataclass(frozen=True, eq=False)
class RawRates:
    """The estimator's exposure, the deaths and the raw rate at each age that was observed."""

    ages: Ints
    exposure: Floats
    deaths: Floats
    q: Floats

    def to_frame(self) -> pd.DataFrame:
        columns = {"exposure": self.exposure, "deaths": self.deaths, "q": self.q}
        return pd.DataFrame({"age": self.ages} | columns)


def _lives(
    calendar: Days, dates: tuple[ArrayLike, ...], died: ArrayLike, exit_is_covered: bool
) -> Lives:
    dead = np.asarray(died)
    try:
        if any(np.asarray(column).dtype.kind in "iuf" for column in dates):
            raise ValueError("numbers are no dates")
        birth, entry, exit_ = (
            pd.to_datetime(c, format="ISO8601").to_numpy("M8[D]") for c in map(np.asarray, dates)
        )
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(f"Give arrays of dates, or of text like 2020-12-31 ({error}).") from None
    if (
        not birth.shape == entry.shape == exit_.shape == dead.shape
        or not np.isin(dead, (0, 1)).all()
    ):
        raise InputError(
            "Give three dates and True or False for each life, in equally long arrays."
        )
    has_exit, dead = ~np.isnat(exit_), dead.astype(bool)
    last = np.where(has_exit, exit_, entry)
    is_valid = (np.datetime64(str(FIRST_YEAR)) <= birth) & (birth <= entry) & (entry <= last)
    is_valid &= (last < np.datetime64(str(LAST_YEAR))) & (has_exit | ~dead)
    if not is_valid.all():
        raise InputError(
            f"The life at position {is_valid.argmin()} lacks a date, or its birth, entry and exit "
            "are out of order. Correct it, or leave it out."
        )
    start = calendar.ticks(entry)
    end = np.where(has_exit, calendar.ticks(last) + (dead | exit_is_covered), IN_FORCE)
    group = np.zeros(len(start), np.int32)
    return Lives(calendar, calendar.ticks(birth), start, start, end, dead, group, ((),))


def exposure_by_age(
    birth: ArrayLike,
    entry: ArrayLike,
    exit: ArrayLike,
    died: ArrayLike,
    period: Period | str,
    method: Estimator = "duration",
    *,
    exit_day: Literal["covered", "uncovered"] = "covered",
    leap_day: LeapDay = "03-01",
) -> RawRates:
    """Exposure, deaths and raw rates, exact to the day. ``exit`` is None or NaT while in force."""
    if exit_day not in ("covered", "uncovered") or leap_day not in ("03-01", "02-28"):
        raise InputError('exit_day is "covered" or "uncovered", and leap_day "03-01" or "02-28".')
    period = Period.parse(period) if isinstance(period, str) else period
    lives = _lives(Days(leap_day), (birth, entry, exit), died, exit_day == "covered")
    stocks = STOCKS_NEEDED.get(method, ())
    sums = merged(tally(lives.within(None, None), stocks=stocks))
    cells = cube(sums, range(period.first - 1, period.last + 1), [], stocks=stocks)
    found = estimate(cells, Days.units, method, Scope(period), ["age"])
    exposure, deaths = frozen(found["exposure"]), frozen(found["deaths"])
    return RawRates(found["age"].to_numpy(), exposure, deaths, raw_rate(deaths, exposure, method))
