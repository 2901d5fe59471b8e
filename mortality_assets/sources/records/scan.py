"""The work on one part of a file. A thread and a Dask worker run the same function."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mortality_assets.methods.exposure.lives import Label, Lives
from mortality_assets.methods.exposure.tally import Stock, Tally, merged, tally
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.sources.core.rows import Part
from mortality_assets.sources.records.account import NO_POLICY_NUMBER, Account
from mortality_assets.sources.records.groups import check_count
from mortality_assets.sources.records.identity import NO_ID, identities, mixed
from mortality_assets.sources.records.layout import Layout, convertible
from mortality_assets.sources.records.validate import Records, Rules

BATCH_ROWS = 1 << 17
_SEX_NUMBERS = {"male": 1, "female": 2}


@dataclass(frozen=True)
class Job:
    rules: Rules
    by_policy_year: bool
    stocks: tuple[Stock, ...]
    #: Observation runs from the first tick to just before the second.
    window: tuple[int | None, int | None] = (None, None)
    policy_years: tuple[int, int | None] = (1, None)

    def tallies(self, lives: Lives) -> list[Tally]:
        if self.policy_years != (1, None):
            lives = lives.in_policy_years(*self.policy_years)
        return tally(lives.within(*self.window), self.by_policy_year, self.stocks)


class Task(NamedTuple):
    layout: Layout
    part: Part
    file_number: int


@dataclass
class Total:
    """Adds tallies up, now and then, so that memory stays bounded and little work is repeated."""

    parts: list[Tally] = field(default_factory=list)
    _labels: set[Label] = field(default_factory=set)

    def add(self, tallies: list[Tally]) -> None:
        self._labels.update(*(part.labels for part in tallies))
        check_count(len(self._labels))
        self.parts += tallies
        if self.parts and sum(map(len, self.parts[1:])) > max(400_000, len(self.parts[0])):
            self.parts = [merged(self.parts)]


class Scanned(NamedTuple):
    tallies: list[Tally]
    account: Account
    ids: list[Ints]
    #: The share of the file that has been read with this part.
    done: float


def batches(job: Job, task: Task) -> Iterator[Records]:
    layout = task.layout
    for batch in layout.rows.read(task.part, layout.columns, layout.coded, BATCH_ROWS):
        yield Records(batch, layout, job.rules)


def ids_of(records: Records, is_valid: Bools) -> Ints:
    """What two records of the same cover have in common, for each valid row."""
    ids = identities(records.batch.column("policy_id"))
    if records.rules.reading.joint_lives:
        sexes = np.array([_SEX_NUMBERS.get(text, 0) for text in records.sexes.texts])
        born = records.birth if records.layout.calendar.dated else records.start
        life = (born * 4 + sexes.take(records.sexes.positions)).view(np.uint64)
        state = mixed(mixed(np.zeros_like(life), life), ids.view(np.uint64))
        ids = np.where(ids == NO_ID, NO_ID, state.view(np.int64))
    return ids if is_valid.all() else ids[is_valid]


def _scan_batch(job: Job, records: Records) -> Scanned:
    is_valid = records.sift()
    ids, unchecked = [], np.count_nonzero(is_valid)
    if "policy_id" in records.batch.columns:
        ids = [ids_of(records, is_valid)]
        unchecked = np.count_nonzero(ids[0] == NO_ID)
    records.account.remarks[NO_POLICY_NUMBER] += int(unchecked)
    tallies = job.tallies(records.lives().where(is_valid))
    return Scanned(tallies, records.account, ids, records.batch.done)


def scan(job: Job, task: Task) -> Scanned:
    total, account, done = Total(), Account(), 0.0
    ids: list[Ints] = []
    with convertible(task.layout.rows.place):
        for records in batches(job, task):
            part = _scan_batch(job, records)
            total.add(part.tallies)
            account.add(part.account)
            ids, done = ids + part.ids, part.done
    return Scanned([merged(total.parts)] if total.parts else [], account, ids, done)
