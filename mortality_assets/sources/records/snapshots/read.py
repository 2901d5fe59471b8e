"""Snapshots and claims to one tally, with the account of every row."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from mortality_assets.errors import InputError
from mortality_assets.methods.exposure.calendars import Days
from mortality_assets.methods.exposure.lives import IN_FORCE, Lives
from mortality_assets.methods.exposure.tally import Tally, merged
from mortality_assets.model.arrays import Ints
from mortality_assets.sources.records import reasons
from mortality_assets.sources.records.account import Account
from mortality_assets.sources.records.identity import in_rising_order
from mortality_assets.sources.records.layout import RecordLayout
from mortality_assets.sources.records.policies import Policies, as_counted, is_among
from mortality_assets.sources.records.runners import Runner, runner
from mortality_assets.sources.records.scan import BATCH_ROWS, Job, Total, parts_of
from mortality_assets.sources.records.snapshots import key_dates, parts
from mortality_assets.sources.records.snapshots.claims import OUTSIDE, USED, settled
from mortality_assets.sources.records.snapshots.spells import After, Snapshot, Spells

MAX_SNAPSHOTS = 1_000


@dataclass(frozen=True)
class Snapshots:
    layouts: Sequence[RecordLayout]
    #: For each table, the boundary that its name gives, and all those that it holds.
    named: list[int | None]
    held: list[set[int]]

    @property
    def boundaries(self) -> Ints:
        return np.array(sorted(set().union(*self.held)), np.int64)


def dated(layouts: Sequence[RecordLayout], run: Runner) -> Snapshots:
    """Find the key dates."""
    named = [None if "as_of" in own.rows else key_dates.named_boundary(own.rows) for own in layouts]
    held = [{boundary} if boundary else set() for boundary in named]
    undated = parts_of(layouts, [number for number, own in enumerate(named) if not own])
    for part, found in run.map(key_dates.distinct_boundaries, None, undated):
        held[part.table_number] |= found
    snapshots = Snapshots(layouts, named, held)
    if not 2 <= (count := len(snapshots.boundaries)) <= MAX_SNAPSHOTS:
        raise InputError(
            f"{layouts[0].rows.place}: the snapshots have {count:,} key date(s). Give from 2 to "
            f"{MAX_SNAPSHOTS:,}: lives are observed from the first to the last."
        )
    return snapshots


def _in_order(_shared: None, part: tuple[int, list[Policies]]) -> Snapshot | None:
    """It uses the pieces up."""
    if not (pieces := part[1]):
        return None
    policies = Policies.joined(pieces)
    pieces.clear()
    return Snapshot(policies, *in_rising_order(policies["id"]))


def _tally(job: Job, lives: Lives) -> list[Tally]:
    return job.tallies(lives)


@dataclass
class Counting:
    """One reading of the snapshots and the claims."""

    snapshots: Snapshots
    #: The claims as they must be read, and as whole records where their files allow that.
    claim_layouts: Sequence[tuple[RecordLayout, RecordLayout]]
    job: Job
    run: Runner
    progress: Callable[[str, float], None]
    account: Account = field(default_factory=Account)
    #: How many rows are used in the years from the first to the second.
    used: Counter[tuple[int, int]] = field(default_factory=Counter)
    _claims: list[pd.DataFrame] = field(default_factory=list)
    _whole_claims: list[Policies] = field(default_factory=list)

    def _take(self, contents: parts.Contents) -> None:
        self.account.add(contents.account)
        self._claims += contents.claims
        self._whole_claims += contents.whole_claims

    def _exclude(self, reason: str, tables: Ints, rows: Ints) -> None:
        places = [own.rows.place for own in self.snapshots.layouts]
        places += [own.rows.place for own, _ in self.claim_layouts]
        self.account.excluded[reason] += len(rows)
        if len(rows) and reason != reasons.NOT_SELECTED:
            self.account.examples.setdefault(reason, f"{places[tables[0]]}, row {rows[0]}")
            files = pa.array(places).take(pa.array(tables))
            self.account.keep(
                pa.table({"file": files, "row": rows, "reason": [reason] * len(rows)})
            )

    def _use(self, boundary: int, rows: int) -> None:
        """A snapshot bears on the time since the one before it, and until the one after it."""
        boundaries = self.snapshots.boundaries
        number = int(np.searchsorted(boundaries, boundary))
        edges = boundaries.take([number - 1, number + 1], mode="clip") - (0, 1)
        first, last = Days().origin(edges)[0].tolist()
        self.used[first, last] += rows

    def _each_once(self, boundary: int, found: Snapshot | None) -> Snapshot:
        if found is None:
            empty = self.snapshots.layouts[self.snapshots.named.index(boundary)].rows.place
            raise InputError(f"{empty}: has a header but no records. Add them, or leave it out.")
        snapshot, ids, order = found
        if not (is_repeat := ids[1:] == ids[:-1]).any():
            return Snapshot(snapshot, ids, order)
        places = np.flatnonzero(is_among(ids, ids[1:][is_repeat]))
        rivals = snapshot.take(order[places])
        order[places] = order[places][rivals.lives.in_order(rivals["id"], ~rivals["selected"])]
        repeats = snapshot.take(np.sort(order[1:][is_repeat]))
        repeats = repeats.where(repeats["selected"])
        self._exclude(reasons.DUPLICATE, repeats["table"], repeats["row"].astype(np.int64))
        self._use(boundary, -len(repeats))
        is_first = np.append(True, ~is_repeat)
        return Snapshot(snapshot, ids[is_first], order[is_first])

    def _from_the_last(self) -> Iterator[tuple[int, list[Policies]]]:
        """Each snapshot as soon as all files that hold a part of it are read."""
        layouts, named, held = self.snapshots.layouts, self.snapshots.named, self.snapshots.held
        order = sorted(range(len(layouts)), key=lambda number: -max(held[number], default=0))
        tasks = parts_of(layouts, order)
        pieces: dict[int, list[Policies]] = {b: [] for b in self.snapshots.boundaries.tolist()}
        for part, contents in self.run.map(parts.read_snapshot, (self.job.rules, named), tasks):
            while max(pieces) > max(held[part.table_number], default=IN_FORCE):
                yield pieces.popitem()
            self._take(contents)
            for boundary, policies in contents.in_force.items():
                pieces[boundary] += policies
                self._use(boundary, contents.rows[boundary])
            done = order.index(part.table_number) / len(order)
            self.progress(f"Reading {part.layout.rows.file.name}", 0.95 * done)
        while pieces:
            yield pieces.popitem()

    def _spells(self) -> Iterator[Policies]:
        reading = self.job.rules.reading
        spells = Spells(self.snapshots.boundaries, reading.missing_policies_leave, self.account)
        with runner(threads=1) as helper:
            # It sorts the next snapshot while this one is compared.
            ordered = replace(helper, ahead=2).map(_in_order, None, self._from_the_last())
            for (boundary, _), snapshot in ordered:
                if closed := spells.add(self._each_once(boundary, snapshot)):
                    yield closed
        yield spells.finish()

    def _settled(self, held: Policies) -> Policies:
        if not sum(map(len, self._claims)):
            return held
        claims = pd.concat(self._claims, ignore_index=True)
        whole = Policies.joined(self._whole_claims) if self._whole_claims else None
        spells, claims = settled(held, claims, whole, self.snapshots.boundaries, self.account)
        outcome, account = claims["outcome"], self.account
        account.deaths = int(claims["died"][outcome.isin([USED, OUTSIDE])].sum())
        account.remarks[reasons.OVERRULED] += int((outcome == reasons.OVERRULED).sum())
        # A row of a snapshot is accounted for as such, whatever its exit comes to.
        own = claims[~claims["is_listed"]].sort_values(["table", "row"])
        for reason, rows in own.groupby("outcome"):
            if reason in (USED, reasons.OVERRULED):
                years = Days().origin(rows["end"].to_numpy() - 1)[0].tolist()
                self.used.update((year, year) for year in years)
            elif reason != OUTSIDE:
                self._exclude(
                    reasons.as_message(str(reason)),
                    rows["table"].to_numpy(),
                    rows["row"].to_numpy(),
                )
                account.excluded_deaths += int(rows["died"].sum()) * (
                    reason != reasons.NOT_SELECTED
                )
        return spells

    def _selected(self, spells: Policies) -> Policies:
        spells = spells.where(spells["selected"])
        is_lost = (spells["after"] == After.MISSING) & ~spells["explained"]
        self.account.remarks[reasons.LEFT_UNEXPLAINED] += int(np.count_nonzero(is_lost))
        return spells

    def _lives(self) -> Iterator[Lives]:
        """Spells pass at once, unless a claim or another policy on their life bears on them."""
        held, claimed, known = [], np.zeros(0, np.int64), 0
        for spells in self._spells():
            if known < len(self._claims):
                fresh, known = self._claims[known:], len(self._claims)
                claimed = np.sort(np.concatenate([claimed, *(each["id"] for each in fresh)]))
            waits = is_among(spells["id"], claimed) | ("life" in spells.columns)
            held.append(spells.where(waits))
            yield self._selected(spells.where(~waits)).lives
        spells = self._selected(self._settled(Policies.joined(held)))
        held.clear()
        yield as_counted(spells, self.job.rules.reading, self.account)

    def tally(self) -> Tally:
        needed, whole = ([pair[n] for pair in self.claim_layouts] for n in (0, 1))
        shared = self.job.rules, needed, len(self.snapshots.layouts)
        for _, contents in self.run.map(parts.read_claims, shared, parts_of(whole)):
            self._take(contents)
        total = Total(self.job.most_groups, [Tally(self.snapshots.layouts[0].calendar)])
        batches = (batch for lives in self._lives() for batch in lives.batches(BATCH_ROWS))
        for _, tallies in self.run.map(_tally, self.job, batches):
            total.add(tallies)
        return merged(total.parts)
