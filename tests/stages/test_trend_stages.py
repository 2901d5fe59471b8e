"""Fitted trends, their back-test and their generation tables, in studies of simulated counts."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mortality_assets.derivation.derive import derive
from mortality_assets.errors import MortalityError
from mortality_assets.methods.trend import History, lee_carter, log_linear
from mortality_assets.publish.drawing.frame import colours_of
from mortality_assets.publish.language import Language
from mortality_assets.publish.report.figures import figure_of, recurring_series

AGES = np.arange(60, 100)
F = 0.03 - (AGES - 60) / 2000
HEAD = """
name = "Simulated population"
risk = "survival"
periods = ["2018-2021"]
final_age = 100
[population]
file = "population.csv"
"""
LOG_LINEAR = '[trend]\nmethod = "log-linear"\nyears = 20\n'
LINES = "log-linear", "log-linear, anchored"
METHODS = {
    'method = "none"': "F = 0",
    'method = "given"\nfactor = 0.02': "F = 0.02000000",
    'method = "log-linear"': "Σw(t − 2001)(mean ln q",
    'method = "log-linear"\nanchored = true': "Σw(t − 2021)(ln q(2021)",
    'method = "log-linear"\nfit = "poisson"': "Poisson likelihood",
    'method = "stepwise"': "Least squares on q gives f = 0.02",
    'method = "cohort"': "G(1950)",
    'method = "synthesis"': "G(1950)",
    'method = "lee-carter"': "−b·drift = 0.02",
    'method = "lee-carter"\nfit = "poisson"': "in ln μ",
}


def counts(years=range(1981, 2022)):
    frames = []
    for year in years:
        mu = 0.008 * np.exp(0.1 * (AGES - 60) - F * (year - 2020))
        deaths = np.random.default_rng(year).poisson(1e6 * mu)
        columns = {"year": year, "age": AGES, "deaths": deaths, "exposure": 1e6}
        frames.append(pd.DataFrame({"sex": "male", **columns}))
    return pd.concat(frames, ignore_index=True)


COUNTS = counts()
HISTORY = History.from_frame(COUNTS)


@pytest.fixture
def study(tmp_path):
    def write(text, data=COUNTS, head=HEAD):
        folder = tmp_path / f"study{len(list(tmp_path.iterdir()))}"
        folder.mkdir()
        data.to_csv(folder / "population.csv", index=False)
        (folder / "study.toml").write_text(head + text, encoding="utf-8")
        return derive(folder)

    return write


def in_year(derivation, year, column="q_second_order"):
    rows = derivation.frame("generation_table")
    return rows[rows["birth_year"] + rows["age"] == year].set_index("age")[column].sort_index()


def trend_at(derivation, age, column="second_order"):
    return derivation.frame("trend_factors").query(f"age == {age}").set_index("year")[column]


@pytest.mark.parametrize("keys", METHODS)
def test_every_method_projects_explains_and_draws(study, keys):
    derivation = study(f"[trend]\n{keys}\nmargin = 0.002")
    step = derivation.explain("trend_factors", age=70)
    assert METHODS[keys] in "\n".join(step.working)
    assert step.value == pytest.approx(0 if "none" in keys else 0.0225, abs=0.006)
    fall = np.log(in_year(derivation, 2019)[70] / in_year(derivation, 2020)[70])
    assert fall == pytest.approx(step.value, abs=1e-12)
    assert f"+ 0.002 = {step.value + 0.002:.8f}" in step.working[-1]
    assert derivation.charts("trend_factors") and derivation.charts("generation_table")
    findings = derivation.findings("trend_factors") | derivation.findings("generation_table")
    assert findings["safe_side"].passed


def test_the_table_belongs_to_the_middle_of_its_period(study):
    factors = log_linear(HISTORY.latest(20)).trend.factors
    for keys, base_year in [("", 2019.5), ("base_year = 2021", 2021)]:
        derivation = study(LOG_LINEAR + keys)
        base = derivation.frame("second_order_table")["q"][:-1]
        expected = base * np.exp(-factors * (2030 - base_year))
        assert_allclose(in_year(derivation, 2030), np.append(expected, 1), rtol=1e-12)


def test_later_years_and_the_order_of_rows_change_nothing(study):
    text = '[trend]\nmethod = "lee-carter"\nyears = 20\nrolling_years = 30\n[backtest]'
    plain, later = (
        study(text),
        study(text, counts(range(1981, 2025)).sample(frac=1, random_state=1)),
    )
    for asset in ("trend_factors", "trend_windows", "backtest", "generation_table"):
        assert plain.result(asset).version == later.result(asset).version


def test_pandemic_years_can_be_left_out(study):
    pandemic = COUNTS.assign(deaths=COUNTS["deaths"] * np.where(COUNTS["year"] > 2019, 1.2, 1))
    result = study(LOG_LINEAR + "year_weights = { 2020 = 0, 2021 = 0 }", pandemic).result(
        "trend_factors"
    )
    assert result.figures["years"] == "2002–2019"
    expected = log_linear(HISTORY.window(2002, 2019)).trend.factors
    assert_allclose(result.frame["second_order"][60:100], expected, rtol=1e-9)


def test_tables_of_several_years_belong_to_their_middle(study):
    periods = ["1981-1984", "1995-1997", "2008-2011", "2018-2021"]
    middles = [1982.5, 1996, 2009.5, 2019.5]
    data = pd.concat(
        pd.DataFrame({"year": name, "age": AGES, "q": AGES / 1000 * np.exp(-F * (t - 2020))})
        for name, t in zip(periods, middles, strict=True)
    )
    for method in ("log-linear", "stepwise", "lee-carter"):
        derivation = study(f'[trend]\nmethod = "{method}"\n[backtest]\nhorizon = 5', data)
        assert_allclose(derivation.frame("trend_factors")["second_order"][60:100], F, rtol=1e-9)
        assert "1982.5" in derivation.explain("trend_factors", age=70).working[0]
    figures = derivation.result("backtest").figures
    assert figures["error"]["chosen"] == pytest.approx(0, abs=1e-9)
    assert set(figures["error"]) == {"chosen", "none", "stepwise", "lee-carter", *LINES}


def test_the_trend_is_bounded_and_held_beyond_its_ages(study):
    derivation = study(LOG_LINEAR + "ages = [65, 90]\nsmoothing = 1\nfloor = 0.017\ncap = 0.025")
    factors = derivation.frame("trend_factors")["second_order"]
    assert set(factors[:66]) == {0.025} and set(factors[90:]) == {0.017}
    assert "the trend of age 90 holds" in derivation.explain("trend_factors", age=99).working[0]


def test_damping_to_a_share_of_a_longer_trend(study):
    damping = "damping = { between = [5, 10], years = 40, share = 0.75 }\nmargin = 0.002"
    start, long = (log_linear(HISTORY.latest(n)).trend.factor(70) for n in (20, 40))
    survival = study(LOG_LINEAR + damping)
    assert_allclose(trend_at(survival, 70).iloc[[0, -1]], [start, 0.75 * long])
    assert_allclose(trend_at(survival, 70, "first_order"), start + 0.002)
    death = study(LOG_LINEAR + damping, head=HEAD.replace("survival", "death"))
    assert_allclose(trend_at(death, 70, "first_order"), trend_at(death, 70) - 0.002)


def test_the_first_order_keeps_up_with_a_faster_target(study):
    derivation = study(LOG_LINEAR + "damping = { between = [0, 5], factor = 0.05 }")
    assert trend_at(derivation, 70, "first_order").iloc[-1] == 0.05
    assert derivation.findings("generation_table")["safe_side"].passed


def test_two_stages_and_a_first_order_without_trend(study):
    text = '[trend]\nmethod = "given"\nfactor = 0.01\ntwo_stages = {}\nin_first_order = false'
    derivation = study(text, head=HEAD.replace("survival", "death"))
    ratio = in_year(derivation, 2040)[70] / derivation.frame("second_order_table")["q"][10]
    assert ratio == pytest.approx((np.exp(-0.01) - 0.0025) ** 10 * np.exp(-0.105), rel=1e-12)
    assert set(derivation.frame("trend_factors")["first_order"]) == {0}


@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
def test_the_projection_starts_where_the_jump_off_says(study, jump_off):
    derivation = study(LOG_LINEAR + f'jump_off = "{jump_off}"\n[margins]\nerror = 0.1')
    start = log_linear(HISTORY.latest(20)).start(jump_off)
    assert_allclose(in_year(derivation, 2021)[:-1], start, rtol=1e-12)
    assert_allclose(in_year(derivation, 2021, "q_first_order")[:-1], 0.9 * start, rtol=1e-12)
    assert (
        "(jump-off)" in derivation.explain("generation_table", age=70, birth_year=1960).working[1]
    )


def test_lee_carters_band_reaches_the_generation_table(study):
    derivation = study('[trend]\nmethod = "lee-carter"\njump_off = "fitted"\nlevel = 0.9')
    expected = lee_carter(HISTORY).project([2050], jump_off="fitted", level=0.9)
    for column, rates in {"q_low": expected.low, "q_high": expected.high}.items():
        assert_allclose(in_year(derivation, 2050, column), np.append(rates, 1), rtol=1e-10)
    assert in_year(derivation, 2010, "q_low").equals(in_year(derivation, 2010))


def test_the_past_takes_the_observed_tables(study):
    derivation = study(LOG_LINEAR + '[generations]\npast = "observed"')
    for order in ("q_second_order", "q_first_order"):
        assert in_year(derivation, 2019, order)[70] == pytest.approx(HISTORY.q[10, -3])
    assert in_year(derivation, 2020).equals(in_year(study(LOG_LINEAR), 2020))
    step = derivation.explain("generation_table", age=70, birth_year=1930)
    assert "the population's rate of 2000" in step.working[1]
    assert step.uses[0].asset == "population_history"


def test_windows_show_short_and_long_trends(study):
    derivation = study(LOG_LINEAR + "compare_years = [10, 40]\nrolling_years = 39")
    rows = derivation.frame("trend_windows").query("age == 70")
    windows = [(2012, 2021), (1982, 2021), (1981, 2019), (1982, 2020), (1983, 2021)]
    assert list(zip(rows["first_year"], rows["last_year"], strict=True)) == windows
    assert_allclose(
        rows["factor"], [log_linear(HISTORY.window(*w)).trend.factor(70) for w in windows]
    )
    assert len(derivation.explain("trend_windows", age=70).working) == 5
    assert len(derivation.charts("trend_windows")) == 2


def test_the_back_test_tries_every_model(study):
    derivation = study(LOG_LINEAR + "[backtest]")
    figures, frame = derivation.result("backtest").figures, derivation.frame("backtest")
    assert figures["held_back"] == "2012–2021" and len(figures["error"]) == 16
    assert "stands alone" in figures["not_fitted"]["li-lee"]
    assert figures["error"]["chosen"] == figures["error"]["log-linear"] < 0.01
    assert figures["bias"]["none"] == pytest.approx(5.5 * F.mean(), rel=0.1)
    expected = log_linear(HISTORY.window(1992, 2011)).project([2021], jump_off="observed").q
    assert_allclose(
        frame.query("candidate == 'chosen' and year == 2021")["q_projected"], expected[:, 0]
    )
    assert derivation.findings("backtest")["backtest_error"].passed
    assert derivation.explain("backtest", age=60).value == pytest.approx(expected[0, 0])
    assert len(derivation.charts("backtest")) == 4


def test_a_model_keeps_its_colour_in_all_figures_of_the_back_test(study):
    charts = study(LOG_LINEAR + "[backtest]").charts("backtest")
    # The other sex ranks the models the other way round.
    figures = [{"male": own, "female": replace(own, series=own.series[::-1])} for own in charts]
    colours = {}

    def draw(chart, frame):
        for label, colour in (frame.colours or colours_of(chart.series)).items():
            colours.setdefault(label, set()).add(colour)
        return ""

    for by_sex in figures:
        figure_of(by_sex, Language("en"), True, draw, recurring_series(figures))
    models = [colours[series.label] for series in charts[0].series]
    assert all(len(own) == 1 for own in models) and len(set.union(*models)) == len(models)


def test_the_back_test_warns_of_a_poor_trend(study):
    text = 'cap = 0.005\n[backtest]\ncandidates.long = { method = "stepwise", years = 30 }'
    derivation = study(LOG_LINEAR + text)
    assert set(derivation.result("backtest").figures["error"]) == {"chosen", "long"}
    finding = derivation.findings("backtest")["backtest_error"]
    assert not finding.passed and "'long'" in finding.message


@pytest.mark.parametrize(("sex", "chosen", "none"), [("male", 5.4, 9.1), ("female", 6.5, 7.4)])
def test_the_back_test_on_west_germany(study, external, sex, chosen, none):
    """The error without a trend is worked out from the files. The manual prints both."""
    files = [external / "formats" / f"hmd_DEUTW.{name}_1x1.txt" for name in ("Deaths", "Exposures")]
    head = HEAD.replace('"population.csv"', str([file.as_posix() for file in files]))
    text = (
        '[trend]\nmethod = "lee-carter"\nfit = "poisson"\nyears = 30\n[backtest]\nages = [50, 95]'
    )
    derivation = study(text, head=head.replace("2018-2021", "2017-2019"))
    errors = derivation.result("backtest", sex).figures["error"]
    deaths, exposure = (
        pd.read_csv(file, sep=r"\s+", skiprows=2).pivot(index="Age", columns="Year")[sex.title()]
        for file in files
    )
    log_q = np.log(-np.expm1(-(deaths / exposure).loc[[str(age) for age in range(50, 96)]]))
    unchanged = log_q.loc[:, 2010:2019].sub(log_q[2009], axis=0).abs().mean(axis=None)
    assert errors["none"] == pytest.approx(unchanged, rel=1e-9)
    assert [round(100 * errors[name], 1) for name in ("chosen", "none")] == [chosen, none]
    assert errors["none"] > errors["chosen"]


@pytest.mark.parametrize(
    ("factor", "asset", "check", "message"),
    [
        (-0.02, "generation_table", "rates_capped", r"outside \[0, 1\], at age \d+–99.*'floor'"),
        (0.2, "trend_factors", "trend_size", "up to 20.0 % a year"),
    ],
)
def test_an_extreme_trend_is_a_finding(study, factor, asset, check, message):
    assert study(LOG_LINEAR).findings(asset)[check].passed
    derivation = study(f'[trend]\nmethod = "given"\nfactor = {factor}')
    finding = derivation.findings(asset)[check]
    assert not finding.passed and re.search(message, finding.message)
    assert derivation.frame("generation_table")["q_second_order"].between(0, 1).all()


def test_a_rough_trend_is_a_finding(study):
    extra = np.where(COUNTS["age"] == 95, np.exp(-0.01 * (COUNTS["year"] - 2020)), 1)
    rough = COUNTS.assign(deaths=COUNTS["deaths"] * extra)
    finding = study(LOG_LINEAR, rough).findings("generation_table")["rising_cohort_rates"]
    assert not finding.passed and "at age 95," in finding.message
    smoothed = study(LOG_LINEAR + "smoothing = 20", rough)
    assert smoothed.findings("generation_table")["rising_cohort_rates"].passed


def test_a_calibration_passes_on_its_references_trend_and_birth_year_factors(example):
    folder = example("swiss-annuitants")
    born, age = (grid.ravel() for grid in np.meshgrid(range(1870, 2010), range(50, 126)))
    q = 0.012 * np.exp(0.05 * (age - 65) - 0.02 * (born - 1940) + 0.01 * np.sin(born))
    reference = pd.DataFrame({"birth_year": born, "age": age, "q": q.clip(max=0.95)})
    reference.to_csv(folder / "reference.csv", index=False)
    text = (folder / "study.toml").read_text(encoding="utf-8").replace("decimals = 6", "")
    text = text.replace('"soa:34060"', '"reference.csv"').replace('"none"', '"reference"')
    text = text.replace("rho_age = 0", "tau_age = 0\ntau_birth_year = 0.1")
    (folder / "study.toml").write_text(text, encoding="utf-8")
    derivation = derive(folder)
    cells = derivation.frame("generation_table").merge(reference).query("age < 100")
    cells = cells.merge(derivation.frame("birth_year_factors")[["birth_year", "factor"]])
    level = cells["q_second_order"] / cells["q"] / cells["factor"]
    assert cells["factor"].std() > 0.01
    assert_allclose(level, level[0], rtol=1e-12)
    assert "next birth year" in derivation.explain("trend_factors", age=70).working[1]
    step = derivation.explain("generation_table", age=70, birth_year=1940)
    assert "birth_year_factors" in [use.asset for use in step.uses]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LOG_LINEAR.replace("20", "2"), r"\[trend\].*too few years.*2020–2021"),
        (LOG_LINEAR.replace("20", "60"), "starts in 1962.*Shorten it to 41 years"),
        (LOG_LINEAR.replace("years = 20", "window = [1950, 2000]"), "starts in 1950"),
        (LOG_LINEAR + "window = [1990, 2000]", "both give the window"),
        (LOG_LINEAR + "ages = [0, 30]", "no rates at ages 0–30"),
        (LOG_LINEAR + "floor = 0.02\ncap = 0.01", "'floor' lies above 'cap'"),
        (LOG_LINEAR + "damping = { between = [5, 10] }", "give the target trend"),
        (LOG_LINEAR + "[backtest]\nhorizon = 30", "'chosen', fitted up to 1991.*too few years"),
        (LOG_LINEAR + '[backtest]\ncandidates.x = { method = "reference" }', "from a table"),
        ('[trend]\nmethod = "reference"', r"\[calibration\] names"),
        ("[generations]\nbirth_years = [1600, 2400]", "at most 400"),
    ],
)
def test_mistakes_are_named(study, text, message):
    with pytest.raises(MortalityError, match=message):
        study(text).frame("backtest" if "backtest" in text else "generation_table")
