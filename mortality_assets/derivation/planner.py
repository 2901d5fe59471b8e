"""Chooses the steps: finds exactly what is stale, and why. Nothing that it computes is stored.

Whether a change travels on depends on results that do not exist yet. So the planner looks ahead
through cheap stages in memory, and stops where a result comes out the same. What follows a costly
stage waits, and is planned again when that stage has run.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from mortality_assets.derivation.graph import Publications, code_version_of
from mortality_assets.derivation.plan import Plan
from mortality_assets.derivation.result_file import DamagedError, ResultFile
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.stored import StoredResults
from mortality_assets.derivation.study import Study, open_study
from mortality_assets.derivation.task import RECHECKS, Action, Task, action_for, reads_records
from mortality_assets.errors import MortalityError
from mortality_assets.model.partition import Period
from mortality_assets.stages.contract import Source, Stage
from mortality_assets.stages.result import Node, Result

NEVER_BUILT = "never built"
DAMAGED = "its stored file is damaged"

#: Says why Dagster's history disagrees with a stored version, or returns None.
Disagreement = Callable[[Node, str], str | None]


class _Planner(StoredResults):
    """Sees each result as it will be stored when the plan has run."""

    def __init__(
        self, study: Study, store: Store, so_far: Plan | None, disagreement: Disagreement | None
    ) -> None:
        super().__init__(study, store)
        self._so_far, self._disagreement = so_far, disagreement
        self.plan = Plan(stored_findings=dict(so_far.stored_findings) if so_far else {})
        self._ahead: dict[Node, Result] = {}
        #: The nodes that get a new result, which is not known before their step has run.
        self._unknown: set[Node] = set()
        self._stopped: dict[Node, Node] = {}

    def find(self, node: Node) -> Result | ResultFile | None:
        return self._ahead.get(node) or super().find(node)

    def has(self, node: Node) -> bool:
        return node in self._unknown or super().has(node)

    def visit(self, node: Node) -> None:
        needs = self.graph.check_needs(node)
        self._note_findings(node)
        task = self._so_far.tasks.get(node) if self._so_far else None
        if task is None or not task.done:
            for need in needs:
                if need in self._stopped and need.partition.period == node.partition.period:
                    self._stopped[node] = self.plan.held[node] = self._stopped[need]
                    return
            task = self._task(node)
        if task is None or task.action in RECHECKS:
            self.plan.reused.append(node)
        if task is not None:
            self.plan.tasks[node] = task
            if not task.done:
                task.waits |= any(self.plan.tasks[n].waits for n in needs if n in self.plan.tasks)
                self._look_ahead(task, needs)
        if self.plan.failure_at(node):
            self._stopped[node] = node

    def _note_findings(self, node: Node) -> None:
        if period := self.graph.previous(node.partition.period):
            self.plan.previous[node] = Node(node.asset, node.partition._replace(period=period))
        for own in filter(None, (node, self.plan.previous.get(node))):
            if own not in self.plan.stored_findings:
                file = super().find(own)
                self.plan.stored_findings[own] = (
                    file.record.findings if file and file.record else ()
                )

    def _look_ahead(self, task: Task, needs: Sequence[Node]) -> None:
        """In a run, a result that was never built is left to its step: nothing can be reused."""
        node, asset = task.node, self.graph.asset(task.node)
        is_known = self._unknown.isdisjoint(needs)
        is_cheap = isinstance(asset, Stage) and not asset.costly
        is_useful = self._so_far is None or task.reason != NEVER_BUILT
        try:
            if task.action is Action.COMPUTE and is_known and is_cheap and is_useful:
                task.result = self.compute(node)
            if task.result is not None and is_known and is_useful:
                # A run leaves to the step those checks that cannot stop anything.
                task.findings = self.review(node, task.result, self._so_far is not None)
        except MortalityError as error:
            task.result, task.error = None, error
        except Exception:
            if self._so_far is None:
                raise
            task.result = None  # Its step will fail in the same way, and show the traceback.
        if task.action not in RECHECKS and not task.failure:
            if task.result is None:
                self._unknown.add(node)
            else:
                self._ahead[node] = task.result

    def _whole_file(self, node: Node) -> tuple[ResultFile | None, str]:
        """The stored file, or why there is none to use."""
        try:
            file = super().find(node) or self.store.current(node)
        except DamagedError:
            return None, DAMAGED
        assert not isinstance(file, Result)
        if file is not None and self.store.documents.unpublished(file):
            return None, "a published document is missing, altered or in use"
        return file, NEVER_BUILT

    def _task(self, node: Node) -> Task | None:
        asset, (file, absence) = self.graph.asset(node), self._whole_file(node)
        action = action_for(asset)
        try:
            fresh = self.study.read(node) if isinstance(asset, Source) else None
        except MortalityError as error:
            reason = f"the data for {node} cannot be read"
            return Task(node, action, reason, [reason], error=error)
        if file is None:
            return Task(node, action, absence, [absence], result=fresh)
        own, moved = self._changes(node, file, fresh)
        if own or moved:
            causes = list(dict.fromkeys([*([own] if own else []), *self._causes(moved)]))
            reason = own or f"{_called(moved, node)} changed"
            return Task(node, action, reason, causes, result=fresh)
        if unknown := [need for need in self.graph.check_needs(node) if need in self._unknown]:
            action = Action.CHECK if self._unknown.isdisjoint(self.graph.needs(node)) else action
            causes = list(dict.fromkeys(self._causes(unknown)))
            return Task(node, action, f"{_called(unknown, node)} may change", causes, waits=True)
        return self._recheck(node, file)

    def _changes(
        self, node: Node, file: ResultFile, fresh: Result | None
    ) -> tuple[str, list[Node]]:
        """What has changed in the asset itself, and which of its inputs have."""
        asset, recorded, now = self.graph.asset(node), file.record.inputs, self.input_versions(node)
        known = (need for need in {**now, **recorded} if need not in self._unknown)
        moved = [need for need in known if now.get(need) != recorded.get(need)]
        own = (
            _source_change(asset, node, fresh, file) if isinstance(asset, Source) and fresh else ""
        )
        if not own and file.record.code_version != code_version_of(asset):
            own = f"the code of {node.asset} changed"
        if not own and not moved and reads_records(asset):
            tasks = filter(None, map(self.plan.tasks.get, self.graph.needs(node)))
            moved = [task.node for task in tasks if task.action is not Action.RESTORE]
            if not moved and file.record.shown != self.shown_digest(node):
                own = "a record that it shows changed"
        return own, moved

    def _causes(self, moved: Iterable[Node]) -> Iterator[str]:
        for need in moved:
            task = self.plan.tasks.get(need)
            if task and task.causes and task.reason != NEVER_BUILT:
                yield from task.causes
            else:
                yield f"{need} changed"

    def _recheck(self, node: Node, file: ResultFile) -> Task | None:
        """The task, if any, for a stored result that is right."""
        checks_moved = self.checked_digest(node, file) != file.record.checked
        blocks = any(finding.blocks for finding in file.record.findings)
        reason = self._disagreement and self._disagreement(node, file.version)
        if reason and (checks_moved or not blocks):
            return Task(node, Action.RESTORE, reason, [reason], result=file.result)
        if checks_moved:
            reason = f"the checks of {node.asset}, or what they compare, changed"
            return Task(node, Action.CHECK, reason, [reason], result=file.result)
        return None


def _called(needs: Iterable[Node], node: Node) -> str:
    return ", ".join(n.asset if n.partition == node.partition else str(n) for n in needs)


def _source_change(source: Source, node: Node, fresh: Result, file: ResultFile) -> str:
    same_values = fresh.version == file.version
    if same_values and fresh.notes == file.notes:
        return ""
    if source.kind == "settings":
        what = (
            f"a reason or a way of reading in {source.heading}" if same_values else source.heading
        )
        return f"{what} of study.toml changed for {node.partition.sex}"
    if same_values:
        return f"the notes on {node} changed, but none of its figures"
    files = dict.fromkeys(o.name for o in sorted(set(fresh.origins) ^ set(file.origins)))
    what = ", ".join(files) or f"the reading of {source.heading}"
    return f"{what} changed for {node.partition}"


def plan(study: Study, store: Store, periods: Sequence[Period] | None = None) -> Plan:
    """What it takes to bring these periods (by default all) up to date."""
    return plan_nodes(study, store, study.graph.nodes(*(periods or study.graph.periods)))


def plan_nodes(
    study: Study,
    store: Store,
    nodes: Sequence[Node],
    so_far: Plan | None = None,
    disagreement: Disagreement | None = None,
) -> Plan:
    """The same for some nodes and all that they need. A run gives what it has done ``so_far``."""
    planner = _Planner(study, store, so_far, disagreement)
    for node in study.graph.with_needs(nodes):
        planner.visit(node)
    return planner.plan


def plan_if_idle(study: Study, store: Store, nodes: Sequence[Node]) -> Plan | None:
    """The plan, if it has no task and no failure. The search ends at the first one."""
    planner = _Planner(study, store, Plan(), None)
    for node in nodes:
        planner.visit(node)
        if planner.plan.tasks or planner.plan.failure_at(node):
            return None
    return planner.plan


def why_outdated(folder: Path, home: Path, node: Node, publications: Publications) -> str | None:
    """Why a stored result is not what the study gives now, or None if it is."""
    try:
        study = open_study(folder, home, publications)
        study.graph.partition(*node.partition)
        study.graph.asset(node)
        planned = plan_nodes(study, Store(home, study.key), [node])
    except MortalityError as error:
        return str(error)
    task = planned.tasks.get(node)
    if task is None or task.action is Action.CHECK:
        return planned.failure_at(node)
    return planned.failure_at(node) or f"{'; '.join(task.causes)}. 'mortality run' updates it."
