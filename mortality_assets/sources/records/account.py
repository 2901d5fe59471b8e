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
from mortality_assets.text import csv_text

#: Rows that ``where`` leaves out are no fault.
NOT_SELECTED = "not selected"
DUPLICATE = "duplicate"
NO_POLICY_NUMBER = "without a policy number, so not checked for duplicates"

#: Each reason to exclude a record, with its remedy. A record gets the first that applies.
REMEDIES = {
    "unreadable date": "Write it like 2020-12-31.",
    "missing date": "Fill it in.",
    "unknown code": 'Say what it means, as in codes = { exit_reason = { "T" = "death" }, '
    'sex = { "1" = "male" } }, or list a reason that only ends the observation in other_exits.',
    "death without a date": "Fill in the date.",
    "exit without a date": "Fill in the date, or clear the reason.",
    "exit without a reason": 'Fill in the reason, or set other_exits = [""] if no death is among '
    "them.",
    "entry before birth": "Correct one of the dates.",
    "entry before issue": "Correct one of the dates.",
    "exit before entry": "Correct one of the dates.",
    "impossible age": "Correct the dates.",
    "no valid amount": "Give a sum insured from 0 to 10¹³.",
    DUPLICATE: "Leave out the delivery that a later one repeats. If several lives share a policy "
    "number, set joint_lives = true.",
}

#: No more excluded rows than this are kept for download.
MAX_KEPT_ROWS = 1_000_000


@dataclass
class Account:
    read: int = 0
    excluded: Counter[str] = field(default_factory=Counter)
    #: Exits by the studied decrement among the valid records, and among the excluded ones.
    deaths: int = 0
    excluded_deaths: int = 0
    #: Counts of what was accepted but is worth knowing.
    remarks: Counter[str] = field(default_factory=Counter)
    #: The place of the first record for each reason. It quotes no personal data.
    examples: dict[str, str] = field(default_factory=dict)
    rows: list[pa.Table] = field(default_factory=list)
    kept: int = 0

    def add(self, other: "Account") -> None:
        self.read += other.read
        self.deaths += other.deaths
        self.excluded_deaths += other.excluded_deaths
        self.excluded += other.excluded
        self.remarks += other.remarks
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
            "excluded_by_reason": dict(sorted(self.excluded.items())),
            "valid_deaths": self.deaths,
            "excluded_deaths": self.excluded_deaths,
            "remarks": dict(sorted(self.remarks.items())),
        }

    def write_excluded(self, path: Path) -> None:
        frames = [rows.to_pandas() for rows in self.rows]
        frame = pd.concat(frames) if frames else pd.DataFrame(columns=["file", "row", "reason"])
        safe = frame.map(lambda cell: csv_text(cell) if isinstance(cell, str) else cell)
        text = safe.rename(columns=csv_text).to_csv(index=False, lineterminator="\n")
        write_atomically(path, text.encode())

    def refuse_above(self, share: float, kept_in: Path | None) -> None:
        faults = Counter({r: n for r, n in self.excluded.items() if r != NOT_SELECTED})
        selected = self.read - self.excluded[NOT_SELECTED]
        if faults.total() <= share * selected:
            return
        lines = [
            f"{faults.total():,} of {selected:,} records ({faults.total() / selected:.1%}) would "
            f"be excluded, and max_excluded allows {100 * share:g}%. Correct them, or raise it."
        ]
        lines += [
            f"  {reason}: {count:,}, first at {self.examples[reason]}. {REMEDIES[reason]}"
            for reason, count in faults.most_common()
        ]
        raise InputError("\n".join(lines + [f"The rows are in {kept_in}."] * bool(kept_in)))


def reconciliation(totals: Mapping[str, Any], used: int) -> dict[str, Any]:
    outside = totals["read"] - totals["excluded"] - used
    return {"read": totals["read"], "used": used, "outside_period": outside, **totals}


def summary(found: Mapping[str, Any]) -> str:
    """A reconciliation in one sentence or a few."""
    text = (
        f"{found['read']:,} records read = {found['used']:,} used + "
        f"{found['outside_period']:,} outside the period + {found['excluded']:,} excluded"
    )
    if reasons := found["excluded_by_reason"]:
        text += f" ({', '.join(f'{reason}: {count:,}' for reason, count in reasons.items())})"
    if found["excluded_deaths"]:
        text += f". Deaths among the excluded: {found['excluded_deaths']:,}"
    remarks = [f". {remark.capitalize()}: {count:,}" for remark, count in found["remarks"].items()]
    return text + "".join(remarks) + "."


def concerns(found: Mapping[str, Any], files: int) -> list[str]:
    """What in a reconciliation someone should put right, each with its remedy."""
    said = [
        f"{reason.capitalize()}: {REMEDIES[reason]}"
        for reason in found["excluded_by_reason"]
        if reason != NOT_SELECTED
    ]
    if files > 1 and NO_POLICY_NUMBER in found["remarks"]:
        said.append("If the files overlap, lives are counted twice. Add the column 'policy_id'.")
    return said
