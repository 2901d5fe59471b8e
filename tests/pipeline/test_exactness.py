"""After a change, run computes exactly the partitions that it affects."""

import json
import os
import shutil

import pandas as pd
import pytest

from tests.small_study import add_deaths, deliver_year
from tests.support import ROOT, assert_equals_cold_build, edit, run_process

EARLY, LATE = "2010-2011", "2011-2012"
BOTH = ("male", "female")
FROM_MARGINS = ["margins", "first_order_table", "generation_table", "impact"]
FROM_EXPERIENCE = ["experience", "raw_rates", "graduated_rates", "second_order_table"]


def computed(report, kind="computed"):
    return {(entry["asset"], entry["sex"], entry["period"]) for entry in report[kind]}


def each(assets, sexes=BOTH, periods=(EARLY, LATE)):
    return {(asset, sex, period) for asset in assets for sex in sexes for period in periods}


def is_idle(report):
    return not any(report[kind] for kind in ("computed", "read", "published", "checked", "held"))


def test_nothing_changed(rerun):
    report = rerun()
    assert is_idle(report)
    assert computed(report, "reused") >= each(FROM_EXPERIENCE + FROM_MARGINS)


def test_a_file_touched_saved_again_or_sorted_and_a_comment(small, rerun):
    os.utime(small / "population.csv")
    frame = pd.read_csv(small / "insured.csv").sample(frac=1, random_state=1)
    frame[frame.columns[::-1]].to_csv(
        small / "insured.csv", index=False, sep=";", lineterminator="\r\n", encoding="utf-8-sig"
    )
    edit(small / "study.toml", "smoothing = 5", "smoothing = 5.0  # as last year")
    assert is_idle(rerun())


@pytest.mark.slow
def test_a_reason_is_recorded_and_published_but_runs_no_stage(small, rerun, home):
    edit(small / "study.toml", "Smooth enough.", "Agreed with the auditor.")
    report = rerun()
    assert computed(report) == set()
    assert computed(report, "read") == each(["settings_graduation"])
    page = home / "published" / "small" / LATE / "male" / "report.html"
    assert "Agreed with the auditor." in page.read_text(encoding="utf-8")


def test_one_female_row_leaves_male_curves_and_other_periods(small, rerun, home):
    add_deaths(small, "female", 2012, 50)
    # The fluctuation margin is for both sexes together, so it reaches the men.
    expected = each(FROM_EXPERIENCE, ["female"], [LATE]) | each(FROM_MARGINS, periods=[LATE])
    assert computed(rerun()) == expected
    assert_equals_cold_build(small, home)
    assert is_idle(rerun())


def test_the_wave_stops_at_the_first_unchanged_result(small, rerun, home):
    add_deaths(small, "female", 2012, 84)
    readers = each(["experience", "raw_rates", "graduated_rates"], ["female"], [LATE])
    assert computed(rerun()) == readers | each(["margins"], periods=[LATE])
    assert_equals_cold_build(small, home)


def test_the_error_margin(small, rerun, home):
    edit(small / "study.toml", "error = 0.25", "error = 0.3")
    assert computed(rerun()) == each(FROM_MARGINS)
    assert_equals_cold_build(small, home)


@pytest.mark.slow
def test_a_male_tail_setting(small, rerun, home):
    edit(small / "study.toml", "male = 96", "male = 98")
    male = each(["tail", "second_order_table", *FROM_MARGINS], ["male"])
    assert computed(rerun()) == male | each(["margins"], ["female"])
    assert_equals_cold_build(small, home)


@pytest.mark.slow
def test_a_new_year_adds_only_the_new_period(small, rerun, home):
    deliver_year(small, 2013)
    report = rerun()
    assert {period for _, _, period in computed(report)} == {"2012-2013"}
    assert computed(report) >= each(FROM_EXPERIENCE + FROM_MARGINS, periods=["2012-2013"])
    assert_equals_cold_build(small, home)


def test_an_incomplete_year_is_not_used(small, rerun):
    deliver_year(small, 2013)
    frame = pd.read_csv(small / "insured_2013.csv")
    frame[frame["sex"] == "male"].to_csv(small / "insured_2013.csv", index=False)
    assert computed(rerun()) == set()


@pytest.mark.slow
def test_a_late_death_reaches_only_the_periods_that_contain_it(small, rerun, home):
    add_deaths(small, "male", 2010, 50, deaths=1)
    report = rerun()
    assert {period for _, _, period in computed(report)} == {EARLY}
    # The next period compares itself with this one, without being computed again.
    assert {period for _, _, period in computed(report, "checked")} == {LATE}
    assert_equals_cold_build(small, home)
    assert is_idle(rerun())


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.unlink(),
        lambda path: path.write_bytes(path.read_bytes()[:500]),
        lambda path: path.write_bytes(path.read_bytes().replace(b"PAR1\x15", b"PAR1\x16", 1)),
        lambda path: shutil.copy(path.with_name("female.parquet"), path),
    ],
    ids=["deleted", "cut short", "one byte", "another result"],
)
def test_a_lost_or_damaged_file_is_rebuilt_alone(small, rerun, home, damage):
    damage(home / "assets" / "small" / "graduated_rates" / EARLY / "male.parquet")
    assert computed(rerun()) == {("graduated_rates", "male", EARLY)}
    assert_equals_cold_build(small, home)


def test_a_deleted_report_is_published_again(rerun, home):
    (home / "published" / "small" / LATE / "male" / "report.html").unlink()
    report = rerun()
    assert computed(report) == set()
    assert computed(report, "published") == {("report", "male", LATE)}


def test_status_says_what_run_computes_and_why_and_stores_nothing(small, rerun, mortality):
    assert "is up to date" in mortality("status", small).out
    add_deaths(small, "female", 2012, 50)
    assert f"insured.csv changed for female {LATE}" in mortality("status", small).out
    stale = mortality("status", small, "--json").json()
    assert computed(stale, "stale") == computed(rerun()) != set()


@pytest.mark.slow
def test_one_period_can_be_run_alone(small, mortality):
    edit(small / "study.toml", "error = 0.25", "error = 0.3")
    report = mortality("run", small, "--period", EARLY, "--json").json()
    assert computed(report) == each(FROM_MARGINS, periods=[EARLY])
    assert computed(mortality("status", small, "--json").json(), "stale") == each(
        FROM_MARGINS, periods=[LATE]
    )


@pytest.mark.slow
def test_a_change_in_a_methods_code_needs_no_version_raised(small, tmp_path):
    copy = tmp_path / "checkout"
    shutil.copytree(ROOT / "mortality_assets", copy / "mortality_assets")

    def run():
        return json.loads(run_process("run", small, "--json", cwd=copy).stdout)

    assert is_idle(run())
    with (copy / "mortality_assets" / "methods" / "tail" / "logistic.py").open("a") as module:
        module.write("\n# The same results.\n")
    assert computed(run()) == each(["tail"])

    edit(
        copy / "mortality_assets" / "methods" / "tail" / "logistic.py",
        "self._logistic().rates(x)",
        "self._logistic().rates(x) * 0.99",
    )
    assert computed(run()) == each(["tail", "second_order_table", *FROM_MARGINS])
