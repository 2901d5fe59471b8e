"""Records a plan's tasks for one period, in as few runs of the study's job as possible."""

import socket
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import dagster as dg
from dagster._utils.error import SerializableErrorInfo

from mortality_assets.derivation.graph import Graph
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.task import Action, Task, recorded
from mortality_assets.errors import MortalityError, StorageError
from mortality_assets.orchestration.assets import asset_definitions, job_name
from mortality_assets.orchestration.event_log import PLANNED_TAG
from mortality_assets.orchestration.in_process import LOCATION, QUIET, run_assets
from mortality_assets.orchestration.metadata import check_fields
from mortality_assets.orchestration.partitions import asset_key, identifier, partition_key
from mortality_assets.orchestration.sqlite import kept_connections
from mortality_assets.orchestration.workbench import Workbench
from mortality_assets.stages.result import Node, digest
from mortality_assets.study.load import StudyFile


def owner(home: Path, study: str) -> str:
    """Names the lock that a planned run is made under."""
    return f"{study}-{digest(socket.gethostname(), str(home))[:8]}"


def batches(graph: Graph, tasks: Mapping[Node, Task]) -> Iterator[list[Node]]:
    """A run has one partition. Each takes all that does not wait for another sex."""
    waiting = [node for node, task in tasks.items() if task.action is not Action.CHECK]
    while waiting:
        partition, pending, batch = waiting[0].partition, set(waiting), []
        for node in waiting:
            if node.partition == partition and pending.isdisjoint(graph.needs(node)):
                batch.append(node)
                pending.remove(node)
        yield batch
        waiting = [node for node in waiting if node in pending]


@dataclass
class Recorder:
    instance: dg.DagsterInstance
    home: Path
    file: StudyFile
    graph: Graph
    tags: Mapping[str, str] = field(default_factory=dict)
    location: str = LOCATION

    def __post_init__(self) -> None:
        self._store = Store(self.home, self.file.key)
        self._tags = {PLANNED_TAG: owner(self.home, self.file.key), **self.tags}
        self._bench = Workbench(self.graph, self._store)
        definitions = asset_definitions(self.file, self.graph, self.home, self._bench)
        self._job = definitions.resolve_job_def(job_name(self.file.key))

    def record(self, tasks: Sequence[Task], on_task: Callable[[Node], None] | None = None) -> None:
        """Raises for a failure that the plan did not foresee, such as a full disk."""
        planned = {task.node: task for task in tasks}
        self._bench.planned, self._bench.on_task = planned, on_task
        with kept_connections(self.instance):
            if checks := [t for t in tasks if t.action is Action.CHECK and t.error is None]:
                self._report_checks(checks)
            for batch in batches(self.graph, planned):
                self._run(batch)

    def _report_checks(self, tasks: Sequence[Task]) -> None:
        """Checks on results that stand get a run of their own, which materialises nothing.

        Without a run, Dagster would take only one evaluation of a check and partition, ever.
        """
        study = self.file.key

        @dg.op
        def check_again(context: dg.OpExecutionContext) -> None:
            for task in tasks:
                key, partition = asset_key(study, task.node.asset), task.node.partition
                for finding in task.findings:
                    evaluation = dg.AssetCheckEvaluation(
                        key, partition=partition_key(partition), **check_fields(finding)
                    )
                    # Dagster handles this event, though its annotation leaves it out.
                    context.log_event(evaluation)  # type: ignore[arg-type]

        @dg.job(name=f"{identifier(study)}_checks")
        def checks() -> None:
            check_again()

        checks.execute_in_process(QUIET, self.instance, tags=self._tags)
        for task in tasks:
            self._store.save(recorded(task, self.graph, study, run_id=""))

    def _run(self, batch: Sequence[Node]) -> None:
        study = self.file.key
        result = run_assets(
            self._job,
            self.instance,
            [asset_key(study, node.asset) for node in batch],
            partition_key(batch[0].partition),
            self._tags,
            self.location,
        )
        if result.success:
            return
        tasks = {node.asset: self._bench.planned[node] for node in batch}
        failures = result.get_step_failure_events()
        for event in failures:
            task = tasks[(event.step_key or "").rpartition("__")[2]]
            if not (task.error or task.blocked):
                raise _unforeseen(event.step_failure_data.error, result.run_id)
        if not failures:
            raise StorageError(f"Dagster's run {result.run_id} broke off. Run again.")


def _unforeseen(error: SerializableErrorInfo | None, run_id: str) -> BaseException:
    chain = []
    while error is not None:
        chain.append(error)
        error = error.cause or error.context
    for link in chain:
        message = link.message.strip().partition(": ")[2]
        if link.cls_name in ("DagsterExecutionInterruptedError", "KeyboardInterrupt"):
            return KeyboardInterrupt()
        if link.cls_name in ("StorageError", "Failure"):
            return MortalityError(message)
        if link.cls_name in ("OperationalError", "InterfaceError"):
            return OSError(message)
    return RuntimeError(f"Run {run_id} failed:\n{chain[0].to_string() if chain else ''}")
