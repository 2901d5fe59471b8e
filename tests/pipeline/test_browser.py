"""One ``mortality ui`` behind a proxy: its daemon, and its pages in headless Chromium.

Each test has a study of its own there. The sensor comes first, so the schedule fires meanwhile.
"""

import importlib.util
import re
import shutil
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from mortality_assets.orchestration.runs import LOCATION
from mortality_assets.stages.chain import CHAIN
from tests.pipeline.servers import PATIENCE, proxy, serving
from tests.small_study import EARLY, LATE, deliver_year, write_study
from tests.support import append, assert_equals_cold_build, edit, free_port, require, wait_for

pytestmark = pytest.mark.slow

PREFIX = "/actuaries/tables"
SHORT_CHAIN = """\
risk = "death"
sexes = ["male"]
periods = { length = 2, from = 2010 }
final_age = 110
experience = { file = "insured*.csv" }
graduation = { method = "gompertz", ages = [60, 85], extend_to = [0, 110] }
"""
REPOSITORY = f'repositoryName: "__repository__", repositoryLocationName: "{LOCATION}"'
SCHEDULE = f"""{{ scheduleOrError(scheduleSelector: {{scheduleName: "timed_yearly", {REPOSITORY}}})
    {{ ... on Schedule {{ scheduleState {{ id }} }} }} }}"""
STOP = "mutation($id: String) { stopRunningSchedule(id: $id) { __typename } }"
TICKS = f"""{{ sensorOrError(sensorSelector: {{sensorName: "watched_deliveries", {REPOSITORY}}})
    {{ ... on Sensor {{ sensorState {{ ticks(limit: 1) {{ timestamp }} }} }} }} }}"""
PARTITIONS = """query($path: [String!]!) { assetNodeOrError(assetKey: {path: $path}) {
    ... on AssetNode { partitionStats { numPartitions numMaterialized numFailed } } } }"""
BACKFILL = """mutation($asked: LaunchBackfillParams!) {
    launchPartitionBackfill(backfillParams: $asked) { __typename } }"""
BACKFILLS = """{ partitionBackfillsOrError { ... on PartitionBackfills { results { status } } } }"""
RELOAD = "mutation { reloadWorkspace { __typename } }"


def short_study(folder, refresh):
    write_study(folder, [2010, 2011])
    (folder / "study.toml").write_text(f"{SHORT_CHAIN}[refresh]\n{refresh}\n")
    return folder


@pytest.fixture(scope="module")
def site(after_a_run, tmp_path_factory):
    """The small study is up to date, but has a typo by the time that the UI starts."""
    place = tmp_path_factory.mktemp("site")
    home = shutil.copytree(after_a_run() / "home", place / "home")
    small = shutil.copytree(after_a_run() / "small", place / "small")
    append(small, "[refresh]\npoll_seconds = 0")
    edit(small / "study.toml", "smoothing", "smothing")
    timed = short_study(place / "timed", 'cron = "* * * * *"\npoll_seconds = 0')
    watched = short_study(place / "watched", "poll_seconds = 5")
    port = free_port()
    with proxy(port, PREFIX) as public_port:
        url = f"http://tables.localhost:{public_port}{PREFIX}"
        options = "--home", home, "--proxy-url", url
        with serving(small, timed, watched, *options, port=port, prefix=PREFIX) as ui:
            yield SimpleNamespace(ui=ui, url=url, home=home, folder=place)


@pytest.fixture
def run(site, mortality):
    """The command on the UI's home. Gives the assets that it had to compute."""

    def run(folder):
        outcome = mortality("run", folder, "--home", site.home, "--json", "--jobs", 1)
        assert outcome.status == 0, outcome.err
        return {entry["asset"] for entry in outcome.json()["computed"]}

    return run


@contextmanager
def chromium():
    require(importlib.util.find_spec("playwright"), "playwright")
    from playwright.sync_api import sync_playwright

    program = require(shutil.which("chromium"), "chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, timeout=PATIENCE * 1000)
        context = browser.new_context(viewport={"width": 1440, "height": 900})
        context.set_default_timeout(PATIENCE * 500)
        context.route(re.compile(r"^https?://(?!tables\.localhost)"), lambda route: route.abort())
        yield context.new_page()
        browser.close()


def tags(run):
    return {tag["key"]: tag["value"] for tag in run["tags"]}


def partitions(ui, *path):
    """How many there are, how many are green, and how many red."""
    return [*ui.query(PARTITIONS, path=path)["assetNodeOrError"]["partitionStats"].values()]


def test_the_sensor_shows_a_refused_delivery_once_and_adds_a_period(site, run):
    ui, watched = site.ui, site.folder / "watched"
    (first,) = ui.ended_runs("watched_refresh", 1)
    assert first["status"] == "SUCCESS"
    assert "graduated_rates" in tags(first)["mortality/computes"]

    (watched / "insured_2012.csv").write_text("sex,year,age,exposure,deaths\nmale,2012,50,9,x\n")
    assert ui.ended_runs("watched_refresh", 2)[0]["status"] == "FAILURE"
    assert partitions(ui, "watched", "experience_data") == [1, 0, 1]
    ticks = set()

    def has_looked_again():
        ticks.add(str(ui.query(TICKS)))
        return len(ticks) > 2

    wait_for(has_looked_again, "the sensor", PATIENCE)
    assert len(ui.runs("watched_refresh")) == 2

    deliver_year(watched, 2012)
    wait_for(lambda: len(ui.runs("watched_refresh")) > 2, "the sensor's run", PATIENCE)
    run(watched)  # Beside the daemon: one of the two waits for the other.
    assert ui.ended_runs("watched_refresh", 3)[0]["status"] == "SUCCESS"
    assert partitions(ui, "watched", "experience_data") == [2, 2, 0]
    assert_equals_cold_build(watched, site.home)


def test_the_schedule_fires_and_a_backfill_takes_new_settings(site, run):
    ui, timed = site.ui, site.folder / "timed"
    wait_for(lambda: ui.runs("timed_refresh"), "the schedule", PATIENCE)
    state = ui.query(SCHEDULE)["scheduleOrError"]["scheduleState"]["id"]
    assert ui.query(STOP, id=state)["stopRunningSchedule"]["__typename"] == "ScheduleStateResult"
    first = ui.ended_runs("timed_refresh", 1)[-1]
    assert first["status"] == "SUCCESS"
    launchers = {tags(own)["dagster/schedule_name"] for own in [first, *ui.runs("timed_assets")]}
    assert launchers == {"timed_yearly"}
    assert_equals_cold_build(timed, site.home)

    edit(timed / "study.toml", "[60, 85]", "[65, 85]")
    chosen = [{"path": ["timed", name]} for name in ("graduated_rates", "second_order_table")]
    ui.query(BACKFILL, asked={"assetSelection": chosen, "partitionNames": [f"{EARLY}|male"]})

    def ended():
        backfills = ui.query(BACKFILLS)["partitionBackfillsOrError"]["results"]
        return [own["status"] for own in backfills if own["status"] != "REQUESTED"]

    assert wait_for(ended, "the backfill", PATIENCE) == ["COMPLETED_SUCCESS"]
    assert not run(timed) & {"graduated_rates", "second_order_table"}
    assert_equals_cold_build(timed, site.home)


def opened(page, link):
    """The text of the tab that one click opens."""
    with page.context.expect_page() as opening:
        page.locator(f'a[href$="{link}"]').first.click()
    with opening.value as tab:
        tab.wait_for_selector("h1")
        tab.wait_for_load_state()
        return tab.inner_text("body")


def browse(site, page):
    """From the typo to its correction, and then runs of the UI's own."""
    ui, small = site.ui, site.folder / "small"

    def visit(asset):
        page.goto(f"{site.url}/assets/small/{asset}?view=partitions&partition={LATE}|male")

    def is_readable(asset):
        box = page.get_by_text(asset, exact=True).first.bounding_box()
        is_inside = box and 0 < box["x"] < 1440 - box["width"] and 0 < box["y"] < 900
        return is_inside and box["width"] / len(asset) > 5

    ui.query(RELOAD)
    page.goto(f"{site.url}/locations/{LOCATION}/asset-groups/small")
    wait_for(lambda: all(map(is_readable, CHAIN)), "a graph whose chain can be read", PATIENCE)
    assert partitions(ui, "small", "settings_graduation") == [4, 2, 2]
    visit("settings_graduation")
    page.get_by_text("Did you mean 'smoothing'?").first.wait_for()
    page.get_by_text("Smooth enough.").first.wait_for()

    visit("report")
    report = opened(page, f"{LATE}/report.html")
    assert all(words in report for words in ("Not up to date", "smothing", "Women", "Men"))
    with page.expect_download() as download:
        page.locator('a[href$="/tables.xlsx"]').first.click(modifiers=["Alt"])
    assert download.value.path().read_bytes().startswith(b"PK")

    edit(small / "study.toml", "smothing", "smoothing")
    stored = site.home / "assets" / "small" / "tail" / LATE / "male.parquet"
    stored.unlink()
    visit("tail")
    page.get_by_text("tail.support").wait_for()
    page.get_by_role("button", name=re.compile("Materialize")).first.click()
    page.get_by_role("button", name="Launch 1 run").click()
    wait_for(stored.exists, "the run", PATIENCE)
    assert {own["status"] for own in ui.ended_runs("__ASSET_JOB", 1)} == {"SUCCESS"}

    visit("graduated_rates")
    assert "51 rows" in opened(page, "male/graduated_rates.html")
    page.get_by_text("[Show Markdown]").first.click()
    page.wait_for_function("document.querySelector('img[alt=chart]')?.naturalWidth > 300")

    planned = ui.runs("small_assets")
    page.goto(f"{site.url}/runs/{planned[0]['runId']}")
    page.get_by_text("RUN_FAILURE").first.wait_for()  # The log comes through a WebSocket.
    page.get_by_role("button", name=re.compile("Re-execute")).first.click()
    again = ui.ended_runs("small_assets", len(planned) + 1)[0]
    assert (again["status"], again["parentRunId"]) == ("SUCCESS", planned[0]["runId"])
    assert tags(again)["user"] == "re-executed in Dagster"


def test_the_pages(site, run):
    with chromium() as page:
        browse(site, page)
    small = site.folder / "small"
    assert run(small) == set()
    assert partitions(site.ui, "small", "settings_graduation") == [4, 4, 0]
    assert_equals_cold_build(small, site.home)
