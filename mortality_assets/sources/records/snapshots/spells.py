"""From snapshots to spells: stretches in which a policy is in force and does not change.

The snapshots are taken from the last to the first, so only two are in memory at a time.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mortality_assets.methods.exposure.lives import IN_FORCE
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.sources.records import reasons
from mortality_assets.sources.records.account import Account
from mortality_assets.sources.records.policies import Policies, is_among


class After(IntEnum):
    """What the next snapshot shows of a spell's policy."""

    CHANGED = 0
    MISSING = 1
    NO_SNAPSHOT = 2


class Snapshot(NamedTuple):
    """Its rows stay in the order of the files, for only those that end a spell are needed again."""

    policies: Policies
    #: The policy numbers, each once and in rising order, and the row of each.
    ids: Ints
    rows: Ints


class _Open(NamedTuple):
    """The spells that reach back to a snapshot, in the order of its policy numbers."""

    snapshot: Snapshot
    attributes: Ints
    last: NDArray[np.int16]
    after: NDArray[np.int8]
    end: Ints
    explained: Bools

    def spells(self, places: Ints) -> Policies:
        policies = self.snapshot.policies.take(self.snapshot.rows.take(places))
        own = {name: getattr(self, name).take(places) for name in ("last", "after", "explained")}
        days = {n: getattr(policies.lives, n).astype(np.int64) for n in ("birth", "issue", "start")}
        ends = {"end": self.end.take(places), "died": np.zeros(len(places), bool)}
        return Policies(policies.with_lives(**days, **ends).lives, policies.columns | own)


class Spells:
    """``add`` each snapshot, from the last to the first, and then call ``finish``.

    Both give the spells whose start is now known. The column ``last`` is the number of a spell's
    last snapshot, and ``after`` what follows it.
    """

    def __init__(self, boundaries: Ints, leave: str, account: Account) -> None:
        self._boundaries, self._leave, self._account = boundaries, leave, account
        self._number = len(boundaries)
        self._open: _Open | None = None
        #: The policies that a later snapshot has again after a gap, or for the first time.
        self._joined_late = np.zeros(0, np.int64)

    def _ends_when_missing(self, planned: Ints) -> Ints:
        """A planned end between the two snapshots explains why a policy is gone."""
        first, second = self._boundaries[self._number : self._number + 2]
        end = {"midway": (first + second) // 2, "first": first, "second": second}[self._leave]
        return np.where(planned <= second + 1, np.clip(planned, first, second), end)

    def add(self, snapshot: Snapshot) -> Policies | None:
        self._number -= 1
        size, later = len(snapshot.ids), self._open
        self._open = own = _Open(
            snapshot,
            snapshot.policies["attributes"].take(snapshot.rows),
            np.full(size, self._number, np.int16),
            np.full(size, After.NO_SNAPSHOT if later is None else After.MISSING, np.int8),
            np.full(size, IN_FORCE),
            np.zeros(size, bool),
        )
        if later is None:
            return None
        boundary, following = self._boundaries[self._number : self._number + 2]
        places = np.searchsorted(snapshot.ids, later.snapshot.ids)
        is_there = is_same = np.zeros(len(places), bool)
        if size:
            is_there = snapshot.ids.take(places, mode="clip") == later.snapshot.ids
            is_same = is_there & (own.attributes.take(places, mode="clip") == later.attributes)
        own.after[places[is_there]], own.end[places[is_there]] = After.CHANGED, following
        missing = np.flatnonzero(own.after == After.MISSING)
        planned = snapshot.policies.lives.end.take(snapshot.rows.take(missing))
        own.end[missing] = self._ends_when_missing(planned)
        own.explained[missing] = planned <= following + 1
        same = places[is_same]
        for name in ("last", "after", "end", "explained"):
            getattr(own, name)[same] = getattr(later, name)[is_same]

        closed, is_there = later.spells(np.flatnonzero(~is_same)), is_there[~is_same]
        start = closed.lives.start
        is_new = ~is_there & (start >= boundary)
        self._count_gaps(snapshot.ids.take(missing), closed, ~is_there & ~is_new)
        return closed.with_lives(start=np.where(is_new, start, np.maximum(start, following)))

    def _count_gaps(self, missing: Ints, closed: Policies, is_late: Bools) -> None:
        came_back = is_among(self._joined_late, missing)
        self._account.remarks[reasons.CAME_BACK] += int(came_back.sum())
        late = closed["id"][is_late & closed["selected"]]
        self._joined_late = np.append(self._joined_late[~came_back], late)

    def finish(self) -> Policies:
        assert self._open is not None
        self._account.remarks[reasons.JOINED_LATE] += len(self._joined_late)
        spells, self._open = self._open.spells(np.arange(len(self._open.end))), None
        return spells.with_lives(start=np.maximum(spells.lives.start, self._boundaries[0]))
