"""Files of records to one cube, with the account of every record."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Location, is_url
from mortality_assets.methods.exposure.calendars import Calendar
from mortality_assets.methods.exposure.coverage import Movements
from mortality_assets.methods.exposure.cube import cube
from mortality_assets.methods.exposure.tally import STOCKS, Stock, Tally, merged
from mortality_assets.model.partition import LAST_YEAR, Period
from mortality_assets.sources.records import duplicates
from mortality_assets.sources.records.account import Account
from mortality_assets.sources.records.exits import check_decrement
from mortality_assets.sources.records.identity import repeated
from mortality_assets.sources.records.layout import AMOUNT_BAND, Layout, layout_of
from mortality_assets.sources.records.runners import Runner, runner
from mortality_assets.sources.records.scan import Job, Task, Total, scan
from mortality_assets.sources.records.validate import IMPOSSIBLE_AGE, Rules, end_of
from mortality_assets.study.experience import RecordReading

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Detail:
    """What the cube must be able to answer. The less, the faster; by default, anything."""

    by_policy_year: bool = True
    stocks: tuple[Stock, ...] = STOCKS
    #: True: every record needs an amount. False: amounts are not counted. None: where given.
    amounts: bool | None = None
    #: Left out: all years that the records cover.
    years: Period | None = None
    policy_years: tuple[int, int | None] = (1, None)


@dataclass(frozen=True)
class Means:
    """How the work is done and watched. None of it changes a result."""

    scheduler: str | None = None
    threads: int | None = None
    progress: Progress = lambda _task, _done: None
    #: Where to write the excluded rows.
    excluded: Path | None = None


@dataclass(frozen=True, eq=False)
class RecordCube:
    #: ``sex``, the groups, the axes and the components. Ages alone give no years.
    cells: pd.DataFrame
    #: The times in ``cells`` have so many units to the year.
    units: int
    groups: tuple[str, ...]
    movements: Movements
    account: Account


def _layouts(files: Sequence[Location], reading: RecordReading, detail: Detail) -> list[Layout]:
    # A worker on another machine has a working folder of its own.
    located = [f if is_url(f.uri) else replace(f, uri=os.path.abspath(f.uri)) for f in files]
    layouts = [layout_of(file, reading, detail.amounts) for file in located]
    first = layouts[0]
    for other in layouts[1:]:
        names = f"{first.rows.place} and {other.rows.place}"
        if other.calendar != first.calendar:
            raise InputError(
                f"{names} give time in different ways. Use dates, decimal years or ages in all."
            )
        if ("sex" in other.rows) != ("sex" in first.rows):
            raise InputError(f"Only one of {names} has a column 'sex'. Add it to the other.")
    if not all(layout.amounts for layout in layouts):
        layouts = [replace(layout, amounts=False) for layout in layouts]
    dates = reading.complete_from or reading.complete_until or reading.reported_by
    if dates and not first.calendar.dated:
        raise InputError(
            f"{first.rows.place}: has ages and no dates, so 'complete_from', 'complete_until' "
            "and 'reported_by' cannot apply. Remove them."
        )
    return layouts


def _job(calendar: Calendar, reading: RecordReading, detail: Detail, means: Means) -> Job:
    firsts = [calendar.start_of(reading.complete_from)] if reading.complete_from else []
    stop = end_of(calendar, reading.complete_until) if reading.complete_until else None
    horizons = [] if stop is None else [stop]
    if detail.years and calendar.dated:
        firsts.append(int(calendar.new_year(detail.years.first)))
        horizons.append(int(calendar.new_year(detail.years.last + 1)))
    rules = Rules(reading, detail.amounts, min(horizons, default=None), means.excluded is not None)
    stocks = detail.stocks if calendar.dated else ()
    window = max(firsts, default=None), stop
    return Job(rules, detail.by_policy_year, stocks, window, detail.policy_years)


def _tasks(layouts: Sequence[Layout]) -> Iterator[Task]:
    for number, layout in enumerate(layouts):
        yield from (Task(layout, part, number) for part in layout.rows.parts())


def _tally(
    layouts: Sequence[Layout], job: Job, run: Runner, progress: Progress
) -> tuple[Tally, Account]:
    total, account, ids = Total([Tally(layouts[0].calendar)]), Account(), bytearray()
    for task, scanned in run.map(scan, job, _tasks(layouts)):
        total.add(scanned.tallies)
        account.add(scanned.account)
        for some in scanned.ids:
            ids += some.data
        done = (task.file_number + scanned.done) / len(layouts)
        progress(f"Reading {task.layout.rows.file.name}", 0.95 * done)
    twice = repeated(ids)
    del ids
    if len(twice):
        progress("Comparing duplicates", 0.95)
        parts = run.map(duplicates.suspects, (job, twice), _tasks(layouts))
        total.add(duplicates.remove([s for _, some in parts for s in some], job, account))
    return merged(total.parts), account


def _movements(tally: Tally, job: Job) -> Movements:
    """Those who are only cut off at the end of the window make no exit."""
    months = tally.sums.get("months")
    if not months:
        return Movements(0, *np.zeros((3, 1), np.int64))
    month = months.keys["month"].astype(np.int64)
    counts = np.zeros((3, month[-1] - month[0] + 1), np.int64)
    for row, name in zip(counts, ("entries", "exits", "deaths"), strict=True):
        row[month - month[0]] = months.values.get(name, 0)
    _, stop = job.window
    if stop is not None and tally.calendar.month(np.array(stop - 1)) == month[-1]:
        counts[1, -1] = counts[2, -1]
    return Movements(int(month[0]), *counts)


def _years(movements: Movements, reading: RecordReading, detail: Detail, dated: bool) -> range:
    """All that a period may need: the ``death-year`` estimator looks back one year."""
    if not dated:
        return range(IMPOSSIBLE_AGE + 1)
    if detail.years:
        return detail.years.years
    if not movements.entries.any():
        return range(0)
    span = movements.span()
    first = reading.complete_from.year if reading.complete_from else span.first // 12 - 1
    last = reading.complete_until.year if reading.complete_until else span.last // 12
    return range(max(first, movements.first_month // 12), min(last, LAST_YEAR) + 1)


def read_records(
    files: Sequence[Location],
    reading: RecordReading,
    detail: Detail = Detail(),
    means: Means = Means(),
) -> RecordCube:
    """The result does not depend on the order of rows or files, nor on who does the work."""
    layouts = _layouts(files, reading, detail)
    calendar = layouts[0].calendar
    job = _job(calendar, reading, detail, means)
    with runner(means.scheduler, means.threads) as run:
        tally, account = _tally(layouts, job, run, means.progress)
        movements = _movements(tally, job)
        years = _years(movements, reading, detail, calendar.dated)
        if job.rules.horizon is None and calendar.dated and _has_impossible_age(tally, years):
            # Only now is it known how old those in force have become.
            horizon = int(calendar.new_year(years.stop))
            job = replace(job, rules=replace(job.rules, horizon=horizon))
            tally, account = _tally(layouts, job, run, means.progress)
            movements = _movements(tally, job)
    if not account.read:
        raise InputError(f"{layouts[0].rows.place}: has a header but no records. Add them.")
    if means.excluded:
        account.write_excluded(means.excluded)
    account.refuse_above(reading.max_excluded, means.excluded)
    if not account.deaths + account.excluded_deaths:
        check_decrement(reading)
    names = (*layouts[0].groups, *[AMOUNT_BAND] * bool(reading.amount_bands))
    cells = cube(
        tally,
        years,
        ["sex", *names],
        by_policy_year=job.by_policy_year,
        stocks=job.stocks,
        amounts=layouts[0].amounts and detail.amounts is not False,
    )
    if not calendar.dated:
        cells = cells.drop(columns=["year", "birth_year"])
    means.progress("Reading", 1.0)
    return RecordCube(cells, calendar.units, names, movements, account)


def _has_impossible_age(tally: Tally, years: range) -> bool:
    """Whether someone born so long before the last year is still in force in it."""
    changes = tally.sums.get("time")
    if not changes:
        return False
    is_old = changes.keys["birth_year"] < years.stop - IMPOSSIBLE_AGE
    in_time = changes.keys["year"] <= changes.keys["birth_year"] + IMPOSSIBLE_AGE - 1
    return bool(changes.values["lives", 0, 0][is_old & in_time].sum())
