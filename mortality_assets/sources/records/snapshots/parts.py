"""The work on one part of a snapshot or of the claims, in a thread or on a Dask worker."""

from dataclasses import replace
from hashlib import sha256
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from mortality_assets.methods.exposure.lives import IN_FORCE, Lives
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.sources.core.batch import Batch
from mortality_assets.sources.core.remarks import collecting
from mortality_assets.sources.records import reasons
from mortality_assets.sources.records.account import Account
from mortality_assets.sources.records.exits import Exit
from mortality_assets.sources.records.identity import NO_ID, identities, mixed
from mortality_assets.sources.records.layout import RecordLayout, convertible
from mortality_assets.sources.records.lives import Records
from mortality_assets.sources.records.policies import Policies
from mortality_assets.sources.records.scan import FilePart
from mortality_assets.sources.records.snapshots.key_dates import boundaries_of
from mortality_assets.sources.records.validate import Exclusion, Exits, Rules

#: A claim's ``table`` and ``row`` are its place among the files. ``is_listed``: it stems from a
#: row of a snapshot.
CLAIM_TYPES = {
    "id": "int64",
    "end": "int64",
    "died": "bool",
    "is_death": "bool",
    "is_listed": "bool",
    "table": "int32",
    "row": "int64",
}


class Contents(NamedTuple):
    account: Account
    #: The policies in force, by the boundary of their snapshot.
    in_force: dict[int, list[Policies]]
    #: How many valid rows each snapshot has.
    rows: dict[int, int]
    claims: list[pd.DataFrame]
    #: The claims that are whole records, which count even if no snapshot has their policy.
    whole_claims: list[Policies]


class _SnapshotRows(Records):
    def __init__(self, batch: Batch, layout: RecordLayout, rules: Rules, after: Ints | int) -> None:
        super().__init__(batch, layout, rules)
        #: An end that lies ahead on the key date is only planned, unless the life is known dead.
        self.has_left = self.has_exit & ((self.exit < after) | self.has(Exit.DEATH | Exit.STUDIED))

    def _lacks_reason(self) -> Bools:
        return super()._lacks_reason() & self.has_left


def _claims(exits: Exits, ids: Ints, wanted: Bools, table: int, is_listed: bool) -> pd.DataFrame:
    rows = np.flatnonzero(wanted)
    columns = {
        "id": ids[rows],
        "end": exits.ends()[rows],
        "died": exits.has(Exit.STUDIED)[rows],
        "is_death": exits.has(Exit.DEATH)[rows],
        "is_listed": is_listed,
        "table": table,
        "row": exits.batch.rows[rows],
    }
    return pd.DataFrame(columns).astype(CLAIM_TYPES)


def _policies(records: Records, ids: Ints, is_valid: Bools, table: int) -> Policies:
    """Rows that ``where`` leaves out stay, so that their policies do not seem to have left."""
    columns = {"id": ids, "selected": is_valid, "row": records.batch.rows.astype(np.uint32)}
    columns["table"] = np.full(len(ids), table, np.min_scalar_type(table))
    if (life_ids := records.life_ids()) is not None:
        columns["life"] = life_ids
    lives = records.lives(is_valid)
    return Policies(lives, columns | {"attributes": _attributes(lives, is_valid, life_ids)})


def _attributes(lives: Lives, is_selected: Bools, life_ids: Ints | None) -> Ints:
    """A hash of all that is counted of each policy. Where it changes, a new spell begins."""
    labels = identities(pa.array([sha256(repr(own).encode()).hexdigest() for own in lives.labels]))
    state = labels.take(lives.group).view(np.uint64)
    for column in ((lives.birth << 32) + lives.issue, lives.cents, life_ids):
        if column is not None:
            mixed(state, column.view(np.uint64))
    return state.view(np.int64) * is_selected


def _compact(policies: Policies) -> Policies:
    """Days fit in 32 bits, which halves what is copied, kept, and sent from a Dask worker."""
    lives = policies.lives
    days = {name: getattr(lives, name).astype(np.int32) for name in ("birth", "issue", "start")}
    end = np.minimum(lives.end, np.iinfo(np.int32).max).astype(np.int32)
    return policies.with_lives(**days, end=end)


def read_snapshot(shared: tuple[Rules, list[int | None]], part: FilePart) -> Contents:
    rules, named = shared
    found, table = Contents(Account(), {}, {}, [], []), part.table_number
    layout = part.layout
    wanted = layout if named[table] else replace(layout, identifiers=(*layout.identifiers, "as_of"))
    with convertible(layout.rows.place), collecting() as found.account.left_out:
        for batch in part._replace(layout=wanted).batches():
            after = named[table] or boundaries_of(batch, layout)
            records = _SnapshotRows(batch, layout, rules, after)
            ids = records.policy_ids()
            is_valid = records.sift(Exclusion(reasons.MISSING_NUMBER, "policy_id", ids == NO_ID))
            found.account.add(records.account)
            policies = _policies(records, ids, is_valid, table)
            if (has_left := records.has_left & is_valid).any():
                found.claims.append(_claims(records, ids, has_left, table, True))
                found.whole_claims.append(policies.where(has_left))
            is_there = (is_valid | (~records.is_selected & (ids != NO_ID))) & (
                ~records.has_left | (records.exit >= after)
            )
            policies, first = _compact(policies), np.ravel(after)[0]
            for boundary in [first] if np.all(after == first) else np.unique(after):
                is_own = np.asarray(after == boundary)
                found.in_force.setdefault(int(boundary), []).append(
                    policies.where(is_there & is_own)
                )
                count = int(np.count_nonzero(is_valid & is_own))
                found.rows[int(boundary)] = found.rows.get(int(boundary), 0) + count
    return found


def read_claims(shared: tuple[Rules, list[RecordLayout], int], part: FilePart) -> Contents:
    """``part`` has the layout of whole records if its file allows that."""
    rules, layouts, first_table = shared
    layout, table = layouts[part.table_number], first_table + part.table_number
    found = Contents(Account(), {}, {}, [], [])
    with convertible(layout.rows.place), collecting() as found.account.left_out:
        for batch in part.batches():
            exits, ids = Exits(batch, layout, rules), identities(batch.column("policy_id"))
            records = (
                Records(batch, part.layout, rules) if "birth_date" in part.layout.times else None
            )
            ids = records.policy_ids() if records else ids
            is_valid = exits.sift(Exclusion(reasons.MISSING_NUMBER, "policy_id", ids == NO_ID))
            found.account.add(exits.account)
            found.claims.append(_claims(exits, ids, is_valid & exits.has_exit, table, False))
            if records:
                is_whole = records.sift() & is_valid & exits.has_exit
                policies = _policies(records, ids, is_whole, table)
                end = np.where(is_whole, exits.ends(), IN_FORCE)
                found.whole_claims.append(policies.with_lives(end=end).where(is_whole))
    return found
