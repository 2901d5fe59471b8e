"""Gathers a dossier from the store, and finds out whether the study has moved on since."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

from mortality_assets.derivation.graph import Graph
from mortality_assets.derivation.planner import DAMAGED, NEVER_BUILT, Plan, plan_nodes
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.study import Study, open_study
from mortality_assets.errors import InputError, MortalityError, StorageError
from mortality_assets.model.partition import SEXES, Partition, Period
from mortality_assets.publish import assets as publications
from mortality_assets.publish.declarations import Written, section_of, written_in
from mortality_assets.publish.dossier import Dossier
from mortality_assets.stages.contract import Source, settings_of
from mortality_assets.stages.result import Node, Result
from mortality_assets.study.examples import find_study
from mortality_assets.study.load import study_key

#: A node's result of this version, or its current one.
Load = Callable[[Node, str | None], Result]

_TABLES = ("first_order_table", "second_order_table")
#: What a study ends in if it derives no table.
_REVIEWS = ("actual_expected", "duration_table")


def with_upstream(load: Load, node: Node, version: str | None = None) -> dict[Node, Result]:
    """A result after all that it was made from, each in the version that was used."""
    found: dict[Node, Result] = {}

    def visit(current: Node, wanted: str | None) -> None:
        result = load(current, wanted)
        assert result.record is not None
        if current.partition.period == node.partition.period:
            for used, used_version in result.record.inputs.items():
                if used not in found:
                    visit(used, used_version)
        found[current] = result

    visit(node, version)
    return found


@dataclass(frozen=True)
class Status:
    """How stored results stand against the study as it is now."""

    #: What has changed, in files, settings or code.
    changes: Sequence[str] = ()
    #: The blocking checks that fail.
    blocks: Sequence[str] = ()
    plan: Plan = field(default_factory=Plan)

    @property
    def faults(self) -> list[str]:
        return [*self.changes, *self.blocks]


class StoredStudy:
    """A study's stored results. They open even if its files no longer do."""

    def __init__(self, reference: str | os.PathLike[str], home: Path) -> None:
        self._reference, self._home = reference, home
        gone = Store(home, study_key(Path(reference).absolute()))
        try:
            self.store = Store(home, study_key(find_study(reference)))
        except InputError:
            if not gone.assets():
                raise
            self.store = gone
        self.load: Load = cache(self.store.load)

    @cached_property
    def study(self) -> Study | MortalityError:
        """The study as it is now, or why it cannot be opened."""
        try:
            return open_study(self._reference, self._home, publications.declare)
        except MortalityError as error:
            return error

    def status(self, period: Period, node: Node | None = None) -> Status:
        """For one node and all that it rests on, or for the whole period."""
        try:
            if isinstance(self.study, MortalityError):
                raise self.study
            graph = self.study.graph
            graph.partition(node.partition.sex if node else graph.sexes[0], period)
            if node is not None:
                graph.asset(node)
            nodes = graph.upstream(node) if node else graph.nodes(period)
            plan = plan_nodes(
                self.study, self.store, [n for n in nodes if n.asset not in publications.DOCUMENTS]
            )
        except MortalityError as error:
            return Status([f"the study as it is now cannot give this result: {error}"])
        blocks = [
            f"{failed} fails the blocking check {finding.check}: {finding.message}"
            for failed, finding in plan.failed_checks()
            if finding.blocks
        ]
        return Status(list(dict.fromkeys(_changes(plan))), blocks, plan)

    def as_read_now(self, node: Node) -> Result | None:
        """What an input's files give now, if they can be read."""
        if isinstance(self.study, Study) and node.partition.sex in self.study.graph.sexes:
            source = self.study.graph.assets[node.partition.sex].get(node.asset)
            if isinstance(source, Source):
                with suppress(MortalityError):
                    return source.read(self.study.inputs, node.partition)
        return None

    def written(self, partition: Partition) -> Written:
        """The sections that are stored for a partition."""
        results = {}
        for asset in filter(section_of, self.store.assets()):
            with suppress(StorageError):
                results[asset] = self.load(Node(asset, partition), None)
        return written_in(results)

    def name(self, partition: Partition) -> str:
        with suppress(StorageError):
            top = self.load(Node(settings_of("table"), partition), None)
            return str(top.notes.get("study", {}).get("name") or self.store.study)
        return self.store.study

    def period(self, wanted: str | None) -> Period:
        """The period asked for, else the study's latest that is stored."""
        stored = {partition.period for partition in self.store.partitions(settings_of("table"))}
        if not stored:
            raise InputError(
                f"Nothing is stored for {self.store.study} in {self.store.where()}. "
                "Build it with 'mortality run', or name its home with --home."
            )
        if wanted is None:
            current = stored & set(
                self.study.graph.periods if isinstance(self.study, Study) else ()
            )
            return max(current or stored, key=lambda period: (period.last, period.first))
        if Period.parse(wanted) not in stored:
            raise InputError(
                f"Nothing is stored for the period {wanted}: {self.store.study} has "
                f"{', '.join(map(str, sorted(stored)))}. Choose one, or use 'mortality run'."
            )
        return Period.parse(wanted)

    def _nodes(self, period: Period) -> list[Node]:
        if isinstance(self.study, Study):
            nodes = self.study.graph.nodes(period)
        else:
            nodes = [Node(a, Partition(sex, period)) for a in self.store.assets() for sex in SEXES]
        return [node for node in nodes if node.asset not in publications.DOCUMENTS]

    def dossier(self, period: Period, status: Status) -> Dossier:
        """The last good tables, with all that they were made from and that agrees with them."""
        nodes = self._nodes(period)
        tables = [node for table in _TABLES for node in nodes if node.asset == table]
        results: dict[Node, Result] = {}
        for node in [*tables, *reversed(nodes)]:
            if node not in results:
                with suppress(StorageError):
                    found = with_upstream(self.load, node)
                    if all(results.get(n, own).version == own.version for n, own in found.items()):
                        results |= found
        ends = tables or [node for node in nodes if node.asset in _REVIEWS]
        sexes = [s for s in SEXES if any(n in results and n.partition.sex == s for n in ends)]
        if not sexes:
            raise InputError(
                f"{self.store.study} has no whole table stored for {period}. Build it with "
                "'mortality run'. " + " ".join(status.blocks)
            )
        return Dossier(period, sexes, _in_order(results, nodes), status.faults)


def _changes(plan: Plan) -> Iterable[str]:
    unbuilt = [t.node.asset for t in plan.tasks.values() if t.reason == NEVER_BUILT]
    if unbuilt:
        yield f"never built: {', '.join(dict.fromkeys(unbuilt))}"
    for task in plan.tasks.values():
        if task.error is not None:
            yield str(task.error)
        if task.reason == DAMAGED:
            yield f"{task.node}: {task.reason}"
        elif task.reason != NEVER_BUILT:
            yield from (cause for cause in task.causes if cause != DAMAGED)


def _in_order(results: dict[Node, Result], preferred: Sequence[Node]) -> dict[Node, Result]:
    ordered: dict[Node, Result] = {}
    for node in preferred:
        if node in results and node not in ordered:
            ordered |= with_upstream(lambda used, _version: results[used], node)
    return ordered


def with_earlier_results(stored: StoredStudy, graph: Graph, dossier: Dossier) -> Dossier:
    """With what the checks read of the period before, so that they too can be run again."""
    earlier: dict[Node, Result] = {}
    for node in dossier.nodes:
        for need in graph.check_needs(node):
            if need.partition.period != dossier.period and need not in earlier:
                with suppress(StorageError):
                    earlier |= with_upstream(stored.load, need)
    return replace(dossier, results={**earlier, **dossier.results})


def with_current_files(stored: StoredStudy, dossier: Dossier) -> Dossier:
    """A file that was saved again with the same values is named by the hash that it has now."""
    results = dict(dossier.results)
    for node in dossier.nodes:
        now = stored.as_read_now(node) if results[node].origins else None
        if now is not None and now.version == results[node].version:
            results[node] = replace(results[node], origins=now.origins)
    return replace(dossier, results=results)
