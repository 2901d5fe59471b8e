"""What a failed check or a failed stage does to a run, and what Dagster then shows."""

import dagster as dg
import pytest

from mortality_assets.derivation.store import Store
from mortality_assets.orchestration.instance import open_instance
from tests.small_study import LATE, add_deaths, one_partition, one_period, write_study
from tests.support import append, assert_equals_cold_build, edit

pytestmark = pytest.mark.usefixtures("blank_charts")

MALE = ("--sex", "male", "--period", LATE, "--format", "csv")


def evaluations(home, asset, check):
    """Newest first."""
    with open_instance(home) as instance:
        key = dg.AssetCheckKey(dg.AssetKey(["small", asset]), check)
        history = instance.event_log_storage.get_asset_check_execution_history(key, limit=50)
        return [execution.evaluation for execution in history if execution.evaluation]


def failed_partitions(home, asset):
    with open_instance(home) as instance:
        attempts = (
            instance.event_log_storage
        ).get_latest_asset_partition_materialization_attempts_without_materializations
        return set(attempts(dg.AssetKey(["small", asset])))


@pytest.mark.slow
def test_a_blocking_failure_keeps_the_last_good_table(small, rerun, mortality, home):
    good = {a: mortality("show", small, a, *MALE).out for a in ("second_order_table", "impact")}
    append(small, '[checks.join_step]\nseverity = "blocking"')
    assert rerun()["computed"] == []

    original = (small / "insured.csv").read_bytes()
    for age in range(70, 81):
        add_deaths(small, "male", 2012, age, 20_000)
    for _ in range(2):
        report = rerun(status=1)
        (finding,) = [f for f in report["findings"] if f["severity"] == "blocking"]
        assert (finding["check"], finding["sex"], finding["period"]) == ("join_step", "male", LATE)
    held = {(entry["asset"], entry["sex"]) for entry in report["held"]}
    assert held >= {("first_order_table", "male"), ("margins", "female")}
    for asset, table in good.items():
        shown = mortality("show", small, asset, *MALE)
        assert (shown.out, "out of date" in shown.err) == (table, True)
    latest = evaluations(home, "second_order_table", "join_step")[0]
    assert (latest.passed, latest.partition) == (False, f"{LATE}|male")
    assert latest.severity == dg.AssetCheckSeverity.ERROR
    assert failed_partitions(home, "second_order_table") == {f"{LATE}|male"}

    (small / "insured.csv").write_bytes(original)
    rerun()
    assert_equals_cold_build(small, home)
    assert failed_partitions(home, "second_order_table") == set()


@pytest.mark.slow
@one_period
def test_a_threshold_checks_again_and_computes_nothing(small, rerun, home):
    append(small, "[checks.join_step]\nlimit = 0.0001")
    report = rerun()
    assert report["computed"] == []
    assert sum(finding["check"] == "join_step" for finding in report["findings"]) == 2
    latest = evaluations(home, "second_order_table", "join_step")[0]
    assert (latest.passed, latest.severity) == (False, dg.AssetCheckSeverity.WARN)

    append(small, 'reason = "Agreed."')
    report = rerun()
    assert report["computed"] == []
    assert {f["accepted"] for f in report["findings"] if f["check"] == "join_step"} == {True}
    latest = evaluations(home, "second_order_table", "join_step")[0]
    assert (latest.passed, latest.metadata["accepted because"].value) == (True, "Agreed.")

    edit(small / "study.toml", "limit = 0.0001", 'limit = 0.0001\nseverity = "blocking"')
    assert rerun(status=1)["held"]
    edit(small / "study.toml", '"blocking"', '"off"')
    report = rerun()
    assert report["computed"] == []
    assert all(finding["check"] != "join_step" for finding in report["findings"])


@pytest.mark.slow
@one_period
def test_a_stage_that_cannot_work_is_named_and_the_other_sex_goes_on(small, mortality, home):
    edit(
        small / "study.toml",
        "support = [85, 95]",
        "support = {male = [120, 130], female = [84, 95]}",
    )
    outcome = mortality("run", small, "--json", "--jobs", 1)
    assert outcome.status == 2
    assert f"tail for male {LATE} ([tail] in study.toml)" in outcome.err
    computed = {(entry["asset"], entry["sex"]) for entry in outcome.json()["computed"]}
    assert ("tail", "female") in computed
    assert ("tail", "male") not in computed
    assert f"{LATE}|male" in failed_partitions(home, "tail")
    assert failed_partitions(home, "second_order_table") == set()
    with open_instance(home) as instance:
        run = instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE]))[0]
        (entry,) = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.STEP_FAILURE)
    assert entry.step_key == "small__tail"
    assert "[tail] in study.toml" in entry.dagster_event.step_failure_data.error.message


@pytest.mark.slow
def test_a_failure_that_the_plan_did_not_foresee_holds_back_the_same(tmp_path, mortality):
    small = write_study(tmp_path / "small", [2010, 2011])
    edit(small / "study.toml", "[85, 95]", "{male = [120, 130], female = [84, 95]}")
    foreseen = mortality("status", small, "--json").json()
    outcome = mortality("run", small, "--json")
    report = outcome.json()
    assert (outcome.status, "stopped at tail" in outcome.err) == (2, True)
    assert (report["held"], report["errors"]) == (foreseen["held"], foreseen["errors"])
    assert len(report["computed"]) == len(foreseen["stale"]) - 1


@pytest.mark.slow
@one_period
def test_bad_data_name_file_and_row_and_change_nothing(small, mortality, home):
    before = {file: file.read_bytes() for file in (home / "assets").rglob("*.parquet")}
    edit(small / "insured.csv", "male,2011,27,200000", "male,2011,27,lots")
    outcome = mortality("run", small)
    assert outcome.status == 2
    assert all(part in outcome.err for part in ("insured.csv", "row 4", "exposure", "lots"))
    assert {file: file.read_bytes() for file in before} == before
    assert f"{LATE}|male" in failed_partitions(home, "experience_data")
    edit(small / "insured.csv", "lots", "200000")
    assert mortality("run", small, "--json").json()["computed"] == []
    assert failed_partitions(home, "experience_data") == set()


def test_a_history_wiped_in_dagster_is_restored_without_computing(rerun, home):
    key = dg.AssetKey(["small", "tail"])
    rerun()
    with open_instance(home) as instance:
        instance.wipe_assets([key])
    report = rerun()
    assert report["computed"] == []
    assert {entry["asset"] for entry in report["checked"]} == {"tail"}
    with open_instance(home) as instance:
        assert len(instance.get_materialized_partitions(key)) == 4


@pytest.mark.slow
@one_partition
def test_an_earlier_version_can_be_shown(small, rerun, mortality, home):
    before = mortality("show", small, "first_order_table", *MALE).out
    edit(small / "study.toml", "error = 0.25", "error = 0.3")
    rerun()
    assert mortality("show", small, "first_order_table", *MALE).out != before
    store = Store(home, "small")
    _, earlier = store.history(store.node("first_order_table", "male", LATE))
    assert earlier.version in mortality("show", small, "first_order_table", *MALE, "--history").out
    version = ("--version", earlier.version[:8])
    assert mortality("show", small, "first_order_table", *MALE, *version).out == before
