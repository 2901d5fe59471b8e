"""Faults, with real processes. The last good results still open, and the next run mends all."""

import hashlib
import json
import os
import random
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time

import dagster as dg
import pytest

from mortality_assets.derivation.derive import derive
from mortality_assets.derivation.store import Store
from mortality_assets.orchestration.instance import open_instance
from mortality_assets.stages.result import Node
from tests.small_study import add_deaths, write_study
from tests.support import assert_equals_cold_build, command, edit, run_process, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")]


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


def assert_next_run_mends(small, home):
    finished = run_process("run", small)
    assert finished.returncode == 0, finished.stderr
    assert_equals_cold_build(small, home)
    again = json.loads(run_process("run", small, "--json").stdout)
    assert not (again["computed"] or again["read"] or again["published"] or again["checked"])
    with open_instance(home) as instance:
        ended = {dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE}
        assert {run.status for run in instance.get_runs()} <= ended | {dg.DagsterRunStatus.CANCELED}
    assert not list((home / "assets").rglob("*.partial"))


def wait_for_first_write(home, process):
    """Start-up writes nothing, so a fault there would prove nothing."""
    runs = home / "history" / "runs"
    before = set(runs.glob("*.db"))
    while process.poll() is None and set(runs.glob("*.db")) == before:
        time.sleep(0.01)


def test_kill_9_at_random_moments(small, home):
    chance, nodes, kills = random.Random(2004), stored_nodes(home), 0
    while kills < 30:
        add_deaths(small, chance.choice(["male", "female"]), 2011, chance.randrange(40, 60), 1)
        process = start("run", small, "--jobs", 1)
        wait_for_first_write(home, process)
        time.sleep(chance.uniform(0, 4))
        process.kill()
        _, errors = process.communicate()
        assert process.returncode in (0, -signal.SIGKILL), errors
        kills += process.returncode != 0
        assert_all_open(home, nodes)
        if kills % 10 == 0:
            assert_next_run_mends(small, home)


def test_kill_9_while_the_home_is_first_set_up_and_with_workers(tmp_path, home):
    small, chance = write_study(tmp_path / "small", range(2010, 2015)), random.Random(2008)
    for moment in (0.02, 0.1, 0.2, 0.4, *(chance.uniform(4, 10) for _ in range(2))):
        shutil.rmtree(home / "locks", ignore_errors=True)
        process = start("run", small, "--jobs", 2)
        wait_for((home / "locks").exists, "the home")
        time.sleep(moment)
        process.kill()
        process.communicate(timeout=30)  # The pipes close only when the workers are gone too.
        assert_all_open(home, stored_nodes(home))
    assert_next_run_mends(small, home)


@pytest.mark.parametrize("delay", [0, 0.7, 1.5])
def test_ctrl_c(small, home, delay):
    nodes = stored_nodes(home)
    edit(small / "study.toml", "smoothing = 5", "smoothing = 9")
    process = start("run", small)
    wait_for_first_write(home, process)
    time.sleep(delay)
    os.killpg(process.pid, signal.SIGINT)
    _, errors = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in errors) == (130, False), errors
    assert_all_open(home, nodes)
    assert_next_run_mends(small, home)


def in_own_mounts(script):
    """Run a shell script that may mount file systems, which no other process sees."""
    if not shutil.which("unshare") or subprocess.call(["unshare", "-rm", "true"]):
        pytest.skip("this machine allows no private mounts")
    line = ["unshare", "-rm", "sh", "-c", script]
    return subprocess.run(line, capture_output=True, text=True, timeout=300, check=False)


@pytest.mark.parametrize("free_kb", [0, 300, 1000, 2500])
def test_a_full_disk(small, home, tmp_path, free_kb):
    nodes, before, after = stored_nodes(home), tmp_path / "before", tmp_path / "after"
    shutil.move(home, before)
    home.mkdir()
    edit(small / "study.toml", "smoothing = 5", "smoothing = 9")
    finished = in_own_mounts(
        f"mount -t tmpfs -o size=100m tmpfs {home} && cp -a {before}/. {home} || exit 99\n"
        f"cat /dev/zero > {home}/filler 2>/dev/null; truncate -s -{free_kb}K {home}/filler\n"
        f"{shlex.join(command('run', small))}; status=$?\n"
        f"rm {home}/filler; cp -a {home} {after}; exit $status"
    )
    after.replace(home)
    assert (finished.returncode, "Traceback" in finished.stderr) == (2, False), finished.stderr
    assert "space" in finished.stderr
    assert_all_open(home, nodes)
    assert_next_run_mends(small, home)


def test_a_read_only_home(small, home):
    edit(small / "study.toml", "error = 0.25", "error = 0.3")

    def run(*arguments):
        mount = f"mount --bind {home} {home} && mount -o remount,bind,ro {home}"
        return in_own_mounts(f"{mount} && {shlex.join(command(*arguments))}")

    refused = run("run", small)
    assert (refused.returncode, "Traceback" in refused.stderr) == (2, False)
    assert "cannot be written" in refused.stderr
    shown = run("show", small, "first_order_table", "--sex", "male", "--period", "2010-2011")
    assert (shown.returncode, "out of date" in shown.stderr) == (0, True)
    assert "[margins] of study.toml changed" in run("status", small).stdout
    assert_next_run_mends(small, home)


def test_two_runs_at_once_do_the_work_once(tmp_path, home):
    small = write_study(tmp_path / "small")
    processes = [start("run", small, "--json") for _ in range(2)]
    outputs = [process.communicate(timeout=300) for process in processes]
    assert [process.returncode for process in processes] == [0, 0], outputs
    assert sorted(bool(json.loads(out)["computed"]) for out, _ in outputs) == [False, True]
    assert_next_run_mends(small, home)


def test_a_file_replaced_during_runs_is_never_recorded_under_another_hash(small, home, tmp_path):
    deliveries, truth = [], {}
    for number in range(3):
        folder = write_study(tmp_path / str(number) / "small")
        for sex in ("male", "female"):
            add_deaths(folder, sex, 2011, 50, number)
        deliveries.append((folder / "insured.csv").read_bytes())
        truth[hashlib.sha256(deliveries[-1]).hexdigest()] = derive(folder)
    stop, chance = threading.Event(), random.Random(1)

    def replace_again_and_again():
        while not stop.wait(chance.uniform(0.01, 0.3)):
            (small / "arriving").write_bytes(chance.choice(deliveries))
            os.replace(small / "arriving", small / "insured.csv")

    thread = threading.Thread(target=replace_again_and_again)
    thread.start()
    try:
        for _ in range(5):
            finished = run_process("run", small)
            assert finished.returncode == 0 or "keeps changing" in finished.stderr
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
