"""Files of records to one cube, with the account of every record."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.message import say
from mortality_assets.methods.exposure.ages import AgeRule
from mortality_assets.methods.exposure.calendars import UNIX_EPOCH, Calendar
from mortality_assets.methods.exposure.coverage import Movements
from mortality_assets.methods.exposure.cube import cube
from mortality_assets.methods.exposure.tally import STOCKS, Stock, Tally, merged
from mortality_assets.model.partition import Period
from mortality_assets.sources.core.names import key
from mortality_assets.sources.core.remarks import assume, pass_on
from mortality_assets.sources.records import duplicates
from mortality_assets.sources.records.account import Account
from mortality_assets.sources.records.deliveries import record_layouts, snapshot_layouts
from mortality_assets.sources.records.exits import check_reasons
from mortality_assets.sources.records.groups import MAX_GROUPS, in_one_spelling
from mortality_assets.sources.records.headers import AMOUNT_BAND
from mortality_assets.sources.records.identity import repeated
from mortality_assets.sources.records.layout import RecordLayout
from mortality_assets.sources.records.lives import IMPOSSIBLE_AGE
from mortality_assets.sources.records.runners import Runner, runner
from mortality_assets.sources.records.scan import Job, Total, parts_of, scan
from mortality_assets.sources.records.snapshots.read import Counting, dated
from mortality_assets.sources.records.validate import Rules, end_of
from mortality_assets.study.experience import RecordReading

Progress = Callable[[str, float], None]
#: Fewer records may all have ended by chance.
_TELLING_RECORDS = 100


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
    #: With more combinations of sex and labels, the reading stops with ``ManyGroups``.
    most_groups: int = MAX_GROUPS
    by_birth_year: bool = True
    #: The only period that counts, with its calendar years summed.
    pooled: Period | None = None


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
    age_rule: AgeRule
    dated: bool
    #: For snapshots: the first and last day observed, and the rows used in each span of years.
    observed: tuple[date, date] | None = None
    used: Mapping[tuple[int, int], int] = field(default_factory=dict)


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
    job = Job(rules, detail.by_policy_year, stocks, window, detail.policy_years, detail.most_groups)
    if detail.pooled and calendar.dated:
        edges = calendar.new_year(np.array([detail.pooled.first, detail.pooled.last + 1]))
        return replace(job, counted=(int(edges[0]), int(edges[1])))
    return job


def _tally(
    layouts: Sequence[RecordLayout], job: Job, run: Runner, progress: Progress
) -> tuple[Tally, Account]:
    total, account = Total(job.most_groups, [Tally(layouts[0].calendar)]), Account()
    policy_ids, life_ids = bytearray(), bytearray()
    for part, scanned in run.map(scan, job, parts_of(layouts)):
        total.add(scanned.tallies)
        account.add(scanned.account)
        for kept, found in ((policy_ids, scanned.policy_ids), (life_ids, scanned.life_ids)):
            for some in found:
                kept += some.data
        done = (part.table_number + scanned.done) / len(layouts)
        progress(f"Reading {part.layout.rows.file.name}", 0.95 * done)
    account.policies = account.read - account.excluded.total()
    policies, lives = repeated(policy_ids), repeated(life_ids)
    del policy_ids, life_ids
    if len(policies) or len(lives):
        progress("Comparing records of one policy or life", 0.95)
        parts = run.map(duplicates.related, (job, policies, lives), parts_of(layouts))
        duplicates.corrections([each for _, some in parts for each in some], job, account, total)
    return merged(total.parts), account


def _movements(tally: Tally) -> Movements:
    months = tally.sums.get("months")
    if not months:
        return Movements(0, *np.zeros((3, 1), np.int64))
    month = months.keys["month"].astype(np.int64)
    counts = np.zeros((3, month[-1] - month[0] + 1), np.int64)
    for row, name in zip(counts, ("entries", "exits", "deaths"), strict=True):
        row[month - month[0]] = months.values.get(name, 0)
    return Movements(int(month[0]), *counts)


def _years(movements: Movements, reading: RecordReading, detail: Detail, dated: bool) -> range:
    """All that a period may need: the ``death-year`` estimator looks back one year."""
    if not dated:
        return range(IMPOSSIBLE_AGE + 1)
    if period := detail.years or detail.pooled:
        return period.years
    if not movements.entries.any():
        return range(0)
    span = movements.span()
    first = reading.complete_from.year if reading.complete_from else span.first // 12 - 1
    last = reading.complete_until.year if reading.complete_until else span.last // 12
    return range(max(first, movements.first_month // 12), min(last, date.today().year) + 1)


def _runner(files: Sequence[Location], means: Means) -> AbstractContextManager[Runner]:
    """Frames and queries exist on this machine only."""
    return runner(means.scheduler if all(file.is_file for file in files) else None, means.threads)


def _finished(
    tally: Tally, account: Account, layout: RecordLayout, job: Job, detail: Detail, means: Means
) -> RecordCube:
    reading, calendar = job.rules.reading, layout.calendar
    if not account.read:
        raise InputError(f"{layout.rows.place}: has a header but no records. Add them.")
    pass_on(account.left_out)
    if means.excluded:
        account.write_excluded(means.excluded)
    account.refuse_above(reading.max_excluded, means.excluded)
    check_reasons(reading, account.exit_reasons, bool(account.deaths + account.excluded_deaths))
    names = (*layout.groups, *[AMOUNT_BAND] * bool(reading.amount_bands))
    movements = _movements(tally)
    if (labels := in_one_spelling(tally.labels, layout.rows.place)) != tally.labels:
        tally = merged([replace(tally, labels=labels)])
    kept = {"year": not detail.pooled, "birth_year": detail.by_birth_year}
    cells = cube(
        tally,
        _years(movements, reading, detail, calendar.dated),
        ["sex", *names],
        by_policy_year=job.by_policy_year,
        stocks=job.stocks,
        amounts=layout.amounts and detail.amounts is not False,
        without=[axis for axis, is_kept in kept.items() if not (is_kept and calendar.dated)],
    )
    means.progress("Reading", 1.0)
    return RecordCube(
        cells, calendar.units, names, movements, account, layout.age_rule, calendar.dated
    )


def read_records(
    files: Sequence[Location],
    reading: RecordReading,
    detail: Detail = Detail(),
    means: Means = Means(),
) -> RecordCube:
    """The result does not depend on the order of rows or files, nor on who does the work."""
    layouts = record_layouts(files, reading, detail.amounts)
    calendar = layouts[0].calendar
    job = _job(calendar, reading, detail, means)
    with _runner(files, means) as run:
        tally, account = _tally(layouts, job, run, means.progress)
        years = _years(_movements(tally), reading, detail, calendar.dated)
        if job.rules.horizon is None and calendar.dated and _has_impossible_age(tally, years):
            # Only now is it known how old those in force have become.
            horizon = int(calendar.new_year(years.stop))
            job = replace(job, rules=replace(job.rules, horizon=horizon))
            tally, account = _tally(layouts, job, run, means.progress)
    _warn_of_exits_alone(account, layouts[0], reading)
    return _finished(tally, account, layouts[0], job, detail, means)


def _warn_of_exits_alone(account: Account, layout: RecordLayout, reading: RecordReading) -> None:
    """A list of claims or exits looks like a portfolio, but lacks the survivors' time."""
    may_be_censored = reading.other_exits or "censored" in map(key, account.exit_reasons)
    if account.policies >= _TELLING_RECORDS and not account.staying and not may_be_censored:
        said = say(
            "Every record ends with an exit, and none is in force. Unless the portfolio has run "
            "off, the rates are far too high: add the policies in force to 'file', or name them "
            "under 'snapshots'."
        )
        assume(layout.rows.place, said)


def read_snapshots(
    files: Sequence[Location],
    claims: Sequence[Location],
    reading: RecordReading,
    detail: Detail = Detail(),
    means: Means = Means(),
) -> RecordCube:
    """Lives are observed from the first key date to the last, or for less if the settings say."""
    layouts, claim_layouts = snapshot_layouts(files, claims, reading, detail.amounts)
    with _runner([*files, *claims], means) as run:
        snapshots = dated(layouts, run)
        edges = snapshots.boundaries[[0, -1]] - (0, 1)
        first, last = (date(1970, 1, 1) + timedelta(int(tick) - UNIX_EPOCH) for tick in edges)
        first = max(first, reading.complete_from or first)
        delivered, last = last, min(last, reading.complete_until or last)
        if first > last:
            raise InputError(
                "'complete_from' and 'complete_until' leave no day between the first snapshot and "
                "the last. Correct or remove them."
            )
        reading = reading.model_copy(update={"complete_from": first, "complete_until": last})
        job = _job(layouts[0].calendar, reading, detail, means)
        counting = Counting(snapshots, claim_layouts, job, run, means.progress)
        tally = counting.tally()
    if delivered > last:
        counting.account.later_years |= set(range((last + timedelta(1)).year, delivered.year + 1))
    found = _finished(tally, counting.account, layouts[0], job, detail, means)
    return replace(found, observed=(first, last), used=counting.used)


def _has_impossible_age(tally: Tally, years: range) -> bool:
    """Whether someone born so long before the last year is still in force in it."""
    changes = tally.sums.get("time")
    if not changes:
        return False
    is_old = changes.keys["birth_year"] < years.stop - IMPOSSIBLE_AGE
    in_time = changes.keys["year"] <= changes.keys["birth_year"] + IMPOSSIBLE_AGE - 1
    return bool(changes.values["lives", 0, 0][is_old & in_time].sum())
