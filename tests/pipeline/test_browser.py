"""The Dagster UI in headless Chromium. What is launched there agrees with the command."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.pipeline.servers import Ui, serving, stopped_at_the_end
from tests.support import ROOT, assert_equals_cold_build, edit, free_port, require, wait_for

pytestmark = pytest.mark.slow

GRAPH = "/locations/mortality_assets.definitions/asset-groups/small"
BACKFILLS = """{ partitionBackfillsOrError { ... on PartitionBackfills { results { status } } } }"""


@pytest.fixture
def page():
    require(importlib.util.find_spec("playwright"), "playwright")
    from playwright.sync_api import sync_playwright

    program = require(shutil.which("chromium"), "chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": 1600, "height": 1000})
        page.set_default_timeout(90_000)
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda route: route.abort())
        yield page
        browser.close()


@pytest.fixture
def ui(small):
    """Without the sensor, which would do the work before the browser can."""
    with (small / "study.toml").open("a") as file:
        file.write("\n[refresh]\npoll_seconds = 0\n")
    with serving(small) as server:
        yield server


def test_browse_materialise_and_re_execute(page, ui, small, home, rerun):
    page.goto(ui.url + GRAPH)
    page.get_by_text("second_order_table", exact=True).first.wait_for()

    page.goto(f"{ui.url}/assets/small/graduated_rates")
    page.get_by_text("Δ").first.wait_for()
    page.goto(f"{ui.url}/assets/small/graduated_rates?view=partitions&partition=2011-2012|male")
    page.get_by_text("graduation.smoothing").wait_for()
    page.get_by_text("[Show Markdown]").first.click()
    page.wait_for_function("document.querySelector('img[alt=chart]')?.naturalWidth > 500")

    path = home / "assets" / "small" / "tail" / "2011-2012" / "male.parquet"
    path.unlink()
    page.goto(f"{ui.url}/assets/small/tail?view=partitions&partition=2011-2012|male")
    page.get_by_text("tail.support").wait_for()
    page.get_by_role("button", name=re.compile("Materialize")).first.click()
    page.get_by_role("button", name="Launch 1 run").click()
    assert ui.ended_runs("__ASSET_JOB", 1)[0]["status"] == "SUCCESS"
    assert path.exists()

    planned = ui.runs("small_assets")
    page.goto(f"{ui.url}/runs/{planned[0]['runId']}")
    page.get_by_role("button", name=re.compile("Re-execute all")).click()
    again = ui.ended_runs("small_assets", len(planned) + 1)[0]
    assert (again["status"], again["parentRunId"]) == ("SUCCESS", planned[0]["runId"])

    assert rerun()["computed"] == []
    assert_equals_cold_build(small, home)


def test_a_backfill_of_everything_leaves_the_command_nothing_to_compute(
    page, ui, small, home, rerun
):
    edit(small / "study.toml", "smoothing = 5", "smoothing = 9")
    page.goto(ui.url + GRAPH)
    page.get_by_role("button", name=re.compile("Materialize all")).click()
    dialog = page.get_by_role("dialog")

    def all_selected():
        """The dialog loses a choice that is made before all its partitions have loaded."""
        for button in dialog.get_by_role("button", name="All", exact=True).all():
            button.click()
        page.wait_for_timeout(3000)
        return dialog.get_by_text("4 partitions", exact=True).is_visible()

    wait_for(all_selected, "the selection")
    dialog.get_by_role("button", name="Launch backfill").click()

    def ended():
        backfills = ui.query(BACKFILLS)["partitionBackfillsOrError"]["results"]
        return [b["status"] for b in backfills if b["status"] != "REQUESTED"]

    assert wait_for(ended, "the backfill", 600) == ["COMPLETED_SUCCESS"]
    assert rerun()["computed"] == []
    assert_equals_cold_build(small, home)


def test_dagster_dev_loads_the_workspace_of_the_checkout(home):
    home.mkdir()
    shutil.copy(ROOT / "dagster.yaml", home)
    port = free_port()
    process = subprocess.Popen(
        [sys.executable, "-m", "dagster", "dev", "--port", str(port)],
        cwd=ROOT,
        env=os.environ | {"DAGSTER_HOME": str(home)},
        start_new_session=True,
    )
    with stopped_at_the_end(process):
        ui = Ui(port)
        wait_for(ui.is_ready, "the UI")
        nodes = ui.query("{ assetNodes { assetKey { path } } }")["assetNodes"]
    assert {"path": ["us-annuity", "generation_table"]} in [node["assetKey"] for node in nodes]
