"""Brings studies up to date. The command, the schedule, the sensor and the UI all come here."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path

import dagster as dg

from mortality_assets.derivation.lock import locked
from mortality_assets.derivation.plan import Plan
from mortality_assets.derivation.planner import plan_nodes
from mortality_assets.derivation.references import studies_before
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.study import Study, inputs_of, study_with
from mortality_assets.derivation.task import Task
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.model.partition import Period
from mortality_assets.orchestration.dispatch import PlannedRun, announce, dispatch, runs_of
from mortality_assets.orchestration.event_log import EventLog, abandoned_runs
from mortality_assets.orchestration.failed_checks import checks_of, show_failed_checks
from mortality_assets.orchestration.idle import forget_idle
from mortality_assets.orchestration.internals import kept_connections, mark_failed
from mortality_assets.orchestration.outcome import StudyRefresh
from mortality_assets.orchestration.partitions import register_periods
from mortality_assets.orchestration.refusals import failing_steps, remember
from mortality_assets.orchestration.run_tags import by_command, by_run
from mortality_assets.orchestration.runs import LOCATION, Runner, owner
from mortality_assets.processes import Workers
from mortality_assets.publish.assets import declare as publications
from mortality_assets.publish.outdated import mark_outdated
from mortality_assets.stages.contract import Publication
from mortality_assets.stages.result import Node
from mortality_assets.study.load import load_study, study_key


@dataclass
class Refresher:
    instance: dg.DagsterInstance
    home: Path
    #: Takes one line for each period that is finished.
    tell: Callable[[str], None]
    progress: Callable[[str, float], None] = lambda _task, _done: None
    workers: Workers = field(default_factory=Workers)
    tags: Mapping[str, str] = field(default_factory=lambda: by_command("mortality run"))
    location: str = LOCATION

    @classmethod
    def within(cls, context: dg.OpExecutionContext, home: Path) -> "Refresher":
        """For a step of a run. The runs that it starts name that run."""
        tags = {"mortality/refresh": context.run_id, **by_run(context.run.tags)}
        location = context.location_name or LOCATION
        return cls(context.instance, home, context.log.info, tags=tags, location=location)

    def run(self, folders: Sequence[Path], period: Period | None = None) -> list[StudyRefresh]:
        """A study comes after those that it names. Bad input in one does not stop the others."""
        before, refreshes = studies_before(folders), dict[Path, StudyRefresh]()
        with ExitStack() as stack:
            for key in sorted(map(study_key, folders)):
                stack.enter_context(locked(self.home, key, self.tell))
            stack.enter_context(kept_connections(self.instance))
            stack.callback(self.workers.stop)
            while ready := [
                folder
                for folder in folders
                if folder not in refreshes and refreshes.keys() >= set(before[folder])
            ]:
                refreshes |= {own: self._plan(own, period, len(folders) == 1) for own in ready}
                self._carry_out([refreshes[folder] for folder in ready])
            for own in refreshes.values():
                if own.study is not None:
                    self._conclude(own, own.study)
        return [refreshes[folder] for folder in folders]

    def update(self, study: Study, nodes: Sequence[Node]) -> Plan:
        """Bring some nodes, and all that they need, up to date. The caller holds the lock."""
        refresh = StudyRefresh(study.key, study, nodes=nodes)
        self._replan(refresh)
        self._carry_out([refresh])
        return refresh.plan

    def _plan(self, folder: Path, period: Period | None, is_alone: bool) -> StudyRefresh:
        """The workers load a lone study while it is planned."""
        key = study_key(folder)
        for run in abandoned_runs(self.instance, owner(self.home, key)):
            Store(self.home, key).sweep()
            mark_failed(self.instance, run, "The process ended before the run did.")
        try:
            study = self.open(folder)
            periods = study.graph.periods
            if period is not None and period not in periods:
                known = ", ".join(map(str, periods))
                raise InputError(f"{key} has no period {period}. Choose from {known}.")
            periods = [period] if period else periods
            refresh = StudyRefresh(key, study, periods, study.graph.nodes(*periods))
            if is_alone:
                announce(self._runner(study), self.workers.started)
            refresh.disagreement = EventLog(self.instance, study).disagreement
            self._replan(refresh)
        except MortalityError as error:
            return StudyRefresh(key, refusal=str(error))
        return refresh

    def open(self, folder: Path) -> Study:
        """Gives Dagster the study's periods, or shows its fault. The caller holds the lock."""
        forget_idle(self.home, study_key(folder))
        try:
            file = load_study(folder)
            study = study_with(file, inputs_of(file, self.home, self.progress), publications)
        except MortalityError as error:
            with suppress(MortalityError):
                self._show_refusal(folder, str(error))
            raise
        register_periods(self.instance, study.file, study.graph)
        remember(study, self.home)
        return study

    def _show_refusal(self, folder: Path, message: str) -> None:
        store = Store(self.home, study_key(folder))
        mark_outdated(store, dict.fromkeys(store.partitions("report"), message))
        if failing := failing_steps(folder, self.home, message):
            study, plan = failing
            register_periods(self.instance, study.file, study.graph)
            list(dispatch(runs_of([(self._runner(study), plan)], Workers())))

    def _conclude(self, refresh: StudyRefresh, study: Study) -> None:
        store, plan = Store(self.home, refresh.key), refresh.plan
        documents = (n for n in refresh.nodes if isinstance(study.graph.asset(n), Publication))
        current = [node for node in documents if not plan.failure_at(node)]
        refresh.in_use = store.tidy_published(refresh.nodes, current)
        reports = (node for node in refresh.nodes if node.asset == "report")
        mark_outdated(store, {node.partition: plan.failure_at(node) for node in reports})
        checks = checks_of(plan.tasks.values())
        if len(refresh.periods) == len(study.graph.periods):  # Then the plan knows every failure.
            checks &= {(node.asset, finding.check) for node, finding in plan.failed_checks()}
        show_failed_checks(self.instance, study, checks, self.tags)

    def _replan(self, refresh: StudyRefresh) -> None:
        assert refresh.study is not None
        store = Store(self.home, refresh.key)
        with kept_connections(self.instance):
            refresh.plan = plan_nodes(
                refresh.study, store, refresh.nodes, refresh.plan, refresh.disagreement
            )

    def _runner(self, study: Study) -> Runner:
        return Runner(self.instance, self.home, study, self.tags, self.location)

    def _carry_out(self, refreshes: Sequence[StudyRefresh]) -> None:
        """Plan again after a failure, and where tasks waited for a result, until none is left."""
        active = [(own, self._runner(own.study)) for own in refreshes if own.study is not None]
        while runs := runs_of([(runner, own.plan) for own, runner in active], self.workers):
            for run in self._watched(runs):
                self.tell(_ending(run))
            for own, _ in active:
                if own.plan.held or any(t.failure or not t.done for t in own.plan.tasks.values()):
                    self._replan(own)
            active = [
                (own, r) for own, r in active if any(not t.done for t in own.plan.tasks.values())
            ]

    def _watched(self, runs: Sequence[PlannedRun]) -> Iterator[PlannedRun]:
        """Make the runs and report their progress. Yields the last one of each period."""
        tasks = [task for run in runs for task in run.tasks]

        def report(what: object) -> None:
            self.progress(str(what), sum(task.done for task in tasks) / len(tasks))

        for run in runs:
            run.runner.on_step = report
        left = Counter(map(_label, runs))
        for run in dispatch(runs, self.workers.started):
            report(_label(run))
            left[_label(run)] -= 1
            ended = _of_period(run)
            if not left[_label(run)] and not any(task.waits for task in ended):
                yield run


def _label(run: PlannedRun) -> str:
    return f"{run.runner.study.key} {run.tasks[0].node.partition.period}"


def _of_period(run: PlannedRun) -> list[Task]:
    period = run.tasks[0].node.partition.period
    return [task for node, task in run.plan.tasks.items() if node.partition.period == period]


def _ending(run: PlannedRun) -> str:
    failed = [task.node.asset for task in _of_period(run) if task.failure]
    return f"{_label(run)}: " + (f"stopped at {failed[0]}" if failed else "up to date")
