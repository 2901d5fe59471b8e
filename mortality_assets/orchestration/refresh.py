"""Brings studies up to date. The command, the schedule and the sensor all come here."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import chain, count, groupby
from pathlib import Path

import dagster as dg

from mortality_assets.derivation.lock import locked
from mortality_assets.derivation.planner import Plan, plan
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.study import Study, open_study
from mortality_assets.derivation.task import Task
from mortality_assets.errors import InputError, MortalityError, StorageError
from mortality_assets.model.partition import Period
from mortality_assets.orchestration.event_log import EventLog, abandoned_runs
from mortality_assets.orchestration.execute import Recorder, batches, owner
from mortality_assets.orchestration.in_process import LOCATION
from mortality_assets.orchestration.partitions import register_periods
from mortality_assets.orchestration.sqlite import kept_connections
from mortality_assets.orchestration.workers import Parcel, record_parcel
from mortality_assets.processes import worker_pool
from mortality_assets.publish.assets import declare as publications
from mortality_assets.publish.chart_cache import drawn_ahead
from mortality_assets.stages.chart import Chart
from mortality_assets.stages.result import Node
from mortality_assets.study.load import study_key

#: A worker takes about as long to start as a period takes to record.
_TASKS_WORTH_WORKERS = 100


@dataclass
class Outcome:
    """What became of one study. Without a plan, ``errors`` say why it could not start."""

    key: str
    study: Study | None = None
    periods: Sequence[Period] = ()
    plan: Plan = field(default_factory=Plan)
    errors: list[str] = field(default_factory=list)


@dataclass
class Refresh:
    instance: dg.DagsterInstance
    home: Path
    #: Takes one line for each period that is finished.
    tell: Callable[[str], None]
    progress: Callable[[str, float], None] = lambda _task, _done: None
    jobs: int = 1
    tags: Mapping[str, str] = field(default_factory=dict)
    location: str = LOCATION

    def run(self, folders: Sequence[Path], period: Period | None = None) -> list[Outcome]:
        """A study with bad input is reported in its outcome, and does not stop the others."""
        with ExitStack() as stack:
            for key in sorted(map(study_key, folders)):
                stack.enter_context(locked(self.home, key, self.tell))
            outcomes = [self._plan(folder, period) for folder in folders]
            units = [
                (outcome, list(tasks))
                for outcome in outcomes
                for _, tasks in groupby(outcome.plan.tasks.values(), _period)
            ]
            work = sum(len(tasks) for _, tasks in units)
            if min(self.jobs, len(units)) > 1 and work >= _TASKS_WORTH_WORKERS:
                with worker_pool(min(self.jobs, len(units))) as pool:
                    self._record_in(pool, units)
            else:
                with drawn_ahead(_charts(units) if self.jobs > 1 else ()):
                    self._record_here(units)
        for outcome in outcomes:
            outcome.errors += [str(t.error) for t in outcome.plan.tasks.values() if t.error]
        return outcomes

    def _plan(self, folder: Path, period: Period | None) -> Outcome:
        outcome = Outcome(study_key(folder))
        try:
            study = open_study(folder, self.home, publications, self.progress)
            periods = study.graph.periods
            if period is not None and period not in periods:
                known = ", ".join(map(str, periods))
                raise InputError(f"{study.key} has no period {period}. Choose from {known}.")
            outcome.periods = [period] if period else periods
            store = Store(self.home, study.key)
            for run in abandoned_runs(self.instance, owner(self.home, study.key)):
                store.sweep()
                self.instance.report_run_failed(run, "The process ended before the run did.")
            with kept_connections(self.instance):
                log = EventLog(self.instance, self.home, study.key)
                outcome.plan = plan(study, store, outcome.periods, log.disagreement)
        except MortalityError as error:
            outcome.errors.append(str(error))
            return outcome
        log.note_agreement()
        register_periods(self.instance, study.file, study.graph)
        outcome.study = study
        return outcome

    def _finished(self, outcome: Outcome, tasks: Sequence[Task]) -> None:
        stopped = [task.node for task in tasks if task.error or task.blocked]
        end = f"stopped at {stopped[0].asset}" if stopped else "up to date"
        self.tell(f"{outcome.key} {_period(tasks[0])}: {end}")

    def _record_here(self, units: Sequence[tuple[Outcome, list[Task]]]) -> None:
        total, done = sum(len(tasks) for _, tasks in units), count()
        recorders: dict[str, Recorder] = {}

        def on_task(node: Node) -> None:
            self.progress(str(node), next(done) / total)

        for outcome, tasks in units:
            study = outcome.study
            assert study is not None
            if study.key not in recorders:
                recorders[study.key] = Recorder(
                    self.instance, self.home, study.file, study.graph, self.tags, self.location
                )
            recorders[study.key].record(tasks, on_task)
            self._finished(outcome, tasks)

    def _record_in(
        self, pool: ProcessPoolExecutor, units: Sequence[tuple[Outcome, list[Task]]]
    ) -> None:
        futures: list[Future[Sequence[Task]]] = []
        for outcome, tasks in units:
            assert outcome.study is not None
            file, graph = outcome.study.file, outcome.study.graph
            parcel = Parcel(self.home, file.folder, file.content, graph.sexes, graph.periods, tasks)
            futures.append(pool.submit(record_parcel, parcel))
        for done, ((outcome, tasks), future) in enumerate(zip(units, futures, strict=True)):
            self.progress(f"{outcome.key} {_period(tasks[0])}", done / len(units))
            try:
                for failed in future.result():
                    outcome.plan.tasks[failed.node].error = failed.error
            except BrokenProcessPool:
                raise StorageError(
                    "A worker process was killed, perhaps for lack of memory. "
                    "Run again, with --jobs 1 if it recurs. Stored results are unharmed."
                ) from None
            self._finished(outcome, tasks)


def _charts(units: Sequence[tuple[Outcome, list[Task]]]) -> Iterator[Chart]:
    """Those that the plan already knows, in the order in which the runs will show them."""
    for outcome, tasks in units:
        assert outcome.study is not None
        graph, planned = outcome.study.graph, {task.node: task for task in tasks}
        for node in chain.from_iterable(batches(graph, planned)):
            task, charts = planned[node], graph.asset(node).charts
            if charts and task.given and task.result and not (task.error or task.blocked):
                yield from charts(task.given, task.result)


def _period(task: Task) -> Period:
    return task.node.partition.period
