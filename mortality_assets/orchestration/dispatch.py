"""Starts the runs of several plans: one after another, or side by side as their needs allow."""

from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

from mortality_assets.derivation.plan import Plan
from mortality_assets.derivation.task import Task
from mortality_assets.errors import StorageError
from mortality_assets.orchestration.runs import Runner, batches, stopped_by
from mortality_assets.orchestration.workers import PlannedStudy, run_in_worker
from mortality_assets.processes import worker_pool

#: A worker takes about as long to start as a period takes to run.
_TASKS_WORTH_WORKERS = 100


@dataclass(eq=False)
class PlannedRun:
    """The tasks of one run."""

    runner: Runner
    plan: Plan
    tasks: list[Task]

    def runnable(self) -> list[Task]:
        """Without the tasks that wait behind a failure in an earlier run."""
        others, kept = dict(self.plan.tasks), []
        for task in self.tasks:
            if not stopped_by(self.runner.study.graph, task.node, others):
                kept.append(others.pop(task.node))
        return kept


def batches_of(runner: Runner, plan: Plan, jobs: int = 1) -> list[PlannedRun]:
    """The runs for all of a plan that can be done now.

    Where there are too few periods to keep the workers busy, the sexes run side by side.
    """
    ready = [task for task in plan.tasks.values() if not (task.done or task.waits)]
    periods = {task.node.partition.period for task in ready}
    side_by_side = len(periods) < jobs and len(ready) >= _TASKS_WORTH_WORKERS
    runs = batches(runner.study.graph, ready, side_by_side)
    return [PlannedRun(runner, plan, tasks) for tasks in runs]


def dispatch(runs: Sequence[PlannedRun], jobs: int) -> Iterator[PlannedRun]:
    """Yields each batch when it has run."""
    partitions = {(run.runner.study.key, run.tasks[0].node.partition) for run in runs}
    workers = min(jobs, len(partitions))
    if workers > 1 and sum(len(run.tasks) for run in runs) >= _TASKS_WORTH_WORKERS:
        try:
            yield from _in_workers(runs, workers)
        except BrokenProcessPool:
            raise StorageError(
                "A worker process was killed, perhaps for lack of memory. "
                "Run again, with --jobs 1 if it recurs. Stored results are unharmed."
            ) from None
    else:
        for run in runs:
            if tasks := run.runnable():
                run.runner.run(tasks)
            yield run


def _order(runs: Sequence[PlannedRun]) -> TopologicalSorter[PlannedRun]:
    run_of = {(run.runner.study.key, task.node): run for run in runs for task in run.tasks}
    order: TopologicalSorter[PlannedRun] = TopologicalSorter()
    for run in runs:
        study = run.runner.study
        needs = (need for task in run.tasks for need in study.graph.check_needs(task.node))
        order.add(run, *({run_of.get((study.key, need), run) for need in needs} - {run}))
    order.prepare()
    return order


def _in_workers(runs: Sequence[PlannedRun], workers: int) -> Iterator[PlannedRun]:
    order, position = _order(runs), {run: place for place, run in enumerate(runs)}
    ready: list[PlannedRun] = []
    running: dict[Future[list[Task]], PlannedRun] = {}
    with worker_pool(workers) as pool:
        while order.is_active():
            # The earliest first, since each period's checks wait for the period before.
            ready = sorted([*ready, *order.get_ready()], key=position.__getitem__)
            while ready and len(running) < workers:
                run = ready.pop(0)
                study = PlannedStudy.of(run.runner)
                tasks = [replace(task, result=None) for task in run.runnable()]
                running[pool.submit(run_in_worker, study, tasks)] = run
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                run = running.pop(future)
                for task in future.result():
                    vars(run.plan.tasks[task.node]).update(vars(task))
                order.done(run)
                yield run
