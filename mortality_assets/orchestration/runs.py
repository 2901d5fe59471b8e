"""Runs a plan's tasks in as few runs of the study's job as possible."""

import socket
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from pathlib import Path

import dagster as dg

from mortality_assets.derivation.graph import Graph
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.stored import StoredResults
from mortality_assets.derivation.study import Study
from mortality_assets.derivation.task import Action, Task
from mortality_assets.errors import MortalityError, StorageError
from mortality_assets.model.partition import Partition
from mortality_assets.orchestration import internals
from mortality_assets.orchestration.assets import StudyAssets, job_name
from mortality_assets.orchestration.event_log import PLANNED_TAG
from mortality_assets.orchestration.partitions import asset_key, identifier, partition_key
from mortality_assets.orchestration.run_tags import work_of
from mortality_assets.orchestration.steps import as_failure, check_again
from mortality_assets.stages.result import Node, digest

#: The code location of ``mortality ui`` and of workspace.yaml.
LOCATION = "mortality_assets.definitions"


def owner(home: Path, study: str) -> str:
    """Names the lock that a planned run is made under."""
    return f"{study}-{digest(socket.gethostname(), str(home))[:8]}"


def _run_for(task: Task) -> Partition | None:
    """A run of assets has one partition. Checks alone have a run of their own, for every sex."""
    return None if task.action is Action.CHECK else task.node.partition


def batches(
    graph: Graph, tasks: Sequence[Task], side_by_side: bool = False
) -> Iterator[list[Task]]:
    """The tasks of each run, in order. A run takes all that does not wait for another run.

    ``side_by_side`` takes more runs, of which one for each sex can be made at the same time.
    """
    for _, of_period in groupby(tasks, lambda task: task.node.partition.period):
        waiting = {task.node: task for task in of_period}
        needs = {node: graph.check_needs(node) for node in waiting}
        while waiting:
            ready = [
                task for node, task in waiting.items() if waiting.keys().isdisjoint(needs[node])
            ]
            kinds: list[Partition | None] = [*dict.fromkeys(filter(None, map(_run_for, ready)))]
            before = dict(waiting)
            for kind in (kinds if side_by_side else kinds[:1]) or [None]:
                left, batch = set(before), []
                for node, task in before.items():
                    if _run_for(task) == kind and left.isdisjoint(needs[node]):
                        left.remove(node)
                        batch.append(waiting.pop(node))
                yield batch


def stopped_by(graph: Graph, node: Node, tasks: Mapping[Node, Task]) -> Node | None:
    """A need whose task has failed or has not run, if there is one."""
    own = (
        need for need in graph.check_needs(node) if need.partition.period == node.partition.period
    )
    return next((n for n in own if n in tasks and (not tasks[n].done or tasks[n].failure)), None)


@dataclass
class Runner:
    """Starts a study's planned runs, and is their resource. The caller holds the study's lock."""

    instance: dg.DagsterInstance
    home: Path
    study: Study
    tags: Mapping[str, str] = field(default_factory=dict)
    location: str = LOCATION
    on_step: Callable[[Node], None] = lambda _node: None

    def __post_init__(self) -> None:
        self._tasks: dict[Node, Task] = {}

    @property
    def _tags(self) -> dict[str, str]:
        work = work_of(list(self._tasks.values()))
        return {PLANNED_TAG: owner(self.home, self.study.key), **self.tags, **work}

    @cached_property
    def job(self) -> dg.JobDefinition:
        definitions = StudyAssets(self.study.file, self.study.graph).definitions(self.home, self)
        return definitions.resolve_job_def(job_name(self.study.key))

    def prepare(self, node: Node, context: dg.OpExecutionContext) -> tuple[Task, StoredResults]:
        self.on_step(node)
        if need := stopped_by(self.study.graph, node, self._tasks):
            raise dg.Failure(f"{node} waits for {need}, which failed.", allow_retries=False)
        return self._tasks[node], StoredResults(self.study, Store(self.home, self.study.key))

    def run(self, batch: Sequence[Task]) -> None:
        """Each task takes its own outcome. Raises for any other failure, such as a full disk."""
        self._tasks = {task.node: task for task in batch}
        with internals.kept_connections(self.instance):
            result = self._run_assets() if _run_for(batch[0]) else self._run_checks()
        if result.success:
            return
        failures = [event for event in result.all_events if event.is_step_failure]
        expected = any(task.done and task.failure for task in batch)
        for event in failures:
            errors = internals.step_errors(event)
            if not expected or errors[0][0] not in ("Failure", ""):
                raise _unforeseen(errors, result.run_id)
        if not failures:
            if any("was interrupted" in (event.message or "") for event in result.all_events):
                raise KeyboardInterrupt  # Ctrl-C between two steps.
            raise StorageError(f"Dagster's run {result.run_id} broke off. Run again.")

    def _run_assets(self) -> dg.JobExecutionResult | dg.ExecuteInProcessResult:
        keys = [asset_key(self.study.key, node.asset) for node in self._tasks]
        partition = partition_key(next(iter(self._tasks)).partition)
        return internals.run_assets(
            self.job, self.instance, keys, partition, self._tags, self.location
        )

    def _run_checks(self) -> dg.ExecuteInProcessResult:
        @dg.op
        def check_stored_results(context: dg.OpExecutionContext) -> None:
            with as_failure():
                for node in self._tasks:
                    if not stopped_by(self.study.graph, node, self._tasks):
                        check_again(context, *self.prepare(node, context))
            if failures := [t.failure for t in self._tasks.values() if t.done and t.failure]:
                raise dg.Failure("\n".join(failures), allow_retries=False)

        @dg.job(name=f"{identifier(self.study.key)}_checks")
        def checks() -> None:
            check_stored_results()

        return checks.execute_in_process(
            internals.QUIET, self.instance, raise_on_error=False, tags=self._tags
        )


def _unforeseen(errors: Sequence[tuple[str, str, str]], run_id: str) -> BaseException:
    for kind, message, _ in errors:
        if kind in ("DagsterExecutionInterruptedError", "KeyboardInterrupt"):
            return KeyboardInterrupt()
        if kind in ("StorageError", "Failure"):
            return MortalityError(message)
        if kind in ("OperationalError", "InterfaceError", "DatabaseError"):
            return OSError(message)
    return RuntimeError(f"Run {run_id} failed:\n{errors[0][2]}")
