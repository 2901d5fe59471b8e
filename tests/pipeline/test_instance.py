"""Dagster's history: what may go wrong with it, what it must never hold, and its private APIs."""

import re
import shutil
import sys

import dagster as dg
import pytest

from mortality_assets.orchestration import event_log, internals
from mortality_assets.orchestration.definitions import build_definitions
from mortality_assets.orchestration.instance import open_instance
from tests.small_study import LATE, add_deaths, one_period, write_study
from tests.support import ROOT, append, assert_equals_cold_build

pytestmark = pytest.mark.usefixtures("blank_charts")


@pytest.mark.parametrize(
    "file", ["history/runs.db", "history/runs/index.db", "schedules/schedules.db"]
)
@pytest.mark.parametrize("keep", [0, 5000], ids=["overwritten", "cut short"])
def test_a_damaged_history_names_its_remedy(small, home, mortality, file, keep):
    (home / file).write_bytes((home / file).read_bytes()[:keep] + b"damage" * 100)
    outcome = mortality("run", small)
    assert (outcome.status, "move them away" in outcome.err) == (2, True), outcome.err


@pytest.mark.slow
@one_period
def test_a_new_history_takes_over_the_stored_results(home, rerun):
    for name in ("history", "schedules"):
        shutil.rmtree(home / name)
    report = rerun()
    assert report["computed"] == report["published"] == []
    assert rerun()["checked"] == []
    with open_instance(home) as instance:
        assert len(instance.get_materialized_partitions(dg.AssetKey(["small", "tail"]))) == 2


def test_a_question_mark_in_the_homes_path_writes_nothing(tmp_path, mortality):
    outcome = mortality("run", "dav2008t", "--home", tmp_path / "which?" / "home")
    assert (outcome.status, "--home" in outcome.err) == (2, True)
    assert not list(tmp_path.iterdir())


def test_a_storage_is_recognised_however_the_yaml_is_written(home, tmp_path):
    home.mkdir()
    (home / "dagster.yaml").write_text(
        f'{{"storage": {{"sqlite": {{"base_dir": "{tmp_path}/db"}}}}}}'
    )
    with open_instance(home):
        assert ((tmp_path / "db").exists(), (home / "history").exists()) == (True, False)


HEADER = "policy_id,name,sex,birth_date,issue_date,exit_date,exit_reason\n"
RECORD = "P-77013,Erika Musterfrau,female,1957-03-14,2001-06-01,2011-08-09,death\n"
DELIVERIES = {
    "no header": RECORD * 3,
    "no header, beside a good file": RECORD * 3,
    "another separator in a row": HEADER + RECORD.replace(",", ";") * 3,
    "shifted columns": HEADER + RECORD.replace("P-77013,", "P-77013,x,").replace(",death", "") * 3,
    "a name as the reason": HEADER + RECORD.replace("death", "Erika Musterfrau") * 3,
    "an open quote": HEADER + RECORD.replace("Erika", '"Erika') * 3,
    "twice": HEADER + RECORD + RECORD.replace("2011-08", "2011-09"),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", DELIVERIES)
def test_no_record_reaches_the_history_or_the_store(tmp_path, home, fault):
    small = write_study(tmp_path / "small")
    (small / "study.toml").write_text(
        re.sub("periods = .*", 'periods = ["2010-2011"]', (small / "study.toml").read_text())
    )
    (small / "insured.csv").write_text(DELIVERIES[fault])
    if "beside" in fault:
        (small / "insured-0.csv").write_text(HEADER + "1,A,male,1950-01-01,2000-01-01,,\n")
    job = build_definitions([small], home).resolve_job_def("small_refresh")
    with open_instance(home) as instance:
        result = job.execute_in_process(instance=instance, raise_on_error=False)
    assert "insured" in result.get_step_failure_events()[0].step_failure_data.error.message
    for file in home.rglob("*"):
        if file.is_file() and "private" not in file.relative_to(home).parts:
            assert not re.search(b"Musterfrau|77013|1957-03-14", file.read_bytes(), re.I), file


def test_only_one_file_imports_dagsters_private_modules():
    files = (ROOT / "mortality_assets").rglob("*.py")
    private = re.compile(r"dagster\._|\.event_log_storage")
    assert [file.name for file in files if private.search(file.read_text())] == ["internals.py"]


@pytest.mark.slow
def test_the_public_ways_serve_if_the_private_ones_change(small, home, rerun, monkeypatch):
    class Changed:
        """An instance that has lost its private parts, as our code sees it."""

        def __init__(self, instance):
            self._instance = instance

        def __getattr__(self, name):
            if name == "event_log_storage":
                raise AttributeError(name)
            return getattr(self._instance, name)

    def changed(function):
        return lambda instance, *rest: function(Changed(instance), *rest)

    for name in ("latest_versions", "failed_partitions"):
        monkeypatch.setattr(event_log, name, changed(getattr(event_log, name)))
    monkeypatch.setattr(internals, "_patchable", changed(internals._patchable))
    monkeypatch.delattr(sys.modules["dagster._core.remote_origin"], "RegisteredCodeLocationOrigin")
    monkeypatch.delattr(dg.OpExecutionContext, "log_event")

    add_deaths(small, "male", 2012, 84)
    append(small, "[checks.join_step]\nlimit = 0.0001")
    assert {entry["period"] for entry in rerun()["computed"]} == {LATE}
    assert_equals_cold_build(small, home)
    assert rerun()["checked"] == []
    with open_instance(home) as instance:
        assert instance.get_runs(limit=1)[0].remote_job_origin is None
        instance.wipe_assets([dg.AssetKey(["small", "tail"])])
    assert {entry["asset"] for entry in rerun()["checked"]} == {"tail"}
