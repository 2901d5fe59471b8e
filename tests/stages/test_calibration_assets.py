import numpy as np
import pandas as pd
import pytest
from pytest import approx

from mortality_assets.derivation.derive import derive
from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.calibration import credibility
from mortality_assets.publish.charts import svg
from mortality_assets.sources.tables import read_table

AGES = np.arange(60, 90)
REFERENCE = pd.DataFrame({"age": range(50, 101), "q": [*(0.004 * 1.1 ** np.arange(50)), 1]})


def reference(age):
    return 0.004 * 1.1 ** (age - 50)


def experience(factor, years=range(2010, 2020), lives=1000):
    """Invented cells whose deaths are exactly ``factor`` times those of the reference."""
    cells = pd.MultiIndex.from_product([years, AGES], names=["year", "age"]).to_frame(index=False)
    cells = cells.assign(sex="male", exposure=lives)
    share = factor(cells) if callable(factor) else factor
    return cells.assign(deaths=lives * reference(cells["age"]) * share)


def generations():
    rows = pd.MultiIndex.from_product([range(1900, 1981), range(50, 101)]).to_frame(index=False)
    born, age = rows[0], rows[1]
    q = reference(age) * np.exp(-0.0004 * (110 - age) * (born + age - 2015))
    return pd.DataFrame({"birth_year": born, "age": age, "q": q.where(age < 100, 1)})


@pytest.fixture
def study(tmp_path):
    def write(cells, calibration, table=REFERENCE, period="2010-2019", keys=""):
        cells.to_csv(tmp_path / "experience.csv", index=False)
        table.to_csv(tmp_path / "reference.csv", index=False)
        (tmp_path / "study.toml").write_text(
            f'name = "Invented"\nrisk = "survival"\nperiods = ["{period}"]\nfinal_age = 100\n'
            f'[experience]\nfile = "experience.csv"\n{keys}\n'
            "[generations]\nbirth_years = [1925, 1965]\n"
            f'[calibration]\ntable = "reference.csv"\n{calibration}\n'
        )
        return derive(tmp_path)

    return write


@pytest.fixture(scope="module")
def swiss():
    return derive("swiss-annuitants")


def test_the_bundled_study_reproduces_weber_and_gisler(swiss):
    figures = swiss.result("graduated_rates").figures
    assert (figures["actual"], round(figures["expected"], 3)) == (450, 609.707)
    assert round(figures["overall_factor"], 3) == 0.738
    by_birth_year = swiss.frame("actual_expected").query("by == 'birth_year'")["ratio"]
    assert by_birth_year.round(2).tolist() == [0.63, 0.81, 0.84, 0.72, 0.87, 0.71, 0.56, 0.49]


def test_credibility_goes_by_age_alone_where_the_data_have_no_years(study):
    cells = experience(lambda c: 1 + 0.3 * np.sin(c["age"]), [2010]).drop(columns="year")
    trend = '\n[trend]\nmethod = "given"\nfactor = 0.02'
    by_age = study(cells, 'method = "credibility"\ntau_birth_year = 0' + trend)
    expected = by_age.frame("generation_table")
    derived = study(cells, 'method = "credibility"' + trend)
    pd.testing.assert_frame_equal(derived.frame("generation_table"), expected)
    assert derived.frame("birth_year_factors").empty and not derived.charts("birth_year_factors")
    assert derived.findings("birth_year_factors")["birth_years_separable"].passed
    assert derived.explain("birth_year_factors", age=70, birth_year=1940).value == 1


def test_birth_year_factors_reach_the_model_points(swiss):
    row = swiss.frame("impact").query("age == 65 and basis == 'first order'").iloc[0]
    assert row["birth_year"] == 2012 - 65


def test_the_bundled_study_has_the_check_values(swiss):
    rates, cohorts = swiss.result("graduated_rates"), swiss.result("birth_year_factors")
    psi = rates.frame.set_index("age")["factor"][71] / rates.figures["overall_factor"]
    found = cohorts.figures["tau"], rates.figures["tau_age"], cohorts.frame["factor"][0], psi
    assert np.round(found, 5).tolist() == [0.05229, 0.15393, 0.97494, 0.80324]


def test_birth_year_factors_reach_the_generation_table_once(swiss):
    table = swiss.frame("generation_table").set_index(["birth_year", "age"])
    for order in ("second_order", "first_order"):
        period = swiss.frame(f"{order}_table").set_index("age")["q"]
        assert table.loc[(1939, 80), f"q_{order}"] == approx(0.97494 * period[80], abs=1e-6)
        assert table.loc[(1950, 80), f"q_{order}"] == period[80]
        assert table.loc[(1939, 126), f"q_{order}"] == 1


@pytest.mark.parametrize("method", ["factor", "olbricht-miller", "credibility"])
def test_every_method_finds_a_plain_factor_and_explains_itself(study, method):
    derived = study(experience(0.8), f'method = "{method}"')
    q = derived.frame("second_order_table")["q"]
    assert q.tolist() == approx([*(0.8 * REFERENCE["q"][:-1]), 1])
    assert derived.findings("graduated_rates")["calibration_balanced"].passed
    for age in (50, 70, 95):
        step = derived.explain("graduated_rates", age=age)
        assert step.value == approx(0.8 * reference(age))
        assert f"0.8 · {reference(age):.8g}" in step.working[-1]
    with pytest.raises(InputError, match="no age 20"):
        derived.explain("graduated_rates", age=20)


def test_olbricht_miller_takes_its_settings(study):
    cells = experience(lambda c: 0.6 * np.exp(0.02 * np.maximum(c["age"] - 75, 0)))
    found = study(cells, 'method = "olbricht-miller"').result("graduated_rates")
    assert (found.figures["knot"], found.figures["slope"]) == (75, approx(0.02))
    assert found.frame["factor"].iloc[-1] == approx(0.6 * np.exp(0.02 * 14))
    keys = 'method = "olbricht-miller"\nknot = 70\nsigma = "mad"\nbeyond = "linear"'
    derived = study(cells, keys)
    factor, step = (
        derived.frame("graduated_rates")["factor"],
        derived.explain("graduated_rates", age=95),
    )
    assert factor[20] == factor[0] < factor[21] < factor[44] < factor[45]
    assert step.working[1] == "The knot is 70, as given"
    assert step.working[-2].endswith(f"= {factor[45]:.8g}")


def test_a_biased_calibration_is_reported(study):
    cells = experience(lambda c: np.where(c["age"] % 5 == 0, 3, 1))
    finding = study(cells, 'method = "olbricht-miller"').findings("graduated_rates")
    assert not finding["calibration_balanced"].passed


def test_a_generation_reference_keeps_its_trend_once(study):
    table, cells = generations(), experience(1)
    q = table.set_index(["birth_year", "age"])["q"]
    cells["deaths"] = (
        700 * q[list(zip(cells["year"] - cells["age"], cells["age"], strict=True))].values
    )
    derived = study(cells, 'method = "credibility"\n[trend]\nmethod = "reference"', table)
    found = derived.frame("generation_table").set_index(["birth_year", "age"])["q_second_order"]
    assert found.to_numpy() == approx(np.where(q[found.index] == 1, 1, 0.7 * q[found.index]))

    dropped = study(cells, 'method = "factor"', table)
    assert dropped.result("graduated_rates").figures["overall_factor"] == approx(0.7)
    assert not dropped.findings("graduated_rates")["reference_trend_kept"].passed


def test_birth_year_factors_do_not_repeat_the_trend(study):
    cells = experience(lambda c: 0.8 * np.exp(-0.03 * (c["year"] - 2014.5)), lives=100_000)
    keys = 'method = "credibility"\ntau_age = 0.1\ntau_birth_year = 0.1'
    assert np.ptp(study(cells, keys).frame("birth_year_factors")["factor"]) > 0.3
    derived = study(cells, keys + '\n[trend]\nmethod = "given"\nfactor = 0.03')
    assert derived.frame("birth_year_factors")["factor"].to_numpy() == approx(1)
    q = derived.frame("generation_table").set_index(["birth_year", "age"])["q_second_order"]
    assert q[1950, 80] == approx(0.8 * reference(80) * np.exp(-0.03 * 15.5))


def test_a_short_period_cannot_tell_age_from_birth_year(study):
    cells = experience(lambda c: 0.5 + 0.02 * (c["age"] - 60), years=[2010, 2011])
    derived = study(cells, 'method = "credibility"', period="2010-2011")
    assert not derived.findings("birth_year_factors")["birth_years_separable"].passed


def test_correlated_factors_explain_their_own_share_and_their_fading(study):
    cells = experience(lambda c: 1 + 0.2 * np.sin(c["year"] - c["age"]))
    derived = study(cells, 'method = "credibility"\ntau_birth_year = 0.1\nrho_birth_year = 0.5')
    last = derived.frame("birth_year_factors").iloc[-1]
    inside = derived.explain("birth_year_factors", age=60, birth_year=1959)
    beyond = derived.explain("birth_year_factors", age=60, birth_year=1961)
    assert f"credibility {last['credibility']:.6g}" in inside.working[-1]
    assert beyond.value == approx(1 + 0.25 * (last["factor"] - 1))
    table = derived.frame("generation_table").set_index(["birth_year", "age"])["q_second_order"]
    assert table[1961, 60] / table[1959, 60] == approx(beyond.value / inside.value)


def test_risk_groups_lie_between_the_table_and_their_own_experience(study):
    cells = pd.concat([experience(0.6).assign(job="office"), experience(1.0).assign(job="site")])
    derived = study(cells, 'method = "credibility"\nrisk_groups = "job"\ntau_groups = 0.1')
    rows = derived.frame("risk_groups").set_index(["group", "age"])
    w = 10 * 1000 * 0.8 * reference(70)
    assert rows.loc[("site", 70), "factor"] == approx(1 + 0.25 * w / (w + 100))
    assert rows.loc[("office", 70), "q"] == approx(0.8 * reference(70) * (1 - 0.25 * w / (w + 100)))
    assert rows.loc[("site", 100), "q"] == 1
    assert "Group 'site'" in derived.explain("risk_groups", age=70).working[-1]
    assert "office" in svg(derived.charts("risk_groups")[0])
    with pytest.raises(InputError, match="Did you mean 'job'"):
        study(cells, 'method = "credibility"\nrisk_groups = "jobs"').frame("risk_groups")


def test_amounts_give_the_factor_by_amount_and_the_credibility_of_their_count(study):
    cells = experience(lambda c: 1 + 0.3 * np.sin(c["age"]), lives=100)
    size = 1000.0 * (cells["age"] - 55)
    uneven = cells.assign(exposure_amount=100 * size, deaths_amount=cells["deaths"] * size / 2)
    derived = study(uneven, 'method = "factor"', keys='weight = "amount"')
    by_amount = uneven["deaths_amount"].sum() / (100 * size * reference(cells["age"])).sum()
    assert derived.result("graduated_rates").figures["overall_factor"] == approx(by_amount)

    even = cells.assign(exposure_amount=5e5, deaths_amount=cells["deaths"] * 5e3)
    even["exposure_amount_squared"] = 100 * 5e3**2
    derived = study(even, 'method = "credibility"\ntau_birth_year = 0', keys='weight = "amount"')
    fit = credibility(cells["age"], cells["deaths"], cells["exposure"], reference(cells["age"]))
    assert derived.frame("graduated_rates")["factor"].to_numpy() == approx(
        fit.factors(range(50, 101))
    )


def test_central_exposure_gives_the_rates_of_raw_rates(study):
    cells = experience(1).assign(deaths=lambda c: -1000 * np.log(1 - 0.8 * reference(c["age"])))
    derived = study(cells, 'method = "factor"', keys='exposure = "central"')
    assert derived.result("graduated_rates").figures["overall_factor"] == approx(0.8)


def test_the_order_of_the_rows_changes_no_bit(study):
    cells = experience(lambda c: 1 + 0.3 * np.sin(c["age"] * c["year"]))
    keys = 'method = "credibility"\nrho_age = 0.5\ntau_birth_year = 0.1'
    first = study(cells, keys).result("graduated_rates").version
    assert study(cells[::-1], keys).result("graduated_rates").version == first


def test_ages_outside_the_reference_are_named_and_can_be_left_out(study):
    cells, short = experience(lambda c: np.where(c["age"] < 65, 5, 0.8)), REFERENCE[15:]
    with pytest.raises(InputError, match=r"ages 65–100.*age 60–64.*'ages' in \[calibration\]"):
        study(cells, 'method = "factor"', short).frame("graduated_rates")
    derived = study(cells, 'method = "factor"\nages = [65, 95]', short)
    assert derived.frame("graduated_rates")["factor"].to_numpy() == approx(0.8)


@pytest.mark.parametrize(
    ("cells", "keys", "message"),
    [
        (experience(0), 'method = "factor"', "has no deaths"),
        (experience(1), 'method = "factor"\nages = [20, 30]', "only at 60–89"),
        (
            experience(1, [2010]).drop(columns="year"),
            'method = "credibility"\ntau_birth_year = 0.1',
            "need a column birth_year or year",
        ),
        (
            experience(lambda c: 1 + 0.3 * np.sin(c["age"])),
            'method = "credibility"\ntau_birth_year = 0.1\nmax_iterations = 2',
            "did not settle in 2 iterations",
        ),
        (experience(1), 'method = "credibility"\ntau_groups = 0.1', "needs 'risk_groups'"),
    ],
)
def test_what_cannot_be_calibrated_gets_a_message(study, cells, keys, message):
    with pytest.raises((InputError, MethodError), match=message):
        study(cells, keys).frame("graduated_rates")


def test_the_charts_show_the_reference_and_the_factors(swiss):
    charts = [*swiss.charts("graduated_rates"), *swiss.charts("birth_year_factors")]
    labels = [series.label for chart in charts for series in chart.series]
    assert {"Reference", "Calibrated", "Raw / reference", "Factor φ"} <= set(labels)


def test_canadian_annuitants_against_a_sum_over_their_records(external, tmp_path):
    file = external / "records" / "canlifins.csv"
    (tmp_path / "study.toml").write_text(
        'name = "Canadian annuitants"\nrisk = "survival"\nperiods = ["1989-1993"]\n'
        f"[experience]\nfile = '{file}'\n"
        '[calibration]\nmethod = "factor"\nages = [60, 95]\n'
        'table = { male = "soa:830", female = "soa:829" }\n'
    )
    men, ages = pd.read_csv(file).query("sex == 'm'"), np.arange(60, 96)
    entry, leaving = (men[[name]].to_numpy() for name in ("entry_age", "exit_age"))
    died = (men[["death"]].to_numpy() == 1) & (np.floor(leaving) == ages)
    lived = (np.minimum(leaving, ages + 1) - np.maximum(entry, ages)).clip(0)
    expected = np.where(died, 1, lived).sum(axis=0) @ read_table("soa:830").rate(ages)
    figures = derive(tmp_path).result("graduated_rates", "male").figures
    assert figures["overall_factor"] == approx(died.sum() / expected)


def test_late_reports_give_no_more_certainty_by_amount_than_by_count(study):
    cells = experience(lambda c: 1 + 0.3 * np.sin(c["age"]))
    cells = cells.assign(exposure_amount=7 * cells["exposure"], deaths_amount=7 * cells["deaths"])
    method = 'method = "credibility"\ntau_age = 0.1\ntau_birth_year = 0'
    count, amount = (
        study(cells, method, keys=f'late_reports.2019 = 0.2\nweight = "{weight}"').frame(
            "graduated_rates"
        )["q"]
        for weight in ("count", "amount")
    )
    assert amount.to_numpy() == approx(count.to_numpy())
