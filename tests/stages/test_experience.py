"""The experience assets, from aggregates and from records."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from mortality_assets.derivation.derive import Derivation, derive
from mortality_assets.derivation.study import open_study
from mortality_assets.errors import InputError
from mortality_assets.methods.exposure.estimators import ESTIMATORS
from mortality_assets.sources.records import read as record_reader
from mortality_assets.sources.records.simulate import simulated_batches, true_rate
from mortality_assets.stages.experience.from_files import exposure_from_records
from tests.day_by_day import Life, write_lives
from tests.support import ROOT

RULE = "{ length = 2, from = 2019 }"


@pytest.fixture
def study(tmp_path):
    def write(experience="", periods='["2020-2021"]', file="data.*", top=""):
        (tmp_path / "study.toml").write_text(
            f'name = "T"\nrisk = "death"\nperiods = {periods}\n{top}\n'
            f'[experience]\nfile = "{file}"\n{experience}\n[graduation]\nmethod = "none"\n'
        )
        return tmp_path

    return write


@pytest.fixture
def aggregates(tmp_path, study):
    def of(*rows, header="sex,age,exposure,deaths", **settings):
        (tmp_path / "data.csv").write_text("\n".join([header, *rows]))
        return derive(study(**settings))

    return of


@pytest.fixture(scope="module")
def policies():
    return next(simulated_batches(6000)).to_pandas().drop(columns="sum_insured")


def periods_of(derivation):
    return [str(period) for period in derivation.graph.periods]


def test_initial_exposure_gives_d_over_l_and_none_gives_no_rate(aggregates):
    rates = aggregates("m,60,200,3", "m,61,0,0", "m,63,50,0").frame("raw_rates")
    assert rates["age"].tolist() == [60, 61, 62, 63]
    np.testing.assert_array_equal(rates["q"], [0.015, np.nan, np.nan, 0])
    assert rates["central_exposure"].tolist() == [198.5, 0, 0, 50]


def test_five_deaths_on_a_central_exposure_of_two(aggregates):
    derived = aggregates("m,100,2,5", experience='exposure = "central"')
    [row] = derived.frame("raw_rates").itertuples()
    assert round(row.q, 6) == 0.917915
    assert row.deaths / row.exposure == pytest.approx(row.q)
    assert "1 − exp(−5 / 2)" in derived.explain("raw_rates", age=100).working[0]
    with pytest.raises(InputError, match=r"age 100 .* more deaths than initial exposure"):
        aggregates("m,100,2,5").frame("raw_rates")


def test_an_open_age_group_is_no_single_age(aggregates):
    derived = aggregates("m,99,10,3", "m,100+,8,5")
    assert derived.frame("raw_rates")["age"].tolist() == [99]
    assert "open age" in derived.findings("experience_data")["reconciliation"].message


def test_year_weights_and_the_policy_year_filter(aggregates):
    rows = ["m,60,2020,6,100,9", "m,60,2021,6,100,1", "m,60,2021,5,100,50", "m,60,2022,6,7,7"]
    settings = "year_weights = { 2020 = 0.5 }\nmin_policy_year = 6"
    derived = aggregates(
        *rows, header="sex,age,year,policy_year,exposure,deaths", experience=settings
    )
    assert derived.frame("experience")[["exposure", "deaths"]].to_numpy().tolist() == [[150, 5.5]]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"experience": "min_policy_year = 2"}, "needs a column 'policy_year'"),
        ({"experience": "year_weights = { 2020 = 0 }"}, "needs a column 'year'"),
        ({"experience": 'weight = "amount"'}, "needs a column 'exposure_amount'"),
        ({"experience": 'method = "birth-year"'}, "does not fit aggregates"),
        ({"periods": '["2019", "2020"]'}, "one period only"),
        ({"periods": RULE}, "year column"),
        ({"top": 'sexes = ["female"]'}, "no data for the sex 'female'"),
    ],
)
def test_a_setting_that_the_data_cannot_honour_is_refused(aggregates, settings, complaint):
    with pytest.raises(InputError, match=complaint):
        derived = aggregates("m,60,200,3", **settings)
        derived.frame("raw_rates", period=derived.graph.periods[0])


def test_rates_by_amount_carry_the_uncertainty_of_unequal_policies(aggregates):
    """99 policies of 1 and one of 101 at q = 0.01 have the variance 101.97."""
    header = "sex,age,exposure,deaths,exposure_amount,deaths_amount,exposure_amount_squared"
    derived = aggregates("m,60,100,2,200,2,10300", header=header, experience='weight = "amount"')
    [row] = derived.frame("raw_rates").itertuples()
    assert row.q == pytest.approx(0.01)
    assert 200**2 * row.q * (1 - row.q) / row.exposure == pytest.approx(101.97)


def test_the_sex_all_pools_both(aggregates):
    derived = aggregates("m,60,200,3", "f,60,100,3", top='sexes = ["all"]')
    assert derived.frame("raw_rates")["q"].tolist() == [0.02]


@pytest.mark.parametrize("last", ["m,60,2022,5000,100", "m,60,2022,10000,90"])
def test_a_part_year_of_aggregates_is_not_used_unasked(aggregates, last):
    rows = [f"m,60,{year},10000,200" for year in (2019, 2020, 2021)] + [last]
    given = {"header": "sex,age,year,exposure,deaths"}
    assert periods_of(aggregates(*rows, periods=RULE, **given)) == ["2019-2020", "2020-2021"]
    stated = aggregates(*rows, periods=RULE, experience="complete_until = 2022-12-31", **given)
    assert periods_of(stated)[-1] == "2021-2022"
    listed = aggregates(*rows, periods='["2021-2022"]', **given)
    assert not listed.findings("experience_data")["reconciliation"].passed
    with pytest.raises(InputError, match="do not cover 2023"):
        aggregates(*rows, periods='["2021-2023"]', **given).frame("experience")


def test_rows_that_pool_years_count_only_whole(aggregates):
    rows, header = ["m,60,2018-2019,50,2", "m,60,2020-2021,100,1"], "sex,age,year,exposure,deaths"
    assert aggregates(*rows, header=header).frame("raw_rates")["q"].tolist() == [0.01]
    with pytest.raises(InputError, match="pool the years 2018-2019"):
        aggregates(*rows, header=header, periods='["2019-2021"]').frame("raw_rates")


def test_overlapping_aggregates_are_refused(aggregates, tmp_path):
    (tmp_path / "data.txt").write_text("sex,age,exposure,deaths\nm,60,200,4")
    with pytest.raises(InputError, match=r"data\.txt"):
        aggregates("m,60,200,3").frame("raw_rates")


def test_thin_data_are_reported_against_a_limit_that_can_be_set(aggregates):
    rows = ["m,59,10,0", "m,60,1000,10", "m,61,1000,9", "m,62,1000,20"]

    def finding(rule=""):
        return aggregates(*rows, experience=f"[checks.thin_data]\n{rule}").findings("raw_rates")

    assert finding()["thin_data"].figures["thin_ages"] == [61]
    assert not finding()["thin_data"].passed
    assert finding("limit = 8")["thin_data"].passed
    assert finding("ages = [58, 60]")["thin_data"].figures["thin_ages"] == [58, 59]


@pytest.mark.parametrize("method", ESTIMATORS)
def test_a_study_gives_and_explains_the_rates_of_the_command(tmp_path, study, policies, method):
    policies.to_parquet(tmp_path / "data.parquet")
    derived = derive(study(f'method = "{method}"\nmin_policy_year = 3', '["2018-2022"]'))
    direct = exposure_from_records(
        tmp_path / "data.parquet", "2018-2022", method=method, min_policy_year=3
    )
    expected = direct.frame.query("sex == 'male'").set_index("age")["q"]
    rates = derived.frame("raw_rates", "male").set_index("age")
    np.testing.assert_array_equal(rates["q"][expected.index], expected)
    assert (rates["deaths"] / rates["exposure"])[70] == pytest.approx(rates["q"][70])
    step = derived.explain("raw_rates", "male", age=70)
    assert step.value == rates["q"][70] > 0
    assert f"{step.value:.8g}" in step.working[0]
    assert derived.explain("experience", "male", age=70).value > 0
    with pytest.raises(InputError, match="has no age 3"):
        derived.explain("raw_rates", "male", age=3)


def test_a_part_year_of_records_is_not_used(tmp_path, study, policies):
    cut = date(2024, 6, 30)
    extract = policies[policies["issue_date"] <= cut].copy()
    extract.loc[extract["exit_date"].fillna(date.max) > cut, ["exit_date", "exit_reason"]] = None
    extract = extract[extract["exit_date"].fillna(date.max) >= date(2020, 1, 1)]
    extract.to_parquet(tmp_path / "data.parquet")
    assert periods_of(derive(study(periods=RULE))) == ["2020-2021", "2021-2022", "2022-2023"]
    assert periods_of(derive(study("complete_until = 2023-11-30", RULE)))[-1] == "2021-2022"
    for period, year in {"2023-2024": 2024, "2019-2020": 2019}.items():
        with pytest.raises(InputError, match=f"do not cover {year}"):
            derive(study(periods=f'["{period}"]')).frame("experience", "male")


def test_a_late_death_changes_only_the_slices_that_it_touches(tmp_path, study):
    lives = [Life(date(1950, 7, 1), date(2010, 3, 1), sex=sex) for sex in ("male", "female")]
    folder = study("complete_until = 2023-12-31", '["2018-2019", "2020-2021"]')

    def versions(last):
        write_lives(tmp_path / "data.csv", [*lives, last])
        derived = derive(folder)
        return {
            (sex, str(period)): derived.result("experience_data", sex, period).version
            for sex in ("male", "female")
            for period in derived.graph.periods
        }

    before = versions(lives[0])
    after = versions(Life(date(1950, 7, 1), date(2010, 3, 1), date(2020, 1, 1), "death"))
    assert {key for key in before if before[key] != after[key]} == {("male", "2020-2021")}


def test_records_are_read_once_and_reconciled(tmp_path, study, policies, home, monkeypatch):
    pd.concat([policies, policies.tail(3)]).to_parquet(tmp_path / "data.parquet")
    calls, real = [], record_reader._tally
    monkeypatch.setattr(record_reader, "_tally", lambda *args: calls.append(1) or real(*args))
    for settings, periods in (
        ("", '["2020-2021"]'),
        ('method = "central"\nmin_policy_year = 2', RULE),
    ):
        derived = Derivation.of(open_study(study(settings, periods), home))
        for sex in ("male", "female"):
            for period in derived.graph.periods:
                derived.frame("raw_rates", sex, period)
    assert len(calls) == 1
    finding = derived.findings("experience_data", "male", "2020-2021")["reconciliation"]
    seen = policies["issue_date"] <= date(2021, 12, 31)
    seen &= policies["exit_date"].fillna(date.max) >= date(2020, 1, 1)
    assert not finding.passed
    assert (
        f"6,003 records read = {seen.sum():,} used + {(~seen).sum():,} outside" in finding.message
    )
    [kept] = home.glob("private/*/*.csv")
    assert pd.read_csv(kept)["policy_id"].tolist() == [5998, 5999, 6000]


def test_the_bundled_portfolio_recovers_its_truth():
    """Within three standard errors of the deaths in each band."""
    derived = derive("portfolio")
    for sex in ("male", "female"):
        rates = derived.frame("raw_rates", sex).set_index("age")
        table = derived.frame("second_order_table", sex).set_index("age")["q"]
        for ages in (np.arange(40, 60), np.arange(60, 75), np.arange(75, 91)):
            exposure = rates["exposure"][ages]
            expected = (exposure * true_rate(sex, ages)).sum()
            assert abs((exposure * table[ages]).sum() - expected) < 3 * np.sqrt(expected)
    assert derived.frame("generation_table", "male")["q_first_order"].between(0, 1).all()


def test_the_bundled_portfolio_is_what_its_note_says():
    bundled = pq.read_table(ROOT / "data" / "portfolio" / "policies.parquet")
    assert bundled.drop_columns("occupation").equals(next(simulated_batches(200_000, seed=1)))
