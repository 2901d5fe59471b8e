"""Recorded results that belong together: what explanations, reports and releases are made from.

A dossier rests on the records alone. Its stages are declared afresh from the recorded settings,
so it stays true when study.toml or the data have moved on.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from mortality_assets.derivation.graph import needs_of
from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.plugins import Plugin
from mortality_assets.publish.change.publication import CHANGE
from mortality_assets.publish.declarations import (
    STUDY,
    Written,
    declared,
    section_of,
    settings_from,
    written_in,
)
from mortality_assets.publish.presentation import flatten
from mortality_assets.stages.asset import name_in, segment_names, split_name
from mortality_assets.stages.contract import Asset, Given, Source, settings_of
from mortality_assets.stages.plugged_in import plugins_of
from mortality_assets.stages.result import Finding, Node, Origin, Record, Result
from mortality_assets.study.segments import segment_key

#: They are about the whole, and so no part of a segment's derivation.
_OF_THE_WHOLE = ("change", "segment_comparison")


def reasons_in(settings: Result) -> dict[str, str]:
    """Every ``reason`` in a section, by the key that it stands under ("" for the section's)."""
    return {
        key.removesuffix("reason").removesuffix("."): text
        for key, text in flatten(settings.notes["written"])
        if key.rpartition(".")[2] == "reason" and not key.startswith("columns.")
    }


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
    #: The segment to present, whose assets then go by their plain names.
    segment: str | None = None
    _declarations: dict[tuple[Sex, bool], dict[str, Asset]] = field(
        default_factory=dict, init=False
    )

    def of_segment(self, segment: str | None) -> Self:
        name_in(self._stored_names, segment, "")  # An unknown one is refused.
        wanted = segment_key(segment).lower() if segment else None
        key = next((own for own in self.segments if own.lower() == wanted), None)
        owning = {n.partition.sex for n in self.results if split_name(n.asset)[0] == key}
        view = replace(self, segment=key, sexes=[sex for sex in self.sexes if sex in owning])
        vars(view).update(_declarations=self._declarations)
        return view

    @cached_property
    def _stored_names(self) -> dict[str, None]:
        return {node.asset: None for node in self.results if node.partition.period == self.period}

    @cached_property
    def segments(self) -> dict[str, str]:
        """Each segment's name as it is written, by the prefix of its assets."""
        written = {segment_key(name): name for name in self.study.get("segments", ())}
        return {key: written.get(key, key) for key in segment_names(self._stored_names)}

    def record(self, node: Node) -> Record:
        record = self.results[node].record
        assert record is not None
        return record

    def node(self, asset: str, sex: Sex) -> Node:
        own = f"{self.segment}/{asset}"
        return Node(own if own in self._stored_names else asset, Partition(sex, self.period))

    @cached_property
    def nodes(self) -> list[Node]:
        """The nodes that are presented."""
        partitions = {Partition(sex, self.period) for sex in self.sexes}
        return [n for n in self.results if n.partition in partitions and self._is_presented(n)]

    def _is_presented(self, node: Node) -> bool:
        is_own = node == self.node(split_name(node.asset)[1], node.partition.sex)
        is_own = is_own and node.asset not in _OF_THE_WHOLE
        return is_own or self.segment is None

    def called(self, node: Node) -> str:
        """The name under which a node's asset is presented."""
        return split_name(node.asset)[1] if self.segment else node.asset

    @cached_property
    def names(self) -> list[str]:
        """The presented assets that are no settings, in order."""
        return list(dict.fromkeys(self.called(n) for n in self.nodes if not section_of(n.asset)))

    @property
    def has_table(self) -> bool:
        """A review of the table in force derives none."""
        return "second_order_table" in self.names

    def by_sex(self, asset: str) -> dict[Sex, Result]:
        nodes = {sex: self.node(asset, sex) for sex in self.sexes}
        return {sex: self.results[node] for sex, node in nodes.items() if node in self.results}

    @cached_property
    def study(self) -> Mapping[str, Any]:
        """What belongs to no stage, such as the study's name and its ``[checks]``, as recorded."""
        top = (Node(settings_of("table"), Partition(sex, self.period)) for sex in self.sexes)
        return next((self.results[n].notes.get(STUDY, {}) for n in top if n in self.results), {})

    @property
    def key(self) -> str:
        return self.record(self.nodes[0]).study

    @property
    def name(self) -> str:
        name = str(self.study.get("name") or self.key)
        return f"{name}, {self.segments[self.segment]}" if self.segment else name

    @property
    def report_settings(self) -> Mapping[str, Any]:
        return self.study.get("report") or {}

    @property
    def language(self) -> str:
        return str(self.study.get("language") or "en")

    @property
    def company(self) -> str:
        return str(self.report_settings.get("company") or "")

    @property
    def plugins(self) -> set[Plugin]:
        """The installed ones that its settings name."""
        settings = (settings_from(self._written(sex)) for sex in self.sexes)
        return {plugin for own in settings for plugin in plugins_of(own)}

    def _written(self, sex: Sex) -> Written:
        partition = Partition(sex, self.period)
        return written_in({n.asset: r for n, r in self.results.items() if n.partition == partition})

    def _candidates(self, sex: Sex) -> Iterator[dict[str, Asset]]:
        for with_context in (False, True) if sex in self.context else (False,):
            if (sex, with_context) not in self._declarations:
                written = {**(self.context[sex] if with_context else {}), **self._written(sex)}
                self._declarations[sex, with_context] = declared(written)
            yield self._declarations[sex, with_context]

    def asset(self, node: Node) -> Asset:
        """The declaration that fits the node's record, or a bare one if this version has none."""
        if split_name(node.asset)[1] == CHANGE.name:
            return CHANGE
        for assets in self._candidates(node.partition.sex):
            asset = assets.get(node.asset)
            if asset and self._fits(asset, node):
                return asset
        return Asset(name=node.asset, group="", description="", columns={})

    def _fits(self, asset: Asset, node: Node) -> bool:
        """Without a segment's settings, a table that is named after it would pass for a file."""
        if isinstance(asset, Source) and node in self.results:
            return all(section_of(used.asset) for used in self.record(node).inputs)
        return all(need in self.results for need in _required(asset, node))

    def declaration(self, asset: str) -> Asset:
        return self.asset(next(node for node in self.nodes if self.called(node) == asset))

    def holds_data(self, asset: str) -> bool:
        """Whether it is data as delivered, or a segment's part. A cell may hold a single life."""
        is_source = isinstance(self.declaration(asset), Source)
        return is_source or split_name(asset)[1] == "experience_data"

    def given(self, node: Node) -> Given:
        """What the node was made from, and what else today's code would give it."""
        wanted = (*self.record(node).inputs, *_required(self.asset(node), node))
        return Given(node.partition, {n: self.results[n] for n in wanted if n in self.results})

    def settings_behind(self, node: Node) -> dict[str, Result]:
        """The sections that the node read itself, by name."""
        return {
            section: self.results[used]
            for used in self.record(node).inputs
            if used.partition == node.partition and (section := section_of(self.called(used)))
        }

    @property
    def origins(self) -> list[Origin]:
        """Every version of an input file that a figure rests on."""
        own = (result for n, result in self.results.items() if n.partition.period == self.period)
        return sorted({origin for result in own for origin in result.origins})

    @property
    def findings(self) -> list[tuple[Node, Finding]]:
        return [(node, found) for node in self.nodes for found in self.record(node).findings]

    @property
    def time(self) -> str:
        """When the last result was computed."""
        return max(self.record(node).time for node in self.nodes)


def _required(asset: Asset, node: Node) -> list[Node]:
    needs = [] if type(asset) is Asset else needs_of(asset)
    return [Node(n.asset, node.partition) for n in needs if not (n.previous or n.optional)]
