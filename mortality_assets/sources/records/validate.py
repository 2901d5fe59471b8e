"""From a batch of rows to valid lives, and a reason for every row that is left out."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mortality_assets.methods.exposure.calendars import Calendar
from mortality_assets.methods.exposure.lives import IN_FORCE, MAX_CENTS, Lives
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.sources.core.batch import Batch
from mortality_assets.sources.core.codes import as_written
from mortality_assets.sources.core.names import shown
from mortality_assets.sources.records import groups
from mortality_assets.sources.records.account import NOT_SELECTED, Account
from mortality_assets.sources.records.exits import Exit, exit_of, exit_of_indicator
from mortality_assets.sources.records.layout import Layout
from mortality_assets.sources.records.times import Times, times_of
from mortality_assets.study.experience import RecordReading

#: Nobody is known to have reached this age.
IMPOSSIBLE_AGE = 125


@dataclass(frozen=True)
class Rules:
    reading: RecordReading
    #: True: every record needs an amount. False: amounts are not counted. None: where given.
    amounts: bool | None = None
    #: The tick up to which those in force are observed, if it is known.
    horizon: int | None = None
    keep_excluded: bool = False


class Fault(NamedTuple):
    reason: str
    column: str
    rows: Bools


def end_of(calendar: Calendar, day: date) -> int:
    """The tick just after a day."""
    return calendar.start_of(day + timedelta(1))


def _has(flags: NDArray[np.uint8], flag: Exit) -> Bools:
    return np.asarray(flags & np.uint8(flag) != 0)


class Records:
    """A batch as it is written, valid or not."""

    def __init__(self, batch: Batch, layout: Layout, rules: Rules) -> None:
        self.batch, self.layout, self.rules = batch, layout, rules
        self.account = Account(read=len(batch))
        self.times = times_of(batch, layout)
        self.account.remarks["days unknown and taken as the 15th"] += sum(
            time.unknown_days for time in self.times.values()
        )
        issue, entry = self.times.get("issue_date"), self.times.get("entry_date")
        self.issue = issue or self.times["entry_date"]
        self.start = self.issue.ticks
        if issue and entry:
            self.start = np.where(entry.given, entry.ticks, issue.ticks)
        birth = self.times.get("birth_date")
        self.birth = birth.ticks if birth else np.zeros(len(batch), np.int64)
        self.sexes = groups.sexes(batch)
        self.status_column = next((c for c in ("exit_reason", "death") if c in batch.columns), "")
        self.exit, self.has_exit, self.flags = self._exits()
        self.cents, self.has_amount = self._amounts()

    def _status(self, column: str) -> NDArray[np.uint8]:
        meaning = exit_of if column == "exit_reason" else exit_of_indicator
        positions, texts = self.batch.labels(column)
        return np.array([meaning(t, self.rules.reading) for t in texts], np.uint8).take(positions)

    def _exits(self) -> tuple[Ints, Bools, NDArray[np.uint8]]:
        reading = self.rules.reading
        flags = np.full(len(self.batch), Exit.IN_FORCE, np.uint8)
        death = np.uint8(exit_of("death", reading))
        if self.status_column:
            flags = self._status(self.status_column)
        if self.status_column == "exit_reason" and "death" in self.batch.columns:
            indicated = self._status("death")
            flags = np.where(_has(indicated, Exit.DEATH | Exit.UNKNOWN), indicated, flags)
        ticks, given = (self.times.get("exit_date") or self.times["death_date"])[:2]
        if died := self.times.get("death_date"):
            # A death after another exit is not observed. Otherwise its own date counts.
            is_first = died.given & (~given | (died.ticks <= ticks) | _has(flags, Exit.DEATH))
            ticks, given = np.where(is_first, died.ticks, ticks), given | is_first
            flags = np.where(is_first & ~_has(flags, Exit.DEATH), death, flags)
        if reading.reported_by and (report := self.times.get("report_date")):
            late = report.given & (
                report.ticks >= end_of(self.layout.calendar, reading.reported_by)
            )
            late &= given
            self.account.remarks["exits reported after the cut-off"] += int(late.sum())
            given, flags = given & ~late, np.where(late, np.uint8(0), flags)
        return ticks, given, flags

    def _amounts(self) -> tuple[Ints | None, Bools]:
        if not self.layout.amounts:
            return None, np.ones(len(self.batch), bool)
        cents = np.rint(np.minimum(self.batch.numbers("sum_insured").values, MAX_CENTS) * 100)
        is_valid = (cents >= 0) & (cents <= MAX_CENTS)
        return np.where(is_valid, cents, 0).astype(np.int64), is_valid

    def _unreadable(self) -> Iterator[Fault]:
        for column, label in self.layout.where.items():
            labels = self.batch.labels(column)
            others = [text.casefold() != label.casefold() for text in labels.texts]
            yield Fault(NOT_SELECTED, column, groups.flagged(labels, others))
        for time, column in self.layout.times.items():
            yield Fault("unreadable date", column, self.times[time].wrong)
        needed: dict[str, Times] = {t: v for t, v in self.times.items() if v is self.issue}
        always = "birth_date" if self.layout.calendar.dated else "exit_date"
        for time, value in ({always: self.times[always]} | needed).items():
            yield Fault("missing date", self.layout.times[time], ~value.given)
        unknown = groups.flagged(self.sexes, [not text for text in self.sexes.texts])
        yield Fault("unknown code", "sex", unknown)
        yield Fault("unknown code", self.status_column, _has(self.flags, Exit.UNKNOWN))

    def _contradictory(self) -> Iterator[Fault]:
        columns, flags = self.layout.times, self.flags
        exit_ = columns.get("exit_date", "death_date")
        entry = columns.get("entry_date", "issue_date")
        yield Fault("death without a date", exit_, _has(flags, Exit.DEATH) & ~self.has_exit)
        yield Fault("exit without a date", exit_, _has(flags, Exit.LEFT) & ~self.has_exit)
        yield Fault("exit without a reason", self.status_column, (flags == 0) & self.has_exit)
        yield Fault("entry before birth", entry, self.start < self.birth)
        if self.start is not self.issue.ticks:
            yield Fault("entry before issue", entry, self.start < self.issue.ticks)
        yield Fault("exit before entry", exit_, self.has_exit & (self.exit < self.start))
        yield Fault("impossible age", columns.get("birth_date", exit_), self._too_old())
        if self.rules.amounts:
            yield Fault("no valid amount", "sum_insured", ~self.has_amount)

    def _too_old(self) -> Bools:
        limit = self.birth + int(IMPOSSIBLE_AGE * self.layout.calendar.year)
        # Whole-life cover may be written as expiring at any age. Only a death must be possible.
        is_old = (self.start > limit) | (self.has_exit & (self.exit > limit) & self._is_real_exit())
        if self.rules.horizon is not None:
            is_old |= (limit < self.rules.horizon) & (~self.has_exit | (self.exit > limit))
        return np.asarray(is_old)

    def _is_real_exit(self) -> Bools:
        if not self.layout.calendar.dated:
            return self.has_exit
        return _has(self.flags, Exit.DEATH | Exit.STUDIED)

    def place(self, row: int, column: str = "", quoted: bool = False) -> str:
        place = f"{self.layout.rows.place}, row {self.batch.numbering[row]}"
        if column:
            place += f", column {shown(self.layout.rows.headers[column])}"
        if quoted:
            cell = self.batch.column(column)[row : row + 1].cast(pa.string())[0].as_py()
            place += f", value {shown(as_written(cell or ''))}"
        return place

    def written(self, rows: Ints, reason: str) -> pa.Table:
        """These rows as the file has them, for the list of excluded records."""
        columns = {
            "file": pa.repeat(self.layout.rows.file.name, len(rows)),
            "row": self.batch.rows[rows],
            "reason": pa.repeat(reason, len(rows)),
        }
        for name in self.batch.columns:
            cells = self.batch.column(name).take(rows).cast(pa.string())
            columns[name + "_" * (name in columns)] = cells
        return pa.table(columns)

    def sift(self) -> Bools:
        """Which rows are valid. The others go into ``account``."""
        is_valid = np.ones(len(self.batch), bool)
        is_studied = _has(self.flags, Exit.STUDIED)
        for reason, column, faulty in (*self._unreadable(), *self._contradictory()):
            if not faulty.any() or not len(rows := np.flatnonzero(faulty & is_valid)):
                continue
            is_valid[rows] = False
            self.account.excluded[reason] += len(rows)
            if reason != NOT_SELECTED:
                self.account.excluded_deaths += int(is_studied[rows].sum())
                quoted = reason in ("unknown code", "unreadable date")
                self.account.examples.setdefault(reason, self.place(rows[0], column, quoted))
                if self.rules.keep_excluded:
                    self.account.keep(self.written(rows, reason))
        self.account.deaths += int(np.count_nonzero(is_studied & is_valid))
        self.account.remarks["without a valid amount"] += int(
            np.count_nonzero(~self.has_amount & is_valid)
        )
        return is_valid

    def lives(self) -> Lives:
        """All rows. Only those that ``sift`` passes mean anything."""
        calendar, reading = self.layout.calendar, self.rules.reading
        columns = [self.sexes, *(groups.group_column(self.batch, n) for n in self.layout.groups)]
        if reading.amount_bands and self.cents is not None:
            columns.append(groups.amount_bands(self.cents, self.has_amount, reading.amount_bands))
        group, labels = groups.combined(columns)
        is_covered = reading.exit_day == "covered" or _has(self.flags, Exit.DEATH)
        end = np.maximum(self.exit + calendar.exit_ticks * is_covered, ~self.has_exit * IN_FORCE)
        died = _has(self.flags, Exit.STUDIED)
        cents = None if self.rules.amounts is False else self.cents
        return Lives(
            calendar, self.birth, self.issue.ticks, self.start, end, died, group, labels, cents
        )
