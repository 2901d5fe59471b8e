"""From rows to whole years from the valuation date, and a reason for each row left out."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mortality_assets.message import say
from mortality_assets.methods.portfolio.groups import FOR_LIFE, KINDS, NET, UNKNOWN
from mortality_assets.methods.valuation.policies import PRODUCTS
from mortality_assets.model.arrays import Bools, Floats
from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR, MAX_AGE
from mortality_assets.sources.core.batch import Batch
from mortality_assets.sources.core.codes import Labels
from mortality_assets.sources.core.dates import NO_DATE
from mortality_assets.sources.core.names import shown
from mortality_assets.sources.core.remarks import assume
from mortality_assets.sources.portfolio import headers
from mortality_assets.sources.records import groups, reasons
from mortality_assets.sources.records.account import Account
from mortality_assets.study.portfolio import PortfolioReading

Small = NDArray[np.int16]
_YEAR = 365.2425
_FIRST_DAY, _STOP_DAY = (
    int(np.datetime64(f"{y}-01-01").astype(int)) for y in (FIRST_YEAR, LAST_YEAR + 1)
)


@cache
def _years_of_days() -> Small:
    days = np.arange(_FIRST_DAY, _STOP_DAY).astype("datetime64[D]")
    return (days.astype("datetime64[Y]").astype(np.int64) + 1970).astype(np.int16)


def _rounded(years: Floats) -> Small:
    """To the nearest whole year. What is not given becomes −1."""
    return np.floor(np.fmin(np.fmax(years, -1), 10 * MAX_AGE) + 0.5).astype(np.int16)


class PolicyBatch:
    """A batch as it is written, valid or not. Times are in years from the valuation date."""

    def __init__(
        self,
        batch: Batch,
        reading: PortfolioReading,
        where: dict[str, str],
        kind_column: str,
        units: dict[str, float],
    ) -> None:
        self.batch, self.reading, self._where = batch, reading, where
        self.account = Account(read=len(batch))
        self._today = int(np.datetime64(reading.date).astype(int)) + 1
        self._unreadable: dict[str, Bools] = {}
        self._days: dict[str, NDArray[np.int32]] = {}
        self.sexes = groups.sexes(batch)
        self.times = {name: self._time(name) for name in headers.DATES if name in batch.columns}
        numbers = {name: batch.numbers(name) for name in headers.NUMBERS if name in batch.columns}
        self.numbers = {name: read.values for name, read in numbers.items()}
        self.numbers |= {n: self.numbers[n] * unit for n, unit in units.items() if unit != 1}
        self.kind_column = kind_column
        if self.kind_column:
            positions, texts = batch.labels(self.kind_column)
            self.kind = np.array([headers.kind_of(t, reading) for t in texts], np.int16)[positions]
        else:
            self.kind = np.full(len(batch), KINDS.index(reading.product or ""), np.int16)
        self.missing: NDArray[Any] = np.full(len(batch), np.nan, np.float32)
        born = self.times.get("birth_date")
        self.age = self.numbers["age"] if born is None else -born
        self.issue = self.times.get("issue_date", self.missing)
        self.end = self.times.get("maturity_date", self.missing)
        if "term" in self.numbers:
            self.end = np.where(np.isnan(self.end), self._end_of(self.numbers["term"]), self.end)
        can_end = self._is("term", "endowment", "pure-endowment", "annuity", "")
        self.end = np.where(can_end, self.end, np.float32(np.nan))
        # An empty term has a meaning, which an unreadable one must not get.
        applies = {"term": can_end & np.isnan(self.end), "premium_term": self._is(*PRODUCTS)}
        self._unreadable_terms = {n: numbers[n].wrong & applies[n] for n in applies if n in numbers}

    def _end_of(self, term: Floats) -> Floats:
        """Near the valuation date the calendar decides, since a mean year is a day or two off."""
        end = self.issue + term
        if len(near := np.flatnonzero(np.abs(end) < 5 / _YEAR)):
            issued = self._days["issue_date"][near].astype("datetime64[D]")
            month = issued.astype("datetime64[M]")
            day = month + np.rint(12 * term[near]).astype(np.int64) + (issued - month)
            end[near] = (day.astype(np.int64) - self._today) / _YEAR
        return end

    def _time(self, name: str) -> Floats:
        days, day_unknown, year_only = self.batch.dates(name)
        self._days[name], file = days, self.batch.file
        if day_unknown is not None or year_only is not None:
            said = say(
                "In the column {header}, a year alone is taken as 1 July, and the day 00 as the "
                "15th.",
                header=shown(file.headers[name]),
            )
            assume(file.place, said, harmless=year_only is None or name == "birth_date")
        self._unreadable[name] = (days < _FIRST_DAY) & (days != NO_DATE)
        years = (days - np.float32(self._today)).astype(np.float32) / np.float32(_YEAR)
        return np.where((days >= _FIRST_DAY) & (days < _STOP_DAY), years, np.float32(np.nan))

    def _is(self, *kinds: str) -> Bools:
        return np.asarray(np.isin([*KINDS, ""], kinds).take(self.kind))

    def _faults(self) -> Iterator[tuple[str, str, Bools]]:
        for column, label in self._where.items():
            yield reasons.NOT_SELECTED, column, groups.lacking_label(self.batch, column, label)
        for column, wrong in self._unreadable.items():
            yield reasons.UNREADABLE_DATE, column, wrong
        for column, time in self.times.items():
            if column in ("exit_date", "death_date", "issue_date", "entry_date"):
                is_exit = column in ("exit_date", "death_date")
                yield headers.NOT_IN_FORCE, column, time < 0 if is_exit else time > 0
        for column, wrong in self._unreadable_terms.items():
            yield headers.NO_TERM, column, wrong
        yield headers.NO_TERM, "", self.end <= self.issue
        yield headers.NOT_IN_FORCE, "", self.end < -0.5 / _YEAR
        birth = "birth_date" if "birth_date" in self.times else "age"
        yield reasons.MISSING_DATE, birth, np.isnan(self.age)
        yield reasons.IMPOSSIBLE_AGE, birth, (self.age < 0) | (self.age > 125)
        yield reasons.ENTRY_BEFORE_BIRTH, "issue_date", -self.issue > self.age + (birth == "age")
        yield (
            reasons.UNKNOWN_CODE,
            "sex",
            groups.flagged(self.sexes, [not t for t in self.sexes.texts]),
        )
        yield headers.UNKNOWN_PRODUCT, self.kind_column, self.kind < 0
        amount = self.numbers["sum_insured"]
        yield reasons.NO_AMOUNT, "sum_insured", ~((amount >= 0) & (amount <= 1e13))
        yield (
            headers.NO_TERM,
            "",
            self._is("term", "endowment", "pure-endowment") & np.isnan(self.end),
        )
        if "premium_term" in self.numbers:
            yield (
                headers.NO_TERM,
                "premium_term",
                (self.numbers["premium_term"] > 0) & np.isnan(self.issue),
            )
        if "premium" in self.numbers:
            yield (
                headers.NO_PREMIUM,
                "premium",
                ~(self.numbers["premium"] >= 0) & self._is(*PRODUCTS),
            )

    def sift(self, keep_excluded: bool) -> Bools:
        """Which rows are valid and in force. The others go into ``account``."""
        is_valid = np.ones(len(self.batch), bool)
        for reason, column, faulty in self._faults():
            if faulty.any() and len(rows := np.flatnonzero(faulty & is_valid)):
                is_valid[rows] = False
                self.exclude(rows, reason, column, keep_excluded)
        return is_valid

    def exclude(self, rows: NDArray[np.intp], reason: str, column: str, keep: bool) -> None:
        file = self.batch.file
        self.account.excluded[reason] += len(rows)
        place = f"{file.place}, row {self.batch.numbering[rows[0]]}"
        self.account.examples.setdefault(
            reason, place + (f", column {shown(file.headers[column])}" if column else "")
        )
        if keep and reason not in (reasons.NOT_SELECTED, headers.NOT_IN_FORCE):
            cells = {
                n: self.batch.column(n).take(rows).cast(pa.string()) for n in self.batch.columns
            }
            about = {"file": pa.repeat(file.place, len(rows)), "row": self.batch.rows[rows]}
            self.account.keep(
                pa.table({**cells, **about, "reason": pa.repeat(str(reason), len(rows))})
            )

    def years(self) -> dict[str, Small]:
        """The whole numbers that describe each policy, under the names of a group's columns."""
        age = _rounded(self.age)
        if "birth_date" in self._days:
            born = _years_of_days().take(
                self._days["birth_date"] - np.int64(_FIRST_DAY), mode="clip"
            )
        else:
            born = self.reading.date.year - age
        duration = np.where(np.isnan(self.issue), np.int16(UNKNOWN), _rounded(-self.issue))
        is_for_life = np.isnan(self.end)
        end = np.where(is_for_life, np.int16(FOR_LIFE), np.minimum(_rounded(self.end), FOR_LIFE))
        start = np.zeros_like(end)
        if (begins := self.times.get("annuity_start")) is not None:
            start = np.minimum(np.maximum(_rounded(begins), 0), end) * self._is("annuity")
        paying = np.where(self._is("annuity"), start, end) * self._is(*PRODUCTS)
        if (term := self.numbers.get("premium_term")) is not None:
            stated = np.minimum(np.maximum(_rounded(np.nan_to_num(self.issue) + term), 0), end)
            paying = np.where(np.isnan(term), paying, stated)
        return {
            "kind": self.kind,
            "birth_year": born,
            "age": age,
            "duration": duration,
            "start": start,
            "end": end,
            "paying": paying,
        }

    def premiums(self) -> tuple[Floats, Small]:
        """The yearly premiums, and a class for their ratio to the sum, in steps of 0.1 %."""
        premium = self.numbers.get("premium")
        if premium is None:
            return np.zeros(len(self.batch)), np.full(len(self.batch), NET, np.int16)
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = 1000 * np.log(np.nan_to_num(premium) / self.numbers["sum_insured"])
        return np.nan_to_num(premium), np.clip(np.nan_to_num(steps), -15_000, 15_000).astype(
            np.int16
        )

    def labels(self, columns: dict[str, str], bands: tuple[float, ...]) -> list[Labels]:
        found = [self.sexes, *(groups.group_column(self.batch, name) for name in columns.values())]
        if bands:
            cents = np.rint(np.nan_to_num(self.numbers["sum_insured"]) * 100).astype(np.int64)
            found.append(groups.amount_bands(cents, np.ones(len(cents), bool), bands))
        return found
