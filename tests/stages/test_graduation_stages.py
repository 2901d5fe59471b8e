"""The graduation assets, derived from studies with simulated data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mortality_assets.derivation.derive import derive
from mortality_assets.errors import InputError, MethodError
from mortality_assets.message import Message
from mortality_assets.methods.graduation import (
    Gompertz,
    HeligmanPollard,
    fit_law,
    moving_average,
    penalised_likelihood,
    penalised_surface,
    smoothing_spline,
    whittaker_henderson,
)
from mortality_assets.study.graduation import GraduationMethod
from tests.support import edit, published

TRUTH = Gompertz(4e-5, 1.1)
AGES = np.arange(40, 81)
METHODS = GraduationMethod.names()
TESTS = ["signs", "runs", "sign_changes", "wilcoxon", "chi_square", "each_age"]
HEAD = 'risk = "death"\nperiods = ["2011-2014"]\n'
SMOKERS = 'groups = { column = "smoker", lighter = "no", heavier = "yes" }'


def simulated():
    """Smokers die twice as often as the others, and mortality falls by 5 % a year."""
    cells = pd.MultiIndex.from_product(
        [range(35, 86), range(2011, 2015), ["no", "yes"]], names=["age", "year", "smoker"]
    ).to_frame(index=False)
    factor = np.where(cells["smoker"] == "yes", 4 / 3, 2 / 3) * 0.95 ** (cells["year"] - 2012.5)
    deaths = np.random.default_rng(4).binomial(20_000, factor * TRUTH.rates(cells["age"]))
    return cells.assign(sex="male", exposure=20_000, deaths=deaths)


@pytest.fixture
def insured(tmp_path):
    def study(graduation, data=None, experience="", ages="ages = [40, 80]"):
        (simulated() if data is None else data).to_csv(tmp_path / "insured.csv", index=False)
        text = f'{HEAD}[experience]\nfile = "insured.csv"\n{experience}\n[graduation]\n{ages}\n'
        (tmp_path / "study.toml").write_text(text + graduation)
        return derive(tmp_path)

    return study


@pytest.fixture
def population(tmp_path):
    def study(graduation, data, more=""):
        data.to_csv(tmp_path / "people.csv", index=False)
        text = f'{HEAD}[population]\nfile = "people.csv"\ngraduation = {{ {graduation} }}\n{more}'
        (tmp_path / "study.toml").write_text(text)
        return derive(tmp_path)

    return study


def totals(data=None, by=("age",)):
    data = simulated() if data is None else data
    sums = data[data["age"].isin(AGES)].groupby(list(by), as_index=False)[["deaths", "exposure"]]
    return sums.sum().eval("q = deaths / exposure").eval("central = -deaths / log1p(-q)")


def test_the_bundled_study_gives_the_published_insured_rates():
    rates = derive("dav2008t").frame("graduated_rates", "female").query("18 <= age <= 72")
    table = published("dav2008t_table").query("sex == 'female' and 18 <= age <= 72")
    assert rates["q"].round(6).tolist() == table["q_second_order"].tolist()


@pytest.mark.parametrize(
    ("keys", "direct"),
    [
        (
            'method = "whittaker-henderson"\norder = 2\nsmoothing = 0.1\nweights = "equal"',
            lambda t: whittaker_henderson(AGES, t["q"], order=2, smoothing=0.1),
        ),
        (
            f'method = "whittaker-henderson"\nweights = {AGES.tolist()}',
            lambda t: whittaker_henderson(AGES, t["q"], AGES),
        ),
        (
            'method = "penalised-likelihood"\norder = 3\nsmoothing = 50',
            lambda t: penalised_likelihood(AGES, t["deaths"], t["central"], order=3, smoothing=50),
        ),
        ('method = "moving-average"\nwindow = 7', lambda t: moving_average(AGES, t["q"], window=7)),
        (
            'method = "spline"\nbound = 50',
            lambda t: smoothing_spline(AGES, t["q"], t["exposure"], bound=50),
        ),
        (
            'method = "gm"\nr = 0\ns = 4\nfit = "least-squares"\nweights = "equal"',
            lambda t: fit_law("gm", AGES, t["q"], fit="least-squares", weights="equal", r=0, s=4),
        ),
    ],
)
def test_each_setting_reaches_its_method(insured, keys, direct):
    expected = direct(totals()).to_frame().dropna()
    found = insured(keys).frame("graduated_rates")
    assert_allclose(found[expected.columns], expected, rtol=1e-7)


@pytest.mark.parametrize("keys", [*METHODS, 'penalised-likelihood"\nby = "year'])
def test_every_method_reports_explains_and_ignores_other_ages(insured, keys):
    study = insured(f'method = "{keys}"')
    result = study.result("graduated_rates")
    reported = ["smoothness", "fit", "chi_square", "degrees_of_freedom", "present_value_change"]
    assert all(isinstance(result.figures[name], float) for name in reported)
    step = study.explain("graduated_rates", age=60)
    assert step.value == result.frame.set_index("age")["q"][60]
    assert step.working[-1].endswith(f"{step.value:.8g}")
    assert all(isinstance(line, Message) for line in step.working)
    assert [trace.asset for trace in step.uses] == ["raw_rates"]
    assert len(study.charts("graduated_rates")) == (1 if keys == "none" else 2)
    with pytest.raises(InputError, match="has no age 39"):
        study.explain("graduated_rates", age=39)

    changed = simulated().query("age != 85")
    changed.loc[changed["age"] == 39, "deaths"] += 7
    assert (
        insured(f'method = "{keys}"', changed).result("graduated_rates").version == result.version
    )


def test_the_true_law_passes_every_check_and_a_wrong_one_fails_each_test(insured):
    right = insured('method = "gompertz"').findings("graduated_rates")
    assert [name for name, finding in right.items() if not finding.passed] == []
    wrong = insured('method = "gompertz"\nparameters = { B = 2e-5, c = 1.11 }')
    findings = wrong.findings("graduated_rates")
    for test in TESTS:
        finding = findings[f"{test}_test"]
        assert (finding.passed, finding.severity) == (False, "warning")
        assert finding.figures["p_value"] < 0.05
    assert wrong.result("graduated_rates").figures["degrees_of_freedom"] == 0


def test_a_test_takes_its_level_and_ages_from_the_settings(insured):
    checks = "[checks.signs_test]\nages = [40, 44]\n[checks.wilcoxon_test]\nages = [40, 44]\n"
    study = insured(
        f'method = "gompertz"\nparameters = {{ B = 1e-5, c = 1.1 }}\n{checks}limit = 0.1'
    )
    findings = study.findings("graduated_rates")
    assert findings["signs_test"].figures["p_value"] == pytest.approx(2 / 32)
    assert (findings["signs_test"].passed, findings["wilcoxon_test"].passed) == (True, False)


def test_an_age_without_data_is_bridged_with_a_warning(insured):
    study = insured('method = "whittaker-henderson"', simulated().query("age != 50"))
    assert study.explain("graduated_rates", age=50).value == pytest.approx(
        TRUTH.rates(50), rel=0.05
    )
    assert study.explain("graduated_rates", age=50).uses[0].cell.age == 49
    finding = study.findings("graduated_rates")["graduated_ages_have_data"]
    assert not finding.passed
    assert "Age 50 has no data" in finding.message


@pytest.mark.parametrize("keys", ["", 'by = "year"\nyear_smoothing = 1e-6'])
def test_an_unsmoothed_likelihood_gives_the_raw_rates_back_even_where_they_are_high(insured, keys):
    data = simulated().assign(deaths=lambda cells: cells["deaths"] * 7)
    study = insured(f'method = "penalised-likelihood"\nsmoothing = 1e-6\n{keys}', data)
    rates = study.frame("graduated_rates")
    assert rates["q"].max() > 0.5
    assert_allclose(rates["q"], rates["q_raw"], rtol=1e-7)


def test_the_ends_of_a_moving_average_are_reported_as_missing(insured):
    result = insured('method = "moving-average"\nweights = "spencer"').result("graduated_rates")
    assert result.frame["age"].tolist() == list(range(47, 74))
    assert result.figures["ages_without_rate"] == "40–46, 74–80"


def test_a_law_extends_beyond_its_fitted_ages(insured):
    result = insured('method = "gompertz"\nextend_to = [20, 100]').result("graduated_rates")
    assert_allclose(result.frame["q"], TRUTH.rates(range(20, 101)), rtol=0.03)
    assert result.frame.dropna()["age"].tolist() == AGES.tolist()
    assert "ages_without_data" not in result.figures


def test_a_negative_rate_stops_the_derivation_and_names_the_place(insured):
    data = simulated().assign(deaths=lambda cells: cells["deaths"] * (cells["age"] > 70))
    with pytest.raises(MethodError, match=r"male 2011-2014 \(\[graduation\].*negative at age"):
        insured('method = "whittaker-henderson"', data).result("graduated_rates")


@pytest.mark.parametrize(("at", "year"), [('"middle"', 2012.5), ('"last"', 2014), ("2011", 2011)])
def test_a_surface_gives_the_chosen_year_and_is_tested_pooled(insured, at, year):
    study = insured(f'method = "penalised-likelihood"\nby = "year"\nat = {at}')
    rates = study.frame("graduated_rates")
    assert_allclose(rates["q"], TRUTH.rates(AGES) * 0.95 ** (year - 2012.5), rtol=0.04)
    assert study.findings("graduated_rates")["chi_square_test"].passed
    assert f"At year {year}" in study.explain("graduated_rates", age=60).working[-1]


def test_a_trend_starts_from_the_year_that_is_taken_from_a_surface(population):
    keys = 'method = "penalised-likelihood", by = "year", at = 2014'
    study = population(keys, people(), '[trend]\nmethod = "log-linear"')
    assert study.result("second_order_table").basis.base_year == 2014
    assert study.result("trend_factors").figures["base_year"] == 2014


def test_one_policy_year_of_a_surface_is_select(insured):
    data = simulated().assign(policy_year=lambda cells: 2015 - cells.pop("year"))
    keys = 'method = "penalised-likelihood"\nby = "policy_year"\nat = '
    assert insured(keys + "1", data).result("second_order_table").basis.select
    assert not insured(keys + '"last"', data).result("second_order_table").basis.select


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('"whittaker-henderson"\nsmoothing = 0', "smooths nothing"),
        ('"moving-average"\nwindow = 1', "smooths nothing"),
        ('"spline"\nbound = 0', "smooths nothing"),
        ('"gompertz"\nreference_interest = 0.9', "For 0.9 %, write 0.009"),
    ],
)
def test_a_graduation_that_cannot_be_meant_warns(insured, keys, message):
    finding = insured(f"method = {keys}").findings("graduated_rates")["graduation_plausible"]
    assert not finding.passed and message in finding.message


def test_the_surface_by_policy_year_is_an_asset(insured):
    data = simulated().assign(policy_year=lambda cells: 2015 - cells.pop("year"))
    study = insured('method = "penalised-likelihood"\nby = "policy_year"\nyear_order = 1', data)
    cells = totals(data, ["age", "policy_year"]).eval("lived = exposure - deaths / 2")
    shares = cells["lived"] / cells.groupby("age")["lived"].transform("sum")
    cells["central"] = shares * cells["age"].map(totals().set_index("age")["central"])
    direct = penalised_surface(
        *cells[["age", "policy_year", "deaths", "central"]].T.values, order=(2, 1)
    )
    assert_allclose(study.frame("graduated_surface"), direct.to_frame(), rtol=1e-9)
    assert "Policy year 4" in study.explain("graduated_surface", age=60).working[-1]
    assert study.charts("graduated_surface")[1].surface.z.shape == (4, 41)


@pytest.mark.parametrize("keys", ['by = "year"', SMOKERS])
def test_equal_amounts_give_the_fit_by_count(insured, keys):
    data = simulated().eval(
        "exposure_amount = exposure * 5e4\ndeaths_amount = deaths * 5e4\n"
        "exposure_amount_squared = exposure * 25e8"
    )
    asset = "graduated_groups" if keys == SMOKERS else "graduated_surface"
    keys = f'method = "penalised-likelihood"\nsmoothing = 100\n{keys}'
    by_count = insured(keys).frame(asset)
    by_amount = insured(keys, data.assign(deaths=0), 'weight = "amount"').frame(asset)
    assert_allclose(by_amount, by_count, rtol=1e-4)


def test_groups_are_fitted_on_their_own_data(insured):
    study = insured(f'method = "gompertz"\n{SMOKERS}')
    groups = study.frame("graduated_groups")
    assert_allclose(groups["q_lighter"], TRUTH.rates(AGES) * 2 / 3, rtol=0.04)
    assert_allclose(groups["q_heavier"], TRUTH.rates(AGES) * 4 / 3, rtol=0.04)
    assert study.findings("graduated_groups")["fits_do_not_cross"].passed
    assert [s.label for s in study.charts("graduated_groups")[0].series] == [
        "smoker = no",
        "smoker = yes",
        "Aggregate",
    ]


def test_groups_never_cross_the_aggregate(insured):
    data = simulated()
    data.loc[data["age"] > 65, "smoker"] = data["smoker"].map({"no": "yes", "yes": "no"})
    study = insured(f'method = "gompertz"\n{SMOKERS}', data)
    groups = study.frame("graduated_groups")
    assert groups.eval("q_lighter <= q <= q_heavier").all()
    oldest = groups.iloc[-1]
    assert oldest["q_heavier_fitted"] < oldest["q_heavier"] == oldest["q"]
    finding = study.findings("graduated_groups")["fits_do_not_cross"]
    assert not finding.passed
    assert "'yes' crosses the aggregate at age" in finding.message
    assert study.explain("graduated_groups", age=80).working[-1].startswith("q_heavier = max(")


CANDIDATES = """
[candidates.graduation.law]
method = "gompertz"
[candidates.graduation.flat]
method = "de-moivre"
[candidates.graduation.short]
method = "moving-average"
window = 99
[candidates.graduation.surface]
method = "penalised-likelihood"
by = "year"
"""


def test_candidates_are_compared_without_disturbing_the_chosen_curve(insured):
    law = insured('method = "gompertz"').result("graduated_rates")
    alone = insured('method = "whittaker-henderson"').result("graduated_rates")
    study = insured('method = "whittaker-henderson"' + CANDIDATES)
    assert study.result("graduated_rates").version == alone.version

    table = study.frame("graduation_candidates").set_index("candidate")
    assert table.index.tolist() == ["[chosen]", "flat", "law", "short", "surface"]
    for name in ("fit", "smoothness", "degrees_of_freedom", "present_value_change"):
        assert table[name][["[chosen]", "law"]].tolist() == [alone.figures[name], law.figures[name]]
    assert "chi_square" in table["tests_failed"]["flat"]
    assert (table["tests_failed"]["law"], table["ages"]["law"]) == ("", "40–80")
    assert "needs at least 99 ages" in table["failure"]["short"]
    labels = [series.label for series in study.charts("graduation_candidates")[0].series]
    assert labels == ["Raw", "[chosen]", "flat", "law", "surface"]
    lines = study.explain("graduation_candidates", age=60).working
    assert any(line.startswith("law: q = 1 − exp(") for line in lines)


def test_candidates_stand_beside_a_calibration(insured, tmp_path):
    insured('method = "none"' + CANDIDATES)
    ages = np.arange(0, 122)
    pd.DataFrame({"age": ages, "q": TRUTH.rates(ages)}).to_csv(tmp_path / "table.csv", index=False)
    edit(
        tmp_path / "study.toml",
        '[graduation]\nages = [40, 80]\nmethod = "none"',
        '[calibration]\nmethod = "factor"\ntable = "table.csv"',
    )
    table = derive(tmp_path).frame("graduation_candidates")
    assert table.loc[0, ["method", "ages", "degrees_of_freedom"]].tolist() == [
        "calibration",
        "35–85",
        1,
    ]


def people():
    cells = (
        simulated().groupby(["sex", "year", "age"], as_index=False)[["deaths", "exposure"]].sum()
    )
    return cells.assign(exposure=cells["exposure"] - cells["deaths"] / 2)


def rates_alone():
    return totals()[["age", "q"]].assign(sex="male")


def test_population_ages_outside_the_range_stay_as_observed(population):
    data = rates_alone().query("not 70 < age < 75").eval("population = 1000 - 10 * age")
    study = population('method = "whittaker-henderson", ages = [41, 70], order = 2', data)
    curve, inside = study.frame("population_curve"), data["age"].between(41, 70).to_numpy()
    direct = whittaker_henderson(*data[inside][["age", "q", "population"]].T.values, order=2)
    assert_allclose(curve["q"][inside], direct.q)
    assert_allclose(curve["q"][~inside], data["q"][~inside], rtol=1e-15)
    assert curve["graduated"].tolist() == inside.tolist()
    assert "stays as observed" in study.explain("population_curve", age=40).working[0]
    assert "m = 2, g = 0.5" in study.explain("population_curve", age=41).working[1]
    assert "chi_square" not in study.result("population_curve").figures
    assert np.isnan(study.charts("population_curve")[0].series[1].y[72])


@pytest.mark.parametrize(
    "keys", ['"gompertz"', '"penalised-likelihood"', '"penalised-likelihood", by = "year"']
)
def test_a_population_with_counts_takes_the_likelihood_methods(population, keys):
    study = population(f"method = {keys}", people())
    assert_allclose(study.frame("population_curve")["q"], TRUTH.rates(range(35, 86)), rtol=0.04)
    assert 25 < study.result("population_curve").figures["chi_square"] < 75


def whole_life(**columns):
    """Invented rates, with infant mortality and an accident hump."""
    law = HeligmanPollard(5e-4, 0.01, 0.1, 8e-4, 10, 21, 4e-5, 1.1)
    return pd.DataFrame({"sex": "male", "age": range(96), "q": law.rates(range(96)), **columns})


def test_infant_mortality_is_not_smoothed_into_childhood_by_default(population):
    data, keys = whole_life(population=1e6), 'method = "whittaker-henderson", order = 2'
    curve = population(keys, data).frame("population_curve")
    assert curve.equals(population(f"{keys}, ages = [1, 95]", data).frame("population_curve"))
    assert curve["q"][0] == pytest.approx(data["q"][0], rel=1e-12)
    assert population('method = "heligman-pollard"', data).frame("population_curve")["graduated"][0]


@pytest.mark.parametrize("columns", [{"population": 1e6}, {}])
def test_a_curve_that_misses_the_population_warns(population, columns):
    keys = 'method = "gompertz", weights = "relative"'
    data = whole_life(**columns)
    finding = population(keys, data).findings("population_curve")["population_fit"]
    assert not finding.passed and "At ages 1–" in finding.message
    adults = population(f"{keys}, ages = [45, 85]", data)
    assert adults.findings("population_curve")["population_fit"].passed


def test_chance_in_a_small_population_is_no_misfit(population):
    data = whole_life(population=2000)
    data["q"] = np.random.default_rng(1).binomial(2000, data["q"]) / 2000
    study = population('method = "penalised-likelihood"', data)
    assert study.findings("population_curve")["population_fit"].passed


def test_the_chart_counts_the_ages_without_deaths_and_agrees_with_the_residuals(insured):
    data = simulated().assign(exposure=20)
    data["deaths"] = np.random.default_rng(2).binomial(20, TRUTH.rates(data["age"]))
    rates, residuals = insured('method = "gompertz"', data).charts("graduated_rates")
    raw, deaths = rates.series[0], totals(data)["deaths"]
    assert f"0 at {(deaths == 0).sum()} more" in raw.label
    for q, z in ((raw.low, residuals.levels[-1]), (raw.high, residuals.levels[0])):
        assert_allclose((deaths[deaths > 0] - 160 * q) / np.sqrt(160 * q * (1 - q)), z)


def test_a_population_of_rates_alone_says_which_weights_it_can_take(population):
    for method, remedy in (("whittaker-henderson", '"equal"'), ("makeham", '"relative"')):
        with pytest.raises(InputError, match=f"has a rate alone.*weights = {remedy}"):
            population(f'method = "{method}"', rates_alone()).result("population_curve")
    keys = 'method = "gompertz", fit = "least-squares", weights = "relative"'
    candidate = '[candidates.graduation.average]\nmethod = "moving-average"'
    study = population(keys, rates_alone(), candidate)
    assert_allclose(study.frame("population_curve")["q"], TRUTH.rates(AGES), rtol=0.03)
    table = study.frame("graduation_candidates")
    assert table["ages"].tolist() == ["40–80", "42–78"]
    assert table["p_chi_square"].isna().all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('"whittaker-henderson"\nweights = [1, 2]', "one for each of the 41 ages"),
        ('"whittaker-henderson"\nsmothing = 1', "Did you mean 'smoothing'"),
        ('"penalised-likelihood"\nat = "last"', "need a second dimension"),
        ('"penalised-likelihood"\nby = "policy_year"\nat = "middle"', "middle of the period"),
        ('"penalised-likelihood"\nby = "policy_year"', "needs the column 'policy_year'"),
        ('"penalised-likelihood"\nby = "year"\nat = 2020', "Choose one of 2011–2014"),
        ('"moving-average"\nwindow = 4', "no centre"),
        ('"moving-average"\nweights = "spencer"\nwindow = 5', "only plain weights"),
        ('"gompertz"\nweights = "equal"\nfit = "likelihood"', "belong to least squares"),
        ('"gompertz"\nparameters = { B = 1 }', "has the parameters B, c"),
        ('"gompertz"\nparameters = { B = 1, c = 1 }\nfit = "least-squares"', "are not fitted"),
        ('"gompertz"\nextend_to = [50, 100]', "leaves out some of 'ages'"),
        ('"gm"\nparameters = { b0 = 1, b1 = 1 }', "a0, b0, b1, b2"),
        ('"none"\n' + SMOKERS.replace('"smoker"', '"smokes"'), "Did you mean 'smoker'"),
        ('"none"\n' + SMOKERS.replace('"yes"', '"y"'), "smoker is never 'y'"),
        (
            f'"none"\n[candidates.graduation.a]\nmethod = "none"\n{SMOKERS}',
            "only .graduation. takes",
        ),
    ],
)
def test_wrong_settings_name_the_remedy(insured, keys, message):
    with pytest.raises(InputError, match=message):
        asset = "graduated_groups" if "groups" in keys else "graduated_rates"
        insured(f"method = {keys}").result(asset)
