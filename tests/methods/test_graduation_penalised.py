"""The penalised likelihood, against the R packages mgcv and WH, and against dense matrices."""

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.graduation import penalised_likelihood, penalised_surface
from mortality_assets.methods.graduation.banded import inverse_band
from tests.support import ROOT


def simulated(age_count, year_count, lives=4000.0, seed=0):
    ages, years = (a.ravel() for a in np.indices((age_count, year_count)))
    force = 0.01 * np.exp(0.1 * ages + 0.4 * np.sin(ages / 3) - 0.6 * np.exp(-years / 1.5))
    exposure = np.full(len(ages), lives)
    deaths = np.random.default_rng(seed).poisson(exposure * force).astype(float)
    return ages + 50, years + 1, deaths, exposure


def dense_fit(deaths, exposure, shape, orders, lambdas):
    """ln μ, its covariance and the REML criterion, by the textbook's formulas."""
    grams = [np.diff(np.eye(n), m, axis=0) for n, m in zip(shape, orders, strict=True)]
    first, second = (size * k.T @ k for size, k in zip(lambdas, grams, strict=True))
    penalty = np.kron(first, np.eye(shape[1])) + np.kron(np.eye(shape[0]), second)
    log_mu = np.log((deaths + 1) / (exposure + 10))
    for _ in range(25):
        expected = exposure * np.exp(log_mu)
        hessian = np.diag(expected) + penalty
        log_mu = log_mu + np.linalg.solve(hessian, deaths - expected - penalty @ log_mu)
    criterion = (
        2 * (expected.sum() - deaths @ log_mu)
        + log_mu @ penalty @ log_mu
        + np.linalg.slogdet(hessian)[1]
        - np.log(np.linalg.eigvalsh(penalty)[orders[0] * orders[1] :]).sum()
    )
    return log_mu, np.linalg.inv(hessian), criterion


@pytest.mark.parametrize("case", ["curve", "surface"])
def test_the_fit_and_the_chosen_smoothing_are_those_of_mgcv(case):
    """The counts are invented. The script beside them made the peer's results."""
    folder = ROOT / "tests" / "peers" / "graduation"
    peer = pd.read_csv(folder / f"{case}.csv")
    reml = pd.read_csv(folder / "reml.csv", index_col="case").loc[case]
    columns = peer.filter(["age", "duration", "deaths", "exposure"]).to_numpy().T
    graduate = penalised_surface if case == "surface" else penalised_likelihood
    fit = graduate(*columns, smoothing=(1e3, 10) if case == "surface" else 1e4)
    assert_allclose(fit.log_mu.ravel(), peer["log_mu"], atol=1e-8)
    assert_allclose(fit.log_mu_error.ravel(), peer["log_mu_error"], rtol=1e-7)

    chosen = graduate(*columns)
    smoothing = chosen.smoothing if case == "surface" else [chosen.parameters["smoothing"]]
    assert_allclose(smoothing, reml[["smoothing", "year_smoothing"]].dropna(), rtol=2e-3)
    assert chosen.degrees_of_freedom == pytest.approx(reml["degrees_of_freedom"], abs=0.01)
    assert_allclose(chosen.log_mu.ravel(), peer["log_mu_reml"], atol=1e-4)


def test_one_dimension_agrees_with_the_r_package(external):
    data = pd.read_csv(external / "peers" / "wh1d_input.csv")
    counts = data["age"], data["deaths"], data["exposure"]
    peer = pd.read_csv(external / "peers" / "wh1d_lambda1e4.csv")
    fit = penalised_likelihood(*counts, smoothing=1e4)
    assert_allclose(fit.log_mu, peer["log_mu"], rtol=1e-11)
    assert_allclose(fit.log_mu_error, peer["se_log_mu"], rtol=1e-11)

    chosen = penalised_likelihood(*counts)
    assert chosen.parameters["smoothing"] == pytest.approx(9327.39, rel=1e-3)
    assert round(chosen.degrees_of_freedom, 3) == 6.848
    peer = pd.read_csv(external / "peers" / "wh1d_reml.csv")
    assert_allclose(chosen.log_mu, peer["log_mu"], atol=1e-5)


def test_two_dimensions_agree_with_the_r_package(external):
    def read(name):
        return pd.read_csv(external / "peers" / name).sort_values(["age", "duration"])

    counts = read("wh2d_input.csv")[["age", "duration", "deaths", "exposure"]].to_numpy().T
    fit, peer = penalised_surface(*counts, smoothing=(1e3, 1)), read("wh2d_lambda1e3_1.csv")
    assert_allclose(fit.log_mu.ravel(), peer["log_mu"], atol=1e-7)
    # The dense test below holds the standard errors to eight digits; the peer's agree to four.
    assert_allclose(fit.log_mu_error.ravel(), peer["se_log_mu"], atol=1e-4)

    chosen = penalised_surface(*counts)
    assert chosen.smoothing == pytest.approx((1211.41, 1.0865), rel=2e-3)
    assert round(chosen.degrees_of_freedom, 2) == 46.62
    assert_allclose(chosen.log_mu.ravel(), read("wh2d_reml.csv")["log_mu"], atol=1e-3)


@pytest.mark.parametrize(
    ("shape", "orders"), [((14, 6), (2, 2)), ((5, 17), (2, 2)), ((9, 8), (3, 1)), ((9, 8), (1, 3))]
)
def test_the_banded_fit_is_the_dense_one(shape, orders):
    ages, years, deaths, exposure = simulated(*shape)
    deaths[7] = exposure[7] = deaths[20] = 0
    log_mu, covariance, _ = dense_fit(deaths, exposure, shape, orders, (30, 4))
    rows = np.random.default_rng(0).permutation(np.flatnonzero(exposure))
    cells = ages[rows], years[rows], deaths[rows], exposure[rows]
    fit = penalised_surface(*cells, order=orders, smoothing=(30, 4))
    assert_allclose(fit.log_mu.ravel(), log_mu, rtol=1e-9)
    assert_allclose(fit.log_mu_error.ravel() ** 2, np.diag(covariance), rtol=1e-8)
    expected = exposure * np.exp(log_mu)
    assert fit.degrees_of_freedom == pytest.approx(np.diag(covariance) @ expected)
    by_age = (ages[:, None] == fit.ages) * expected[:, None]
    pooled = np.diag(by_age.T @ covariance @ by_age) / by_age.sum(axis=0)
    assert fit.pooled_degrees_of_freedom == pytest.approx(pooled.sum())


def test_the_chosen_smoothing_is_the_optimum_of_the_marginal_likelihood():
    ages, years, deaths, exposure = simulated(14, 6)
    chosen = np.array(penalised_surface(ages, years, deaths, exposure).smoothing)

    def criterion(lambdas):
        return dense_fit(deaths, exposure, (14, 6), (2, 2), lambdas)[2]

    for factors in [(1.01, 1), (0.99, 1), (1, 1.01), (1, 0.99), (100, 1), (1, 100), (0.01, 0.01)]:
        assert criterion(chosen * factors) > criterion(chosen)
    one_given = penalised_surface(ages, years, deaths, exposure, smoothing=(chosen[0], None))
    assert one_given.smoothing == pytest.approx(tuple(chosen), rel=1e-3)


def test_the_reported_smoothing_gives_the_same_fit_and_survives_rounding_noise():
    ages, years, _, exposure = simulated(30, 5)
    deaths = np.random.default_rng(2).poisson(exposure * 1.1 ** (ages - 100) * (1 + 1 / years))
    fit = penalised_surface(ages, years, deaths, exposure)
    again = penalised_surface(ages, years, deaths, exposure, smoothing=fit.smoothing)
    assert again.q.tolist() == fit.q.tolist()
    for noise in (1e-15, 1e-13):
        nudged = penalised_surface(ages, years, deaths, exposure * (1 + noise))
        assert nudged.smoothing == fit.smoothing


@given(count=st.integers(1, 90), height=st.integers(1, 45))
def test_the_band_of_the_inverse(count, height):
    height = min(height, count)
    band = np.random.default_rng(count).uniform(-1, 1, (height, count))
    band[0] += 2 * height
    lower = sum(np.diag(band[k, : count - k], -k) for k in range(height))
    inverse = np.linalg.inv(lower + np.tril(lower, -1).T)
    found = inverse_band(scipy.linalg.cholesky_banded(band, lower=True))
    for k in range(height):
        assert_allclose(found[k, : count - k], np.diag(inverse, -k), atol=1e-14)


@given(
    seed=st.integers(0, 10**6), lives=st.sampled_from([20.0, 500.0, 1e7]), order=st.integers(1, 3)
)
def test_rates_are_probabilities_that_expect_the_actual_deaths(seed, lives, order):
    ages, _, deaths, exposure = simulated(30, 1, lives, seed)
    fit = penalised_likelihood(ages, deaths, exposure, order=order)
    assert np.all((fit.q > 0) & (fit.q < 1) & (fit.standard_error > 0))
    assert exposure @ np.exp(fit.log_mu) == pytest.approx(deaths.sum(), rel=1e-7)


def test_an_exact_gompertz_law_is_smoothed_to_its_two_parameters():
    ages = np.arange(20, 101)
    force = 1e-4 * 1.1 ** (ages - 20)
    fit = penalised_likelihood(ages, 1e4 * force, np.full(len(ages), 1e4))
    assert_allclose(fit.q, -np.expm1(-force), rtol=1e-8)
    assert fit.degrees_of_freedom == pytest.approx(2, abs=0.01)


def test_the_highest_order_asks_to_drop_a_long_run_without_deaths_and_then_converges():
    data = pd.read_csv(ROOT / "data" / "dav2008t" / "insured.csv").query("sex == 'male'")
    thin = data.assign(deaths=(data["deaths"] / 1000).round(), exposure=data["exposure"] / 1000)
    with pytest.raises(MethodError, match="leave out the ages without deaths"):
        penalised_likelihood(thin["age"], thin["deaths"], thin["exposure"], order=6)
    thin = thin[thin["age"].between(35, 90)]
    fit = penalised_likelihood(thin["age"], thin["deaths"], thin["exposure"], order=6)
    assert thin["exposure"] @ np.exp(fit.log_mu) == pytest.approx(thin["deaths"].sum())


def test_zero_deaths_need_no_logarithm():
    fit = penalised_likelihood(range(60, 65), [2, 1, 0, 1, 2], [500] * 5, smoothing=1e9)
    assert_allclose(np.exp(fit.log_mu), 6 / 2500, rtol=1e-6)


def test_a_surface_gives_one_year_or_all_years_pooled():
    ages, years, deaths, exposure = simulated(8, 4)
    fit = penalised_surface(ages, years, deaths, exposure * years)
    assert_allclose(fit.at(2), fit.to_frame().query("year == 2")["q"])
    assert_allclose(-np.log1p(-fit.at(2.5)), np.exp(fit.log_mu[:, 1:3].mean(axis=1)))
    assert_allclose(-np.log1p(-fit.pooled()), np.exp(fit.log_mu) @ [0.1, 0.2, 0.3, 0.4])
    with pytest.raises(InputError, match=r"no year 5\. Choose one of 1–4"):
        fit.at(5)


@pytest.mark.parametrize(
    ("deaths", "exposure", "options", "error", "message"),
    [
        ([0, 0, 0, 0], [9] * 4, {}, MethodError, r"too few cells \(0\)"),
        ([0, 0, 0, 3], [9] * 4, {}, MethodError, r"too few cells \(1\)"),
        ([1, 1, 1, 1], [9] * 4, {"order": 4}, MethodError, "at least 5 ages"),
        ([1, 1, 1, 1], [9, 0, 9, 9], {}, InputError, "deaths without exposure at age 61"),
        ([1, 1, 1, 1], [9] * 4, {"smoothing": 0}, InputError, "above 0"),
        ([1, 2, 1, 3], [9] * 4, {"smoothing": 1e30}, MethodError, "drowns these data"),
    ],
)
def test_one_dimension_refuses_clearly(deaths, exposure, options, error, message):
    with pytest.raises(error, match=message):
        penalised_likelihood(range(60, 64), deaths, exposure, **options)


def test_two_dimensions_refuse_clearly():
    with pytest.raises(MethodError, match="at least 3 years"):
        penalised_surface(*simulated(8, 2))
    ages, years, deaths, exposure = simulated(8, 4)
    with pytest.raises(MethodError, match="too few"):
        penalised_surface(ages, years, deaths * (years == 1), exposure)
    with pytest.raises(InputError, match="more than once"):
        penalised_surface(ages, years // 2, deaths, exposure)
    with pytest.raises(InputError, match="as pairs"):
        penalised_surface(ages, years, deaths, exposure, smoothing=3.0)
