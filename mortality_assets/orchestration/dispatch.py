"""Makes the runs of several plans, here and in workers, side by side as their needs allow."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from threading import Condition, Thread

from mortality_assets.derivation.plan import Plan
from mortality_assets.derivation.task import Task
from mortality_assets.errors import StorageError
from mortality_assets.orchestration.runs import Runner, batches, stopped_by
from mortality_assets.orchestration.workers import PlannedStudy, run_in_worker
from mortality_assets.processes import Workers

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


def runs_of(plans: Sequence[tuple[Runner, Plan]], workers: Workers) -> list[PlannedRun]:
    """The runs for all that can be done now. For many tasks, this starts the workers.

    Where there are too few periods to keep the processes busy, the sexes run side by side.
    """
    ready = [[t for t in plan.tasks.values() if not (t.done or t.waits)] for _, plan in plans]
    partitions = [{task.node.partition for task in tasks} for tasks in ready]
    if sum(map(len, ready)) >= _TASKS_WORTH_WORKERS:
        workers.start(sum(map(len, partitions)) - 1)
    return [
        PlannedRun(runner, plan, batch)
        for (runner, plan), tasks, own in zip(plans, ready, partitions, strict=True)
        for side_by_side in [len({period for _, period in own}) <= len(workers.started)]
        for batch in batches(runner.study.graph, tasks, side_by_side)
    ]


def announce(runner: Runner, workers: Sequence[Executor]) -> None:
    """Lets the workers load a study, and does not wait for them."""
    for worker in workers:
        with suppress(BrokenProcessPool):
            worker.submit(run_in_worker, PlannedStudy.of(runner), [])


def dispatch(runs: Sequence[PlannedRun], workers: Sequence[Executor] = ()) -> Iterator[PlannedRun]:
    """Yields each run when it has been made. No run waits for a worker that is still starting."""
    queue = _Queue(runs)
    try:
        for worker in workers:
            Thread(target=_employ, args=(worker, queue, runs[0].runner), daemon=True).start()
        while run := queue.take():
            if tasks := run.runnable():
                run.runner.run(tasks)
            queue.finish(run)
            yield from queue.finished()
        yield from queue.finished()
    finally:
        queue.close()
    if isinstance(queue.fault, BrokenProcessPool):
        raise StorageError(
            "A worker process was killed, perhaps for lack of memory. "
            "Run again, with --jobs 1 if it recurs. Stored results are unharmed."
        )
    if queue.fault:
        raise queue.fault


def _order(runs: Sequence[PlannedRun]) -> TopologicalSorter[PlannedRun]:
    run_of = {(run.runner.study.key, task.node): run for run in runs for task in run.tasks}
    order: TopologicalSorter[PlannedRun] = TopologicalSorter()
    for run in runs:
        study = run.runner.study
        needs = (need for task in run.tasks for need in study.graph.check_needs(task.node))
        order.add(run, *({run_of.get((study.key, need), run) for need in needs} - {run}))
    order.prepare()
    return order


class _Queue:
    """Gives each run to the first thread that asks, once the runs that it needs have been made."""

    def __init__(self, runs: Sequence[PlannedRun]) -> None:
        self._order, self._position = _order(runs), {run: n for n, run in enumerate(runs)}
        self._ready: set[PlannedRun] = set()
        self._finished: deque[PlannedRun] = deque()
        self._changed, self._is_open = Condition(), True
        self.fault: BaseException | None = None

    def take(self) -> PlannedRun | None:
        """The earliest, since each period's checks wait for the period before. None at the end."""
        with self._changed:
            while self._is_open and self._order.is_active():
                self._ready.update(self._order.get_ready())
                if self._ready:
                    self._ready.remove(run := min(self._ready, key=self._position.__getitem__))
                    return run
                self._changed.wait(0.2)  # On Windows, Ctrl-C cannot end a wait.
        return None

    def finish(self, run: PlannedRun) -> None:
        with self._changed:
            self._order.done(run)
            self._finished.append(run)
            self._changed.notify_all()

    def finished(self) -> Iterator[PlannedRun]:
        while self._finished:
            yield self._finished.popleft()

    def close(self, fault: BaseException | None = None) -> None:
        with self._changed:
            if self._is_open:
                self._is_open, self.fault = False, fault
            self._changed.notify_all()


def _employ(worker: Executor, queue: _Queue, first: Runner) -> None:
    try:
        worker.submit(run_in_worker, PlannedStudy.of(first), []).result()
    except Exception:
        return  # It holds no run, so the others can do without it.
    try:
        while run := queue.take():
            tasks = [replace(task, result=None) for task in run.runnable()]
            for task in worker.submit(run_in_worker, PlannedStudy.of(run.runner), tasks).result():
                vars(run.plan.tasks[task.node]).update(vars(task))
            queue.finish(run)
    except BaseException as fault:
        queue.close(fault)
