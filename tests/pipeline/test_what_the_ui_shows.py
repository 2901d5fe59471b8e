"""Refusals, failed checks and runs, as they stand in Dagster's history and in the documents."""

import getpass

import dagster as dg
import pytest

from mortality_assets.derivation.study import open_study
from mortality_assets.errors import MortalityError
from mortality_assets.orchestration.definitions import build_definitions
from mortality_assets.orchestration.instance import open_instance
from mortality_assets.orchestration.internals import hidden_failures
from mortality_assets.orchestration.refusals import failing_steps, last_good, remember
from tests.pipeline.test_launched import materialise
from tests.small_study import EARLY, LATE, one_period, write_study
from tests.support import append, edit

pytestmark = pytest.mark.usefixtures("blank_charts")

SEGMENT = "[segments.lean]\nmargins = { error = 0.1 }"
FAULTS = {
    "an unknown key": ("smoothing = 5", "smothing = 5", "settings_graduation"),
    "a wrong value": ("error = 0.25", 'error = "much"', "settings_margins"),
    "a slip in the syntax": ('method = "kannisto"', "method = kannisto", "settings_tail"),
    "a top-level key": ("final_age", "finale_age", "settings_table"),
    "an unknown section": ("[splice]", "[splise]", "settings_table"),
    "a segment's key": ("{ error = 0.1 }", "{ eror = 0.1 }", "lean/settings_margins"),
    "a rule that no data fit": ("length = 2", "length = 9", "settings_table"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_refused_setting_belongs_to_its_section(tmp_path, home, fault):
    old, new, asset = FAULTS[fault]
    small = write_study(tmp_path / "small")
    append(small, SEGMENT)
    good = open_study(small, home)
    remember(good, home)
    edit(small / "study.toml", old, new)
    with pytest.raises(MortalityError) as refusal:
        open_study(small, home)
    _, plan = failing_steps(small, home, str(refusal.value))
    assert set(map(str, plan.tasks)) == {f"{asset} for {sex} {LATE}" for sex in ("male", "female")}
    assert set(last_good(small, home).graph.names) >= set(good.graph.names)


def test_a_typo_and_a_reload_keep_the_graph_and_the_schedule(tmp_path, home):
    def loaded():
        definitions = build_definitions([small], home)
        (schedule,) = definitions.schedules
        specs = definitions.resolve_all_asset_specs()
        graph = {s.key: ({dep.asset_key for dep in s.deps}, s.partitions_def) for s in specs}
        return graph, schedule.cron_schedule

    small = write_study(tmp_path / "small")
    append(small, '[refresh]\ncron = "0 7 1 4 *"')
    before = loaded()
    edit(small / "study.toml", "[tail]", "[tail")
    assert loaded() == before


def test_the_last_good_settings_hold_no_password(tmp_path, home):
    study = open_study(write_study(tmp_path / "small"), home)
    study.file.document["population"]["file"] = "https://me:secret@example.org/q.csv?token=secret"
    remember(study, home)
    kept = (home / "cache/small/last-good.json").read_text()
    assert ("example.org/q.csv" in kept, "secret" in kept) == (True, False)


def failed(home, asset):
    key = dg.AssetKey(["small", asset])
    with open_instance(home) as instance:
        log = instance.event_log_storage
        return set(
            log.get_latest_asset_partition_materialization_attempts_without_materializations(key)
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "asset", "told"),
    [
        ("study.toml", "smoothing", "<b>smothing", "settings_graduation", "<b>smothing"),
        ("insured.csv", "2010,27,200000", "2010,27,<b>lots", "experience_data", "<b>lots"),
    ],
)
def test_a_refusal_is_red_and_marks_the_reports_until_it_is_undone(
    small, home, mortality, rerun, file, old, new, asset, told
):
    published = home / "published" / "small"
    before = {path: path.read_bytes() for path in published.rglob("*.*")}
    edit(small / file, old, new)
    assert mortality("run", small).status == 2
    assert f"{LATE}|male" in failed(home, asset)
    with open_instance(home) as instance:
        (record,) = instance.fetch_observations(dg.AssetKey(["small", asset]), limit=1).records
    assert told in record.asset_observation.metadata["not updated, because"].value
    page = (published / LATE / "male" / "report.html").read_text(encoding="utf-8")
    assert "Not up to date." in page
    assert (told in page, told.replace("<b>", "&lt;b&gt;") in page) == (False, True)
    assert told in (published / LATE / "male" / "NOT_UP_TO_DATE.txt").read_text(encoding="utf-8")

    edit(small / file, new, old)
    report = rerun()
    assert (report["computed"], report["published"], failed(home, asset)) == ([], [], set())
    assert {path: path.read_bytes() for path in published.rglob("*.*")} == before


def test_only_a_failure_behind_a_pass_of_the_same_check_is_hidden():
    history = ["a x early no", "a x late yes", "b y late yes", "a y early no", "b x early yes"]
    with dg.DagsterInstance.ephemeral() as instance:
        for asset, check, partition, passed in map(str.split, history):
            evaluation = dg.AssetCheckEvaluation(
                dg.AssetKey(asset), check, passed == "yes", partition=partition
            )
            instance.report_runless_asset_event(evaluation)
        checks = [dg.AssetCheckKey(dg.AssetKey(asset), name) for asset in "ab" for name in "xy"]
        (hidden,) = hidden_failures(instance, checks, ["late", "early"])
    assert (hidden.asset_check_key, hidden.partition) == (checks[0], "early")


def shown(home, check):
    """The evaluation on the asset's page, and each partition's state on the check's page."""
    key = dg.AssetCheckKey(dg.AssetKey(["small", "second_order_table"]), check)
    with open_instance(home) as instance:
        states = instance.event_log_storage.get_asset_check_partition_info([key])
        latest = instance.get_latest_asset_check_evaluation_record(key).evaluation
    assert all(state.is_current for state in states), "the UI would say Missing"
    return latest, {own.partition_key: own.latest_execution_status.name for own in states}


@pytest.mark.slow
def test_a_failed_check_outlasts_the_other_sexs_pass(small, home, rerun):
    append(small, "[checks.join_step]\nlimit = { male = 0.0001, female = 0.9 }")
    assert rerun()["computed"] == []
    expected = {f"{period}|male": "FAILED" for period in (EARLY, LATE)}
    expected |= {f"{period}|female": "SUCCEEDED" for period in (EARLY, LATE)}
    latest, states = shown(home, "join_step")
    assert (latest.passed, latest.partition, states) == (False, f"{LATE}|male", expected)

    assert materialise(small, home, ["second_order_table"], f"{LATE}|female").success
    latest, states = shown(home, "join_step")
    assert (latest.passed, latest.partition, states) == (False, f"{LATE}|male", expected)

    edit(small / "study.toml", "male = 0.0001", "male = 0.9")
    rerun()
    latest, states = shown(home, "join_step")
    assert (latest.passed, set(states.values())) == (True, {"SUCCEEDED"})


@pytest.mark.slow
@one_period
def test_a_run_says_who_launched_it_what_it_computes_and_why(small, home, rerun):
    edit(small / "study.toml", "[1970, 1972]", "{ male = [1970, 1973], female = [1970, 1972] }")
    rerun()
    with open_instance(home) as instance:
        tags = instance.get_runs(dg.RunsFilter(job_name="small_assets"), limit=1)[0].tags
    assert tags["user"] == f"{getpass.getuser()} (mortality run)"
    computes = tags["mortality/computes"].split(", ")
    assert ("generation_table" in computes, "margins" in computes) == (True, False)
    assert "[generations] of study.toml changed for male" in tags["mortality/why"]
