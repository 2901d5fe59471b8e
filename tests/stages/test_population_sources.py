import math

import pytest

from mortality_assets.derivation.derive import derive
from tests.sources.forms import refusal, values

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
