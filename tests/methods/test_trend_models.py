"""The projection models, against peers, simulated truths and naive calculations."""

import numpy as np
import pandas as pd
import pytest
import scipy
from numpy.testing import assert_allclose
from pytest import approx

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.trend import History, lee_carter
from mortality_assets.methods.trend.dynamics import autoregression
from mortality_assets.study.trend import fit_trend
from tests.support import ROOT

PEERS = ROOT / "tests" / "peers" / "projection"
INVENTED = History.from_frame(pd.read_csv(PEERS / "input.csv"))
LINEAR = ["cbd", "apc", "m6", "m7", "plat"]
PEERED = ["lee-carter", *LINEAR, "renshaw-haberman"]


def fitted(history, name, **keys):
    poisson = {"fit": "poisson", "clip_cohorts": 3} if name == "lee-carter" else {}
    return fit_trend(history, name, **poisson | keys)


def forces(fit, rows):
    """m in the fitted and the projected years, for rows of ``age`` and ``year``."""
    history = fit.history
    later = np.arange(history.last_year + 1, history.last_year + 60)
    q = np.hstack([fit.rates, fit.project(later, jump_off="fitted").q])
    return -np.log1p(-q[rows["age"] - history.ages[0], rows["year"] - history.years[0]])


def parameter(fit, name):
    (found,) = (own for own in fit.parameters if own.name == name)
    return found


def drawn(ages, years, log_m, exposure=1e6, seed=1, pooled=None):
    lives = np.full(log_m.shape, exposure)
    deaths = np.random.default_rng(seed).poisson(lives * np.exp(log_m))
    return History(ages, years, deaths=deaths, exposure=lives, pooled=pooled)


def with_pool(history, factor=1.0):
    """Pooled with a population whose rates are higher, and stray from this one's by year."""
    stray = 1.3 * np.exp(0.03 * np.outer(history.ages - 55, np.sin(history.years)) / 10)
    deaths = history.deaths * factor
    pooled = History(
        history.ages, history.years, deaths=deaths * (1 + stray), exposure=2 * history.exposure
    )
    return History(
        history.ages, history.years, deaths=deaths, exposure=history.exposure, pooled=pooled
    )


@pytest.mark.parametrize("name", PEERED)
def test_fits_and_forecasts_agree_with_gnm_and_arima(name):
    fit, peer = fitted(INVENTED, name), pd.read_csv(PEERS / "fits.csv", index_col=0).loc[name]
    assert fit.goodness.deviance == approx(peer["deviance"], abs=1e-5)
    assert fit.goodness.aic == approx(peer["aic"], abs=1e-5)
    assert fit.goodness.parameters == peer["parameters"]
    rows = pd.read_csv(PEERS / "rates.csv").query(f"model == '{name}'")
    assert_allclose(forces(fit, rows), rows["m"], rtol=1e-5)


@pytest.mark.parametrize("keys", [{"fit": "poisson"}, {"fit": "svd", "scale": "mu"}])
def test_lee_carters_parameters_agree_with_r(keys):
    fit, peer = lee_carter(INVENTED, **keys), pd.read_csv(PEERS / "lee_carter.csv")
    assert_allclose(
        np.r_[fit.a, fit.b, fit.k], peer["value"][peer["fit"] == keys["fit"]], atol=1e-6
    )


@pytest.mark.parametrize("name", PEERED)
def test_fits_and_forecasts_agree_with_stmomo(external, name):
    """StMoMo 0.4.1 on men in England and Wales, at ages 55–89."""
    data, fits, rates = (
        pd.read_csv(external / "peers" / f"{file}.csv")
        for file in ("lc_ewmale_input", "gapc_ewmale_fits", "gapc_ewmale_rates")
    )
    fit = fitted(History.from_frame(data), name, ages=(55, 89))
    found, peer = fit.goodness, fits.set_index("model").loc[name]
    assert round(found.deviance, 4) == peer["deviance"]
    assert (found.parameters, found.cells) == (peer["parameters"], peer["cells"])
    assert found.bic == approx(
        np.log(1773) * found.parameters - 2 * peer["log_likelihood"], abs=1e-3
    )
    rows = rates[rates["model"] == name].dropna()
    assert_allclose(forces(fit, rows), rows["m"], rtol=1e-4 if name == "renshaw-haberman" else 1e-5)


@pytest.mark.parametrize(
    ("name", "zero_sums"),
    [
        ("apc", {"k": 1, "g": 2}),
        ("m6", {"g": 2}),
        ("m7", {"g": 3}),
        ("plat", {"k1": 1, "k2": 1, "g": 3}),
        ("renshaw-haberman", {"k": 1, "g": 1}),
        ("apci", {"k": 2, "g": 3}),
    ],
)
def test_the_constraints_hold(name, zero_sums):
    fit = fitted(INVENTED, name)
    for vector, count in zero_sums.items():
        own = parameter(fit, vector)
        for power in range(count):
            assert (own.labels - own.labels[0]) ** power @ own.values == approx(0, abs=1e-7)


def test_the_logit_model_is_a_binomial_regression_in_each_year():
    fit = fitted(INVENTED, "cbd", link="logit", clip_cohorts=0)
    deaths, u = INVENTED.deaths[:, 4], INVENTED.ages - 67
    lives = INVENTED.exposure[:, 4] + deaths / 2

    def score(k):
        residuals = deaths - lives * scipy.special.expit(k[0] + k[1] * u)
        return residuals.sum(), residuals @ u

    found = [fit.parameter_at(name, 2000) for name in ("k1", "k2")]
    assert_allclose(found, scipy.optimize.fsolve(score, [-4, 0.1], xtol=1e-13), rtol=1e-8)
    assert fit.goodness.likelihood == "binomial"


def test_rates_without_counts_are_fitted_by_least_squares():
    fit = fitted(History(INVENTED.ages, INVENTED.years, INVENTED.q), "cbd", clip_cohorts=0)
    slope, level = np.polyfit(INVENTED.ages - 67, np.log(-np.log1p(-INVENTED.q)), 1)
    assert_allclose(parameter(fit, "k1").values, level)
    assert_allclose(parameter(fit, "k2").values, slope)
    assert fit.goodness.likelihood == "normal"
    assert fit.goodness.deviance == approx(np.sum(np.log(fit.rates / INVENTED.q) ** 2))


def test_the_residuals_show_a_missed_cohort():
    born = INVENTED.years - INVENTED.ages[:, None]
    history = with_pool(INVENTED, np.where(born == 1938, 1.15, 1))
    missed, caught = (fitted(history, name).goodness.residuals for name in ("cbd", "m6"))
    assert missed[born == 1938].min() > 1.5 and abs(caught[born == 1938].mean()) < 0.1
    assert np.isnan(missed[born <= born.min() + 2]).all()


def test_the_autoregression_maximises_the_exact_likelihood_across_gaps():
    times = np.array([0, 1, 2, 4, 5, 6, 7, 10, 11, 12, 13, 14])
    values = np.sin(times / 2) + np.random.default_rng(3).normal(2, 0.3, times.size)

    def loss(p):
        covariance = np.exp(p[2]) * np.tanh(p[1]) ** np.abs(times[:, None] - times)
        return -scipy.stats.multivariate_normal.logpdf(
            values, np.full(times.size, p[0]), covariance
        )

    mean, angle, _ = scipy.optimize.minimize(loss, [2, 0.5, 0], method="Nelder-Mead", tol=1e-10).x
    process = autoregression(times, values, np.ones(times.size))
    assert process.persistence[0] == approx(np.tanh(angle), abs=1e-6)
    assert process.central(np.array([500]))[0, 0] == approx(mean, abs=1e-6)


def test_li_lee_recovers_a_simulated_truth_and_keeps_the_populations_together():
    rng, ages, years = np.random.default_rng(4), np.arange(60, 80), np.arange(1901, 2021)
    common_b, own_b = np.linspace(0.07, 0.03, 20), np.linspace(0.02, 0.08, 20)
    common_k = np.cumsum(rng.normal(-0.2, 0.15, years.size))
    own_k = scipy.signal.lfilter([1], [1, -0.7], rng.normal(0, 0.5, years.size))
    common = -4 + 0.09 * (ages[:, None] - 60) + np.outer(common_b, common_k)
    pooled = drawn(ages, years, common, 1e8)
    fit = fitted(
        drawn(ages, years, common + 0.2 + np.outer(own_b, own_k), 1e7, 2, pooled), "li-lee"
    )
    for name, truth in {"B": common_b, "b": own_b}.items():
        assert_allclose(parameter(fit, name).values, truth, atol=1e-3)
    for name, truth in {"K": common_k, "k": own_k}.items():
        assert_allclose(parameter(fit, name).values, truth - truth.mean(), atol=0.06)
    assert fit.figures["persistence"] == approx(0.7, abs=3 * np.sqrt(0.51 / years.size))
    later = np.log(-np.log1p(-fit.project([2100, 2101], jump_off="fitted").q))
    drift = (common_k[-1] - common_k[0]) / 119
    assert_allclose(later[:, 1] - later[:, 0], common_b * drift, rtol=0.01)


def test_apci_recovers_a_simulated_improvement_in_its_two_parts():
    ages, years = np.arange(50, 90), np.arange(1980, 2021)
    born = years - ages[:, None]
    b, k = -0.025 + 0.0004 * (ages - 50), 0.03 * np.sin((years - 1980) / 6)
    g = 0.04 * np.cos((born - 1930) / 5)
    log_m = -5.5 + 0.1 * (ages[:, None] - 50) + np.outer(b, years - 2000) + k + g
    history = drawn(ages, years, log_m, 1e9)
    fit = fitted(history, "apci", clip_cohorts=0)
    log_q = np.log(-np.expm1(-np.exp(log_m)))
    assert_allclose(fit.trend.factor(ages, 2019)[5:], (log_q[:, -2] - log_q[:, -1])[5:], atol=3e-4)
    # A straight line in the birth year can pass between the two parts.
    by_cohort = fit.cohort_part.factor(ages, 2019) - (g[:, -2] - g[:, -1])
    assert np.abs(scipy.signal.detrend(by_cohort[5:])).max() < 5e-4
    smooth = fitted(drawn(ages, years, log_m, 1e4), "apci")
    assert smooth.goodness.parameters < 0.3 * (2 * ages.size + years.size + born.max() - born.min())


@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
@pytest.mark.parametrize(
    ("name", "keys"),
    [(name, {}) for name in [*LINEAR, "li-lee", "apci", "lee-carter", "log-linear", "stepwise"]]
    + [("cohort", {}), ("synthesis", {}), ("renshaw-haberman", {"cohort_trend": False})]
    + [("log-linear", {"anchored": True}), ("lee-carter", {"fit": "svd"})],
)
def test_a_weight_near_zero_gives_nearly_the_result_of_zero(name, keys, jump_off):
    history = with_pool(INVENTED, np.where(np.isin(INVENTED.years, [1996, 2003, 2015]), 1.2, 1))
    none, small, full = (
        fitted(history, name, year_weights=dict.fromkeys([1996, 2003, 2015], weight), **keys)
        .project([2030], jump_off=jump_off)
        .q
        for weight in (0, 1e-6, 1)
    )
    assert np.abs(small / none - 1).max() < 1e-4 < 0.03 < np.abs(full / none - 1).max()


def test_a_table_of_several_years_has_their_mean_weight():
    frame = INVENTED.to_frame().assign(years=3)
    weights = History.from_frame(frame).weighted({2014: 0, 2015: 0.5}).weights
    assert weights[-4:] == approx([1, 2 / 3, 0.5, 0.5])


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: fitted(INVENTED, "li-lee"), "needs a pooled population"),
        (lambda: fitted(INVENTED.latest(3), "m7"), "No birth year is seen more than 3 times"),
        (lambda: fitted(INVENTED, "m7", ages=(60, 61), clip_cohorts=0), "do not determine"),
        (
            lambda: fitted(with_pool(INVENTED, INVENTED.ages[:, None] != 62), "apc"),
            "no deaths for 62",
        ),
        (lambda: fitted(INVENTED, "given"), "no fitted trend 'given'"),
        (lambda: fitted(INVENTED, "apc", floor=0), "'floor' shapes a trend"),
        (lambda: fitted(INVENTED, "apc", clip=1), "clip"),
    ],
)
def test_what_cannot_be_fitted_is_named(mistake, message):
    with pytest.raises((InputError, MethodError), match=message):
        mistake()
