"""The trend models, against known answers and independent calculations."""

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.trend import (
    History,
    Trend,
    backtest,
    cohort_trend,
    known_trend,
    lee_carter,
    log_linear,
    rolling_windows,
    stepwise_trend,
    synthesis_trend,
    trend_by_window,
)

AGES, YEARS = np.arange(60, 80), np.arange(1990, 2011)
F = np.linspace(0.03, 0.01, AGES.size)
LAST = 0.01 * 1.1 ** (AGES - 60)
MODELS = {
    "free": log_linear,
    "anchored": lambda history: log_linear(history, anchored=True),
    "poisson": lambda history: log_linear(history, fit="poisson"),
    "stepwise": stepwise_trend,
    "cohort": cohort_trend,
    "synthesis": synthesis_trend,
    "svd": lee_carter,
    "lee-carter-poisson": lambda history: lee_carter(history, fit="poisson"),
}


def true_rates(years=YEARS):
    return LAST[:, None] * np.exp(-np.outer(F, years - 2010))


def exact(q, years=YEARS):
    exposure = np.full(q.shape, 1e5)
    return History(AGES, years, deaths=-exposure * np.log1p(-q), exposure=exposure)


def simulated(exposure=2e4, years=YEARS, seed=1):
    lives = np.full((AGES.size, years.size), exposure)
    deaths = np.random.default_rng(seed).poisson(-lives * np.log1p(-true_rates(years)))
    return History(AGES, years, deaths=deaths, exposure=lives)


@pytest.fixture(scope="module")
def peer(external):
    names = ("lc_ewmale_input", "lc_0_100_age", "lc_0_100_year")
    data, by_age, by_year = (pd.read_csv(external / "peers" / f"{name}.csv") for name in names)
    return History.from_frame(data), by_age, by_year


@pytest.mark.parametrize("name", ["free", "anchored", "poisson", "stepwise", "synthesis", "svd"])
def test_an_exact_trend_is_recovered(name):
    fit = MODELS[name](exact(true_rates()))
    assert_allclose(fit.trend.factor(AGES, 2010), F, atol=1e-11)
    projected = fit.project([2015, 2040], jump_off="fitted")
    assert_allclose(projected.q, true_rates(np.array([2015, 2040])), rtol=1e-9)


def test_log_linear_is_the_weighted_regression_on_uneven_years():
    years = np.array([1971, 1981, 1987, 1995, 2002, 2010])
    history = simulated(years=years).weighted({1981: 0.5, 2002: 3})
    fit = log_linear(history)
    slope, level = np.polyfit(years - 2010, np.log(history.q).T, 1, w=np.sqrt(history.weights))
    assert_allclose(fit.trend.factors, -slope, rtol=1e-10)
    assert_allclose(fit.q_fitted, np.exp(level), rtol=1e-10)


def test_anchored_log_linear_follows_its_formula():
    history = simulated()
    expected = [
        sum((t - 2010) * (np.log(q[-1]) - np.log(q_t)) for t, q_t in zip(YEARS, q, strict=True))
        / sum((t - 2010) ** 2 for t in YEARS)
        for q in history.q
    ]
    fit = log_linear(history, anchored=True)
    assert_allclose(fit.trend.factors, expected, rtol=1e-12)
    assert_allclose(fit.q_fitted, history.q[:, -1], rtol=1e-12)


def test_poisson_trend_of_a_sudden_fall():
    deaths = [[40_000, 30, 1, 0, 0, 0]]
    history = History(
        [40], [1950, 1951, 1952, 1990, 2000, 2020], deaths=deaths, exposure=[[1e9] * 6]
    )
    assert log_linear(history, fit="poisson").trend.factors[0] == pytest.approx(7.13, abs=0.01)


def test_stepwise_is_least_squares_on_q():
    history = simulated(exposure=2000)
    improvement = -np.expm1(-stepwise_trend(history).trend.factors)
    for q, found in zip(history.q, improvement, strict=True):
        best = scipy.optimize.minimize_scalar(
            lambda f, q=q: np.sum((q - q[-1] * (1 - f) ** (YEARS - 2010)) ** 2),
            bounds=(-0.3, 0.3),
            options={"xatol": 1e-10},
        )
        assert found == pytest.approx(best.x, abs=1e-7)


def test_poisson_trend_of_deaths_2_1_0_1_2_is_flat():
    history = History([40], range(2001, 2006), deaths=[[2, 1, 0, 1, 2]], exposure=[[500] * 5])
    fit = log_linear(history, fit="poisson")
    assert fit.trend.factors[0] == pytest.approx(0, abs=1e-12)
    assert fit.half_deaths == 0
    assert fit.q_fitted[0] == pytest.approx(6 / 2500, rel=2e-3)


def test_poisson_trend_maximises_the_likelihood():
    history = simulated(exposure=150)
    assert (history.deaths[0] == 0).any()
    d, q = history.deaths[0], history.q[0]
    lives = np.where(d > 0, d / np.where(d > 0, q, 1), 150)
    t = YEARS - 2010

    def loss(p):
        return -scipy.stats.poisson.logpmf(d, lives * np.exp(p[0] - p[1] * t)).sum()

    best = scipy.optimize.minimize(loss, [-4, 0], method="Nelder-Mead", tol=1e-11)
    assert log_linear(history, fit="poisson").trend.factors[0] == pytest.approx(best.x[1], abs=1e-7)


def rates_with_cohort_effects(by_age, effect):
    falls = by_age[:, None] + effect(YEARS[1:] - AGES[:, None])
    return LAST[:, None] * np.exp(-np.cumsum(np.pad(falls, ((0, 0), (1, 0))), axis=1))


def test_cohort_trend_finds_each_birth_years_factor():
    def effect(born):
        return 0.02 + 0.01 * np.sin(born)

    fit = cohort_trend(exact(rates_with_cohort_effects(0 * F, effect)))
    assert_allclose(fit.by_birth_year, effect(fit.birth_years), atol=1e-12)
    # From 2012 to 2013, the rate at 75 falls by the factor of those born in 1938.
    assert fit.trend.factor(75, 2012) == pytest.approx(effect(1938), abs=1e-12)
    # Those born in 1947 were seen in four changes only, and those born in 1990 in none.
    assert fit.birth_years[-1] == 1946
    assert fit.trend.factor(70, 2016) == fit.trend.factor(70, 2059) == fit.other_birth_years
    assert fit.trend.factor(60, 1900) == fit.trend.factor(79, 2300) == fit.other_birth_years


def test_synthesis_separates_age_and_birth_year_under_its_constraint():
    def effect(born):
        return 0.01 * np.sin(born)

    fit = synthesis_trend(exact(rates_with_cohort_effects(F, effect)), min_changes=1)
    mean = effect(YEARS[1:] - AGES[:, None]).mean()
    assert_allclose(fit.by_birth_year, effect(fit.birth_years) - mean, atol=1e-11)
    assert_allclose(fit.by_age, F + mean, atol=1e-11)


def test_poisson_lee_carter_agrees_with_stmomo(peer):
    """StMoMo 0.4.1 on men in England and Wales, 1961–2011."""
    history, by_age, by_year = peer
    fit = lee_carter(history, fit="poisson")
    assert round(fit.deviance, 3) == 28750.308
    assert_allclose(fit.a, by_age["ax_poisson"], atol=1e-7)
    assert_allclose(fit.b, by_age["bx_poisson"], atol=1e-8)
    assert_allclose(fit.k, by_year["kt_poisson"], atol=1e-5)


def test_svd_lee_carter_agrees_with_the_peer(peer):
    history, by_age, by_year = peer
    fit = lee_carter(history, scale="mu")
    assert round(fit.deviance, 2) == 43950.50
    assert_allclose(fit.a, by_age["ax_svd"], atol=1e-12)
    assert_allclose(fit.b, by_age["bx_svd"], atol=1e-12)
    assert_allclose(fit.k, by_year["kt_svd"], atol=1e-10)


def test_poisson_lee_carter_solves_the_likelihood_equations_with_zero_deaths():
    history = simulated(exposure=200).weighted({1995: 0.5})
    fit = lee_carter(history, fit="poisson")
    assert (history.deaths == 0).any() and fit.half_deaths == 0
    expected = history.exposure * np.exp(fit.a[:, None] + np.outer(fit.b, fit.k))
    residuals = (history.deaths - expected) * history.weights
    for score in (residuals.sum(axis=1), residuals @ fit.k, fit.b @ residuals):
        assert_allclose(score, 0, atol=1e-6)
    assert (fit.b.sum(), fit.k.sum()) == pytest.approx((1, 0), abs=1e-12)


def test_lee_carter_bridges_missing_cells():
    q = true_rates()
    q[3, 4] = q[10, -1] = q[0, 0] = np.nan
    assert_allclose(lee_carter(History(AGES, YEARS, q)).trend.factors, F, atol=1e-9)


def test_lee_carter_on_the_force_projects_the_force():
    fit = lee_carter(simulated(), fit="poisson")
    k = fit.k[-1] + 30 * (fit.k[-1] - fit.k[0]) / 20
    q = fit.project([2011, 2040], jump_off="fitted").q
    assert_allclose(q[:, 1], 1 - np.exp(-np.exp(fit.a + fit.b * k)), rtol=1e-12)
    assert_allclose(fit.trend.factors, np.log(fit.q_fitted / q[:, 0]), rtol=1e-10)


def test_lee_carters_band_covers_random_walks_at_its_level():
    rng, years = np.random.default_rng(5), np.arange(1951, 2031)
    inside = []
    for _ in range(500):
        k = np.cumsum(rng.normal(-0.02, 0.02, years.size))
        q = 0.02 * np.exp(np.outer([1.0, 0.5], k))
        seen = History([60, 61], years[:50], q[:, :50]).weighted({1980: 0, 1981: 0})
        band = lee_carter(seen).project([2030], jump_off="fitted", level=0.8)
        inside.append(band.low[0, 0] < q[0, -1] < band.high[0, 0])
    assert np.mean(inside) == pytest.approx(0.8, abs=3 * np.sqrt(0.8 * 0.2 / 500))


@pytest.mark.parametrize("name", MODELS)
def test_years_of_weight_zero_have_no_effect(name):
    plain = simulated()
    deaths = plain.deaths * np.where(np.isin(YEARS, [2003, 2010]), 1.3, 1)
    pandemic = History(AGES, YEARS, deaths=deaths, exposure=plain.exposure)
    one, other = (MODELS[name](h.weighted({2003: 0, 2010: 0})) for h in (plain, pandemic))
    assert np.array_equal(one.trend.factors, other.trend.factors)
    assert np.array_equal(one.start("observed"), plain.q[:, -2])
    assert not np.allclose(one.q_fitted, MODELS[name](pandemic).q_fitted)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("exposure", "seed"), [(8, 1), (25, 2), (25, 3), (80, 4)])
def test_zero_deaths_never_break_a_fit(name, exposure, seed):
    history = simulated(exposure, seed=seed)
    assert (history.deaths == 0).sum() > 20
    q = MODELS[name](history).project([2011, 2015], jump_off="observed", cap=True).q
    assert np.all((q > 0) & (q <= 1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", MODELS)
def test_constant_rates_have_no_trend(name):
    fit = MODELS[name](exact(np.tile(LAST[:, None], YEARS.size)))
    assert_allclose(fit.trend.factors, 0, atol=1e-12)


def test_an_age_without_deaths_lies_between_its_neighbours():
    q = true_rates()
    q[5] = 0
    fit = log_linear(History(AGES, YEARS, q))
    assert fit.interpolated.tolist() == [65]
    assert_allclose(fit.trend.factors, F, atol=1e-12)


@given(st.floats(-0.03, 0.03), st.sampled_from(["free", "anchored", "cohort", "synthesis"]))
def test_more_improvement_in_the_data_adds_to_the_trend(extra, name):
    q = simulated().q
    plain, faster = (
        MODELS[name](History(AGES, YEARS, q * np.exp(-more * (YEARS - 2010)))).trend
        for more in (0, extra)
    )
    assert_allclose(faster.factors, plain.factors + extra, atol=1e-10)


def test_the_jump_off_is_a_named_choice():
    history = simulated()
    fit = log_linear(history)
    assert_allclose(fit.project([2010], jump_off="observed").q[:, 0], history.q[:, -1])
    assert_allclose(fit.project([2010], jump_off="fitted").q[:, 0], fit.q_fitted)
    with pytest.raises(InputError, match="Did you mean 'observed'"):
        fit.project([2011], jump_off="observd")


def test_a_projection_above_one_is_refused_or_capped():
    fit = log_linear(exact(true_rates()[:, ::-1]))
    with pytest.raises(MethodError, match=r"above 1 at age 60–.*in the years 2200.*floor"):
        fit.project([2020, 2200], jump_off="fitted")
    assert fit.project([2200], jump_off="fitted", cap=True).q.max() == 1


@pytest.mark.parametrize("name", MODELS)
def test_too_few_years_are_refused(name):
    with pytest.raises(MethodError, match=r"too few years.*2009–2010.*at least 3"):
        MODELS[name](simulated().latest(2))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: simulated().latest(30), "starts in 1981.*1990–2010.*21 years"),
        (lambda: simulated().window(1950, 1960), "no rates from 1950 to 1960"),
        (lambda: simulated().between_ages(0, 20), "no rates at ages 0–20"),
        (lambda: simulated().weighted({2000: -1}), "must not be negative"),
        (lambda: History(AGES, YEARS, true_rates() * 100), "at age 60 in 1990"),
        (lambda: History(AGES, YEARS, true_rates().T), "a row for each age"),
        (lambda: History(AGES, YEARS[::-1], true_rates()), "ascending"),
        (lambda: History.from_frame(pd.concat([simulated().to_frame()] * 2)), "one sex"),
        (lambda: lee_carter(History(AGES, YEARS, true_rates()), fit="poisson"), "rates only"),
        (lambda: cohort_trend(simulated(years=YEARS[::2])), "one calendar year to the next"),
        (lambda: backtest(simulated(), log_linear, 2010, jump_off="fitted"), "too few years"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises((InputError, MethodError), match=message):
        mistake()


def test_rolling_windows_show_a_change_of_pace():
    falls = np.where(YEARS <= 2000, 0.01, 0.03)
    history = exact(LAST[:, None] * np.exp(-np.cumsum(falls)))
    windows = rolling_windows(history, 11)
    assert (windows[0], windows[-1], len(windows)) == ((1990, 2000), (2000, 2010), 11)
    by_end = trend_by_window(history, log_linear, windows).groupby("last_year")["factor"].mean()
    assert_allclose(by_end[[2000, 2005, 2010]], [0.01, 0.02, 0.03], atol=1e-12)


def test_a_back_test_sees_only_the_earlier_years():
    q = true_rates() * np.where(YEARS > 2005, 1.1, 1)
    test = backtest(exact(q), log_linear, 2005, jump_off="fitted")
    assert (test.error, test.bias) == pytest.approx((np.log(1.1), -np.log(1.1)))
    assert test.coverage is None
    assert test.to_frame()["year"].unique().tolist() == [2006, 2007, 2008, 2009, 2010]


def test_a_back_test_of_known_trends():
    history = exact(true_rates())
    without = backtest(history, known_trend, 2005, jump_off="observed")
    assert without.bias == pytest.approx(F.mean() * 3)
    right = backtest(history, lambda h: known_trend(h, Trend(F, 60)), 2005, jump_off="fitted")
    assert right.error == pytest.approx(0, abs=1e-12)
