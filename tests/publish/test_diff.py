import shutil
from dataclasses import replace

import numpy as np
import pytest

from mortality_assets.derivation.derive import derive
from mortality_assets.derivation.store import Store
from mortality_assets.publish.audit import open_dossier
from mortality_assets.publish.change.compare import compare_tables
from mortality_assets.publish.change.hybrid import Side
from mortality_assets.publish.change.measures import Measure
from mortality_assets.publish.change.split import split, tables_of, yardstick_of
from tests.publish.support import calibrate_instead
from tests.support import edit

LATEST = "2013-2015"


@pytest.fixture
def edited(built, tmp_path):
    return shutil.copytree(built.folder, tmp_path / "edited")


def rates(study, period=LATEST):
    return derive(study).frame("first_order_table", "male", period)["q"].to_numpy()


def change_of(mortality, *arguments):
    outcome = mortality("diff", *arguments, "--sex", "male", "--json")
    assert outcome.status == 0, outcome.err
    (change,) = outcome.json()["changes"]
    for row in change["ages"] + change["life_expectancy"] + change["model_points"]:
        assert row["change"] == row["after"] - row["before"]
        if change["causes"]:
            whole = pytest.approx(row["change"], abs=1e-13 * abs(row["before"]))
            assert sum(row["parts"].values()) == whole
    return change


def part(change, cause):
    return np.array([row["parts"][cause] for row in change["ages"]])


def test_each_part_is_what_that_edit_alone_adds(mortality, released, edited):
    edits = {
        "experience": ("insured.csv", "\nmale,2014,70,20000", "\nmale,2014,70,10000"),
        "population": ("population.csv", "\nmale,2014,90,0.1", "\nmale,2014,90,0.2"),
        "[graduation]": ("study.toml", "smoothing = 2.0", "smoothing = 50.0"),
        "[margins]": ("study.toml", "error = 0.1", "error = 0.15"),
    }
    tables = [rates(edited)]
    for file, old, new in edits.values():
        edit(edited / file, old, new)
        tables.append(rates(edited))

    change = change_of(mortality, released, edited)

    assert change["causes"] == list(edits)
    for cause, expected in zip(edits, np.diff(tables, axis=0), strict=True):
        assert expected.any()
        np.testing.assert_allclose(part(change, cause), expected, rtol=0, atol=1e-15)


@pytest.mark.slow
def test_two_periods_and_the_refresh_agree(mortality, built):
    change = change_of(mortality, f"{built.folder}@2010-2012", f"{built.folder}@{LATEST}")

    assert change == change_of(mortality, built.folder)
    assert change["causes"] == ["experience", "population"]
    whole = rates(built.folder) - rates(built.folder, "2010-2012")
    assert [row["change"] for row in change["ages"]] == whole.tolist()
    store = Store(built.home, "invented")
    stored = store.load(store.node("change", "male", LATEST)).frame
    assert stored.equals(compare_tables(built.folder, sex="male").changes["male"].to_frame())
    assert store.load(store.node("change", "male", "2010-2012")).frame.empty


def test_improvement_as_foreseen_leaves_an_annuity_where_it_was(mortality, built):
    annuity = change_of(mortality, built.folder)["model_points"][0]
    impact = (
        derive(built.folder).frame("impact", "male", LATEST).set_index(["model_point", "basis"])
    )

    assert annuity["after"] == impact.loc[(annuity["model_point"], "first order"), "present_value"]
    assert abs(annuity["change"]) < 0.002 * annuity["before"]
    assert annuity["level"] + annuity["trend"] == pytest.approx(annuity["change"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "moved", "still"),
    [
        ("error = 0.1", "error = 0.2", "level", "trend"),
        ("years = 10", "years = 10\nmargin = 0.005", "trend", "level"),
    ],
)
def test_the_level_is_told_from_the_trend(mortality, released, edited, old, new, moved, still):
    edit(edited / "study.toml", old, new)
    change = change_of(mortality, released, edited)
    (cohort,) = change["cohort_life_expectancy"]
    q = (
        derive(edited)
        .frame("generation_table", "male", LATEST)
        .query("birth_year == 1951 and age >= 65")
    )
    assert cohort["after"] == pytest.approx((1 - q["q_first_order"]).cumprod().sum() + 0.5)
    for row in (cohort, change["model_points"][0]):
        assert row[moved] == pytest.approx(row["change"]) and row["change"] > 0
        assert row[still] == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
def test_a_flat_curve_of_spot_rates_gives_the_single_rate(mortality, released, edited):
    (edited / "curve.csv").write_text("term,rate\n1,0.0225\n100,0.0225\n")
    edit(edited / "study.toml", "[tail]", '[impact]\ninterest = "curve.csv"\n\n[tail]')
    values = [
        change_of(mortality, released, own)["model_points"][0]["after"]
        for own in (released, edited)
    ]
    assert values[1] == pytest.approx(values[0], rel=1e-12)


@pytest.mark.slow
def test_the_other_sex_counts_through_the_shared_margin(mortality, released, edited):
    edit(edited / "insured.csv", "female,2014,80,20000", "female,2014,80,2000000")
    change = change_of(mortality, released, edited)
    assert change["causes"] == ["experience"] and part(change, "experience").any()
    assert change_of(mortality, released, edited, "--order", 2)["ages"][20]["change"] == 0


@pytest.mark.slow
def test_a_new_trend_moves_the_values_and_the_cohorts_only(mortality, released, edited):
    edit(edited / "study.toml", 'method = "log-linear"\nyears = 10', 'method = "none"')
    for before, after, sign in ((released, edited, -1), (edited, released, 1)):
        change = change_of(mortality, before, after)
        assert change["causes"] == ["[trend]"] and not part(change, "[trend]").any()
        assert sign * change["model_points"][0]["parts"]["[trend]"] > 0
    assert part(change_of(mortality, released, edited, "--birth-year", 1950), "[trend]").any()
    assert "its trend" in mortality("diff", released, edited).out


@pytest.mark.slow
def test_causes_that_give_no_table_apart_are_taken_together(mortality, released, edited):
    calibrate_instead(edited)
    assert change_of(mortality, released, edited)["causes"] == ["[graduation] + [calibration]"]


@pytest.mark.slow
def test_the_same_file_read_otherwise_is_put_down_to_the_settings(mortality, released, edited):
    edit(edited / "study.toml", '"insured.csv"', '"insured.csv"\nexposure = "central"')
    assert change_of(mortality, released, edited)["causes"] == ["[experience]"]


def test_other_code_gets_what_the_inputs_do_not_explain(released):
    dossier = open_dossier(released)
    after = Side.of(dossier.period, dossier.results)
    table = after.results["first_order_table", "male"]
    older = replace(
        table,
        frame=table.frame.assign(q=table.frame["q"].where(table.frame["age"] != 70, 0.5)),
        record=replace(table.record, code_version="older"),
    )
    before = Side(after.period, {**after.results, ("first_order_table", "male"): older})

    yardstick = yardstick_of(after, "male", tables_of(after, "male", 1, None))
    change = split(before, after, "male", yardstick)

    at_70 = Measure("q", 70)
    assert change.parts["code"][at_70] == change.after[at_70] - 0.5
    assert list(change.parts) == ["code"]


@pytest.mark.slow
def test_a_reason_changes_nothing(mortality, released, edited):
    edit(edited / "study.toml", "Ten per cent", "A tenth")
    assert change_of(mortality, released, edited)["causes"] == []
    assert "No figure differs." in mortality("diff", released, edited).out


def test_plain_tables_are_compared_without_causes(mortality, tmp_path):
    (tmp_path / "a.csv").write_text("age,q\n59,0.1\n60,0.5\n61,0.5\n62,1\n")
    (tmp_path / "b.csv").write_text("age,q\n60,0.25\n61,0.5\n62,1\n")
    change = change_of(mortality, tmp_path / "a.csv", tmp_path / "b.csv")
    assert change["causes"] == []
    assert [row["change"] for row in change["ages"]] == [-0.25, 0, 0]
    assert "Only before: ages 59" in mortality("diff", tmp_path / "a.csv", tmp_path / "b.csv").out
    (expectation,) = change["life_expectancy"]
    assert (expectation["before"], expectation["after"]) == (1.25, 1.625)


@pytest.mark.slow
def test_the_waterfall_is_printed_and_drawn(mortality, built, tmp_path):
    outcome = mortality("diff", built.folder, "--chart", tmp_path / "w.svg")
    assert "Change in life expectancy at 65" in outcome.out and "++++" in outcome.out
    assert "population" in (tmp_path / "w_female.svg").read_text()


@pytest.mark.slow
def test_what_cannot_be_compared_gets_a_remedy(mortality, built, released):
    for arguments, message in [
        ((released,), "Name two things"),
        ((f"{built.folder}@2010-2012",), "no period before"),
        ((f"{built.folder}@1999", released), "2010-2012, 2013-2015"),
        ((released, "soa:34060"), "--sex male or female"),
        (("soa:1501", "soa:34060"), "--birth-year"),
        ((released, released, "--interest", 2.25), "fraction"),
    ]:
        outcome = mortality("diff", *arguments)
        assert outcome.status == 2 and message in outcome.err
