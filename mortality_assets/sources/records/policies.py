"""Lives that keep their policy numbers, for the work that compares one record with another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mortality_assets.methods.exposure.lives import Lives, concatenated
from mortality_assets.methods.exposure.spells import linked, once_a_life, policies_per_life
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.sources.records.account import Account
from mortality_assets.sources.records.identity import NO_ID, mixed
from mortality_assets.sources.records.reasons import ON_ONE_LIFE
from mortality_assets.study.experience import RecordReading


@dataclass(frozen=True, eq=False)
class Policies:
    lives: Lives
    #: ``id``, perhaps ``life``, and whatever else the work needs of each record.
    columns: dict[str, NDArray[Any]]

    def __len__(self) -> int:
        return len(self.lives)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def take(self, rows: Ints) -> Self:
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return replace(self, lives=self.lives.take(rows), columns=columns)

    def where(self, wanted: Bools) -> Self:
        return self if wanted.all() else self.take(np.flatnonzero(wanted))

    def with_lives(self, **changed: Any) -> Self:
        return replace(self, lives=replace(self.lives, **changed))

    @classmethod
    def joined(cls, parts: Sequence["Policies"]) -> "Policies":
        columns = {
            name: np.concatenate([part[name] for part in parts]) for name in parts[0].columns
        }
        return cls(concatenated([part.lives for part in parts]), columns)


def is_among(ids: Ints, ordered: Ints) -> Bools:
    if not len(ordered):
        return np.zeros(len(ids), bool)
    return np.asarray(ordered.take(np.searchsorted(ordered, ids), mode="clip") == ids)


def as_counted(policies: Policies, reading: RecordReading, account: Account) -> Lives:
    """Each policy's spells linked, or each life once. They must be all spells of their lives."""
    if "life" not in policies.columns:
        return linked(policies.lives, policies["id"])
    # A policy that names no life has one of its own.
    own = mixed(np.ones(len(policies), np.uint64), policies["id"].view(np.uint64)).view(np.int64)
    owners = np.where(policies["life"] == NO_ID, own, policies["life"])
    counts = policies_per_life(owners, policies["id"])
    account.remarks[ON_ONE_LIFE] += int(counts[counts > 1].sum())
    account.policies += int(counts.sum())
    account.pairs_on_one_life += int((counts * (counts - 1)).sum())
    if reading.several_policies == "once":
        return once_a_life(policies.lives, owners)
    return linked(policies.lives, policies["id"])
