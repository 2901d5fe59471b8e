"""Studies that start from a published table and trend, as the manual shows them."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pymort import MortXML

from mortality_assets.derivation.derive import derive
from mortality_assets.errors import InputError
from tests.support import ROOT, edit

MANUAL = (ROOT / "docs" / "published-tables.md").read_text(encoding="utf-8")
IAM, DAV = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
AGES = np.arange(122)

# The tests read their expected values with pymort itself, which uses deprecated calls.
pytestmark = pytest.mark.filterwarnings("ignore:::pymort.XML", "ignore:open_text is deprecated")


def study(folder, text):
    folder.mkdir(exist_ok=True)
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return derive(folder)


def cohort(derivation, born, sex="male"):
    rows = derivation.frame("generation_table", sex)
    return rows[rows["birth_year"] == born].set_index("age")


def entering_at_60(derivation, born):
    rows = derivation.frame("select_generation_table", "male").query(f"birth_year == {born}")
    return rows[rows["duration"].fillna(5) == (rows["age"] - 60).clip(upper=5)].set_index("age")


def soa(number):
    return MortXML.from_id(number).Tables[0].Values["vals"]


@pytest.fixture
def dav(external, tmp_path):
    for file in (external / "dav2004r").iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    return tmp_path


@pytest.fixture
def invented(tmp_path):
    """Files with the layout of the DAV 2004 R and invented numbers."""
    q = np.append(3e-5 * np.exp(0.08 * AGES[:-1]), 0)
    f = 0.03 - AGES / 6000
    files = {
        "base_1999": {"age": AGES, "q_select_2nd": q, "q_select_1st": 0.85 * q},
        "trends": {"age": AGES, "f1_start_2nd": f, "f2_target_2nd": f / 2, "f_1st": f + 0.003},
        "ageshifts": {"birth_year": [1964, 1965, 1966], "shift_1st": [7, 0, None]},
    }
    for name, columns in files.items():
        men = pd.DataFrame({"sex": "m", **columns})
        women = men.assign(sex="f", **{c: men[c] * 0.7 for c in men if c.startswith("q_")})
        pd.concat([men, women]).to_csv(tmp_path / f"{name}.csv", index=False)
    return tmp_path


@pytest.mark.parametrize("kind", ["select", "aggregate"])
def test_the_worked_cohort_of_the_dav_2004_r(dav, kind):
    """A man aged 60 in 2005, from the R package MortalityTables 2.0.5."""
    derivation = study(dav, DAV.replace("q_select", f"q_{kind}"))
    expected = pd.read_csv(dav / "man_60_in_2005.csv")
    found = entering_at_60(derivation, 1945) if kind == "select" else cohort(derivation, 1945)
    assert_allclose(found["q_second_order"].loc[60:], expected[f"q_{kind}_2nd"], rtol=1e-12)
    assert_allclose(found["q_first_order"].loc[60:], expected[f"q_{kind}_1st"], rtol=1e-12)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_the_first_order_of_the_dav_2004_r_follows_from_its_margins(dav, sex):
    text = re.sub("first_order = .*\n", "", DAV).replace(
        "[select]",
        'margin = 0.0025\nmargin_on = "improvement"\n'
        "[margins]\nfluctuation = { male = 0.0626, female = 0.0722 }\nerror = 0.10\n[select]",
    )
    derivation = study(dav, text)
    base, trends = (
        pd.read_csv(dav / f"{name}.csv").query(f"sex == '{sex[0]}'")
        for name in ("base_1999", "trends")
    )
    first_order = derivation.frame("first_order_table", sex)["q"]
    assert_allclose(first_order[40:], base["q_select_1st"][40:], rtol=1e-3)
    for _, year in derivation.frame("trend_factors", sex).groupby("year"):
        assert_allclose(year["first_order"][:121], trends["f_1st"][:121], rtol=0, atol=1e-8)


def test_the_same_study_on_invented_files(invented):
    derivation = study(invented, DAV)
    assert derivation.graph.sexes == ["male", "female"]
    rows = entering_at_60(derivation, 1945)
    for age, select, weight in [(60, 0.670538, 1), (62, 0.876209, 1 - 6 / 80), (80, 1, 16 / 52)]:
        n, q, f = 1945 + age - 1999, 3e-5 * np.exp(0.08 * age), 0.03 - age / 6000
        second = select * q * np.exp(-n * (weight * f + (1 - weight) * f / 2))
        first = select * 0.85 * q * np.exp(-n * (f + 0.003))
        assert_allclose(rows.loc[age, ["q_second_order", "q_first_order"]], [second, first], 1e-12)
    assert rows.loc[121, ["q_second_order", "q_first_order"]].tolist() == [1, 1]
    shifts = derivation.frame("age_shift", "male").set_index("birth_year").loc[1964:1966]
    assert shifts["shift"].tolist() == [0, 0, 0]
    assert_allclose(shifts["published_shift"], [7, 0, np.nan])


def test_every_asset_of_a_published_table_explains_and_draws_itself(invented):
    derivation = study(invented, DAV)
    q = 3e-5 * np.exp(0.08 * 62)
    shown = {
        "second_order_table": f"{q:.12g}",
        "first_order_table": f"{0.85 * q:.12g}",
        "trend_factors": "0.4 × 0.01966667 + 0.6 × 0.00983333 = 0.01376667",
        "generation_table": f"{cohort(derivation, 1945)['q_first_order'][62]:.8g}",
        "select_generation_table": "Policy year 5: second order 0.876209 ×",
        "age_shift": "Δ(1945) = +",
    }
    for asset, figures in shown.items():
        step = derivation.explain(asset, "male", age=62, birth_year=1945)
        assert figures in "\n".join(step.working) and step.uses
        assert derivation.charts(asset, "male")
        with pytest.raises(InputError, match="no age 130"):
            derivation.explain(asset, "male", age=130, birth_year=1945)
    with pytest.raises(InputError, match="Give a birth year as well: one of 1910–2020"):
        derivation.explain("generation_table", "male", age=62)


def test_a_scale_by_age(tmp_path):
    derivation = study(tmp_path, IAM)
    expected = soa(2582)[80] * (1 - soa(2584)[80]) ** (2040 - 2012)
    rates = cohort(derivation, 1960, "female").loc[80, ["q_second_order", "q_first_order"]]
    assert_allclose(rates, [expected, 0.9 * expected], rtol=1e-12)
    assert derivation.frame("second_order_table", "male").iloc[-1].tolist() == [121, 1, "final"]


@pytest.mark.parametrize("year", [2005, 2015, 2060])
def test_a_scale_by_age_and_year(tmp_path, year):
    text = IAM.replace("2583", "3135").replace("2584", "3136")
    scale, expected = soa(3135)[70], soa(2581)[70]
    for into in range(2013, year + 1):
        expected *= 1 - scale[min(into, scale.index.max())]
    for into in range(year + 1, 2013):
        expected /= 1 - scale[into]
    found = cohort(study(tmp_path, text), year - 70)["q_second_order"][70]
    assert found == pytest.approx(expected, rel=1e-12)


def test_a_factor_reaches_every_derived_rate(tmp_path):
    plain = cohort(study(tmp_path / "a", IAM), 1960)
    scaled = cohort(study(tmp_path / "b", IAM.replace("[trend]", "factor = 0.8\n[trend]")), 1960)
    for column in ("q_second_order", "q_first_order"):
        assert_allclose(scaled[column], np.append(0.8 * plain[column][:-1], 1))


def test_a_study_lends_its_table_and_trend_to_another(tmp_path):
    lender = study(tmp_path / "a", IAM)
    text = re.sub(r"table = \{.*", 'table = "../a"', IAM)
    borrower = study(tmp_path / "b", text)
    assert borrower.graph.sexes == ["male", "female"]
    assert_allclose(cohort(borrower, 1980), cohort(lender, 1980), rtol=1e-10)


@pytest.mark.parametrize(("last", "closed"), [(1, True), (0.5, False)])
def test_a_short_table_is_never_closed_silently(tmp_path, last, closed):
    (tmp_path / "q.csv").write_text(f"age,q\n98,0.3\n99,0.4\n100,{last}\n")
    text = 'name = "x"\nrisk = "death"\nperiods = ["2020"]\n[base_table]\ntable = "q.csv"'
    derivation = study(tmp_path, text)
    assert derivation.graph.sexes == ["all"]
    assert derivation.frame("second_order_table")["q"].tolist() == [0.3, 0.4, last]
    assert derivation.findings("second_order_table")["reaches_final_age"].passed == closed


def test_a_scale_for_the_other_sex_is_a_finding(tmp_path):
    derivation = study(tmp_path, IAM.replace("2584", "2583"))
    assert derivation.findings("given_trend", "male")["table_for_this_sex"].passed
    assert not derivation.findings("given_trend", "female")["table_for_this_sex"].passed


def test_an_unsafe_first_order_trend_blocks(invented):
    derivation = study(invented, DAV.replace('"f_1st"', '"f2_target_2nd"').replace("0.0275", "0"))
    assert derivation.findings("first_order_table", "male")["safe_side"].passed
    edit(invented / "study.toml", '"q_select_1st"', '"q_select_2nd"')
    assert derive(invented).findings("generation_table", "male")["safe_side"].blocks


def test_an_age_shift_that_misses_is_a_finding(invented):
    assert study(invented, DAV).findings("age_shift", "male")["age_shift_error"].passed
    strict = study(invented, DAV + "[checks.age_shift_error]\nlimit = 0.01")
    assert "birth years" in strict.findings("age_shift", "male")["age_shift_error"].message


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[select]", "[margins]\nerror = 0.1\n[select]", "both give the first-order table"),
        ("[select]", '[tail]\nmethod = "kannisto"\n[select]', r"\[tail\] has no use"),
        ("[select]", "[backtest]\n[select]", r"\[backtest\] needs rates by calendar year"),
        ("[select]", "margin = 0.01\n[select]", "each settle the first-order trend"),
        ("[select]", "factor = 0.01\n[select]", "either 'table'.*or 'factor'"),
        ('table = "base_1999.csv"\n', "", r"\[base_table\] names no table"),
        ('table = "base_1999.csv"\n', 'table = "missing.csv"\n', "missing.csv: no such file"),
        ('"base_1999.csv"\ncolumns = { q = "q_select_2nd" }', '"soa:1501"', "holds a trend"),
        ('"trends.csv"\ncolumns = { factor = "f1_start_2nd" }', '"soa:2581"', "no improvement"),
        ("base_cohort = 1965", "base_cohort = 1900", "not among the birth years 1910–2020"),
        ("[5, 10]", "[10, 5]", "T1 < T2"),
    ],
)
def test_mistakes_are_named(invented, old, new, message):
    assert old in DAV
    with pytest.raises(InputError, match=message):
        study(invented, DAV.replace(old, new)).frame("age_shift", "male")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,improvement\n60,1.5\n61,1.4\n", '1.5 at age 60 is too large.*unit = "percent"'),
        ("age,factor\n60,0.01\n62,0.01\n", "f.csv: The trend has no factor at age 61"),
        ("age,male,female\n60,0.01,0.02\n", 'Set values = "factor"'),
    ],
)
def test_a_doubtful_trend_file_is_refused(tmp_path, content, message):
    (tmp_path / "f.csv").write_text(content)
    text = IAM.replace('{ male = "soa:2583", female = "soa:2584" }', '"f.csv"')
    with pytest.raises(InputError, match=message):
        study(tmp_path, text).frame("trend_factors", "male")
