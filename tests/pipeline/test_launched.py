"""Runs that Dagster launches without the planner, as the UI does."""

import os
import sys

import dagster as dg
import pytest

from mortality_assets.derivation.derive import derive
from mortality_assets.derivation.store import Store
from mortality_assets.orchestration.definitions import build_definitions
from mortality_assets.orchestration.instance import open_instance
from mortality_assets.orchestration.internals import QUIET
from tests.small_study import EARLY, LATE, add_deaths, write_study
from tests.support import assert_equals_cold_build, edit

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("blank_charts")]


def materialise(small, home, assets, partition=f"{EARLY}|male"):
    job = build_definitions([small], home).resolve_job_def("small_assets")
    selection = [dg.AssetKey(["small", asset]) for asset in assets]
    with open_instance(home) as instance:
        return job.execute_in_process(QUIET, instance, partition, False, asset_selection=selection)


def failure(result):
    (event,) = result.get_step_failure_events()
    return event.step_key, event.step_failure_data.error.message


CHANGES = {
    "a setting": ("margins", lambda s, _: edit(s / "study.toml", "error = 0.25", "error = 0.4")),
    "a method": ("tail", lambda s, _: edit(s / "study.toml", '"kannisto"', '"gompertz"')),
    "the other sex's data": ("margins", lambda s, _: add_deaths(s, "female", 2010, 50, 5000)),
    "a lost input": (
        "margins",
        lambda _, home: (home / f"assets/small/second_order_table/{EARLY}/female.parquet").unlink(),
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_result_is_never_made_from_what_is_outdated(small, home, change):
    asset, apply = CHANGES[change]
    apply(small, home)
    result = materialise(small, home, [asset])
    assert result.success
    cold, store = derive(small), Store(home, "small")
    node = cold.node(asset, "male", EARLY)
    assert store.load(node).record.run_id == result.run_id
    for used in cold.graph.upstream(node):
        assert store.load(used).version == cold[used].version


def test_the_change_is_measured_against_the_period_before_as_it_is_now(small, home, rerun):
    add_deaths(small, "male", 2010, 50, 5000)
    assert materialise(small, home, ["change"], f"{LATE}|male").success
    published = {(e["asset"], e["sex"], e["period"]) for e in rerun()["published"]}
    assert ("change", "female", LATE) in published
    assert ("change", "male", LATE) not in published


def test_what_dagster_materialises_the_command_does_not_repeat(small, home, rerun):
    edit(small / "study.toml", "male = 96", "male = 98")
    done = ["settings_tail", "tail", "second_order_table"]
    assert materialise(small, home, done).success
    computed = {(e["asset"], e["period"]) for e in rerun()["computed"] if e["sex"] == "male"}
    assert ("first_order_table", EARLY) in computed
    assert {period for asset, period in computed if asset in done} == {LATE}
    assert_equals_cold_build(small, home)


def test_a_failure_before_the_chosen_asset_is_named_and_nothing_is_made(small, home):
    path = home / f"assets/small/margins/{EARLY}/male.parquet"
    before = path.read_bytes()
    edit(small / "study.toml", "support = [85, 95]", "support = [120, 130]")
    step, message = failure(materialise(small, home, ["margins"]))
    assert (step, "([tail] in study.toml)" in message) == ("small__margins", True)
    assert path.read_bytes() == before


def test_refused_data_fail_the_step_that_reads_them(small, home):
    edit(small / "insured.csv", "male,2010,27,200000", "male,2010,27,lots")
    step, message = failure(materialise(small, home, ["settings_experience", "experience_data"]))
    assert (step, "row 4" in message) == ("small__experience_data", True)


def job_in_processes():
    """What each of the executor's processes loads."""
    from mortality_assets.definitions import defs

    return defs.resolve_job_def("small_assets")


def test_a_study_under_the_multiprocess_executor(tmp_path, home, monkeypatch, mortality):
    small = write_study(tmp_path / "small", [2010, 2011])
    edit(small / "study.toml", "{ length = 2, from = 2010 }", f'["{EARLY}"]')
    monkeypatch.setenv("MORTALITY_STUDIES", str(small))
    monkeypatch.setenv("MORTALITY_EXECUTOR", "multiprocess")
    monkeypatch.delitem(sys.modules, "mortality_assets.definitions", raising=False)
    job = dg.build_reconstructable_job("tests.pipeline.test_launched", "job_in_processes")
    chosen = [
        dg.AssetKey(["small", name]) for name in ["first_order_table", "generation_table", "report"]
    ]
    tags = {
        "dagster/partition": f"{EARLY}|male",
        "dagster/partition/period": EARLY,
        "dagster/partition/sex": "male",
    }
    with open_instance(home) as instance:
        result = dg.execute_job(job, instance, QUIET, tags, asset_selection=chosen)
    assert result.success
    processes = {event.pid for event in result.all_events if event.is_step_success}
    assert len(processes - {os.getpid()}) == len(chosen)
    report = mortality("run", small, "--json").json()
    assert "male" not in {entry["sex"] for entry in report["computed"]}
    assert_equals_cold_build(small, home)
