"""Which of a study's tables a reference stands for, and how a section may name one."""

import math

import pandas as pd
import pytest
from pytest import approx

from mortality_assets.derivation.derive import derive
from mortality_assets.derivation.study import open_study
from mortality_assets.derivation.tables import load_table
from mortality_assets.errors import InputError
from mortality_assets.methods.valuation import Life

pytestmark = pytest.mark.filterwarnings("error:This table leaves out")

BASE = '[base_table]\ntable = { male = "men.csv", female = "women.csv" }\n'
TREND = '[trend]\nmethod = "given"\nfactor = 0.02\n'
EXPERIENCE = '[experience]\nfile = "cells.csv"\n'
ANNUITY = ("--product", "annuity", "--age", 60, "--interest", 0, "--json")


@pytest.fixture
def study(tmp_path):
    """Invented tables with q = 0.1 (men) and 0.05 (women) at 60, and 1 at 61."""

    def write(name, sections, period="2000"):
        folder = tmp_path / name
        folder.mkdir()
        (folder / "men.csv").write_text("age,q\n60,0.1\n61,1\n")
        (folder / "women.csv").write_text("age,q\n60,0.05\n61,1\n")
        (folder / "trend.csv").write_text("age,factor\n60,0.02\n")
        (folder / "cells.csv").write_text("sex,age,year,exposure,deaths\nmale,60,2020,1000,70\n")
        head = f'name = "Invented"\nrisk = "survival"\nperiods = ["{period}"]\nfinal_age = 61\n'
        (folder / "study.toml").write_text(head + sections)
        return folder

    return write


def projected(years, q=0.1):
    return approx(q * math.exp(-0.02 * years))


def cohort_rate(folder, birth_year):
    rows = derive(folder).frame("generation_table", "male").set_index(["birth_year", "age"])
    return rows.loc[(birth_year, 60), "q_second_order"]


@pytest.mark.parametrize(
    ("trend", "kind", "years"),
    [(TREND, "", 20), (TREND, 'kind = "period"', 0), (TREND + "in_first_order = false", "", 0)],
)
def test_a_study_in_force_brings_its_trend(study, trend, kind, years):
    study("old", BASE + trend)
    new = study("new", f'{BASE}{EXPERIENCE}[in_force]\ntable = "../old"\n{kind}', "2020")
    assert derive(new).result("actual_expected").figures["expected"] == projected(years, 100)
    assert ("birth_year" in derive(new).frame("table_in_force")) == (years > 0)


def test_a_study_as_reference_brings_its_trend(study):
    study("old", BASE + TREND)
    sections = '[calibration]\nmethod = "factor"\ntable = "../old"\n[trend]\nmethod = "reference"'
    assert cohort_rate(study("new", EXPERIENCE + sections, "2020"), 1970) == projected(10, 0.07)


def test_a_study_as_base_table_keeps_its_base_year(study):
    study("old", BASE)
    new = study("new", '[base_table]\ntable = "../old"\n' + TREND, "2020")
    assert cohort_rate(new, 1970) == projected(30)


def test_one_year_of_many_keeps_its_base_year(study):
    new = study("new", 'sexes = ["male"]\n[base_table]\ntable = "t.csv"\nperiod = "2001"\n' + TREND)
    (new / "t.csv").write_text("year,age,q\n2000,60,0.2\n2001,60,0.1\n")
    assert cohort_rate(new, 1950) == projected(9)


def test_the_period_of_the_data_is_not_taken_for_the_base_tables_year(study):
    with pytest.raises(InputError, match="'base_year' in"):
        derive(study("unsaid", BASE + EXPERIENCE + TREND, "2020"))
    said = study("said", BASE + EXPERIENCE + TREND + "base_year = 2000", "2020")
    assert cohort_rate(said, 1970) == projected(30)


def test_what_a_table_leaves_out_is_warned_of(study, mortality):
    folder = study("study", BASE + TREND + "[select]\nfactors = [0.5]")
    with pytest.warns(UserWarning, match="trend and select factors"):
        assert load_table(folder, "male").rate(60) == 0.1
    for kind in ("period", "generation", "select"):
        load_table(folder, "male", kind=kind)
    warned = mortality("value", folder, "--sex", "male", "--birth-year", 1950, *ANNUITY).err
    assert "--kind select" in warned and "trend" not in warned
    with pytest.warns(UserWarning, match="factors by birth year"):
        load_table("swiss-annuitants")


def test_a_birth_year_gives_that_generations_rates(study):
    assert load_table(study("study", BASE + TREND), "male", birth_year=1950).q[0] == projected(10)


def test_the_unisex_table_is_read_as_a_sex(study, mortality):
    folder = study("mixed", BASE + "[unisex]\nmale_share = 0.6")
    assert load_table(folder, "unisex").q.tolist() == approx([0.08, 1])
    assert mortality("value", folder, "--sex", "unisex", *ANNUITY).json()["present_value"] == 1.92
    with pytest.raises(InputError, match="is a period table"):
        load_table(folder, "unisex", kind="generation")
    by_cohort = study("cohorts", BASE + TREND + "[unisex]\nmale_share = 0.6")
    assert load_table(by_cohort, "unisex", birth_year=1950).q[0] == projected(10, 0.08)
    with pytest.raises(InputError, match=r"add \[unisex\]"):
        load_table(study("apart", BASE), "unisex")


def test_a_table_for_the_other_sex_is_warned_of(study, mortality):
    women = "soa:2582"
    folder = study("study", f'{BASE}{EXPERIENCE}[in_force]\ntable = "{women}"', "2020")
    assert not derive(folder).findings("table_in_force")["table_for_this_sex"].passed
    assert "named for female" in mortality("compare", folder / "cells.csv", women).err
    valued = ("value", women, *ANNUITY, "--close", "--sex")
    assert "named for female" in mortality(*valued, "male").err
    assert mortality(*valued, "female").err == ""
    assert "--order has no effect" in mortality(*valued, "female", "--order", 2).err


def test_file_and_plain_text_name_a_table_too(study):
    spelt_out = BASE + '[trend]\nmethod = "given"\ntable = "trend.csv"\n'
    first_order = 'first_order = { table = "trend.csv" }\n[in_force]\ntable = "men.csv"'
    usual = derive(study("usual", spelt_out + first_order))
    guessed = spelt_out.replace("\ntable", "\nfile")
    other = derive(
        study("other", guessed + 'first_order = "trend.csv"\n[in_force]\nfile = "men.csv"')
    )
    pd.testing.assert_frame_equal(other.frame("impact", "male"), usual.frame("impact", "male"))


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (BASE + 'file = "men.csv"', "either 'table' or 'file'"),
        (BASE + "[impact]\nstresses.mortality = 0.15", "relative = 0.15"),
        (BASE + "factor = 80", "For 80 %, give 0.8"),
        (EXPERIENCE + '[calibration]\nmethod = "factor"\nreference = "men.csv"', "with 'table'"),
        (BASE + '[trend]\nmethod = "log-linear"\nyears = [1990, 2000]', "as 'window'"),
    ],
)
def test_a_guessed_key_points_to_the_right_one(study, sections, message):
    with pytest.raises(InputError, match=message):
        derive(study("study", sections))


def test_an_open_table_gives_no_values_for_life(study):
    folder = study(
        "open", 'sexes = ["male"]\n' + BASE + "[age_shift]\nbase_cohort = 1950\nages = [58, 59]"
    )
    (folder / "men.csv").write_text("age,q\n58,0.1\n59,0.2\n")
    assert not any(
        "expectancy" in chart.title for chart in derive(folder).charts("generation_table")
    )
    with pytest.raises(InputError, match="no annuities for life"):
        derive(folder).frame("age_shift")


def test_a_table_comes_with_its_basis(study):
    folder = study("study", BASE + TREND + "base_year = 1999\n[select]\nfactors = [0.5]")
    period = load_table(folder, "male", order=2, kind="period").basis
    assert (period.decrement, period.order, period.base_year) == ("death", 2, 1999)
    cohort = load_table(folder, "male", kind="select", birth_year=1950).basis
    assert (cohort.order, cohort.select, cohort.birth_year) == (1, True, 1950)
    assert cohort.base_year is None
    assert load_table(folder, "male", kind="period", age_basis="last").basis.age_start == 0.5


def test_a_deferred_pension_on_two_joined_tables():
    """RP-2014 for men: employees up to 64, then healthy annuitants."""
    employees, annuitants = (load_table(f"soa:3123/{part}") for part in (1, 2))
    table = load_table("soa:3123/1", join={"age": 65, "table": "soa:3123/2"})
    reaches_65 = math.prod(1 - employees.rate(range(50, 65))) / 1.03**15
    pension = Life(annuitants, 65).annuity(interest=0.03)
    assert Life(table, 50).annuity(interest=0.03, deferred=15) == approx(reaches_65 * pension)
    assert table.rate(64) != annuitants.rate(64)


def test_a_joined_study_brings_its_trend_and_its_order(study):
    folder = study("study", BASE + TREND + "[margins]\nerror = 0.1")
    (folder / "young.csv").write_text("age,q\n59,0.01\n60,0.02\n")
    join = {"age": 60, "table": str(folder)}
    table = load_table(folder / "young.csv", "male", order=2, birth_year=1950, join=join)
    assert table.q.tolist() == [0.01, projected(10), 1]


def test_a_study_reads_both_parts_of_a_joined_table(study):
    join = 'join = { age = 60, table = "old.csv" }'
    folder = study("joining", f'[base_table]\ntable = "young.csv"\n{join}')
    (folder / "young.csv").write_text("age,q\n59,0.01\n60,0.02\n61,1\n")
    (folder / "old.csv").write_text("age,q\n59,0.3\n60,0.4\n61,1\n")
    assert load_table(folder, "male", order=2).q.tolist() == [0.01, 0.4, 1]
    assert set(open_study(folder).graph.files()) == {"young.csv", "old.csv"}
