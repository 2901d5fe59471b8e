"""Recorded results that belong together: what explanations, reports and releases are made from.

A dossier rests on the records alone. Its stages are declared afresh from the recorded settings,
so it stays true when study.toml or the data have moved on.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

from pydantic import TypeAdapter

from mortality_assets.derivation.graph import needs_of
from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.publish.presentation import flatten
from mortality_assets.stages import catalogue
from mortality_assets.stages.contract import Asset, Given, settings_of
from mortality_assets.stages.result import Finding, Node, Origin, Record, Result
from mortality_assets.stages.settings import settings_sources
from mortality_assets.study.base import Method, Section
from mortality_assets.study.settings import Settings
from mortality_assets.study.table import TableSettings

#: Sections of the settings as they were written, with their reasons, by name.
Written = Mapping[str, Mapping[str, Any]]


def section_of(asset: str) -> str | None:
    """The section of study.toml that an asset holds, if it holds one."""
    prefix = settings_of("")
    return asset.removeprefix(prefix) if asset.startswith(prefix) else None


def written_settings(results: Mapping[Node, Result], partition: Partition) -> Written:
    return {
        section: result.notes["written"]
        for node, result in results.items()
        if node.partition == partition and (section := section_of(node.asset))
    }


def reasons_in(settings: Result) -> dict[str, str]:
    """Every ``reason`` in a section, by the key that it stands under ("" for the section's)."""
    return {
        key.removesuffix("reason").removesuffix("."): text
        for key, text in flatten(settings.notes["written"])
        if key.rpartition(".")[2] == "reason" and not key.startswith("columns.")
    }


@cache
def _section_type(section: str) -> TypeAdapter[Any]:
    kind: Any = Settings.model_fields[section].annotation
    return TypeAdapter(kind)


def formulas_in(section: str, settings: Result) -> list[str]:
    """The formula of each method that a section chooses."""
    if section in Settings.model_fields:
        with suppress(ValueError):
            chosen = _section_type(section).validate_python(settings.notes["written"])
            return list(dict.fromkeys(method.formula for method in methods_in(chosen)))
    return []


def methods_in(value: object) -> Iterator[Method]:
    if isinstance(value, Method):
        yield value
    if isinstance(value, Section):
        value = dict(value)
    if isinstance(value, dict | tuple | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from methods_in(item)


def declared(written: Written) -> dict[str, Asset]:
    """The assets that these sections call for. They need not make up a whole study."""
    keys = {"risk": "death"} | {
        key: value
        for key, value in written.get("table", {}).items()
        if key in TableSettings.model_fields
    }
    for section, model_field in Settings.model_fields.items():
        if section in written or model_field.default_factory:
            with suppress(ValueError):
                value = written.get(section, model_field.get_default(call_default_factory=True))
                keys[section] = _section_type(section).validate_python(value)
    settings = Settings.model_construct(**keys)  # type: ignore[arg-type]
    assets: list[Asset] = [*settings_sources(settings)]
    for family in catalogue.FAMILIES:
        with suppress(ValueError):
            assets += family.declare(settings)
    return {asset.name: asset for asset in assets}


@dataclass(frozen=True, eq=False)
class Dossier:
    """``results`` carry their records, and each stands after those that it was made from."""

    period: Period
    #: The sexes to present. ``results`` may hold more, where a stage read both.
    sexes: Sequence[Sex]
    results: Mapping[Node, Result]
    #: What has changed since, or kept a result from being brought up to date.
    outdated: Sequence[str] = ()
    #: The name under which the results were released.
    release: str | None = None
    #: Other sections of the study, for stages that are declared only beside them.
    context: Mapping[Sex, Written] = field(default_factory=dict)

    def record(self, node: Node) -> Record:
        record = self.results[node].record
        assert record is not None
        return record

    def node(self, asset: str, sex: Sex) -> Node:
        return Node(asset, Partition(sex, self.period))

    @cached_property
    def nodes(self) -> list[Node]:
        """The nodes that are presented."""
        partitions = {Partition(sex, self.period) for sex in self.sexes}
        return [node for node in self.results if node.partition in partitions]

    @cached_property
    def names(self) -> list[str]:
        """The presented assets that are no settings, in order."""
        return list(dict.fromkeys(n.asset for n in self.nodes if not section_of(n.asset)))

    def by_sex(self, asset: str) -> dict[Sex, Result]:
        nodes = {sex: self.node(asset, sex) for sex in self.sexes}
        return {sex: self.results[node] for sex, node in nodes.items() if node in self.results}

    @cached_property
    def study(self) -> Mapping[str, Any]:
        """The study's name, its reason and its ``[checks]``, as recorded."""
        top = self.by_sex(settings_of("table")).values()
        return next((result.notes.get("study", {}) for result in top), {})

    @property
    def key(self) -> str:
        return self.record(self.nodes[0]).study

    @property
    def name(self) -> str:
        return str(self.study.get("name") or self.key)

    @cached_property
    def _declarations(self) -> dict[tuple[Sex, bool], dict[str, Asset]]:
        return {}

    def _candidates(self, sex: Sex) -> Iterator[dict[str, Asset]]:
        own = written_settings(self.results, Partition(sex, self.period))
        for with_context in (False, True) if sex in self.context else (False,):
            if (sex, with_context) not in self._declarations:
                written = {**self.context[sex], **own} if with_context else own
                self._declarations[sex, with_context] = declared(written)
            yield self._declarations[sex, with_context]

    def asset(self, node: Node) -> Asset:
        """The declaration that fits the node's record, or a bare one if this version has none."""
        recorded = {used.asset for used in self.record(node).inputs}
        for assets in self._candidates(node.partition.sex):
            asset = assets.get(node.asset)
            if asset and all(need.previous or need.asset in recorded for need in needs_of(asset)):
                return asset
        return Asset(name=node.asset, group="", description="", columns={})

    def declaration(self, asset: str) -> Asset:
        return self.asset(next(node for node in self.nodes if node.asset == asset))

    def given(self, node: Node) -> Given:
        held = [used for used in self.record(node).inputs if used in self.results]
        return Given(node.partition, {used: self.results[used] for used in held})

    def settings_behind(self, node: Node) -> dict[str, Result]:
        """The sections that the node read itself, by name."""
        return {
            section: self.results[used]
            for used in self.record(node).inputs
            if used.partition == node.partition and (section := section_of(used.asset))
        }

    @property
    def origins(self) -> list[Origin]:
        """Every input file."""
        own = (result for n, result in self.results.items() if n.partition.period == self.period)
        return sorted({origin for result in own for origin in result.origins})

    @property
    def findings(self) -> list[tuple[Node, Finding]]:
        return [(node, found) for node in self.nodes for found in self.record(node).findings]

    @property
    def time(self) -> str:
        """When the last result was computed."""
        return max(self.record(node).time for node in self.nodes)
