"""From a batch of rows to valid lives, and a reason for every row that is left out."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mortality_assets.methods.exposure.calendars import Calendar
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.sources.core.batch import Batch
from mortality_assets.sources.core.codes import as_written
from mortality_assets.sources.core.names import shape_of, shown
from mortality_assets.sources.records import groups, reasons
from mortality_assets.sources.records.account import Account
from mortality_assets.sources.records.exits import Exit, decrement_of, exit_of, exit_of_indicator
from mortality_assets.sources.records.layout import RecordLayout
from mortality_assets.sources.records.times import times_of
from mortality_assets.study.experience import RecordReading

#: A longer text is quoted as a code only if so many records share it. Else it may be a name.
_SHORT_CODE, _SHARED_BY = 2, 10
_MOST_REASONS = 200


@dataclass(frozen=True)
class Rules:
    reading: RecordReading
    #: True: every record needs an amount. False: amounts are not counted. None: where given.
    amounts: bool | None = None
    #: The tick up to which those in force are observed, if it is known.
    horizon: int | None = None
    keep_excluded: bool = False
    today: date = field(default_factory=date.today)


class Exclusion(NamedTuple):
    reason: str
    column: str
    rows: Bools


def end_of(calendar: Calendar, day: date) -> int:
    """The tick just after a day."""
    return calendar.start_of(day + timedelta(1))


class Exits:
    """What a batch says of exits, valid or not. That is all that a file of claims needs."""

    def __init__(self, batch: Batch, layout: RecordLayout, rules: Rules) -> None:
        self.batch, self.layout, self.rules = batch, layout, rules
        self.account = Account(read=len(batch))
        self.times = times_of(batch, layout)
        for time in self.times.values():
            self.account.remarks[reasons.UNKNOWN_DAYS] += time.unknown_days
            self.account.remarks[reasons.YEARS_ONLY] += time.years_only
        self.status_column = next((c for c in ("exit_reason", "death") if c in batch.columns), "")
        self.exit_column = layout.times.get("exit_date", "death_date")
        self.exit, self.has_exit, self.flags = self._exits()
        self.is_selected = np.ones(len(batch), bool)
        for column, label in layout.where.items():
            self.is_selected &= ~groups.lacking_label(batch, column, label)

    def has(self, flag: Exit, flags: NDArray[np.uint8] | None = None) -> Bools:
        return np.asarray((self.flags if flags is None else flags) & np.uint8(flag) != 0)

    def _status(self, column: str) -> NDArray[np.uint8]:
        meaning = exit_of if column == "exit_reason" else exit_of_indicator
        positions, texts = self.batch.labels(column)
        self.account.exit_reasons.update(texts[:_MOST_REASONS])
        return np.array([meaning(t, self.rules.reading) for t in texts], np.uint8).take(positions)

    def _unstated(self) -> Exit:
        """What a row means where there is no column of reasons: a claim is the decrement."""
        if "exit_date" not in self.times:
            return Exit.IN_FORCE
        reading = self.rules.reading
        return exit_of((reading.exit_reasons or (reading.decrement,))[0], reading)

    def _exits(self) -> tuple[Ints, Bools, NDArray[np.uint8]]:
        reading, size = self.rules.reading, len(self.batch)
        if self.status_column:
            flags = self._status(self.status_column)
        else:
            flags = np.full(size, self._unstated(), np.uint8)
        if self.status_column == "exit_reason" and "death" in self.batch.columns:
            indicated = self._status("death")
            flags = np.where(self.has(Exit.DEATH | Exit.UNKNOWN, indicated), indicated, flags)
        if not (exit_ := self.times.get("exit_date") or self.times.get("death_date")):
            return np.zeros(size, np.int64), np.zeros(size, bool), flags
        ticks, given = exit_[:2]
        if self.exit_column == "follow_up":
            flags = np.where(flags == 0, np.uint8(Exit.IN_FORCE), flags)
        if died := self.times.get("death_date"):
            # A death after another exit is not observed. Otherwise its own date counts.
            is_death = self.has(Exit.DEATH, flags)
            is_first = died.given & (~given | (died.ticks <= ticks) | is_death)
            ticks, given = np.where(is_first, died.ticks, ticks), given | is_first
            flags = np.where(is_first & ~is_death, np.uint8(exit_of("death", reading)), flags)
        if reading.reported_by and (report := self.times.get("report_date")):
            cut_off = end_of(self.layout.calendar, reading.reported_by)
            late = given & report.given & (report.ticks >= cut_off)
            self.account.remarks[reasons.REPORTED_LATE] += int(late.sum())
            given, flags = given & ~late, np.where(late, np.uint8(0), flags)
        return ticks, given, flags

    def ends(self) -> Ints:
        """The tick after the cover, for the rows that have an exit."""
        is_covered = self.rules.reading.exit_day == "covered" or self.has(Exit.DEATH)
        return np.asarray(self.exit + self.layout.calendar.exit_ticks * is_covered)

    def _unreadable(self) -> Iterator[Exclusion]:
        yield Exclusion(reasons.NOT_SELECTED, "", ~self.is_selected)
        for time, column in self.layout.times.items():
            yield Exclusion(reasons.UNREADABLE_DATE, column, self.times[time].wrong)

    def _lacks_reason(self) -> Bools:
        return np.asarray((self.flags == 0) & self.has_exit)

    def _faulty_exits(self) -> Iterator[Exclusion]:
        column = self.exit_column if self.exit_column in self.batch.columns else self.status_column
        is_death, calendar = self.has(Exit.DEATH), self.layout.calendar
        yield Exclusion(reasons.UNKNOWN_CODE, self.status_column, self.has(Exit.UNKNOWN))
        yield Exclusion(reasons.UNDATED_DEATH, column, is_death & ~self.has_exit)
        yield Exclusion(reasons.UNDATED_EXIT, column, self.has(Exit.LEFT) & ~self.has_exit)
        yield Exclusion(reasons.NO_REASON, self.status_column, self._lacks_reason())
        if calendar.dated:
            is_future = self.exit >= end_of(calendar, self.rules.today)
            yield Exclusion(reasons.FUTURE_DEATH, column, is_death & is_future)

    def exclusions(self) -> Iterator[Exclusion]:
        """A record is excluded for the first that applies."""
        yield from self._unreadable()
        yield from self._faulty_exits()

    def place(self, row: int, reason: str, column: str) -> str:
        """It quotes a code, and the form of an unreadable date, but nothing of a person."""
        place = f"{self.layout.rows.place}, row {self.batch.numbering[row]}"
        if column:
            place += f", column {shown(self.layout.rows.headers[column])}"
        if reason in (reasons.UNKNOWN_CODE, reasons.UNREADABLE_DATE):
            cells = self.batch.column(column).cast(pa.string()).to_numpy(False)
            text = as_written(cells[row] or "")
            is_code = len(text) <= _SHORT_CODE or (cells == cells[row]).sum() >= _SHARED_BY
            if reason == reasons.UNKNOWN_CODE and is_code:
                return f"{place}, value {shown(text)}"
            return f"{place}, a value like {shape_of(text)}"
        return place

    def written(self, rows: Ints, reason: str) -> pa.Table:
        """These rows as the file has them, for the list of excluded records."""
        columns = {
            "file": pa.repeat(self.layout.rows.place, len(rows)),
            "row": self.batch.rows[rows],
            "reason": pa.repeat(reason, len(rows)),
        }
        for name in self.batch.columns:
            cells = self.batch.column(name).take(rows).cast(pa.string())
            columns[name + "_" * (name in columns)] = cells
        return pa.table(columns)

    def sift(self, *further: Exclusion) -> Bools:
        """Which rows are valid. The others go into ``account``."""
        account, is_valid = self.account, np.ones(len(self.batch), bool)
        is_studied = self.has(Exit.STUDIED)
        for reason, column, faulty in (*self.exclusions(), *further):
            if not faulty.any() or not len(rows := np.flatnonzero(faulty & is_valid)):
                continue
            is_valid[rows] = False
            account.excluded[reason] += len(rows)
            if reason != reasons.NOT_SELECTED:
                account.excluded_deaths += int(is_studied[rows].sum())
                if reason not in account.examples:
                    account.examples[reason] = self.place(rows[0], reason, column)
                if self.rules.keep_excluded:
                    account.keep(self.written(rows, reason))
        account.deaths += int(np.count_nonzero(is_studied & is_valid))
        if decrement_of(self.rules.reading) == "death":
            others = self.has(Exit.DEATH) & ~is_studied & is_valid
            account.remarks[reasons.OTHER_DEATHS] += int(np.count_nonzero(others))
        if self.rules.reading.late_reports == "chain-ladder":
            self._count_delays(is_studied & is_valid)
        return is_valid

    def _count_delays(self, is_death: Bools) -> None:
        """A year of reports ends on the day and month of the cut-off."""
        report, cut_off = self.times.get("report_date"), self.rules.reading.reported_by
        if report and cut_off:
            calendar, rows = self.layout.calendar, np.flatnonzero(is_death & report.given)
            last_slot = calendar.origin(np.array([end_of(calendar, cut_off) - 1]))[1]
            year, slot = calendar.origin(np.maximum(report.ticks[rows], self.exit[rows]))
            reported = np.minimum(year + (slot > last_slot), cut_off.year)
            died = np.minimum(calendar.origin(self.exit[rows])[0], cut_off.year)
            self.account.delays.update(zip(died.tolist(), reported.tolist(), strict=True))
