"""The projection models, convergence and the simulation in studies of simulated counts."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from mortality_assets import Life, derive
from mortality_assets.derivation.graph import code_version_of
from mortality_assets.errors import MortalityError
from mortality_assets.message import Message
from mortality_assets.methods.trend import History
from mortality_assets.model.tables import GenerationTable
from mortality_assets.study.trend import fit_trend
from mortality_assets.study.trend_shaping import Shaping
from tests.methods.test_trend_models import PEERS
from tests.support import ROOT

MEN = pd.read_csv(PEERS / "input.csv").assign(sex="male")
WOMEN = MEN.assign(
    sex="female",
    deaths=np.random.default_rng(1).poisson(0.6 * MEN["deaths"] * (1 + 0.03 * np.sin(MEN["year"]))),
)
HISTORY = History.from_frame(MEN)
HEAD = """
risk = "survival"
periods = ["2015"]
final_age = 105
[population]
file = "population.csv"
[tail]
method = "kannisto"
support = [62, 74]
[generations]
birth_years = [1935, 1965]
"""
LEE_CARTER = '[trend]\nmethod = "lee-carter"\n'
SIMULATION = "[simulation]\npaths = 2000\n"
MODELS = ["cbd", "apc", "m6", "m7", "plat", "renshaw-haberman", "li-lee", "apci"]


@pytest.fixture
def study(tmp_path):
    def write(text, head=HEAD):
        folder = tmp_path / f"study{len(list(tmp_path.iterdir()))}"
        folder.mkdir()
        pd.concat([MEN, WOMEN]).to_csv(folder / "population.csv", index=False)
        (folder / "study.toml").write_text(head + text, encoding="utf-8")
        return folder

    return write


def in_year(derivation, year, column="q_second_order", sex="male"):
    rows = derivation.frame("generation_table", sex)
    return rows[rows["birth_year"] + rows["age"] == year].set_index("age")[column].sort_index()


def factors(derivation, year, column="second_order"):
    rows = derivation.frame("trend_factors", "male")
    return (rows[rows["year"] == year] if "year" in rows else rows).set_index("age")[column]


def annuity(derivation, order, born=1951, age=65):
    table = GenerationTable.from_frame(derivation.frame("generation_table", "male"), f"q_{order}")
    return 1000 * Life(table, age, birth_year=born).annuity(interest=0.0225)


@pytest.mark.parametrize("method", MODELS)
def test_each_model_projects_explains_draws_and_is_simulated(study, method):
    text = f'[trend]\nmethod = "{method}"\njump_off = "fitted"\n[simulation]\npaths = 200'
    derivation, both = derive(study(text)), pd.concat([MEN, WOMEN]).groupby(["age", "year"]).sum()
    pooled = History.from_frame(both.reset_index())
    fit = fit_trend(History.from_frame(MEN, pooled), method)
    expected = fit.project([2025], jump_off="fitted")
    assert_allclose(in_year(derivation, 2025).loc[60:74], expected.q[:, 0], rtol=1e-9)
    assert_allclose(in_year(derivation, 2025, "q_high").loc[60:74], expected.high[:, 0], rtol=1e-9)
    figures = derivation.result("trend_factors", "male").figures
    assert figures["bic"] - figures["aic"] == approx((np.log(288) - 2) * figures["parameters"])
    assert figures["deviance"] == approx(fit.goodness.deviance)

    step = derivation.explain("trend_factors", "male", age=70, birth_year=1955)
    assert f"= {step.value:.8f}." in "\n".join(step.working)
    assert all(isinstance(line, Message) for line in step.working)
    charts = derivation.charts("trend_factors", "male")
    assert len(charts) == 3 + len(fit.parameters) and charts[-1].surface.z.shape == (15, 20)
    low, middle, high = derivation.frame("longevity_risk", "male")["present_value"][:3]
    assert low < annuity(derivation, "second_order") < high and low < middle < high


def test_li_lee_leans_on_another_population_and_never_sees_its_later_years(study):
    text = '[trend]\nmethod = "li-lee"\npooled = { file = "larger.csv" }'
    folder, larger = study(text), WOMEN.assign(sex="male")
    pd.concat([larger, larger.query("year == 2015").assign(year=2016)]).to_csv(
        folder / "larger.csv", index=False
    )
    expected = fit_trend(History.from_frame(MEN, History.from_frame(larger)), "li-lee")
    assert_allclose(factors(derive(folder), 2030)[60:75], expected.trend.factor(HISTORY.ages, 2030))


def test_a_model_for_old_ages_says_how_the_trend_goes_on(study):
    held = derive(study('[trend]\nmethod = "cbd"\nages = [62, 72]'))
    assert factors(held, 2030)[[60, 100]].tolist() == factors(held, 2030)[[62, 72]].tolist()
    assert "age 72 holds" in "".join(held.explain("trend_factors", "male", age=90).working)
    faded = derive(study('[trend]\nmethod = "cbd"\nages = [62, 72]\nabove = { 92 = 0 }'))
    assert factors(faded, 2030)[[82, 92, 100]].tolist() == approx(
        [factors(held, 2030)[72] / 2, 0, 0]
    )


def test_the_shaping_keys_apply_in_their_order(study):
    keys = (
        "blend = { years = 10, weight = 0.25 }\naddition = 0.002\nfloor = { 60 = 0.0, 74 = 0.03 }\n"
        "convergence = { long_term = 0.01, cohort_weight = 0 }\nmargin = 0.001"
    )
    derivation = derive(study('[trend]\nmethod = "log-linear"\n' + keys))
    long, short = (fit_trend(HISTORY, "log-linear", years=n).trend.factors for n in (20, 10))
    start = np.maximum(0.75 * long + 0.25 * short + 0.002, np.linspace(0, 0.03, 15))
    assert_allclose(factors(derivation, 2014)[60:75], start)
    assert_allclose(factors(derivation, 2019)[60:75], -np.log((np.exp(-start) + 0.99) / 2))
    assert_allclose(factors(derivation, 2030, "first_order"), 0.001 - np.log(0.99))
    working = derivation.explain("trend_factors", "male", age=70, birth_year=1950).working
    assert sum("Then F" in line for line in working) == 4


def test_one_line_changes_the_long_term_rate_of_a_published_scale(tmp_path):
    text = (ROOT / "docs" / "trend.md").read_text(encoding="utf-8")
    (example,) = (own for own in re.findall(r"```toml\n(.*?)```", text, re.DOTALL) if "3608" in own)
    head = 'risk = "survival"\nperiods = ["2012"]\nsexes = ["male"]\n'
    head += '[base_table]\ntable = "soa:2581"\n'
    found = []
    for keys in (
        re.sub("convergence.*", "", example),
        example,
        example.replace("85 = 0.01", "85 = 0.015"),
    ):
        (tmp_path / "study.toml").write_text(head + keys, encoding="utf-8")
        found.append(
            derive(tmp_path).frame("trend_factors").set_index(["year", "age"])["second_order"]
        )
    published, rebuilt, changed = found
    assert_allclose(rebuilt[published.index], published, atol=1.1e-4)
    assert changed[2034, 70] == approx(-np.log(0.985)) and changed[2010, 70] == published[2010, 70]


def test_two_base_tables_are_blended(tmp_path):
    (tmp_path / "a.csv").write_text("age,q\n60,0.1\n61,0.2\n62,1\n")
    (tmp_path / "b.csv").write_text("age,q\n60,0.3\n61,0.6\n62,1\n")
    (tmp_path / "study.toml").write_text(
        'risk = "death"\nperiods = ["2020"]\nfinal_age = 62\n[base_table]\ntable = "a.csv"\n'
        'factor = 0.5\nblend = { table = "b.csv", weight = { 60 = 0.25, 62 = 0.75 } }'
    )
    assert derive(tmp_path).frame("second_order_table")["q"].tolist() == approx([0.075, 0.2, 1])
    assert "Blended, that is 0.4" in derive(tmp_path).explain("second_order_table", age=61).working


def test_the_back_test_rolls_its_origin(study):
    text = "years = 10\n[backtest]\nhorizon = 4\nstep = 2\ncandidates.plain = { method = 'none' }"
    derivation = derive(study(LEE_CARTER + text))
    figures = derivation.result("backtest", "male").figures
    assert figures["origins"] == {name: [2011, 2009, 2007, 2005] for name in ("chosen", "plain")}
    unchanged = [np.abs(np.log(HISTORY.q[:, t + 3] / HISTORY.q[:, t])) for t in (15, 13, 11, 9)]
    assert figures["by_horizon"]["plain"]["error"][2] == approx(np.mean(unchanged))
    assert len(figures["by_horizon"]["chosen"]["inside"]) == 4
    assert derivation.findings("backtest", "male")["band_holds"].passed
    capped = derive(study(LEE_CARTER + "cap = -0.05\n" + text))
    assert not capped.findings("backtest", "male")["band_holds"].passed


def test_the_back_test_s_check_judges_all_origins_and_names_a_fit_that_fails_at_one(study):
    text = (
        "years = 6\n[backtest]\nhorizon = 4\nstep = 2\ncandidates.plain = { method = 'none' }\n"
        "candidates.long = { method = 'log-linear', years = 14 }"
    )
    derivation = derive(study(LEE_CARTER + text))
    figures = derivation.result("backtest", "male").figures
    assert figures["origins"]["long"] == [2011, 2009] and "long, 2007" in figures["not_fitted"]
    means = {name: np.mean(own["error"]) for name, own in figures["by_horizon"].items()}
    shared = np.mean(figures["by_origin"]["chosen"][:2])
    assert means["long"] < shared != approx(figures["error"]["chosen"], rel=0.01)
    assert derivation.findings("backtest", "male")["backtest_error"].figures == approx(
        {"error": shared, "best_error": means["long"]}
    )


@pytest.mark.parametrize("method", ["apc", "m7", "renshaw-haberman", "synthesis"])
@pytest.mark.parametrize("keys", [{}, {"smoothing": 20}, {"addition": 0.002}])
def test_convergence_leaves_no_trace_of_a_cohort_at_the_age_that_it_has_now(method, keys):
    """One birth year dies 10 % less. Forty years on, no age may differ from its neighbours."""
    ages, years = np.arange(55, 90)[:, None], np.arange(1980, 2020)
    log_m = -10 + 0.09 * ages - 0.015 * (years - 2000) - 0.1 * (years - ages == 1946)
    log_m += 0.02 * np.sin(years)
    exposure = np.full(log_m.shape, 1e7)
    deaths = np.random.default_rng(0).poisson(exposure * np.exp(log_m))
    history = History(ages[:, 0], years, deaths=deaths, exposure=exposure)
    fit = fit_trend(history, method, **{"cohort_trend": False} if "ren" in method else {})

    def roughness(**convergence):
        shaping = Shaping(convergence={"long_term": 0.015, **convergence}, **keys)
        trend = shaping.steps_by_age(fit.trend, None, fit, 2019)["convergence"]
        # A smoothed trend goes with a smoothed table.
        start = np.log(fit.q_fitted) + 0.1 * (ages[:, 0] == 2019 - 1946) * ("smoothing" in keys)
        return np.abs(np.diff(start - trend.fall(ages[:, 0], 2019, 2059), 2)).max()

    assert roughness() < 0.02
    assert "smoothing" in keys or roughness(cohort_weight=0.5) > 0.2


def test_period_and_cohort_trends_that_offset_each_other_are_a_finding(study):
    text = '[trend]\nmethod = "renshaw-haberman"\nyears = 12\n'
    free, bound = (derive(study(text + keys)) for keys in ("", "cohort_trend = false"))
    assert not free.findings("trend_factors", "male")["trend_identified"].passed
    assert bound.findings("trend_factors", "male")["trend_identified"].passed


def test_the_quantiles_are_those_of_the_exported_paths(study):
    derivation = derive(
        study(LEE_CARTER + SIMULATION + "export_paths = 2000\nlevels = [0.9, 0.995]")
    )
    rows = derivation.frame("longevity_paths", "male").query("birth_year == 1951")
    alive = (1 - rows.pivot(index="path", columns="age", values="q").loc[:, 65:]).cumprod(axis=1)
    values = 1000 * (1 + alive @ 1.0225 ** -np.arange(1.0, alive.shape[1] + 1))
    result = derivation.result("longevity_risk", "male")
    own = result.frame.query("model_point == 'annuity at 65'")
    assert_allclose(own["present_value"], values.quantile([0.9, 0.995]))
    assert_allclose(own["life_expectancy"], (alive.sum(axis=1) + 0.5).quantile([0.9, 0.995]))
    figures = result.figures["model_points"]["annuity at 65"]
    assert figures["first_order_level"] == (values <= annuity(derivation, "first_order")).mean()
    assert figures["solvency_shock"] == own["shock"].iloc[1] < 0
    assert not derivation.findings("longevity_risk", "male")["first_order_level"].passed
    assert (
        derivation.explain("longevity_risk", "male", age=65).value == own["present_value"].iloc[1]
    )
    assert derivation.explain("longevity_paths", "male", age=70, birth_year=1951).value > 0
    assert len(derivation.charts("longevity_risk", "male")) == 2


@pytest.mark.parametrize("risk", ["survival", "death"])
def test_a_trend_margin_reaches_the_level_that_it_is_derived_from(study, risk):
    text = LEE_CARTER + 'margin_level = 0.9\njump_off = "fitted"\n' + SIMULATION + "levels = 0.9"
    derivation = derive(study(text, HEAD.replace("survival", risk)))
    margin = derivation.result("trend_margin", "male").figures["margin"]
    gap = factors(derivation, 2030, "first_order") - factors(derivation, 2030)
    assert_allclose(gap, margin if risk == "survival" else -margin)
    result = derivation.result("longevity_risk", "male")
    assert result.frame["trend_margin"].max() == approx(margin)
    levels = pd.DataFrame(result.figures["model_points"]).T
    assert levels["trend_margin_level"].min() == levels["first_order_level"].min() == 0.9
    assert derivation.explain("trend_margin", "male", age=65).value == margin


def test_a_given_trend_borrows_the_paths_of_a_model(study):
    given = (
        '[trend]\nmethod = "given"\nfactor = 0.0\n'
        + SIMULATION
        + 'model = { method = "lee-carter" }'
    )
    lent, own = (derive(study(text)) for text in (given, LEE_CARTER + SIMULATION))
    shocks = [d.frame("longevity_risk", "male")["shock"][2] for d in (lent, own)]
    assert shocks[0] == approx(shocks[1], rel=0.25)
    median = lent.frame("longevity_risk", "male")["present_value"][1]
    assert median == approx(annuity(lent, "second_order"), rel=0.005)


def test_a_method_is_in_the_code_version_of_the_stages_that_use_it_alone(study, monkeypatch):
    from mortality_assets.derivation import code_version

    def versions(folder):
        code_version._version.cache_clear()
        assets = derive(folder).graph.assets["male"]
        names = ("trend_factors", "backtest", "longevity_risk", "generation_table", "tail")
        return {name: code_version_of(assets[name]) for name in names}

    folder, scan = (
        study(LEE_CARTER + "[backtest]\n" + SIMULATION + 'model = { method = "m7" }'),
        code_version._scan,
    )
    before = versions(folder)
    for method, users in {"m7": {"backtest", "longevity_risk"}, "plat": {"backtest"}}.items():
        edited = f"mortality_assets.study.trends.{method}"
        monkeypatch.setattr(
            code_version, "_scan", lambda m, e=edited: ("edited", scan(m)[1]) if m == e else scan(m)
        )
        assert {name for name, own in versions(folder).items() if own != before[name]} == users
    code_version._version.cache_clear()


@pytest.mark.slow
def test_status_never_simulates_and_verify_replays_the_paths(
    study, mortality, monkeypatch, tmp_path
):
    head = 'sexes = ["male"]' + HEAD
    folder = study(LEE_CARTER + "margin_level = 0.96\n" + SIMULATION + "export_paths = 3", head)
    with monkeypatch.context() as patched:
        patched.setattr("mortality_assets.stages.projection.simulated.simulate_paths", None)
        status = mortality("status", folder)
    assert status.status == 0 and "longevity_risk" in status.out
    assert mortality("run", folder).status == 0
    assert mortality("run", folder, "--json").json()["computed"] == []
    assert mortality("release", folder, "--name", "One", "--out", tmp_path / "r.zip").status == 0
    assert mortality("verify", tmp_path / "r.zip").status == 0
    assert mortality("show", folder, "longevity_paths", "--format", "csv").out.startswith("path,")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SIMULATION, "needs a fitted stochastic model"),
        ('[trend]\nmethod = "log-linear"\n' + SIMULATION, "no stochastic model"),
        (LEE_CARTER + "margin_level = 0.9", r"Add \[simulation\]"),
        (LEE_CARTER + "margin_level = 0.1\n" + SIMULATION, "No trend margin on the safe side"),
        (
            LEE_CARTER + "margin_level = 0.9\n" + SIMULATION + 'margin_for = "annuity at 66"',
            "annuity at 65",
        ),
        (SIMULATION + 'model = { method = "m7", floor = 0.0 }', "no effect on paths"),
        (LEE_CARTER + "convergence = { long_term = 1.0 }", "long_term"),
        (LEE_CARTER + "above = { 70 = 0.0 }", "Name ages above 74"),
        (LEE_CARTER + "blend = { weight = 0.5 }", "trend.blend names no table"),
        (
            '[trend]\nmethod = "given"\ntable = "soa:3608"\nconvergence = { long_term = 0.01 }',
            "'from_year'",
        ),
        ('[trend]\nmethod = "m8"', "unknown method.*m6, m7"),
    ],
)
def test_mistakes_are_named(study, text, message):
    with pytest.raises(MortalityError, match=message):
        derive(study(text)).frame("longevity_risk" if "[sim" in text else "trend_factors", "male")
