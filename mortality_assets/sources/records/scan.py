"""The work on one part of a file. A thread and a Dask worker run the same function."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mortality_assets.methods.exposure.lives import Label, Lives
from mortality_assets.methods.exposure.tally import Stock, Tally, merged, movements, tally
from mortality_assets.model.arrays import Ints
from mortality_assets.sources.core.batch import Batch
from mortality_assets.sources.core.remarks import collecting
from mortality_assets.sources.records.account import Account
from mortality_assets.sources.records.groups import MAX_GROUPS, check_count
from mortality_assets.sources.records.identity import NO_ID
from mortality_assets.sources.records.layout import RecordLayout, convertible
from mortality_assets.sources.records.lives import Records
from mortality_assets.sources.records.reasons import NO_POLICY_NUMBER
from mortality_assets.sources.records.rows import Part
from mortality_assets.sources.records.validate import Rules

BATCH_ROWS = 1 << 17


@dataclass(frozen=True)
class Job:
    rules: Rules
    by_policy_year: bool
    stocks: tuple[Stock, ...]
    #: Observation runs from the first tick to just before the second.
    window: tuple[int | None, int | None] = (None, None)
    policy_years: tuple[int, int | None] = (1, None)
    most_groups: int = MAX_GROUPS
    #: The part of the window whose time counts. Entries and exits are noted in all of it.
    counted: tuple[int, int] | None = None

    def _observed(self, lives: Lives) -> Lives:
        if self.policy_years != (1, None):
            lives = lives.in_policy_years(*self.policy_years)
        return lives.within(*self.window).from_age_0()

    def later_years(self, lives: Lives) -> set[int]:
        """Those of the entries and deaths after the window. Other exits may only be planned."""
        if (stop := self.window[1]) is None:
            return set()
        deaths = lives.end[lives.died] - lives.calendar.exit_ticks
        later = np.concatenate([ticks[ticks >= stop] for ticks in (lives.start, deaths)])
        return set(np.unique(lives.calendar.month(later) // 12).tolist()) if later.size else set()

    def tallies(self, lives: Lives, *, time: bool = True, months: bool = True) -> list[Tally]:
        """The time at risk with the deaths, and the entries and exits in each month."""
        check_count(len(set(lives.labels)), self.most_groups)
        lives = self._observed(lives)
        counted = lives.within(*self.counted) if self.counted else lives
        found = tally(counted, self.by_policy_year, self.stocks) if time else []
        return found + (movements(lives, self.window[1]) if months else [])


class FilePart(NamedTuple):
    layout: RecordLayout
    part: Part
    table_number: int

    def batches(self) -> Iterator[Batch]:
        layout = self.layout
        with convertible(layout.rows.place):
            yield from layout.rows.read(self.part, layout.columns, layout.coded, BATCH_ROWS)


def parts_of(
    layouts: Sequence[RecordLayout], numbers: Iterable[int] | None = None
) -> Iterator[FilePart]:
    """The parts of all tables, or of those with these numbers."""
    for number in range(len(layouts)) if numbers is None else numbers:
        yield from (FilePart(layouts[number], p, number) for p in layouts[number].rows.parts())


@dataclass
class Total:
    """Adds tallies up, now and then, so that memory stays bounded and little work is repeated."""

    most_groups: int
    parts: list[Tally] = field(default_factory=list)
    _labels: set[Label] = field(default_factory=set)

    def add(self, tallies: list[Tally]) -> None:
        self._labels.update(*(part.labels for part in tallies))
        check_count(len(self._labels), self.most_groups)
        self.parts += tallies
        if self.parts and sum(map(len, self.parts[1:])) > max(400_000, len(self.parts[0]) // 2):
            self.parts = [merged(self.parts)]


class Scanned(NamedTuple):
    tallies: list[Tally]
    account: Account
    policy_ids: list[Ints]
    life_ids: list[Ints]
    #: The share of the file that has been read with this part.
    done: float


def scan(job: Job, part: FilePart) -> Scanned:
    total, account, done = Total(job.most_groups), Account(), 0.0
    policy_ids, life_ids = [], []
    with convertible(part.layout.rows.place), collecting() as account.left_out:
        for batch in part.batches():
            records = Records(batch, part.layout, job.rules)
            is_valid, ids = records.sift(), records.policy_ids()
            ids = ids if is_valid.all() else ids[is_valid]
            records.account.remarks[NO_POLICY_NUMBER] += int(np.count_nonzero(ids == NO_ID))
            if "policy_id" in batch.columns:
                policy_ids.append(ids)
            if (lives := records.life_ids()) is not None:
                life_ids.append(lives[is_valid])
            valid = records.lives(is_valid).where(is_valid)
            total.add(job.tallies(valid))
            account.later_years |= job.later_years(valid)
            account.add(records.account)
            done = batch.done
    tallies = [merged(total.parts)] if total.parts else []
    return Scanned(tallies, account, policy_ids, life_ids, done)
