import math
import subprocess
import sys

import pandas as pd
import pytest

from mortality_assets.derivation.tables import load_table
from mortality_assets.methods.valuation import Life, value
from mortality_assets.sources.factors import read_factors
from tests.support import ROOT, edit, published


@pytest.fixture
def valued(mortality):
    return lambda table, options: mortality("value", table, *options.split())


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return write


def test_the_dav_study_gives_every_published_premium():
    """DAV 2008 T, appendices 2–5, from the derived table."""
    for sex, policies in published("dav2008t_net_premiums").groupby("sex"):
        premiums = value(
            Life(load_table("dav2008t", sex), policies["entry_age"]),
            policies["product"],
            term=policies["end_age"] - policies["entry_age"],
            interest=0.0225,
            sum_insured=1000,
        ).net_premium
        assert premiums.round(2).tolist() == policies["net_premium"].tolist()


@pytest.mark.parametrize("sex", ["male", "female"])
def test_a_study_that_was_never_run_gives_the_published_reserves(valued, home, sex):
    options = f"--sex {sex} --product term --age 35 --term 25 --interest 0.0225 --sum 1000 --json"
    outcome = valued("dav2008t", options)
    assert (outcome.status, outcome.err, home.exists()) == (0, "", False)
    assert list(outcome.json()) == ["present_value", "net_premium", "reserves"]
    expected = published("dav2008t_net_reserves").query("sex == @sex")["net_reserve"]
    assert [round(reserve, 2) for reserve in outcome.json()["reserves"][::5]] == [0, *expected]


def test_the_second_order_is_asked_for(valued):
    options = "--sex male --product term --age 0 --term 1 --interest 0 --json"
    assert valued("dav2008t", options).json()["present_value"] == pytest.approx(0.006113)
    second = valued("dav2008t", options + " --order 2")
    assert second.json()["present_value"] == pytest.approx(0.004562)


def test_an_annuity_from_a_file_keeps_the_last_age(valued, table):
    file, options = table("age,q\n0,0.5\n1,0.5\n2,1\n"), "--product annuity --age 0 --interest 0"
    assert valued(file, options + " --json").json() == {
        "present_value": 1.75,
        "net_premium": 1.75,
        "reserves": [1.75, 1.5, 1],
    }
    assert "Present value  1.750000" in valued(file, options).out
    assert valued(file, options + " --immediate --json").json()["present_value"] == 0.75


def test_two_tables_are_joined_at_an_age(valued, table, tmp_path):
    (later := tmp_path / "later.csv").write_text("age,q\n0,0.9\n1,0.9\n2,0.2\n3,1\n")
    options = f"--product annuity --age 0 --interest 0 --json --join 2 {later}"
    found = valued(table("age,q\n0,0.5\n1,0.5\n2,0.5\n"), options).json()
    assert found["present_value"] == pytest.approx(1 + 0.5 + 0.25 + 0.25 * 0.8)
    refused = valued(table("age,q\n0,0.5\n"), options)
    assert refused.status == 2 and "age" in refused.err


def test_a_file_can_be_read_with_settings(valued, table):
    options = "--product annuity --age 0 --interest 0 --json --set columns.q=leaving"
    assert (
        valued(table("age,leaving,other\n0,0.5,0\n1,1,1\n"), options).json()["net_premium"] == 1.5
    )


def test_an_open_table_is_closed_only_on_request(valued, table):
    file, options = table("age,q\n0,0.5\n1,0.5\n"), "--product annuity --age 0 --interest 0 --json"
    refused = valued(file, options)
    assert (refused.status, refused.out) == (2, "") and "--close" in refused.err
    assert valued(file, options + " --close").json()["present_value"] == 1.75


def test_a_select_table_is_read_from_selection_or_a_later_duration(valued):
    options = "--product term --age 45 --term 1 --interest 0 --json --duration"
    rates = [valued("soa:1148", f"{options} {t}").json()["present_value"] for t in (0, 3)]
    assert rates == pytest.approx(load_table("soa:1148").rate(45, duration=[0, 3]))


def test_a_birth_year_reads_the_generation_table(valued, example):
    folder = example("dav2008t")
    edit(
        folder / "study.toml",
        '[trend]\nmethod = "none"',
        '[trend]\nmethod = "given"\nfactor = 0.02',
    )
    options = "--sex male --product annuity --age 65 --interest 0.02 --order 2 --json"
    period, cohort = valued(folder, options), valued(folder, options + " --birth-year 1960")
    assert "--birth-year" in period.err and cohort.err == ""
    life = Life(load_table(folder, "male", order=2, kind="generation"), 65, birth_year=1960)
    assert cohort.json()["present_value"] == life.annuity(0.02) > period.json()["present_value"]


def test_select_factors_and_the_trend_apply_together(valued, tmp_path, table):
    table("age,q\n60,0.1\n61,0.2\n62,1\n")
    (tmp_path / "study.toml").write_text(
        'name = "Select"\nrisk = "survival"\nperiods = ["2020-2020"]\nsexes = ["male"]\n'
        'base_table.table = "table.csv"\nselect.factors = [0.5]\n'
        'trend = { method = "given", factor = 0.02 }\n',
        encoding="utf-8",
    )
    options = "--product term --age 60 --term 1 --interest 0 --kind select --birth-year 1970 --json"
    outcome = valued(tmp_path, options)
    assert outcome.err == ""
    assert outcome.json()["present_value"] == pytest.approx(0.5 * 0.1 * math.exp(-0.02 * 10))


def test_the_basis_and_the_kind_of_life_expectancy_are_stated(valued, table):
    options = "--sex male --product term --age 100 --term 30 --interest 0"
    text = valued("dav2008t", options).out
    assert "deaths, first order, base year 2002.5" in text
    assert "of the period" in text and "Present value  1.000000" in text
    options = "--product annuity --age 0 --interest 0 --improvement 0.1 --base-year 2000"
    text = valued(table("age,q\n0,0.5\n1,1\n"), options + " --birth-year 2001").out
    assert "1.05 years of life, of the cohort born in 2001" in text


def test_a_table_of_lapses_is_not_silently_valued_as_mortality(valued, table):
    options = "--product term --age 0 --term 1 --interest 0 --set decrement=lapse"
    assert "a table of lapses" in valued(table("age,q\n0,0.5\n"), options).err


def test_an_improvement_scale_applies_to_select_and_ultimate_rates(valued):
    options = "--product term --age 45 --term 1 --interest 0 --json --birth-year 1975"
    options += " --improvement soa:3606 --base-year 2018 --duration"
    scale = read_factors("soa:3606").frame.query("age == 45 and year in (2019, 2020)")["value"]
    for duration in (0, 25):
        rate = load_table("soa:3265").rate(45, duration=duration) * (1 - scale).prod()
        outcome = valued("soa:3265", f"{options} {duration}")
        assert outcome.json()["present_value"] == pytest.approx(rate)


def test_what_the_reader_leaves_out_is_printed(valued, tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        pd.DataFrame({"age": [0, 1], "q": [0.5, 1]}).to_excel(book, sheet_name="Rates", index=False)
        pd.DataFrame({"a": [1, 2], "b": [3, 4]}).to_excel(book, sheet_name="Work", index=False)
    outcome = valued(tmp_path / "t.xlsx", "--product annuity --age 0 --interest 0")
    assert "Work" in outcome.err


def test_a_curve_discounts_by_term_and_reserves_by_forward_rates(mortality, table, tmp_path):
    (tmp_path / "curve.csv").write_text("term,rate\n1,0.01\n2,0.03\n")
    options = "--product pure-endowment --age 0 --term 2 --premium-term 0 --json"
    file = table("age,q\n0,0.5\n1,0.2\n")
    found = mortality("value", file, *options.split(), "--curve", tmp_path / "curve.csv").json()
    assert found["reserves"] == pytest.approx([0.4 / 1.03**2, 0.8 * 1.01 / 1.03**2, 1])
    assert "either --interest" in mortality("value", file, *options.split()).err


def test_negative_reserves_and_options_without_effect_are_warned_of(valued, table):
    options = "--product term --age 0 --term 2 --interest 0 --birth-year 1980 --duration 1"
    outcome = valued(table("age,q\n0,0.2\n1,0.1\n"), options)
    assert outcome.status == 0
    for warning in ("negative at duration 1", "--birth-year has no", "--duration has no"):
        assert warning in outcome.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--product annuity --age 65 --interest 0.02", "Choose a sex"),
        ("--sex male --product annuity --age 130 --interest 0.02", "covers 0–121"),
        ("--sex male --product term --age 40 --interest 0.02", "need a term"),
        ("--sex male --product annuity --age 65 --interest 2.25", "0.0225"),
        ("--sex male --product annuity --age 65 --interest 0 --improvement 0.01", "--birth-year"),
        ("--sex male --product annuity --age nan --interest 0", "age is missing"),
        ("--sex male --product annuity --age 65 --interest 0 --kind generation", "a birth year"),
        ("--sex male --product annuity --age 65 --interest 0 --birth-year 1900", "1940–2020"),
    ],
)
def test_bad_requests_exit_with_a_message(valued, options, message):
    outcome = valued("dav2008t", options)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.slow
def test_value_does_not_import_dagster():
    arguments = "value dav2008t --sex male --product annuity --age 65 --interest 0.02"
    script = (
        "import sys; from mortality_assets.cli.main import main;"
        f"sys.exit(main({arguments.split()}) or 'dagster' in sys.modules)"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True).returncode
        == 0
    )
