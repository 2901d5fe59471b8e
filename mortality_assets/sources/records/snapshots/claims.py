"""Claims end the spells of their policies. Each claim is used, or has a reason why not."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.methods.exposure.lives import IN_FORCE
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.sources.records import reasons
from mortality_assets.sources.records.account import Account
from mortality_assets.sources.records.policies import Policies, is_among
from mortality_assets.sources.records.snapshots.spells import After

#: A snapshot is drawn some days after its key date, and may lack those who left meanwhile.
_DAYS_EARLY = 31
#: A policy may stay in the snapshots for so long after its exit. Longer, it was reinstated.
_DAYS_LATE = 366
USED, OUTSIDE = "used", "outside"


class Settled(NamedTuple):
    spells: Policies
    #: The claims, each with its ``outcome``: used, outside, overruled or a reason to exclude it.
    claims: pd.DataFrame


def _stays(spells: Policies, boundaries: Ints) -> tuple[pd.DataFrame, Ints]:
    """The runs of snapshots that a policy is in without a gap, and the run of each spell."""
    is_last = spells["after"] != After.CHANGED
    is_first = np.append(True, is_last)[:-1]
    last = spells["last"][is_last]
    stays = {
        "id": spells["id"][is_first],
        "start": spells.lives.start[is_first],
        "last_seen": boundaries[last],
        "gone": np.append(boundaries, IN_FORCE - _DAYS_EARLY)[last + 1],
        "stay": np.arange(len(last)),
    }
    return pd.DataFrame(stays), np.cumsum(is_first) - 1


def _matched(claims: pd.DataFrame, stays: pd.DataFrame) -> pd.DataFrame:
    """Each claim with the last stay of its policy that began before it."""
    ordered = claims.sort_values(
        ["end", "is_death", "died", "is_listed", "table", "row"],
        ascending=[True, False, False, True, True, True],
    )
    return pd.merge_asof(
        ordered,
        stays.sort_values("start"),
        left_on="end",
        right_on="start",
        by="id",
        allow_exact_matches=False,
    )


def _outcomes(claims: pd.DataFrame, spells: Policies, boundaries: Ints) -> pd.Series:
    outcome = pd.Series(USED, claims.index, object)

    def mark(rows: pd.Series | Bools, reason: str) -> None:
        outcome[(outcome == USED) & rows] = reason

    end, ids = claims["end"], claims["id"]
    mark(claims.duplicated(["id", "end", "died"]), reasons.DUPLICATE)
    issue = pd.Series(spells.lives.issue).groupby(spells["id"]).min()
    mark(end <= issue.reindex(ids).to_numpy(), reasons.EXIT_BEFORE_ENTRY)
    claims["ends_life"] = claims["is_death"] & (outcome == USED)
    mark((end <= boundaries[0]) | (end > boundaries[-1] + 1), OUTSIDE)
    first_death = end.where(claims["ends_life"]).groupby(ids).transform("min")
    mark(end > first_death, reasons.CLAIM_AFTER_LEAVING)
    mark(claims["stay"].isna(), reasons.UNKNOWN_CLAIM)
    mark(end > claims["gone"] + _DAYS_EARLY, reasons.CLAIM_AFTER_LEAVING)
    # The snapshots decide whether a policy is in force, but no snapshot undoes a death.
    is_stale = ~claims["is_death"] & (end < claims["last_seen"])
    is_reinstated = (end + _DAYS_LATE < claims["last_seen"]) | (
        claims["last_seen"] == boundaries[-1]
    )
    mark(is_stale & is_reinstated, reasons.OVERRULED)
    rivals = claims[outcome == USED].assign(stale=is_stale).sort_values("stale", kind="stable")
    loses = rivals.duplicated("stay").reindex(claims.index, fill_value=False)
    mark(loses & is_stale, reasons.OVERRULED)
    mark(loses, reasons.CLAIM_AFTER_LEAVING)
    return outcome


def _cut(spells: Policies, stay: Ints, claims: pd.DataFrame) -> Policies:
    used = claims[claims["outcome"] == USED]
    ends, died = np.full(len(spells), IN_FORCE), np.zeros(len(spells), bool)
    ends[used["stay"].astype(int)], died[used["stay"].astype(int)] = used["end"], used["died"]
    claim_end, lives = ends[stay], spells.lives
    has_claim = claim_end != IN_FORCE
    is_final = has_claim & ((claim_end <= lives.end) | (spells["after"] != After.CHANGED))
    end = np.where(is_final, claim_end, lives.end)

    deaths = claims[claims["ends_life"]].groupby("id")["end"].min()
    death = deaths.reindex(spells["id"], fill_value=IN_FORCE).to_numpy()
    is_explained = has_claim | (death <= end)
    columns = spells.columns | {"explained": spells["explained"] | is_explained}
    lives = spells.with_lives(end=np.minimum(end, death), died=is_final & died[stay]).lives
    return Policies(lives, columns).where(lives.end > lives.start)


def _between_snapshots(
    claims: pd.DataFrame, whole: Policies, spells: Policies, boundaries: Ints
) -> Policies:
    """The records of the unknown claims whose policy began after the snapshot before them."""
    before = boundaries[np.maximum(np.searchsorted(boundaries, whole.lives.end) - 1, 0)]
    whole = whole.where((whole.lives.start >= before) & ~is_among(whole["id"], spells["id"]))
    unknown = claims[claims["outcome"] == reasons.UNKNOWN_CLAIM]
    places = pd.DataFrame({"table": whole["table"], "row": whole["row"].astype(np.int64)})
    found = unknown.reset_index().merge(places.reset_index(names="place")).drop_duplicates("id")
    claims.loc[found["index"], "outcome"] = USED
    return whole.take(found["place"].to_numpy()).with_lives(died=found["died"].to_numpy())


def settled(
    spells: Policies,
    claims: pd.DataFrame,
    whole: Policies | None,
    boundaries: Ints,
    account: Account,
) -> Settled:
    """``spells`` are all those of the policies with a claim; ``whole`` the claims as records."""
    spells = spells.take(np.lexsort((spells["last"], spells["id"])))
    stays, stay = _stays(spells, boundaries)
    claims = _matched(claims, stays)
    claims["outcome"] = _outcomes(claims, spells, boundaries)
    is_listed_dead = claims["ends_life"] & (
        claims["end"] < stays.groupby("id")["last_seen"].max().reindex(claims["id"]).to_numpy()
    )
    account.remarks[reasons.LISTED_AFTER_DEATH] += int(claims["id"][is_listed_dead].nunique())
    cut = _cut(spells, stay, claims)

    # A claim is selected as its policy was, in its last snapshot.
    is_selected = pd.Series(cut["selected"]).groupby(cut["id"]).last()
    is_other = ~is_selected.reindex(claims["id"], fill_value=True).to_numpy()
    claims.loc[is_other, "outcome"] = reasons.NOT_SELECTED
    if whole is not None:
        short = _between_snapshots(claims, whole, spells, boundaries)
        account.remarks[reasons.BETWEEN_SNAPSHOTS] += len(short)
        size = len(short)
        further = {"last": np.zeros(size, np.int16), "explained": np.ones(size, bool)}
        further["after"] = np.full(size, After.MISSING, np.int8)
        cut = Policies.joined([cut, Policies(short.lives, short.columns | further)])
    return Settled(cut, claims)
