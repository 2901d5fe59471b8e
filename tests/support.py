"""Helpers for all tests."""

import os
import socket
import subprocess
import sys
import time
import uuid
from pathlib import Path

import pandas as pd
import pytest

from mortality_assets.cli.main import main
from mortality_assets.derivation import evaluate
from mortality_assets.derivation.derive import derive
from mortality_assets.derivation.plan import Plan
from mortality_assets.derivation.planner import plan_nodes
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.stored import StoredResults
from mortality_assets.derivation.study import open_study
from mortality_assets.derivation.task import Action
from mortality_assets.model.partition import Partition, Period
from mortality_assets.stages.contract import Given
from mortality_assets.stages.result import Node, Result
from mortality_assets.study.examples import find_study
from mortality_assets.study.load import study_key

ROOT = Path(__file__).parent.parent
#: A variable that names another module for the tests to start as the command.
PROGRAM = "TESTS_PROGRAM"
MALE = Partition("male", Period(2001, 2004))
FEMALE = Partition("female", Period(2001, 2004))


def published(name):
    return pd.read_csv(ROOT / "tests" / "published" / f"{name}.csv", engine="pyarrow")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text, f"{old!r} is not in {path.name}"
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def given(partition=MALE, **upstream):
    """A stage's inputs, from frames and results."""
    return Given(
        partition,
        {
            Node(name, partition): value if isinstance(value, Result) else Result(value)
            for name, value in upstream.items()
        },
    )


def assert_equals_cold_build(folder, home):
    """Every stored input and stage is, to the bit, what a derivation from nothing gives."""
    cold = derive(folder)
    store = Store(home, study_key(find_study(folder)))
    for period in cold.graph.periods:
        for node in cold.graph.nodes(period):
            stored = store.load(node)
            if not stored.frame.equals(cold[node].frame):  # This is much quicker.
                pd.testing.assert_frame_equal(stored.frame, cold[node].frame, check_exact=True)
            assert stored.figures == cold[node].figures, node
            assert stored.record.findings == cold.review(node), node


def command(*arguments):
    """The command line for a process of its own."""
    return [sys.executable, "-m", os.environ.get(PROGRAM, "mortality_assets"), *map(str, arguments)]


def exit_with(arguments):
    """The command, as the target of a process."""
    sys.exit(main(arguments))


def run_process(*arguments, **options):
    return subprocess.run(
        command(*arguments), capture_output=True, text=True, timeout=600, check=False, **options
    )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_for(condition, what, seconds=240):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.25)
    return value


def require(found, what):
    """CI must have every tool. Elsewhere, a test that lacks one is skipped."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return found


def store_study(folder, home, publications=None, leave_out=(), most=None):
    """Do what the steps of ``mortality run`` would, but without Dagster. Returns the plan.

    With ``most``, it breaks off after so many tasks.
    """
    study = open_study(folder, home, publications)
    graph, store, run = study.graph, Store(home, study.key), str(uuid.uuid4())
    nodes = [node for node in graph.nodes(*graph.periods) if node.asset not in leave_out]
    plan = plan_nodes(study, store, nodes, Plan())
    while ready := [task for task in plan.tasks.values() if not (task.done or task.waits)]:
        for task in ready[:most]:
            result, task.done = StoredResults(study, store).perform(task, run), True
            if result is not None and (not task.blocked or task.action is Action.CHECK):
                store.save(result)
            if task.failure:
                break
        if most is not None or all(t.done and not t.failure for t in plan.tasks.values()):
            break
        plan = plan_nodes(study, store, nodes, plan)
    return plan


def append(folder, text):
    """Add to a study's settings."""
    with (folder / "study.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n{text}\n")


def computations(monkeypatch):
    """A list that gains each node that is computed from now on."""
    nodes, compute = [], evaluate.compute

    def counted(graph, node, given):
        nodes.append(node)
        return compute(graph, node, given)

    monkeypatch.setattr(evaluate, "compute", counted)
    return nodes
