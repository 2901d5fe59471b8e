"""Finds exactly what is stale, and why.

Whether a change travels on depends on results that do not exist yet. The mathematics is cheap
and a Dagster run is not, so the planner works each stale node out in memory as it goes. A result
that comes out the same ends the wave, and the plan is complete before anything is stored.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mortality_assets.derivation.graph import Publications, code_version_of
from mortality_assets.derivation.result_file import DamagedError, ResultFile
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.stored import StoredResults
from mortality_assets.derivation.study import Study, open_study
from mortality_assets.derivation.task import (
    Action,
    Disagreement,
    Held,
    Task,
    action_for,
    at_hand,
    checked_digest,
    perform,
    reads_records,
    shown_digest,
    version_of,
)
from mortality_assets.errors import MortalityError
from mortality_assets.model.partition import Period
from mortality_assets.stages.contract import Source
from mortality_assets.stages.result import Finding, Node, Result

NEVER_BUILT = "never built"
DAMAGED = "its stored file is damaged"


@dataclass
class Plan:
    #: In an order in which they can run.
    tasks: dict[Node, Task] = field(default_factory=dict)
    #: The nodes whose stored result is right.
    reused: list[Node] = field(default_factory=list)
    #: The nodes that wait behind a failure, and the node that failed.
    held: dict[Node, Node] = field(default_factory=dict)
    findings: dict[Node, tuple[Finding, ...]] = field(default_factory=dict)

    def with_action(self, *actions: Action) -> list[Task]:
        return [task for task in self.tasks.values() if task.action in actions]

    def failed_checks(self) -> Iterator[tuple[Node, Finding]]:
        for node, findings in self.findings.items():
            yield from ((node, finding) for finding in findings if not finding.passed)

    @property
    def blocked(self) -> bool:
        return any(finding.blocks for _, finding in self.failed_checks())


class _Planner:
    def __init__(self, study: Study, store: Store, disagreement: Disagreement | None) -> None:
        self.study, self.graph, self.store = study, study.graph, store
        self.disagreement = disagreement
        self.plan = Plan()
        self._stored = StoredResults(store)
        self._results: dict[Node, Held] = {}
        self._stopped: dict[Node, Node] = {}

    def get(self, node: Node) -> Held | None:
        """A node's result as it will be stored when the plan has run."""
        return self._results.get(node) or self._stored.get(node)

    def visit(self, node: Node) -> None:
        for need in self.graph.check_needs(node):
            if need in self._stopped and need.partition.period == node.partition.period:
                self._stopped[node] = self.plan.held[node] = self._stopped[need]
                return
        file, absence = self._load(node)
        task = self._rebuild(node, file, absence)
        if task is None:
            assert file is not None
            self._results[node] = file
            self.plan.reused.append(node)
            self.plan.findings[node] = file.record.findings
            task = self._revisit(node, file)
        if task is not None:
            self._add(task)
        if (task and task.error) or any(f.blocks for f in self.plan.findings.get(node, ())):
            self._stopped[node] = node

    def _add(self, task: Task) -> None:
        node = task.node
        self.plan.tasks[node] = task
        if task.action is Action.PUBLISH and reads_records(self.graph.asset(node)):
            return
        perform(task, self.graph, self)
        self.plan.findings[node] = task.findings
        if task.result is not None and not task.blocked and node not in self._results:
            self._results[node] = task.result

    def _load(self, node: Node) -> tuple[ResultFile | None, str]:
        try:
            file = self.store.current(node)
            if file is not None:
                self.store.documents(file, earlier=False)
        except DamagedError:
            return None, DAMAGED
        return file, NEVER_BUILT

    def _rebuild(self, node: Node, file: ResultFile | None, absence: str) -> Task | None:
        """The task that makes the result anew, unless the stored one is right."""
        asset = self.graph.asset(node)
        fresh = asset.read(self.study.inputs, node.partition) if isinstance(asset, Source) else None
        inputs = at_hand(node, self.graph.needs(node), self)
        if file is None:
            own, moved = absence, []
        else:
            recorded = file.record.inputs
            versions = {need: version_of(held) for need, held in inputs.items()}
            moved = [n for n in {**versions, **recorded} if versions.get(n) != recorded.get(n)]
            own = self._source_change(node, fresh, file) if fresh else ""
            if not own and file.record.code_version != code_version_of(asset):
                own = f"the code of {node.asset} changed"
            if not own and not moved and reads_records(asset):
                moved = [need for need in self.graph.needs(node) if self._is_rerecorded(need)]
                if not moved and file.record.shown != shown_digest(list(inputs.values())):
                    own = "a record that it shows changed"
        if not own and not moved:
            return None
        causes = list(dict.fromkeys([*([own] if own else []), *self._causes(moved)]))
        reason = own or f"{', '.join(self._call(need, node) for need in moved)} changed"
        return Task(node, action_for(asset), reason, causes, result=fresh)

    def _is_rerecorded(self, node: Node) -> bool:
        return node in self.plan.tasks and self.plan.tasks[node].action is not Action.ANNOUNCE

    @staticmethod
    def _call(need: Node, node: Node) -> str:
        return need.asset if need.partition == node.partition else str(need)

    def _causes(self, moved: Iterable[Node]) -> Iterator[str]:
        for need in moved:
            task = self.plan.tasks.get(need)
            if task and task.causes and task.reason != NEVER_BUILT:
                yield from task.causes
            else:
                yield f"{need} changed"

    def _source_change(self, node: Node, fresh: Result, file: ResultFile) -> str:
        source = self.graph.asset(node)
        assert isinstance(source, Source)
        same_values = fresh.version == file.record.version
        if same_values and fresh.notes == file.notes:
            return ""
        if source.kind == "settings":
            what = "the top level" if source.section == "table" else f"[{source.section}]"
            what = f"a reason or a way of reading in {what}" if same_values else what
            return f"{what} of study.toml changed for {node.partition.sex}"
        if same_values:
            return f"the notes on {node} changed, but none of its figures"
        files = dict.fromkeys(o.name for o in sorted(set(fresh.origins) ^ set(file.origins)))
        what = ", ".join(files) or f"the reading of [{source.section}]"
        return f"{what} changed for {node.partition}"

    def _revisit(self, node: Node, file: ResultFile) -> Task | None:
        """The task, if any, for a result that stands."""
        checks_moved = checked_digest(self.graph, node, file, self) != file.record.checked
        blocks = any(finding.blocks for finding in file.record.findings)
        reason = self.disagreement and self.disagreement(node, file.record.version)
        if reason and (checks_moved or not blocks):
            return Task(node, Action.ANNOUNCE, reason, [reason], result=self.store.load(node))
        if checks_moved:
            reason = f"the checks of {node.asset}, or what they compare, changed"
            return Task(node, Action.CHECK, reason, [reason], result=self.store.load(node))
        return None


def plan(
    study: Study,
    store: Store,
    periods: Sequence[Period] | None = None,
    disagreement: Disagreement | None = None,
) -> Plan:
    """What it takes to bring these periods (by default all) up to date. Nothing is stored."""
    nodes = [
        node for period in periods or study.graph.periods for node in study.graph.nodes(period)
    ]
    return plan_nodes(study, store, nodes, disagreement)


def plan_nodes(
    study: Study, store: Store, nodes: Sequence[Node], disagreement: Disagreement | None = None
) -> Plan:
    """The same for some nodes, given in order and with all that they need."""
    planner = _Planner(study, store, disagreement)
    for node in nodes:
        planner.visit(node)
    return planner.plan


def doubt(folder: Path, home: Path, node: Node, publications: Publications) -> str | None:
    """Why a stored result is not what the study gives now, or None if it is."""
    try:
        study = open_study(folder, home, publications)
        study.graph.partition(*node.partition)
        study.graph.asset(node)
        planned = plan_nodes(study, Store(home, study.key), study.graph.upstream(node))
    except MortalityError as error:
        return str(error)
    if node in planned.held:
        return f"{planned.held[node]} fails. See 'mortality status'."
    for finding in planned.findings.get(node, ()):
        if finding.blocks:
            return f"the study now fails the check {finding.check}. {finding.message}"
    task = planned.tasks.get(node)
    if task is None or task.action is Action.CHECK:
        return None
    return f"{'; '.join(task.causes)}. 'mortality run' updates it."
