"""The yearly refresh, against a real daemon."""

import time

import pytest

from tests.pipeline.servers import serving
from tests.small_study import add_deaths, deliver_year
from tests.support import assert_equals_cold_build, edit, run_process, wait_for

pytestmark = pytest.mark.slow

TICKS = """{ sensorOrError(sensorSelector: {sensorName: "small_deliveries",
    repositoryName: "__repository__", repositoryLocationName: "mortality_assets.definitions"}) {
    ... on Sensor { sensorState { ticks(limit: 200) { status } } } } }"""
PARTITIONS = """{ assetNodeOrError(assetKey: {path: ["small", "first_order_table"]}) {
    ... on AssetNode { partitionStats { numPartitions numMaterialized numFailed } } } }"""


def with_refresh(small, settings):
    with (small / "study.toml").open("a") as file:
        file.write(f"\n[refresh]\n{settings}\n")


def wait_for_ticks(ui, count):
    def ticks():
        return len(ui.query(TICKS)["sensorOrError"]["sensorState"]["ticks"])

    start = ticks()
    wait_for(lambda: ticks() >= start + count, "the sensor")


def test_the_sensor_adds_a_period_and_shows_a_failure_once(small, home, rerun):
    with_refresh(small, "poll_seconds = 1")
    with serving(small) as ui:
        assert [run["status"] for run in ui.ended_runs("small_refresh", 1)] == ["SUCCESS"]

        deliver_year(small, 2013)
        assert ui.ended_runs("small_refresh", 2)[0]["status"] == "SUCCESS"
        stats = ui.query(PARTITIONS)["assetNodeOrError"]["partitionStats"]
        assert stats == {"numPartitions": 6, "numMaterialized": 6, "numFailed": 0}
        assert_equals_cold_build(small, home)

        (small / "insured_2014.csv").write_text("sex,year,age,exposure,deaths\nmale,2014,50,9,x\n")
        assert ui.ended_runs("small_refresh", 3)[0]["status"] == "FAILURE"
        wait_for_ticks(ui, 3)
        assert len(ui.runs("small_refresh")) == 3

        deliver_year(small, 2014)
        assert ui.ended_runs("small_refresh", 4)[0]["status"] == "SUCCESS"
    assert rerun()["computed"] == []
    assert_equals_cold_build(small, home)


def test_the_command_beside_the_daemon(small, home):
    with_refresh(small, "poll_seconds = 1")
    with serving(small) as ui:
        ui.ended_runs("small_refresh", 1)
        add_deaths(small, "male", 2011, 50)
        edit(small / "study.toml", "error = 0.25", "error = 0.3")
        wait_for(lambda: len(ui.runs("small_refresh")) > 1, "the daemon's run")
        time.sleep(1)
        assert run_process("run", small).returncode == 0
        assert {run["status"] for run in ui.ended_runs("small_refresh", 2)} == {"SUCCESS"}
        assert {run["status"] for run in ui.runs("small_assets")} == {"SUCCESS"}
    assert_equals_cold_build(small, home)


def test_the_schedule_brings_the_study_up_to_date(small, home):
    with_refresh(small, 'cron = "* * * * *"\ntimezone = "Europe/Berlin"\npoll_seconds = 0')
    with serving(small) as ui:
        deliver_year(small, 2013)
        run = ui.ended_runs("small_refresh", len(ui.runs("small_refresh")) + 1)[0]
        assert run["status"] == "SUCCESS"
        assert {"key": "dagster/schedule_name", "value": "small_yearly"} in run["tags"]
    assert_equals_cold_build(small, home)
