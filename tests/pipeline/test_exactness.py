"""The command computes through Dagster exactly what the planner finds stale, and publishes it."""

import dagster as dg
import pandas as pd
import pytest
from hypothesis import given, settings

from mortality_assets.cli.main import main
from mortality_assets.derivation import evaluate
from tests.derivation.edits import SEQUENCES, UNSHRUNK, play
from tests.small_study import (
    EARLY,
    FROM_EXPERIENCE,
    FROM_MARGINS,
    LATE,
    add_deaths,
    deliver_year,
    each,
    make_costly,
    one_period,
    write_study,
)
from tests.support import append, assert_equals_cold_build, edit

pytestmark = pytest.mark.usefixtures("blank_charts")


def computed(report, kind="computed"):
    return {(entry["asset"], entry["sex"], entry["period"]) for entry in report[kind]}


def is_idle(report):
    return not any(report[kind] for kind in ("computed", "read", "published", "checked", "held"))


def test_nothing_changed_but_a_year_that_forms_no_period(small, rerun, mortality):
    deliver_year(small, 2013)
    frame = pd.read_csv(small / "insured_2013.csv")
    frame[frame["sex"] == "male"].to_csv(small / "insured_2013.csv", index=False)
    report = rerun()
    assert is_idle(report)
    assert computed(report, "reused") >= each(FROM_EXPERIENCE + FROM_MARGINS)
    assert "[experience] lacks 2013 for female" in report["notes"][0]["message"]
    assert report["notes"][0]["message"] in mortality("run", small).err


@pytest.mark.slow
def test_status_says_what_run_computes_and_why_and_stores_nothing(small, rerun, mortality, home):
    assert "is up to date" in mortality("status", small).out
    add_deaths(small, "female", 2012, 50)
    assert f"insured.csv changed for female {LATE}" in mortality("status", small).out
    # The fluctuation margin is for both sexes together, so it reaches the men.
    expected = each(FROM_EXPERIENCE, ["female"], [LATE]) | each(FROM_MARGINS, periods=[LATE])
    assert computed(mortality("status", small, "--json").json(), "stale") == expected
    assert computed(rerun()) == expected
    assert_equals_cold_build(small, home)
    assert is_idle(rerun())


@pytest.mark.slow
def test_every_result_is_computed_once_and_in_its_own_step(tmp_path, mortality, monkeypatch):
    calls, compute = [], evaluate.compute

    def watched(graph, node, given):
        context = dg.AssetExecutionContext.get()
        assert context.asset_key.path[-1] == node.asset
        calls.append(node)
        return compute(graph, node, given)

    monkeypatch.setattr(evaluate, "compute", watched)
    report = mortality("run", write_study(tmp_path / "small", [2010, 2011]), "--json").json()
    assert len(calls) == len(set(calls)) == len(report["computed"] + report["published"]) > 20


@pytest.mark.slow
def test_what_follows_a_costly_stage_is_planned_after_it(small, rerun, home, monkeypatch):
    make_costly(monkeypatch, "graduated_rates")
    add_deaths(small, "female", 2012, 84)
    readers = each(["experience", "raw_rates", "graduated_rates"], ["female"], [LATE])
    assert computed(rerun()) == readers | each(["margins"], periods=[LATE])
    assert_equals_cold_build(small, home)
    assert is_idle(rerun())


@pytest.mark.slow
@one_period
def test_a_reason_is_recorded_and_published_but_runs_no_stage(small, rerun, home):
    edit(small / "study.toml", "Smooth enough.", "Agreed with the auditor.")
    report = rerun()
    assert computed(report) == set()
    assert computed(report, "read") == each(["settings_graduation"], periods=[LATE])
    page = home / "published" / "small" / LATE / "male" / "report.html"
    assert "Agreed with the auditor." in page.read_text(encoding="utf-8")


def test_a_deleted_report_is_published_again(rerun, home):
    (home / "published" / "small" / LATE / "male" / "report.html").unlink()
    report = rerun()
    assert computed(report) == set()
    assert computed(report, "published") == {("report", "male", LATE)}


@pytest.mark.slow
@one_period
def test_the_tables_of_a_removed_section_or_sex_leave_published(small, mortality, home):
    folder, text = home / "published" / "small" / LATE, (small / "study.toml").read_text()

    def published():
        assert mortality("run", small, "--period", LATE).status == 0
        return {file.relative_to(folder).as_posix() for file in folder.glob("*/*")}

    before = published()
    append(small, "[unisex]\nmale_share = 0.5")
    assert any("unisex" in name for name in published())
    (folder / "male" / "my notes.txt").write_text("Not ours to remove.")
    (small / "study.toml").write_text(f'sexes = ["male"]\n{text}')
    assert published() == {n for n in before if n.startswith("male")} | {"male/my notes.txt"}
    assert not (folder / "female").exists()
    kept = {file.name for file in (home / "versions").rglob("*")}
    assert kept >= {name.partition("/")[2] for name in before}


@pytest.mark.slow
def test_one_period_can_be_run_alone(small, mortality):
    edit(small / "study.toml", "error = 0.25", "error = 0.3")
    report = mortality("run", small, "--period", EARLY, "--json").json()
    assert computed(report) == each(FROM_MARGINS, periods=[EARLY])
    assert computed(mortality("status", small, "--json").json(), "stale") == each(
        FROM_MARGINS, periods=[LATE]
    )


def run_command(folder, home, _most=None):
    assert main(["run", str(folder), "--home", str(home), "--jobs", "1"]) == 0


@pytest.mark.slow
def test_any_sequence_of_edits(after_a_run):
    @settings(UNSHRUNK, max_examples=2)
    @given(sequence=SEQUENCES)
    def ends_as_the_cold_build(sequence):
        play(sequence, run_command, after_a_run())

    ends_as_the_cold_build()
