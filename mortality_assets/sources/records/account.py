"""Every record is accounted for: read = used + outside the period + excluded."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from mortality_assets.errors import InputError
from mortality_assets.files import write_atomically
from mortality_assets.message import Message, joined, say
from mortality_assets.sources.core.remarks import Remark
from mortality_assets.sources.records.reasons import (
    DUPLICATE,
    NO_FAULTS,
    NO_POLICY_NUMBER,
    NOT_SELECTED,
    REMEDIES,
    SUPERSEDED,
    MayBeSnapshots,
    as_message,
)
from mortality_assets.text import csv_text

#: No more excluded rows than this are kept for download.
MAX_KEPT_ROWS = 1_000_000


@dataclass
class Account:
    read: int = 0
    excluded: Counter[str] = field(default_factory=Counter)
    #: Exits by the studied decrement among the valid records, and among the excluded ones.
    deaths: int = 0
    excluded_deaths: int = 0
    #: The valid records that are in force, or whose exit lies ahead.
    staying: int = 0
    #: Counts of what was accepted but is worth knowing.
    remarks: Counter[str] = field(default_factory=Counter)
    #: The place of the first record for each reason. It quotes no personal data.
    examples: dict[str, str] = field(default_factory=dict)
    rows: list[pa.Table] = field(default_factory=list)
    kept: int = 0
    #: What the files hold besides records.
    left_out: list[Remark] = field(default_factory=list)
    #: The texts in the column of exit reasons. They are never stored.
    exit_reasons: set[str] = field(default_factory=set)
    #: Deaths by their year and the year of their report.
    delays: Counter[tuple[int, int]] = field(default_factory=Counter)
    #: The years with an entry or a death after the end of the observation.
    later_years: set[int] = field(default_factory=set)
    #: Σn and Σn(n − 1) over the lives, each with n policies, where lives are told apart.
    policies: int = 0
    pairs_on_one_life: int = 0

    def add(self, other: "Account") -> None:
        self.read += other.read
        self.deaths += other.deaths
        self.staying += other.staying
        self.excluded_deaths += other.excluded_deaths
        self.excluded += other.excluded
        self.remarks += other.remarks
        self.delays += other.delays
        self.left_out += other.left_out
        self.exit_reasons |= other.exit_reasons
        self.later_years |= other.later_years
        self.examples = other.examples | self.examples
        for rows in other.rows:
            self.keep(rows)

    def keep(self, rows: pa.Table) -> None:
        if len(rows := rows.slice(0, MAX_KEPT_ROWS - self.kept)):
            self.rows.append(rows)
            self.kept += len(rows)

    def totals(self) -> dict[str, Any]:
        """What holds for every period."""
        return {
            "read": self.read,
            "excluded": self.excluded.total(),
            "excluded_by_reason": dict(sorted((+self.excluded).items())),
            "valid_deaths": self.deaths,
            "excluded_deaths": self.excluded_deaths,
            "remarks": dict(sorted((+self.remarks).items())),
        }

    def write_excluded(self, path: Path) -> None:
        frames = [rows.to_pandas() for rows in self.rows]
        frame = pd.concat(frames) if frames else pd.DataFrame(columns=["file", "row", "reason"])
        safe = frame.map(lambda cell: csv_text(cell) if isinstance(cell, str) else cell)
        text = safe.rename(columns=csv_text).to_csv(index=False, lineterminator="\n")
        write_atomically(path, text.encode(), private=True)

    def refuse_above(self, share: float, kept_in: Path | None) -> None:
        faults = Counter({r: n for r, n in self.excluded.items() if n and r not in NO_FAULTS})
        selected = self.read - self.excluded[NOT_SELECTED]
        if faults.total() <= share * selected:
            return
        # Snapshots that are read as records would give wrong rates under any limit.
        remedy = "Correct them." if DUPLICATE in faults else "Correct them, or raise it."
        lines = [
            f"{faults.total():,} of {selected:,} records ({faults.total() / selected:.1%}) would "
            f"be excluded, and max_excluded allows {100 * share:g}%. {remedy}"
        ]
        lines += [
            f"  {reason}: {count:,}, first at {self.examples[reason]}. {REMEDIES[reason]}"
            for reason, count in faults.most_common()
        ]
        kind = MayBeSnapshots if DUPLICATE in faults else InputError
        raise kind("\n".join(lines + [f"The rows are in {kept_in}."] * bool(kept_in)))


def reconciliation(totals: Mapping[str, Any], used: int) -> dict[str, Any]:
    outside = totals["read"] - totals["excluded"] - used
    return {"read": totals["read"], "used": used, "outside_period": outside, **totals}


def _counts(counts: Mapping[str, int]) -> Message:
    each = (say("{what}: {count:,}", what=as_message(w), count=n) for w, n in counts.items())
    return joined(each, ", ")


def summary(found: Mapping[str, Any]) -> Message:
    """A reconciliation in one sentence or a few."""
    said = say(
        "{read:,} records read = {used:,} used + {outside:,} outside the period + "
        "{excluded:,} excluded",
        read=found["read"],
        used=found["used"],
        outside=found["outside_period"],
        excluded=found["excluded"],
    )
    if by_reason := found["excluded_by_reason"]:
        said = say("{sum} ({reasons})", sum=said, reasons=_counts(by_reason))
    sentences = [said + "."]
    if SUPERSEDED in by_reason:
        sentences.append(
            say(
                "Where one record has a policy in force and another gives its exit, the exit is "
                "assumed to hold. If the policy was reinstated, remove the record with the exit."
            )
        )
    if deaths := found["excluded_deaths"]:
        sentences.append(say("Deaths among the excluded: {count:,}.", count=deaths))
    if found["remarks"]:
        sentences.append(say("Also counted are {counts}.", counts=_counts(found["remarks"])))
    return joined(sentences)


def concerns(found: Mapping[str, Any], files: int) -> list[Message]:
    """What in a reconciliation someone should put right, each with its remedy."""
    said = [
        say("For '{reason}': {remedy}", reason=as_message(reason), remedy=REMEDIES[reason])
        for reason in found["excluded_by_reason"]
        if reason not in NO_FAULTS
    ]
    if files > 1 and NO_POLICY_NUMBER in found["remarks"]:
        said.append(
            say("If the files overlap, lives are counted twice. Add the column 'policy_id'.")
        )
    return said
