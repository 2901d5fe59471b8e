"""How an asset is declared: what it reads, computes, checks, draws and explains."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

import pandas as pd
from pydantic import TypeAdapter

from mortality_assets.files import Location
from mortality_assets.model.partition import SEXES, Partition, Period, Sex
from mortality_assets.stages.chart import Chart
from mortality_assets.stages.result import Node, Result
from mortality_assets.study.checks import Severity
from mortality_assets.study.reading import TableChoice


class Need(NamedTuple):
    """An upstream asset: of this partition, of every sex, or of the period before (if any)."""

    asset: str
    all_sexes: bool = False
    previous: bool = False


def settings_of(section: str) -> str:
    """The name of the asset that holds a section of the settings."""
    return f"settings_{section}"


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


@dataclass(frozen=True)
class Given:
    """The upstream results that an asset declared, and nothing else."""

    partition: Partition
    results: Mapping[Node, Result]

    def __getitem__(self, asset: str) -> Result:
        return self.results[Node(asset, self.partition)]

    def __contains__(self, asset: str) -> bool:
        return Node(asset, self.partition) in self.results

    def frame(self, asset: str) -> pd.DataFrame:
        return self[asset].frame.copy(deep=False)

    def settings(self, section: str, kind: Any) -> Any:
        """A section as recorded, as its class or tagged union ``kind``."""
        return _adapter(kind).validate_python(self[settings_of(section)].figures)

    def by_sex(self) -> dict[Sex, "Given"]:
        """The view from each sex, for what was needed with ``all_sexes``."""
        period = self.partition.period
        present = {node.partition for node in self.results}
        views = (Partition(sex, period) for sex in SEXES)
        return {view.sex: Given(view, self.results) for view in views if view in present}

    def previous(self) -> "Given | None":
        """The view from the period before, for what was needed with ``previous``."""
        for node in self.results:
            if node.partition.period != self.partition.period:
                return Given(Partition(self.partition.sex, node.partition.period), self.results)
        return None


class Rule(NamedTuple):
    """A check's settings in effect."""

    severity: Severity = "warning"
    limit: float = 0.0
    ages: tuple[int, int] = (0, 150)


class Verdict(NamedTuple):
    """The message says what was found and, on failure, what to do about it."""

    passed: bool
    message: str
    figures: Mapping[str, Any] = {}


@dataclass(frozen=True)
class Check:
    """A test of a result, before it is stored. ``[checks.<name>]`` overrides the default rule.

    It sees what its asset sees, and its own ``needs``. Those must lie upstream of the asset or
    in the period before.
    """

    name: str
    description: str
    test: Callable[[Given, Result, Rule], Verdict]
    default: Rule = field(default_factory=Rule)
    needs: Sequence[str | Need] = ()


class Cell(NamedTuple):
    """Which rate is asked about."""

    age: int
    birth_year: int | None = None


class Trace(NamedTuple):
    """An upstream figure that a step used: by default in the same cell, for the same sex."""

    asset: str
    cell: Cell | None = None
    sex: Sex | None = None


@dataclass(frozen=True)
class Step:
    """How one figure came about: the formula, then the same with the actual figures."""

    value: float | None
    formula: str
    working: Sequence[str]
    uses: Sequence[Trace] = ()


@dataclass(frozen=True, kw_only=True)
class Asset:
    name: str
    group: str
    #: Plain text with the formula. Never users' text.
    description: str
    #: The meaning of each column. A result may lack those that do not apply.
    columns: Mapping[str, str]
    checks: Sequence[Check] = ()
    charts: Callable[[Given, Result], Sequence[Chart]] | None = None
    #: Left out of the study unless another asset needs it.
    on_demand: bool = False


@dataclass(frozen=True, kw_only=True)
class Stage(Asset):
    """A pure function of its needs. Its code version follows the imports of ``compute``."""

    needs: Sequence[str | Need]
    compute: Callable[[Given], Result]
    explain: Callable[[Given, Result, Cell], Step]


@dataclass(frozen=True, kw_only=True)
class Publication(Asset):
    """A document about a derivation. No rate depends on it."""

    needs: Sequence[str | Need]
    compute: Callable[[Given], Result]
    #: It shows runs, reasons or findings, so it is made from stored results, with their
    #: records, and again whenever one of those records changes.
    reads_records: bool = True


class Inputs(Protocol):
    """A source's access to the study's files."""

    @property
    def folder(self) -> Path:
        """The study's folder."""

    @property
    def private_folder(self) -> Path | None:
        """Where excluded records may be kept. Nothing in it is ever published."""

    @property
    def listed_periods(self) -> Sequence[Period]:
        """The periods that study.toml lists; empty if it gives a rule."""

    def read(
        self, reader: Callable[..., Result], files: Sequence[Location], *options: Any
    ) -> Result:
        """``reader(files, *options)``, with its origins, run only if something it reads changed.

        ``reader`` is a module-level function. Options are sections or JSON values.
        """

    def table(self, choice: TableChoice, sex: Sex) -> Result:
        """A referenced table as ``to_frame`` gives it, with its origins."""

    def progress(self, task: str, done: float) -> None:
        """Report the share of a long read that is done."""


class Coverage(NamedTuple):
    """The sexes and complete years in a source's data. None: the data do not say."""

    sexes: frozenset[Sex] | None = None
    years: frozenset[int] | None = None


@dataclass(frozen=True, kw_only=True)
class Source(Asset):
    """One partition's slice of the study's files or settings, in a canonical order."""

    read: Callable[[Inputs, Partition], Result]
    #: The section of study.toml that names the data.
    section: str
    covers: Callable[[Inputs, Sex], Coverage] | None = None
    kind: Literal["data", "settings"] = "data"
