"""What an asset holds for one partition, and the record of how it came about."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.model.basis import UNKNOWN, Basis
from mortality_assets.model.partition import Partition


class Node(NamedTuple):
    """One partition of one asset."""

    asset: str
    partition: Partition

    def __str__(self) -> str:
        return f"{self.asset} for {self.partition}"


class Origin(NamedTuple):
    """A file that a result was read from."""

    name: str
    sha256: str


@dataclass(frozen=True)
class Finding:
    """The outcome of one check on one result."""

    check: str
    passed: bool
    severity: str
    message: str
    figures: Mapping[str, Any] = field(default_factory=dict)
    #: The ``reason`` in the check's section of study.toml.
    reason: str | None = None

    @property
    def blocks(self) -> bool:
        return not self.passed and self.severity == "blocking"

    @property
    def accepted(self) -> bool:
        """Whether it is a warning that the actuary has answered with a reason."""
        return not self.passed and not self.blocks and bool(self.reason)


@dataclass(frozen=True)
class Record:
    """How a stored result came about."""

    study: str
    node: Node
    version: str
    inputs: Mapping[Node, str]
    code_version: str
    package_version: str
    run_id: str
    time: str
    findings: tuple[Finding, ...] = ()
    #: A hash of all that the findings rest on besides the result itself.
    checked: str = ""
    #: For a publication that shows its inputs' records, a hash of those.
    shown: str = ""


@dataclass(frozen=True, eq=False)
class Result:
    """A frame and its key figures.

    ``frame``, ``figures`` and ``basis`` make up the version, and are all that a stage may read.
    ``notes`` (reasons, a reconciliation) and ``origins`` are for people and for checks.
    ``files`` are a publication's documents. ``record`` is there once the result is stored.
    ``personal`` has rows that may stand for single lives. It is never stored, so the figures must
    hold its hash. A stage may read it.
    """

    frame: pd.DataFrame
    figures: Mapping[str, Any] = field(default_factory=dict)
    notes: Mapping[str, Any] = field(default_factory=dict)
    origins: tuple[Origin, ...] = ()
    files: Mapping[str, bytes] = field(default_factory=dict)
    record: Record | None = None
    basis: Basis = UNKNOWN
    personal: pd.DataFrame | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        # A fresh result must look exactly like one that was stored and read again.
        vars(self).update(
            frame=_storable(self.frame), figures=plain(self.figures), notes=plain(self.notes)
        )

    @cached_property
    def version(self) -> str:
        """A hash of the values, whatever file or library version they came through."""
        content = hashlib.sha256(json.dumps(self.figures, sort_keys=True).encode())
        if self.basis:
            content.update(json.dumps(self.basis.known(), sort_keys=True).encode())
        for name, column in self.frame.items():
            content.update(json.dumps([name, len(column)]).encode())
            if column.dtype.kind in "biuf":
                values = column.to_numpy("<f8") + 0.0  # −0 becomes 0
                content.update(np.where(np.isnan(values), np.nan, values).tobytes())
            else:
                # The column as a JSON list, with each distinct text encoded once.
                codes, distinct = pd.factorize(column, use_na_sentinel=False)
                texts = np.array([json.dumps(text) for text in plain(distinct.tolist())], object)
                content.update(f"[{', '.join(texts[codes].tolist())}]".encode())
        for name in sorted(self.files):
            content.update(name.encode() + hashlib.sha256(self.files[name]).digest())
        return content.hexdigest()[:32]


def _storable(frame: pd.DataFrame) -> pd.DataFrame:
    """Columns of bool, int64, float64 or text, under a plain index."""
    types: dict[str, str] = {}
    for name, dtype in frame.dtypes.items():
        if dtype.kind in "biuf":
            whole = dtype.kind != "f" and not frame[name].hasnans
            wanted = "float64" if not whole else "bool" if dtype.kind == "b" else "int64"
        else:
            wanted = "str"
        if str(dtype) != wanted:
            types[name] = wanted
    frame = frame.reset_index(drop=True).rename_axis(columns=None)
    return frame.astype(types) if types else frame


def plain(value: Any) -> Any:
    """The value in JSON's types. NaN and infinity become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def digest(*values: Any) -> str:
    """A short hash of JSON values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()[:32]
