import itertools
import math

import numpy as np
import pandas as pd
import pytest

from mortality_assets.derivation.derive import derive
from mortality_assets.methods.population import rate_jumps
from mortality_assets.model.basis import Basis
from mortality_assets.stages.contract import Cell, Trace
from mortality_assets.stages.population.population_data import charts
from tests.sources.forms import refusal, values
from tests.support import given

COUNTS = "sex,age,year,deaths,exposure\n" + "".join(
    f"male,{age},{year},{deaths},{exposure}\n"
    for year, deaths, exposure in ((2000, 9, 100), (2001, 1, 100), (2002, 5, 200), (2003, 1, 50))
    for age in (0, 1)
)


def study(folder, data=COUNTS, periods='["2001-2002"]', population='file = "p.csv"', more=""):
    (folder / "p.csv").write_text(data)
    (folder / "study.toml").write_text(
        f'name = "A"\nrisk = "death"\nperiods = {periods}\n[population]\n{population}\n{more}'
    )
    return derive(folder)


def rates(derivation, period="2001-2002"):
    return derivation.frame("population_data", "male", period)


def test_counts_are_summed_over_the_period(tmp_path):
    assert values(rates(study(tmp_path)))[0] == (0, pytest.approx(1 - math.exp(-0.02)), 300, 6, 300)


def test_rates_are_averaged_with_the_population_as_weights(tmp_path):
    data = "sex,age,year,q,population\nm,0,2001,0.1,300\nm,0,2002,0.2,100\n"
    data += "m,1,2001,0.1,\nm,1,2002,0.2,\n"
    assert rates(study(tmp_path, data))["q"].tolist() == pytest.approx([0.125, 0.15])


def test_an_age_that_lacks_one_of_the_pooled_years_is_a_finding(tmp_path):
    def finding(data):
        return study(tmp_path, data).findings("population_data", "male", None)["population_fits"]

    assert finding(COUNTS).passed
    assert (
        "ages 1 have no rate in some" in finding(COUNTS.replace("male,1,2001,1,100\n", "")).message
    )


def test_the_table_for_exactly_the_period_is_taken(tmp_path):
    data = "sex,age,year,q\nm,0,2000/02,0.1\nm,0,2001/03,0.2\nm,0,2002/04,0.3\n"
    for period, q in (("2001-2003", 0.2), ("2001-2004", 0.25)):
        assert rates(study(tmp_path, data, f'["{period}"]'), period)["q"].tolist() == [q]


def test_missing_years_are_refused_until_the_years_are_named(tmp_path):
    late = {"periods": '["2003-2005"]'}
    assert "no figures for 2004–2005" in refusal(lambda: rates(study(tmp_path, **late), None))
    named = study(tmp_path, population='file = "p.csv"\nyears = [2003, 2003]', **late)
    assert rates(named, None)["exposure"].tolist() == [50, 50]


def test_a_file_without_years_serves_one_period_only(tmp_path):
    two = {"data": "sex,age,q\nm,0,0.1\n", "periods": '["2001-2002", "2002-2003"]'}
    assert "no column 'year'" in refusal(lambda: rates(study(tmp_path, **two)))


def test_a_later_year_or_another_order_of_rows_changes_nothing(tmp_path):
    header, *rows = COUNTS.splitlines()
    trend = '[trend]\nmethod = "log-linear"\n'
    seen = []
    for data in (COUNTS, "\n".join([header, *reversed(rows[:-2])])):
        derivation = study(tmp_path, data, more=trend)
        results = [derivation.result(f"population_{n}", "male", None) for n in ("data", "history")]
        seen.append([result.version for result in results])
        assert sorted(set(results[1].frame["year"])) == [2000, 2001, 2002]
    assert seen[0] == seen[1]


def test_a_rule_of_periods_leaves_out_an_incomplete_year(tmp_path):
    derivation = study(tmp_path, COUNTS + "male,0,2004,1,50\n", "{ length = 2, from = 2002 }")
    assert derivation.result("population_data", "male", None).figures["years"] == "2002-2003"


@pytest.mark.parametrize(("number", "passes"), [(1501, True), (1502, False)])
def test_an_soa_table_by_year_and_a_warning_if_it_is_for_the_other_sex(tmp_path, number, passes):
    derivation = study(
        tmp_path, periods='["1900"]', population=f'table = {{ male = "soa:{number}" }}'
    )
    assert (rates(derivation, None)["q"][0] == 0.145957) == passes
    finding = derivation.findings("population_data", "male", None)["population_fits"]
    assert finding.passed == passes


def result(derivation, asset="population_data"):
    return derivation.result(asset, "male", None)


def test_the_base_year_is_that_of_the_years_that_are_pooled(tmp_path):
    basis = result(study(tmp_path)).basis
    assert basis == Basis(None, 2, 2001.5, "exact", select=False)
    earlier = study(tmp_path, periods='["2010"]', population='file = "p.csv"\nyears = [2000, 2002]')
    assert result(earlier).basis.base_year == 2001
    assert result(study(tmp_path, "sex,age,q\nm,0,0.1\n")).basis.base_year is None
    named = study(tmp_path, population='table = { male = "soa:1439" }\nage_basis = "last"')
    assert result(named).basis == Basis("death", 2, 2006, "last", select=False)


def test_year_weights_move_the_rates_and_the_base_year(tmp_path):
    def weighted(weights, data=COUNTS):
        population = f'file = "p.csv"\nyear_weights = {weights}'
        found = result(study(tmp_path, data, '["2000-2002"]', population))
        return found.frame["q"][0], found.basis.base_year

    half = (1 - math.exp(-(9 + 2.5) / (100 + 100)), (2000 + 0.5 * 2002) / 1.5)
    assert weighted("{ 2001 = 0, 2002 = 0.5 }") == pytest.approx(half)
    assert weighted("{ 2001 = 1e-9, 2002 = 0.5 }") == pytest.approx(half)
    rates = "sex,age,year,q\nm,0,2000/01,0.1\nm,0,2001/02,0.4\n"
    assert weighted("{ 2002 = 0 }", rates) == pytest.approx((0.2, 2000.5 + 1 / 3))
    assert "2003 is not among" in refusal(weighted, "{ 2003 = 0 }")
    assert "every year" in refusal(weighted, "{ 2000 = 0, 2001 = 0, 2002 = 0 }")
    one_table = "sex,age,year,q\nm,0,2000/02,0.1\n"
    assert "cannot be weighted apart" in refusal(weighted, "{ 2002 = 0 }", one_table)


@pytest.mark.parametrize(
    ("keys", "part"),
    [
        ('file = "p.csv"\nperiod = "2001"', "set years"),
        ('file = "p.csv"\nkind = "select"', "go with 'table'"),
        ('file = "p.csv"\nexposure = "initial"', "has no exposure"),
        ('file = "p.csv"\ninfant_rule = "hmd"', "central rate"),
        ('file = "p.csv"\nbreaks = [1991]', "has no years"),
        ('file = "p.csv"\nyears = [2001, 2002]\nyear_weights = { 2005 = 0 }', "not among 'years'"),
        ('table = { male = "soa:1439" }\nexposure = "initial"', "a file's counts"),
        ('table = { male = "soa:1439" }\nyears = [2001, 2002]', "base year 2006"),
    ],
)
def test_settings_that_cannot_be_meant(tmp_path, keys, part):
    assert part in refusal(lambda: result(study(tmp_path, "sex,age,q\nm,0,0.1\n", population=keys)))


def test_the_rate_of_infants_by_the_rule_of_the_hmd(tmp_path):
    data = "sex,age,year,m\nf,0,2001,0.05418\nf,1,2001,0.05418\n"
    derivation = study(tmp_path, data, '["2001"]', 'file = "p.csv"\ninfant_rule = "hmd"')
    found = derivation.frame("population_data", "female", None)["q"]
    assert found.round(5).tolist() == [0.05208, 0.05274]


def test_a_population_without_a_sex_does_not_serve_both_unnoticed(tmp_path):
    def finding(data):
        derivation = study(tmp_path, data, '["2001"]\nsexes = ["male", "female"]')
        return derivation.findings("population_curve", "female", None)["bases_agree"]

    assert "serve men and women" in finding("age,q\n0,0.1\n1,0.2\n").message
    assert finding("age,male,female\n0,0.1,0.05\n1,0.2,0.1\n").passed


def series(factor_of_deaths, factor_of_lives):
    """Twenty years of rates that fall by 2 % a year, with the counts before 2001 scaled."""
    rows = ["sex,year,age,deaths,exposure"]
    for year, age in itertools.product(range(1991, 2011), range(60, 70)):
        deaths = 1e5 * 0.01 * 1.1 ** (age - 60) * 0.98 ** (year - 1991)
        early = (factor_of_deaths, factor_of_lives) if year < 2001 else (1, 1)
        rows.append(f"m,{year},{age},{deaths * early[0]},{1e5 * early[1]}")
    return "\n".join(rows)


@pytest.mark.parametrize(
    ("factors", "cause"),
    [
        ((0.8, 0.8), "The population changes by +25 % in 2001"),
        ((1, 0.8), "The population changes by +25 % in 2001"),
        ((1.3, 1), "The rates change by -23 % in 2001"),
    ],
)
def test_a_break_in_the_figures_is_kept_out_of_the_trend(tmp_path, factors, cause):
    def history(keys=""):
        more = f'{keys}\n[trend]\nmethod = "log-linear"\n'
        derivation = study(tmp_path, series(*factors), '["2010"]', more=more)
        finding = derivation.findings("population_history", "male", None)["series_unbroken"]
        return result(derivation, "population_history").frame["year"].min(), finding

    first, finding = history()
    assert first == 2001 and not finding.passed and cause in finding.message
    assert "breaks = [2001]" in finding.message
    for keys, year in (("breaks = [2001]", 2001), ("breaks = []", 1991)):
        first, finding = history(keys)
        assert first == year and finding.passed


def test_pooling_across_a_break_is_a_finding(tmp_path):
    derivation = study(tmp_path, series(0.8, 0.8), '["2000-2002"]')
    assert (
        "both sides"
        in derivation.findings("population_data", "male", None)["population_fits"].message
    )


@pytest.mark.parametrize("excess", [[0.3], [0.2, 0.25, 0.1], [0.2, 0.25, 0.1, 0, 0]])
def test_an_epidemic_is_no_break(excess):
    level = np.concatenate([np.zeros(12), excess]) - 0.02 * np.arange(12 + len(excess))
    rates = pd.DataFrame(np.outer(np.linspace(0.01, 0.1, 10), np.exp(level)))
    assert rate_jumps(rates) == {}


BANDS = "sex,year,age,deaths,exposure\n" + "".join(
    f"m,{year},{age}-{age + 4},{sum(20 * 1.1 ** (x - 60) for x in range(age, age + 5))},10000\n"
    for year in (2001, 2002)
    for age in range(60, 90, 5)
)


def test_bands_become_single_ages_in_the_source_or_in_a_stage_of_their_own(tmp_path):
    trend = '[trend]\nmethod = "log-linear"\n'
    read = study(tmp_path, BANDS, more=trend)
    true = 1 - np.exp(-0.01 * 1.1 ** np.arange(30))
    assert result(read).frame["q"].tolist() == pytest.approx(true, rel=1e-3)
    history = result(read, "population_history").frame
    assert history["q"].tolist() == pytest.approx([*true, *true], rel=1e-3)
    staged = study(tmp_path, BANDS, more="abridged = true\n" + trend)
    assert result(staged).version == result(read).version
    assert result(staged, "abridged_data").frame["last_age"].tolist()[:2] == [64, 69]
    (chart,) = charts(result(staged))
    assert len(set(np.round(chart.series[0].y, 12))) == 6


def test_a_break_just_before_the_periods_end_is_named_as_the_cause(tmp_path):
    derivation = study(
        tmp_path, series(0.8, 0.8), '["2001"]', more='[trend]\nmethod = "log-linear"'
    )
    assert "break in 2001, and too few" in refusal(result, derivation, "population_history")


@pytest.mark.parametrize(
    ("number", "part"), [(1136, "first order"), (1148, "select rates"), (1927, "has lapses")]
)
def test_a_table_that_is_no_populations_is_a_finding(tmp_path, number, part):
    derivation = study(tmp_path, population=f'table = {{ male = "soa:{number}" }}')
    assets = ("population_curve", "second_order_table")
    findings = [derivation.findings(asset, "male", None)["bases_agree"] for asset in assets]
    assert any(part in finding.message and not finding.passed for finding in findings)


def test_the_stage_explains_a_single_age_by_its_band(tmp_path):
    staged = study(tmp_path, BANDS, more="abridged = true")
    stage = staged.graph.assets["male"]["population_data"]
    step = stage.explain(given(), result(staged), Cell(67))
    assert step.value == pytest.approx(1 - math.exp(-0.01 * 1.1**7), rel=1e-3)
    assert "band 65–69" in step.working[0] and step.uses == [Trace("abridged_data", Cell(65))]


def test_a_trend_runs_from_the_years_that_the_rates_are_of(tmp_path):
    data = "sex,year,age,q\n" + "".join(f"m,2017/19,{age},0.02\n" for age in range(60, 80))
    more = 'years = [2017, 2019]\n[trend]\nmethod = "given"\nfactor = 0.02\n'
    more += "[generations]\nbirth_years = [1960, 1960]"
    cohort = study(tmp_path, data, '["2022-2024"]', more=more).frame("generation_table", "male")
    assert cohort.set_index("age")["q_second_order"][70] == pytest.approx(0.02 * math.exp(-0.24))
