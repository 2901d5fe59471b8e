"""Studies whose table once looked right and was not: on invented numbers, and on the real files."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from mortality_assets import Life, derive, load_table, value
from mortality_assets.errors import InputError
from mortality_assets.message import Message
from tests.support import edit

AGES = np.arange(60, 100)
Q = 0.008 * np.exp(0.1 * (AGES - 60))
GIVEN = '[trend]\nmethod = "given"\nfactor = 0.02\n'
POPULATION = '[population]\nfile = "population.csv"\n'
EXPERIENCE = '[experience]\nfile = "cells.csv"\n'
BASE = '[base_table]\ntable = "table.csv"\n'
TABLE = pd.DataFrame({"age": AGES, "q": Q})


@pytest.fixture
def study(tmp_path):
    def write(name, text, period="2020", risk="survival", **files):
        folder = tmp_path / name
        folder.mkdir()
        for file, frame in ({"table": TABLE} | files).items():
            frame.to_csv(folder / f"{file}.csv", index=False)
        head = f'risk = "{risk}"\nperiods = ["{period}"]\nfinal_age = 100\nsexes = ["male"]\n'
        (folder / "study.toml").write_text(head + text, encoding="utf-8")
        return folder

    return write


@pytest.fixture
def case(external):
    return lambda name: external.parent.parent / "cases" / "studies" / name


def by_year(years, rates, exposure=1e5):
    """Cells whose deaths are exactly those expected."""
    frames = [pd.DataFrame({"year": t, "age": AGES, "deaths": exposure * rates(t)}) for t in years]
    return pd.concat(frames).assign(sex="male", exposure=exposure)


def falling(year, by=0.02):
    return Q * np.exp(-by * (year - 2020))


def rates_by_year(years, rates):
    return by_year(years, rates, 1).rename(columns={"deaths": "q"}).drop(columns="exposure")


def cohort(folder, born, order=2, **keys):
    return load_table(folder, "male", order=order, birth_year=born, **keys)


def finding(folder, asset, check, sex="male", period=None):
    found = derive(folder).findings(asset, sex, period)[check]
    assert isinstance(found.message, Message)
    return found


def select_rows(ultimate=Q, first=0.5):
    """Two select years, at ages from 58: below those of the ultimate rates."""
    ages = np.arange(58, 91)
    q = np.interp(ages, AGES, ultimate)
    years = [pd.DataFrame({"age": ages, "duration": 0, "q": first * q})]
    years.append(pd.DataFrame({"age": ages[1:], "duration": 1, "q": 0.8 * q[1:]}))
    return pd.concat([*years, pd.DataFrame({"age": AGES, "q": ultimate})])


def test_rates_of_earlier_years_keep_their_year(study):
    data = rates_by_year(range(2010, 2025), falling)
    folder = study("s", POPULATION + "years = [2017, 2019]\n" + GIVEN, "2022-2024", population=data)
    assert cohort(folder, 1960).rate(70) == approx(falling(2030)[10], rel=2e-4)
    assert derive(folder).result("generation_table").basis.base_year == 2018
    assert finding(folder, "generation_table", "bases_agree").passed


def test_years_of_weight_zero_do_not_move_the_base_year(study):
    cells = by_year(range(2015, 2023), lambda t: falling(t) * (1.2 if t >= 2020 else 1))
    weights = EXPERIENCE + "year_weights = { 2020 = 0, 2021 = 0, 2022 = 0 }\n"
    curves = (
        '[graduation]\nmethod = "none"\n',
        '[calibration]\nmethod = "factor"\nfile = "table.csv"\n',
    )
    for number, curve in enumerate(curves):
        folder = study(f"s{number}", weights + curve + GIVEN, "2015-2022", cells=cells)
        assert cohort(folder, 1960).rate(70) == approx(falling(2030)[10], rel=5e-4)


@pytest.mark.parametrize(
    ("name", "born", "age", "q"),
    [("earlier-population-years", 1960, 70, 0.017809), ("weighted-years", 1960, 70, 0.012219)],
)
def test_the_base_year_on_the_real_files(case, name, born, age, q):
    assert round(float(cohort(case(name), born).rate(age)), 6) == q


def test_a_stated_base_year_that_is_not_the_tables_is_named(study):
    data = rates_by_year([2020], falling)
    folder = study("data", POPULATION + GIVEN + "base_year = 2012", population=data)
    assert "belong to 2020" in finding(folder, "generation_table", "bases_agree").message
    folder = study("given", BASE + "base_year = 2012\n" + GIVEN)
    assert cohort(folder, 1960).rate(70) == approx(Q[10] * np.exp(-0.02 * 18))
    assert finding(folder, "second_order_table", "bases_agree").passed


PANDEMIC = POPULATION + (
    '[trend]\nmethod = "lee-carter"\nfit = "poisson"\nages = [60, 99]\njump_off = "fitted"\n'
    "year_weights = { 2020 = 0.01 }\n"
)


def test_a_small_weight_on_a_pandemic_gives_nearly_the_table_without_it(study):
    data = by_year(range(1995, 2021), lambda t: falling(t) * (1.15 if t == 2020 else 1))
    small, none, full = (
        Life(cohort(study(w, PANDEMIC.replace("0.01", w), population=data), 1956), 65).expectation()
        for w in ("0.01", "0", "1")
    )
    assert abs(small - none) < 0.015 * abs(full - none) and none - full > 1


def test_a_jump_off_from_a_year_without_weight_is_a_finding(study):
    data = by_year(range(1995, 2021), falling)
    text = PANDEMIC.replace("0.01", "0").replace('"fitted"', '"table"')
    found = finding(
        study("table", text, "2019-2020", population=data), "trend_factors", "jump_off_year"
    )
    assert not found.passed and found.figures["years"] == [2020]
    weighted = text.replace("[trend]", "year_weights = { 2020 = 0 }\n[trend]")
    for name, right in {"weighted": weighted, "fitted": PANDEMIC}.items():
        folder = study(name, right, "2019-2020", population=data)
        assert finding(folder, "trend_factors", "jump_off_year").passed


def test_the_pandemic_weight_on_the_real_files(case):
    assert Life(cohort(case("pandemic-weight"), 1956), 65).expectation() == approx(20.16, abs=0.02)


@pytest.mark.parametrize(
    ("year", "passed"), [(2020, True), (2022, True), (1920, False), (2200, False)]
)
def test_a_weight_for_a_year_that_the_data_cannot_have_is_a_finding(study, year, passed):
    data = by_year(range(2010, 2021), falling)
    folder = study("s", PANDEMIC.replace("2020", str(year)), population=data)
    assert finding(folder, "trend_factors", "trend_weights_used").passed == passed


def test_a_scale_whose_falls_are_negative(study, tmp_path):
    scale = pd.DataFrame({"age": AGES, "improvement": -0.02})
    text = BASE + '[trend]\nmethod = "given"\ntable = "scale.csv"\n'
    assert not finding(study("unsaid", text, scale=scale), "given_trend", "bases_agree").passed
    said = study("said", text + 'values = "change"', scale=scale)
    assert cohort(said, 1960).rate(70) == approx(Q[10] * 0.98**10)
    assert "signs are turned" in finding(said, "given_trend", "bases_agree").message

    australian = text.replace("table.csv", "soa:1439").replace("scale.csv", "soa:1443")
    assert round(float(cohort(study("soa", australian, "2006"), 1980).rate(65)), 5) == 0.00761


def test_the_scale_with_minus_signs_on_the_real_files(case):
    assert round(float(cohort(case("scale-with-minus-signs"), 1980).rate(65)), 5) == 0.00761


@pytest.mark.parametrize(
    "sections",
    [
        '[calibration]\nmethod = "factor"\ntable = "../old"\n[trend]\nmethod = "reference"',
        '[calibration]\nmethod = "factor"\ntable = "../old"\n'
        '[trend]\nmethod = "given"\ntable = "../old"',
    ],
)
def test_each_order_takes_its_own_trend_from_a_reference(study, sections):
    study("old", BASE + GIVEN + "margin = 0.01\n[margins]\nerror = 0.1", "2000")
    cells = by_year([2020], lambda _: Q * np.exp(-0.4))
    folder = study("new", EXPERIENCE + sections, cells=cells)
    for order, factor in ((2, 0.02), (1, 0.03)):
        assert cohort(folder, 1960, order).rate(70) == approx(Q[10] * np.exp(-0.4 - 10 * factor))
    assert "Each order" in finding(folder, "trend_factors", "bases_agree").message
    edit(folder / "study.toml", '"factor"', '"factor"\norder = 1')
    assert not finding(folder, "graduated_rates", "bases_agree").passed


def test_a_trend_of_the_wrong_order_is_named(study):
    study("old", BASE + GIVEN + "margin = 0.01")
    lent = study("lent", BASE + GIVEN + 'first_order = "../old"')
    assert_allclose(derive(lent).frame("trend_factors")["first_order"][60:99], 0.03)
    loaded = study("loaded", BASE + '[trend]\nmethod = "given"\ntable = "../old"\norder = 1')
    assert "first-order trend" in finding(loaded, "trend_factors", "bases_agree").message
    assert not finding(loaded, "trend_factors", "bases_agree").passed


def test_a_reference_with_a_first_order_alone_still_serves(study):
    first = TABLE.rename(columns={"q": "q_first_order"})
    text = EXPERIENCE + '[calibration]\nmethod = "factor"\ntable = "table.csv"'
    folder = study("s", text, table=first, cells=by_year([2020], lambda _: 1.2 * Q))
    assert derive(folder).result("graduated_rates").figures["overall_factor"] == approx(1.2)


def test_calibrated_on_the_dav_2004_r(case):
    second, first = (
        Life(cohort(case("calibrated-on-dav2004r"), 1990, order), 67).annuity(interest=0.01)
        for order in (2, 1)
    )
    assert round(second, 2) == 21.64 and first == approx(25.76, abs=0.02)


def test_a_margin_alone_does_not_keep_a_references_trend(study):
    study("old", BASE + GIVEN)
    text = '[calibration]\nmethod = "factor"\ntable = "../old"\n'
    text += '[trend]\nmethod = "none"\nmargin = 0.01'
    folder = study("new", EXPERIENCE + text, cells=by_year([2020], falling))
    for check in ("reference_trend_kept", "bases_agree"):
        assert not finding(folder, "graduated_rates", check).passed


def test_a_select_base_table_stays_select_through_margins_and_trend(study):
    text = BASE + "factor = 0.9\n" + GIVEN + "[margins]\nerror = 0.2"
    folder = study("s", text, risk="death", table=select_rows())
    period = load_table(folder, "male", kind="select")
    assert period.rate([70, 71, 72], duration=[0, 1, 2]) == approx([0.5, 0.8, 1] * Q[10:13] * 1.08)
    born_1960 = cohort(folder, 1960, 1, kind="select")
    for age, q in ((70, Q[10]), (58, Q[0])):
        expected = 0.5 * q * 1.08 * np.exp(-0.02 * (1960 + age - 2020))
        assert born_1960.rate(age, duration=0) == approx(expected)
    derivation = derive(folder)
    assert not derivation.findings("impact")["bases_agree"].passed
    for asset in ("select_table", "select_generation_table"):
        for age in (58, 70, 95):
            assert derivation.explain(asset, age=age, birth_year=1960).value > 0
    with pytest.warns(UserWarning, match="select"):
        load_table(folder, "male", birth_year=1960)


def test_a_given_first_order_keeps_its_own_selection(study):
    text = BASE + 'first_order = "first.csv"'
    folder = study("s", text, risk="death", table=select_rows(), first=select_rows(1.2 * Q, 0.7))
    assert load_table(folder, "male", kind="select").rate(70, duration=0) == approx(0.84 * Q[10])
    (folder / "first.csv").write_text(TABLE.assign(q=1.2 * Q).to_csv(index=False))
    assert load_table(folder, "male", kind="select").rate(70, duration=0) == approx(0.6 * Q[10])
    assert not finding(folder, "first_order_table", "bases_agree").passed


def test_the_select_base_table_on_the_real_files(case):
    life = Life(cohort(case("select-base-table"), 1970, 1, kind="select"), 45, duration=0)
    premium = value(life, "term", term=10, interest=0.04, sum_insured=1000).net_premium
    assert round(premium, 3) == 0.849
    assert not finding(case("select-base-table"), "impact", "bases_agree").passed


def test_a_select_reference_is_read_by_policy_year_and_stays_select(study):
    years = {1: 0.5, 2: 0.8, 3: 1.0}
    cells = pd.concat(
        by_year([2020], lambda _, f=f: 0.7 * f * Q).assign(policy_year=t) for t, f in years.items()
    ).query("age < 90")
    text = EXPERIENCE + '[calibration]\nmethod = "factor"\ntable = "table.csv"'
    folder = study("s", text, risk="death", table=select_rows(), cells=cells)
    table = load_table(folder, "male", order=2, kind="select")
    assert table.rate([70, 70], duration=[0, 5]) == approx([0.35 * Q[10], 0.7 * Q[10]])
    assert finding(folder, "graduated_rates", "bases_agree").passed
    assert finding(folder, "second_order_table", "table_fits_experience").passed
    by_year([2020], falling).to_csv(folder / "cells.csv", index=False)
    assert not finding(folder, "graduated_rates", "bases_agree").passed


def test_a_table_without_selection_has_empty_select_assets(study):
    folder = study("s", BASE)
    assert derive(folder).frame("select_generation_table").empty
    with pytest.raises(InputError, match="has no select table"):
        load_table(folder, "male", kind="select")


def test_a_reference_is_converted_to_the_experiences_ages(study):
    later = np.append((Q[:-1] + (1 - Q[:-1]) * Q[1:]) / (2 - Q[:-1]), np.nan)
    cells = by_year([2020], lambda _: later).dropna()
    calibration = '[calibration]\nmethod = "factor"\ntable = "table.csv"\nage_basis = "nearest"'
    folder = study("s", EXPERIENCE + 'age_basis = "last"\n' + calibration, cells=cells)
    result = derive(folder).result("graduated_rates")
    assert result.figures["overall_factor"] == approx(1) and result.basis.age_basis == "last"
    assert_allclose(result.frame["q"][:-1], later[:-1])
    assert "converted" in finding(folder, "graduated_rates", "bases_agree").message


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ('table = "table.csv"\ndecrement = "lapse"', "lapses"),
        ('table = "../old"\norder = 1\nkind = "period"', "first order"),
        ('table = "../old"', "has a trend"),
        ('table = "../old"', "select rates"),
    ],
)
def test_what_a_base_table_is_not_or_leaves_out_is_named(study, keys, named):
    study("old", BASE + GIVEN + "[select]\nfactors = [0.5]")
    found = finding(study("new", f"[base_table]\n{keys}"), "second_order_table", "bases_agree")
    assert not found.passed and named in found.message


def test_a_worsening_trend_is_not_prudent_for_annuities(study):
    data = rates_by_year(range(2010, 2021), lambda t: falling(t, -0.01))
    text = POPULATION + '[trend]\nmethod = "log-linear"\nmargin = 0.0025\n'
    found = finding(study("worse", text, population=data), "trend_factors", "trend_prudent")
    assert not found.passed and found.figures["largest"] == approx(0.0075)
    floored = study("floored", text + "floor = 0.0", population=data)
    assert finding(floored, "trend_factors", "trend_prudent").passed


def test_the_worsening_annuity_trend_on_the_real_files(case):
    folder = case("worsening-annuity-trend")
    assert not finding(folder, "trend_factors", "trend_prudent", "female", "2022-2024").passed
    assert finding(folder, "trend_factors", "trend_prudent", "female", "2019-2021").passed


@pytest.mark.parametrize(
    ("keys", "passed"),
    [("", False), ("in_first_order = true", True), ("in_first_order = false", True)],
)
def test_an_improving_trend_is_not_prudent_for_the_dav_2008_t(example, keys, passed):
    folder = example("dav2008t")
    edit(folder / "study.toml", '[trend]\nmethod = "none"', f"{GIVEN}{keys}")
    assert finding(folder, "trend_factors", "trend_prudent").passed == passed
