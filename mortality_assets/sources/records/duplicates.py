"""Records that share a policy or a life with another. Only they cause a second reading."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mortality_assets.methods.exposure.lives import IN_FORCE
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.sources.records.account import Account
from mortality_assets.sources.records.identity import NO_ID
from mortality_assets.sources.records.lives import Records
from mortality_assets.sources.records.policies import Policies, as_counted, is_among
from mortality_assets.sources.records.reasons import DUPLICATE, SUPERSEDED
from mortality_assets.sources.records.scan import BATCH_ROWS, FilePart, Job, Total


class Related(NamedTuple):
    """The valid records of a batch whose policy or life occurs more than once."""

    place: str
    policies: Policies
    #: Those of them whose policy does, as the file has them.
    written: pa.Table | None


def related(shared: tuple[Job, Ints, Ints], part: FilePart) -> list[Related]:
    job, policy_ids, life_ids = shared
    found = []
    for batch in part.batches() if part.layout.identifiers else ():
        records = Records(batch, part.layout, job.rules)
        is_valid, ids, lives = records.sift(), records.policy_ids(), records.life_ids()
        is_repeated = is_valid & is_among(ids, policy_ids)
        columns, wanted = {"id": ids, "row": batch.rows, "repeated": is_repeated}, is_repeated
        if lives is not None:
            columns["life"], wanted = lives, wanted | (is_valid & is_among(lives, life_ids))
        if wanted.any():
            rows = np.flatnonzero(is_repeated)
            written = records.written(rows, DUPLICATE) if job.rules.keep_excluded else None
            policies = Policies(records.lives(is_valid), columns).where(wanted)
            found.append(Related(part.layout.rows.place, policies, written))
    return found


def _overlaps(policies: Policies) -> tuple[Bools, Bools, Ints]:
    """Which records overlap another, which of these are superseded, and where the others end.

    Of records that overlap, the first to enter stays, and of those the first to leave. So an exit
    in a later delivery replaces "in force" in an earlier one. A record that starts on the last
    day of the one before is no duplicate but a change, and that day is its own.
    """
    lives = policies.lives
    order = lives.in_order(policies["id"])
    ids, start, end = policies["id"][order], lives.start[order], lives.end[order]
    is_same = ids[1:] == ids[:-1]
    is_change = is_same & (start[1:] == end[:-1] - lives.calendar.exit_ticks)
    is_change &= (start[1:] > start[:-1]) & ~lives.died[order[:-1]]
    end[:-1] = np.where(is_change, start[1:], end[:-1])
    # Lifting each policy above the one before lets one running maximum serve them all.
    lift = np.cumsum(np.append(False, ~is_same)) << 36
    reach = np.maximum.accumulate(np.clip(end, start + 1, 2**36 - 1) + lift)
    is_duplicate, ends = np.zeros(len(ids), bool), np.empty_like(end)
    is_duplicate[order[1:]], ends[order] = (start + lift)[1:] < reach[:-1], end
    kept, other = order[:-1], order[1:]
    is_update = is_same & ~is_duplicate[kept] & (lives.end[kept] < IN_FORCE)
    for column in (lives.birth, lives.start, lives.group):
        is_update &= column[kept] == column[other]
    is_superseded = np.zeros(len(ids), bool)
    is_superseded[other] = is_update & is_duplicate[other] & (lives.end[other] >= IN_FORCE)
    return is_duplicate, is_superseded, ends


def _enter(found: Sequence[Related], is_duplicate: Bools, account: Account) -> None:
    cuts = np.cumsum([len(part.policies) for part in found])[:-1]
    for (place, policies, written), flags in zip(found, np.split(is_duplicate, cuts), strict=True):
        if flags.any():
            account.excluded[DUPLICATE] += int(flags.sum())
            account.examples.setdefault(DUPLICATE, f"{place}, row {policies['row'][flags][0]}")
            if written is not None:
                account.keep(written.filter(flags[policies["repeated"]]))


def corrections(found: Sequence[Related], job: Job, account: Account, total: Total) -> None:
    """Take these records out of the total, and put back what they come to together."""
    policies = Policies.joined([part.policies for part in found])
    # A record without a policy number is a policy of its own.
    policies["id"][policies["id"] == NO_ID] += np.flatnonzero(policies["id"] == NO_ID)
    is_duplicate, is_superseded, ends = _overlaps(policies)
    _enter(found, is_duplicate & ~is_superseded, account)
    account.excluded += Counter({SUPERSEDED: int(is_superseded.sum())})
    account.deaths -= int(policies.lives.died[is_duplicate].sum())
    account.policies -= len(policies)
    kept = policies.with_lives(end=ends).where(~is_duplicate)
    counted = as_counted(kept, job.rules.reading, account)
    for batch in policies.lives.batches(BATCH_ROWS):
        total.add([-part for part in job.tallies(batch)])
    for batch in kept.lives.batches(BATCH_ROWS):
        total.add(job.tallies(batch, time=False))
    for batch in counted.batches(BATCH_ROWS):
        total.add(job.tallies(batch, months=False))
