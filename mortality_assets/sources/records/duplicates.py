"""Records of one policy that overlap in time. Only they cause a second reading."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mortality_assets.methods.exposure.lives import Lives
from mortality_assets.methods.exposure.tally import Tally
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.sources.records.account import DUPLICATE, Account
from mortality_assets.sources.records.scan import Job, Task, batches, ids_of


class Suspects(NamedTuple):
    """The valid records of a batch whose policy number occurs more than once."""

    place: str
    rows: Ints
    ids: Ints
    lives: Lives
    written: pa.Table | None


def suspects(shared: tuple[Job, Ints], task: Task) -> list[Suspects]:
    job, repeated = shared
    found = []
    for records in batches(job, task) if "policy_id" in task.layout.rows else ():
        is_valid = records.sift()
        ids = ids_of(records, is_valid)
        is_repeated = repeated.take(np.searchsorted(repeated, ids), mode="clip") == ids
        if len(rows := np.flatnonzero(is_valid)[is_repeated]):
            written = records.written(rows, DUPLICATE) if job.rules.keep_excluded else None
            lives, numbers = records.lives().take(rows), records.batch.rows[rows]
            found.append(
                Suspects(task.layout.rows.place, numbers, ids[is_repeated], lives, written)
            )
    return found


def _joined(parts: Sequence[Lives]) -> Lives:
    labels = tuple(sorted({label for part in parts for label in part.labels}))
    place = {label: number for number, label in enumerate(labels)}
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("birth", "issue", "start", "end", "died", "cents")
        if getattr(parts[0], name) is not None
    }
    groups = [np.array([place[label] for label in p.labels]).take(p.group) for p in parts]
    return replace(parts[0], group=np.concatenate(groups), labels=labels, **columns)


def _is_duplicate(ids: Ints, lives: Lives) -> Bools:
    """Of records that overlap, the first to enter stays, and of those the first to leave.

    So an exit in a later delivery replaces "in force" in an earlier one. Values settle every
    tie, so the order of rows and files makes no difference.
    """
    cents = lives.birth if lives.cents is None else -lives.cents
    ties = (cents, lives.group, lives.issue, lives.birth, ~lives.died)
    order = np.lexsort((*ties, lives.end, lives.start, ids))
    ids, start = ids[order], lives.start[order]
    policy = np.cumsum(np.append(False, ids[1:] != ids[:-1]))
    # Lifting each policy above the one before lets one running maximum serve them all.
    lift = policy << 36
    end = np.clip(lives.end[order], start + 1, 2**36 - 1)
    is_duplicate = np.zeros(len(ids), bool)
    is_duplicate[order[1:]] = (start + lift)[1:] < np.maximum.accumulate(end + lift)[:-1]
    return is_duplicate


def remove(found: Sequence[Suspects], job: Job, account: Account) -> list[Tally]:
    """Enter the duplicates in the account, and give the tallies that take them out again."""
    if not found:
        return []
    lives = _joined([part.lives for part in found])
    is_duplicate = _is_duplicate(np.concatenate([part.ids for part in found]), lives)
    cuts = np.cumsum([len(part.ids) for part in found])[:-1]
    for part, flags in zip(found, np.split(is_duplicate, cuts), strict=True):
        if flags.any():
            account.excluded[DUPLICATE] += int(flags.sum())
            account.examples.setdefault(DUPLICATE, f"{part.place}, row {part.rows[flags][0]}")
            if part.written is not None:
                account.keep(part.written.filter(flags))
    surplus = lives.where(is_duplicate)
    account.deaths -= int(surplus.died.sum())
    return [-part for part in job.tallies(surplus)]
