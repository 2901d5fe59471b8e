"""An asset as data: what it needs, computes, checks, draws and explains."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple, Self

import pandas as pd
from pydantic import TypeAdapter

from mortality_assets.errors import InputError, suggestion
from mortality_assets.model.partition import SEXES, Partition, Sex
from mortality_assets.stages.chart import Chart, Statement
from mortality_assets.stages.result import Node, Result
from mortality_assets.study.checks import Severity
from mortality_assets.study.segments import WHOLE, segment_key


class Need(NamedTuple):
    """An upstream asset: of this partition, of every sex, or of the period before (if any)."""

    asset: str
    all_sexes: bool = False
    previous: bool = False
    #: It is needed only in a study that has it.
    optional: bool = False


def as_needs(needs: Sequence[str | Need]) -> list[Need]:
    return [Need(need) if isinstance(need, str) else need for need in needs]


def settings_of(section: str) -> str:
    """The name of the asset that holds a section of the settings."""
    segment, plain = split_name(section)
    return f"{segment}/settings_{plain}" if segment else f"settings_{plain}"


def split_name(asset: str) -> tuple[str | None, str]:
    """The segment and the plain name: ``smoker/tail``. An asset of the whole has no segment."""
    segment, _, plain = asset.rpartition("/")
    return segment or None, plain


def segment_names(assets: Collection[str]) -> list[str]:
    """The segments that these assets belong to."""
    return list(dict.fromkeys(filter(None, (split_name(asset)[0] for asset in assets))))


def name_in(assets: Collection[str], segment: str | None, asset: str) -> str:
    """The name of a segment's asset: its own, or the whole's if the two share it."""
    if segment is None or segment == WHOLE:
        return asset
    known = {own.lower(): own for own in segment_names(assets)}
    found = known.get(segment_key(segment).lower())
    if found is None:
        advice = suggestion(segment, known.values()) if known else "It has no [segments]."
        raise InputError(f"The study has no segment {segment!r}. {advice}")
    return f"{found}/{asset}" if f"{found}/{asset}" in assets else asset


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

    It sees what its asset sees, and its own ``needs``. Those must not rest on the asset itself,
    unless they lie in the period before.
    """

    name: str
    description: str
    test: Callable[[Given, Result, Rule], Verdict]
    default: Rule = field(default_factory=Rule)
    needs: Sequence[str | Need] = ()
    #: For another package's check, the assets that it stands on.
    on: Sequence[str] = ()
    #: The classes whose code it runs without importing them, such as the methods in its sections.
    methods: Sequence[type] = ()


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
    #: The part of the derivation, which is also its chapter in the report.
    group: str
    #: Its heading in the report. Left out, the name in words.
    title: str = ""
    #: Plain text with the formula. Never users' text.
    description: str
    #: The meaning of each column. A result may lack those that do not apply.
    columns: Mapping[str, str]
    checks: Sequence[Check] = ()
    charts: Callable[[Given, Result], Sequence[Chart]] | None = None
    #: What the result says, in a few sentences for the report.
    summary: Callable[[Given, Result], Sequence[Statement]] | None = None
    #: Left out of the study unless another asset needs it.
    on_demand: bool = False
    #: The classes whose code it runs without importing them, such as the methods in its sections.
    methods: Sequence[type] = ()


@dataclass(frozen=True, kw_only=True)
class Stage(Asset):
    """A pure function of its needs. Its code version follows the imports of ``compute``."""

    needs: Sequence[str | Need]
    compute: Callable[[Given], Result]
    explain: Callable[[Given, Result, Cell], Step]
    #: Computed in its own step alone, never to look ahead or to tell what is stale.
    costly: bool = False

    def without(self, *assets: str) -> Self:
        """For a study that has these optional needs, but in which this stage does not use them."""
        return replace(self, needs=[n for n in as_needs(self.needs) if n.asset not in assets])

    def needing(self, *assets: str) -> Self:
        """With needs whose names depend on the study. The function takes them as ``**others``."""
        return replace(self, needs=[*self.needs, *map(Need, assets)])

    def checked_by(self, *checks: Check) -> Self:
        """With further checks."""
        return replace(self, checks=[*self.checks, *checks])


@dataclass(frozen=True, kw_only=True)
class Publication(Asset):
    """A document about a derivation. No rate depends on it."""

    needs: Sequence[str | Need]
    compute: Callable[[Given], Result]
    #: It shows runs, reasons or findings, so it is made from stored results, with their
    #: records, and again whenever one of those records changes.
    reads_records: bool = True
