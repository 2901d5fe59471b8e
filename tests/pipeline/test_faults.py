"""Faults, with real processes. The last good results still open, and the next run mends all."""

import hashlib
import io
import json
import multiprocessing
import os
import random
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import redirect_stdout, suppress
from pathlib import Path

import dagster as dg
import pytest

from mortality_assets.cli.main import main
from mortality_assets.derivation.derive import derive
from mortality_assets.derivation.store import Store
from mortality_assets.orchestration.instance import open_instance
from mortality_assets.stages.result import Node
from tests.small_study import LATE, add_deaths, one_partition, one_period, study_of_men, write_study
from tests.support import assert_equals_cold_build, command, exit_with, wait_for

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("blank_charts"),
    pytest.mark.skipif(sys.platform != "linux", reason="needs Linux"),
]


def start(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # A shell makes its background jobs ignore Ctrl-C, and their children would inherit that.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(command(*arguments), text=True, start_new_session=True, **pipes)
    finally:
        signal.signal(signal.SIGINT, inherited)


def stored_nodes(home):
    store = Store(home, "small")
    return {Node(asset, part) for asset in store.assets() for part in store.partitions(asset)}


def assert_all_open(home, nodes):
    for node in nodes:
        assert Store(home, "small").load(node).record.node == node


def run_here(small, home):
    with redirect_stdout(io.StringIO()) as output:
        assert main(["run", str(small), "--home", str(home), "--json", "--jobs", "1"]) == 0
    return json.loads(output.getvalue())


def assert_next_run_mends(small, home):
    run_here(small, home)
    assert_equals_cold_build(small, home)
    again = run_here(small, home)
    assert not (again["computed"] or again["read"] or again["published"] or again["checked"])
    with open_instance(home) as instance:
        ended = {dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE}
        assert {run.status for run in instance.get_runs()} <= ended | {dg.DagsterRunStatus.CANCELED}
    assert not list((home / "assets").rglob("*.partial"))


def wait_for_first_write(home, is_alive):
    """Start-up writes nothing, so a fault there would prove nothing."""
    runs = home / "history" / "runs"
    before = set(runs.glob("*.db"))
    while is_alive() and set(runs.glob("*.db")) == before:
        time.sleep(0.01)


@one_partition
def test_kill_9_at_random_moments(small, home):
    """The processes are forked from one that has done the imports, which take most of the time."""
    chance, nodes, kills = random.Random(0), stored_nodes(home), 0
    seconds = 2.0
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["tests.pipeline.without_charts"])
    arguments = ["run", str(small), "--home", str(home), "--jobs", "1"]
    while kills < 20:
        add_deaths(small, "male", 2011, chance.randrange(40, 60), 1)
        process = processes.Process(target=exit_with, args=[arguments])
        process.start()
        wait_for_first_write(home, process.is_alive)
        process.join(moment := chance.uniform(0, seconds))
        process.kill()
        process.join()
        assert process.exitcode in (0, -signal.SIGKILL)
        kills += process.exitcode != 0
        seconds = seconds if process.exitcode else moment  # A whole run took less than that.
        assert_all_open(home, nodes)
    assert_next_run_mends(small, home)


def commands_of_children(parent):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if f"PPid:\t{parent}\n" in (process / "status").read_text():
                found.append((process / "cmdline").read_text())
    return " ".join(found)


def test_kill_9_while_the_home_is_first_set_up_and_with_workers(tmp_path, home):
    small = write_study(tmp_path / "small")
    for moment in (0.02, 0.1, 0.3, None):
        shutil.rmtree(home / "locks", ignore_errors=True)
        process = start("run", small, "--jobs", 2)
        wait_for((home / "locks").exists, "the home")
        if moment is None:
            wait_for((home / "assets" / "small" / "raw_rates").exists, "the workers")
            assert "spawn_main" in commands_of_children(process.pid)
        time.sleep(moment or 0)
        process.kill()
        process.communicate(timeout=30)  # The pipes close only when the workers are gone too.
        assert_all_open(home, stored_nodes(home))
    assert_next_run_mends(small, home)


@one_period
def test_ctrl_c(small, home):
    nodes = stored_nodes(home)
    for delay in (None, 0, 0.3, 0.7):
        add_deaths(small, "male", 2012, 50)
        process = start("run", small, "--jobs", 2)
        if delay is None:  # While Python starts in the worker.
            while "spawn_main" not in commands_of_children(process.pid):
                assert process.poll() is None
        else:
            wait_for_first_write(home, lambda own=process: own.poll() is None)
        time.sleep(delay or 0.02)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=60)
        assert (process.returncode, "Traceback" in errors) == (130, False), errors
        assert_all_open(home, nodes)
    assert_next_run_mends(small, home)


def test_a_ctrl_c_that_lands_in_a_finaliser_is_not_lost():
    script = """
import signal, time
from mortality_assets.processes import repeat_lost_interrupts
class Garbage:
    def __del__(self):
        raise KeyboardInterrupt
signal.signal(signal.SIGINT, signal.default_int_handler)
repeat_lost_interrupts()
try:
    Garbage()
    for _ in range(1000):
        time.sleep(0.01)
except KeyboardInterrupt:
    print("stopped")
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert (ended.stdout, ended.stderr) == (b"stopped\n", b"")


def in_own_mounts(script):
    """Run a shell script that may mount file systems, which no other process sees."""
    if not shutil.which("unshare") or subprocess.call(["unshare", "-rm", "true"]):
        pytest.skip("this machine allows no private mounts")
    line = ["unshare", "-rm", "sh", "-c", script]
    return subprocess.run(line, capture_output=True, text=True, timeout=300, check=False)


@one_period
def test_a_full_disk(small, home, tmp_path):
    nodes, before, after = stored_nodes(home), tmp_path / "before", tmp_path / "after"
    for free_kb in (0, 300, 900):
        shutil.move(home, before)
        home.mkdir()
        add_deaths(small, "male", 2012, 50)
        finished = in_own_mounts(
            f"mount -t tmpfs -o size=100m tmpfs {home} && cp -a {before}/. {home} || exit 99\n"
            f"cat /dev/zero > {home}/filler 2>/dev/null; truncate -s -{free_kb}K {home}/filler\n"
            f"{shlex.join(command('run', small))}; status=$?\n"
            f"rm {home}/filler; cp -a {home} {after}; exit $status"
        )
        after.replace(home)
        shutil.rmtree(before)
        assert (finished.returncode, "Traceback" in finished.stderr) == (2, False), finished.stderr
        assert "space" in finished.stderr
        assert_all_open(home, nodes)
    assert_next_run_mends(small, home)


@one_partition
def test_a_read_only_home(small, home):
    add_deaths(small, "male", 2012, 50)

    def run(*arguments):
        mount = f"mount --bind {home} {home} && mount -o remount,bind,ro {home}"
        return in_own_mounts(f"{mount} && {shlex.join(command(*arguments))}")

    refused = run("run", small)
    assert (refused.returncode, "Traceback" in refused.stderr) == (2, False)
    assert "cannot be written" in refused.stderr
    shown = run("show", small, "first_order_table", "--sex", "male", "--period", LATE)
    assert (shown.returncode, "out of date" in shown.stderr) == (0, True)
    assert "insured.csv changed" in run("status", small).stdout
    assert_next_run_mends(small, home)


def test_two_runs_at_once_do_the_work_once(tmp_path, home):
    small = study_of_men(tmp_path / "small", [2010, 2011])
    processes = [start("run", small, "--json") for _ in range(2)]
    outputs = [process.communicate(timeout=300) for process in processes]
    assert [process.returncode for process in processes] == [0, 0], outputs
    assert sorted(bool(json.loads(out)["computed"]) for out, _ in outputs) == [False, True]
    assert_next_run_mends(small, home)


@one_partition
def test_a_file_replaced_during_runs_is_never_recorded_under_another_hash(
    small, home, tmp_path, mortality
):
    deliveries, truth = [], {}
    for number in range(4):
        folder = shutil.copytree(small, tmp_path / str(number) / "small")
        add_deaths(folder, "male", 2012, 84, number)
        deliveries.append((folder / "insured.csv").read_bytes())
        truth[hashlib.sha256(deliveries[-1]).hexdigest()] = derive(folder)
    stop, chance = threading.Event(), random.Random(1)

    def replace_again_and_again():
        while not stop.wait(chance.uniform(0.01, 0.3)):
            (small / "arriving").write_bytes(chance.choice(deliveries[1:]))
            os.replace(small / "arriving", small / "insured.csv")

    thread = threading.Thread(target=replace_again_and_again)
    thread.start()
    try:
        for _ in range(4):
            finished = mortality("run", small)
            assert finished.status == 0 or "keeps changing" in finished.err
    finally:
        stop.set()
        thread.join()
    store, hashes = Store(home, "small"), set()
    for partition in store.partitions("experience_data"):
        node = Node("experience_data", partition)
        for record in store.history(node):
            (origin,) = store.load(node, record.version).origins
            assert truth[origin.sha256][node].version == record.version
            hashes.add(origin.sha256)
    assert len(hashes) > 1
    assert_next_run_mends(small, home)
