"""The command shares its runs with workers, and ends as it would alone."""

import os
from concurrent.futures import ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from threading import Event
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from mortality_assets import processes
from mortality_assets.derivation.study import open_study
from mortality_assets.errors import StorageError
from mortality_assets.orchestration import dispatch, early_start
from mortality_assets.orchestration.runs import Runner, batches
from mortality_assets.processes import Workers
from mortality_assets.publish.assets import declare as publications
from tests.pipeline.test_exactness import is_idle
from tests.small_study import write_study
from tests.support import append, assert_equals_cold_build, wait_for

pytestmark = pytest.mark.usefixtures("blank_charts")


@pytest.mark.slow
@pytest.mark.parametrize(("years", "jobs"), [([2010, 2011], 2), ([2010, 2011, 2012], 3)])
def test_periods_and_sexes_in_workers_end_as_in_one_process(
    tmp_path, home, mortality, monkeypatch, years, jobs
):
    small, run, here = write_study(tmp_path / "small", years), Runner.run, []

    def after_a_worker(runner, batch):
        wait_for((home / "assets" / "small" / "raw_rates").exists, "a worker's result")
        here.extend(batch)
        run(runner, batch)

    monkeypatch.setattr(Runner, "run", after_a_worker)
    if jobs > 2:
        monkeypatch.setattr(dispatch, "_TASKS_WORTH_WORKERS", 0)
    assert mortality("run", small, "--jobs", jobs).err.count("up to date") == len(years) - 1
    assert here
    assert_equals_cold_build(small, home)
    assert is_idle(mortality("run", small, "--json").json())


@pytest.mark.parametrize("side_by_side", [False, True])
def test_each_task_has_one_run_after_all_that_it_needs(side_by_side, home):
    graph = open_study("dav2008t", home, publications).graph
    tasks = [SimpleNamespace(node=node, action=None) for node in graph.nodes(*graph.periods)]
    runs = [[task.node for task in run] for run in batches(graph, tasks, side_by_side)]
    order = [node for run in runs for node in run]
    assert len(order) == len(tasks) and set(order) == {task.node for task in tasks}
    for place, node in enumerate(order):
        assert set(graph.check_needs(node)) <= set(order[:place])
    # The sexes share a margin, so one run for each is not enough.
    needed = {need for node in runs[1] for need in graph.check_needs(node)}
    assert needed.isdisjoint(runs[0]) == side_by_side


@pytest.fixture
def runs(home, monkeypatch):
    """Those of ``dav2008t``, which only note that they were made here."""
    study = open_study("dav2008t", home, publications)
    runner = SimpleNamespace(study=study, made=[])
    runner.run = runner.made.append
    nodes = study.graph.nodes(*study.graph.periods)
    plan = SimpleNamespace(tasks={n: dispatch.Task(n, None, "", done=True) for n in nodes})
    monkeypatch.setattr(dispatch.PlannedStudy, "of", lambda _runner: None)
    of_runs = batches(study.graph, list(plan.tasks.values()), side_by_side=True)
    return [dispatch.PlannedRun(runner, plan, tasks) for tasks in of_runs]


def test_no_run_waits_for_a_worker_that_is_still_starting(runs):
    with ThreadPoolExecutor(1) as worker:
        worker.submit((started := Event()).wait, 60)
        assert list(dispatch.dispatch(runs, [worker])) == runs
        started.set()
    assert runs[0].runner.made == [run.tasks for run in runs]


def test_a_killed_worker_ends_the_refresh_with_a_remedy(runs, monkeypatch):
    taken = Event()

    def killed(_study, tasks):
        if tasks:
            taken.set()
            raise BrokenProcessPool

    monkeypatch.setattr(dispatch, "run_in_worker", killed)
    runs[0].runner.run = lambda _tasks: taken.wait(60)
    with ThreadPoolExecutor(1) as worker, pytest.raises(StorageError, match="--jobs 1"):
        list(dispatch.dispatch(runs, [worker]))


def test_a_worker_that_cannot_start_is_done_without(runs, monkeypatch):
    monkeypatch.setattr(processes, "ProcessPoolExecutor", Mock(side_effect=OSError))
    (workers := Workers(1)).start(1)
    assert workers.started == []
    broken = Mock(**{"submit.side_effect": BrokenProcessPool})
    assert list(dispatch.dispatch(runs, [broken])) == runs


def test_a_program_that_calls_a_small_run_gets_no_worker_unasked(small, mortality, monkeypatch):
    monkeypatch.delenv("MORTALITY_JOBS")
    monkeypatch.setattr(processes, "ProcessPoolExecutor", started := Mock())
    append(small, "[checks.join_step]\nlimit = 0.9")
    assert mortality("run", small, "--json").json()["checked"]
    started.assert_not_called()


def test_a_worker_starts_early_only_for_a_study_that_changed(small, home, monkeypatch):
    starts = []
    monkeypatch.setattr(Workers, "start", lambda _workers, count: starts.append(count))
    os.utime(home / "history" / "runs.db")
    with early_start.workers_for([str(small)], home, 2):
        assert not starts
    os.utime(home / "history" / "runs.db", (1, 1))
    append(small, "# A remark")
    with early_start.workers_for([str(small)], home, 2):
        assert starts == [1]


def test_large_files_keep_the_memory_to_themselves(tmp_path):
    small = write_study(tmp_path / "small")
    assert early_start.reads_little(small)
    os.truncate(small / "insured.csv", 60_000_000)
    assert not early_start.reads_little(small)
