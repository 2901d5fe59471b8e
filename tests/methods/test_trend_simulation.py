"""Simulated paths, against the models' own variances and against valuing each path alone."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from threadpoolctl import threadpool_limits

from mortality_assets.errors import InputError
from mortality_assets.methods.generations import generation_table
from mortality_assets.methods.trend import (
    History,
    backtest,
    by_horizon,
    path_values,
    simulate_paths,
)
from mortality_assets.methods.trend.dynamics import on_scale
from mortality_assets.methods.trend.simulated_values import LinearValue
from mortality_assets.methods.valuation import Life, ModelPoint
from mortality_assets.model.interest import SpotRates
from mortality_assets.model.tables import PeriodTable
from mortality_assets.study.trend import fit_trend
from tests.methods.test_trend_models import INVENTED, drawn, with_pool

HISTORY = with_pool(INVENTED)
BASE = PeriodTable(np.append(0.005 * 1.1 ** np.arange(45), 1), 55)
MODELS = [("lee-carter", {}), ("cbd", {"link": "logit"}), ("m7", {}), ("li-lee", {}), ("apci", {})]
POINTS = [
    ModelPoint("annuity", 70, payments=12, birth_year=1946),
    ModelPoint("annuity", 55, deferred=10, birth_year=1961),
    ModelPoint("endowment", 58, term=12, birth_year=1950),
    ModelPoint("whole-life", 62, birth_year=1960),
]


def table_of(fit, base=BASE):
    return generation_table(base, fit.trend, 2015, range(1940, 1970), cap=True)


@pytest.mark.parametrize("risk", ["none", "drift"])
def test_lee_carters_paths_have_the_variance_of_a_random_walk(risk):
    fit, h = fit_trend(HISTORY, "lee-carter"), np.array([0, 1, 10, 30])
    logs = np.log(simulate_paths(fit, 20_000, parameter_risk=risk).ratios(65, 2015 + h))
    expected = fit.b[5] * fit.sigma * np.sqrt(h + (risk == "drift") * h**2 / 19)
    assert_allclose(logs.std(axis=0), expected, rtol=4 / np.sqrt(40_000), atol=1e-14)
    assert np.all(np.abs(logs.mean(axis=0)) <= 4 * expected / np.sqrt(20_000) + 1e-14)


@pytest.mark.parametrize(("name", "keys"), MODELS[1:])
def test_the_paths_have_the_variance_that_the_band_uses(name, keys):
    fit, years = fit_trend(HISTORY, name, **keys), np.array([2016, 2025, 2040])
    central, scale = fit.project(years, jump_off="fitted").q, fit.dynamics.scale
    q = simulate_paths(fit, 10_000).ratios(HISTORY.ages[:, None], years) * central
    found = (on_scale(q, scale) - on_scale(central, scale)).std(axis=0)
    assert_allclose(
        found, np.sqrt(fit.dynamics.variance(HISTORY.ages, years)), rtol=4 / np.sqrt(20_000)
    )


def test_the_cohort_effect_has_the_variance_of_its_arima():
    fit = fit_trend(HISTORY, "apc")
    process, rng = fit.dynamics.cohort, np.random.default_rng(2)
    sigma, change, total = np.sqrt(process.covariance[0, 0]), 0, 0
    error = rng.normal(0, sigma / np.sqrt(process.span), 40_000)
    for _ in range(2030 - 60 - fit.dynamics.last_cohort):
        change = process.persistence[0] * change + error + rng.normal(0, sigma, error.size)
        total += change
    young, old = fit.dynamics.variance(np.array([60] + [100] * 14), np.array([2030]))[:2, 0]
    assert young - old == approx(total.var(), rel=4 / np.sqrt(20_000))


@pytest.mark.parametrize(("name", "keys"), MODELS)
def test_values_are_those_of_each_path_valued_alone(name, keys):
    fit, curve = fit_trend(HISTORY, name, **keys), SpotRates({1: 0.01, 20: 0.03})
    paths, table = simulate_paths(fit, 1003, seed=7), table_of(fit)
    found = path_values(paths, table, POINTS, interest=curve)
    for row, point in enumerate(POINTS):
        rates = paths.cohort_rates(table, point.birth_year, point.age)
        for path in (0, 1002):
            life = Life(PeriodTable(rates[path], point.age), point.age)
            assert found.present_value[row, path] == approx(
                point.value(life, curve).present_value, rel=1e-11
            )
            assert found.life_expectancy[row, path] == approx(life.expectation(), rel=1e-11)


def test_an_open_table_values_a_term_and_gives_no_life_expectancy():
    fit, point = (
        fit_trend(HISTORY, "lee-carter"),
        ModelPoint("pure-endowment", 60, 10, birth_year=1956),
    )
    table = table_of(fit, PeriodTable(BASE.q[:15], 55))
    paths = simulate_paths(fit, 5)
    found = path_values(paths, table, [point], interest=0)
    assert_allclose(
        found.present_value[0], 1000 * (1 - paths.cohort_rates(table, 1956, 60)).prod(axis=1)
    )
    assert np.isnan(found.life_expectancy).all()
    with pytest.raises(InputError, match=r"annuity at 60.*ends in q = 1"):
        path_values(paths, table, [replace(point, product="annuity", term=None)], interest=0)


def test_paths_depend_on_the_seed_alone():
    def ratios(count=1500, seed=3, last=2030):
        paths = simulate_paths(fit_trend(HISTORY, "m7"), count, seed=seed)
        return paths.ratios(62, range(2020, last))[:1200, :10]

    usual = ratios()
    with threadpool_limits(limits=1):
        assert np.array_equal(usual, ratios(count=2500, last=2060))
    assert not np.allclose(usual, ratios(seed=4))


def test_a_bootstrap_adds_the_error_of_a_small_populations_parameters():
    model = partial(fit_trend, method="lee-carter", fit="poisson")
    spreads = []
    for exposure in (3e3, 1e9):
        fit = model(
            drawn(HISTORY.ages, HISTORY.years, on_scale(model(HISTORY).rates, "mu"), exposure)
        )
        plain, booted = (
            np.log(
                simulate_paths(fit, 8000, parameter_risk=risk, model=model, refits=20).ratios(
                    HISTORY.ages, 2045
                )
            )
            for risk in ("drift", "bootstrap")
        )
        spreads.append((booted.std(axis=0) / plain.std(axis=0)).mean())
    assert spreads[0] > 1.2 and spreads[1] == approx(1, abs=0.04)


def test_a_shock_and_a_trend_margin_give_back_the_value():
    table = table_of(fit_trend(HISTORY, "lee-carter"))
    point = LinearValue.of(POINTS[1], table, 0.02)
    shocked = POINTS[1].value(POINTS[1].life(table.scaled(0.8)), 0.02).present_value
    assert point.shock_for(shocked) == approx(-0.2)
    assert np.isnan(point.shock_for(-1))


def test_the_band_holds_its_level_where_rates_are_noisy_and_ages_wander():
    """The index alone would give a band far too narrow for these rates."""
    rng, ages, years = np.random.default_rng(11), np.arange(60, 80), np.arange(1971, 2021)
    tests = []
    for seed in range(40):
        index = np.cumsum(rng.normal(-0.02, 0.008, years.size))
        wander = np.cumsum(rng.normal(0, 0.01, (ages.size, years.size)), axis=1)
        history = drawn(ages, years, -4 + 0.05 * (ages[:, None] - 60) + index + wander, 1e5, seed)
        tests.append(
            backtest(history, partial(fit_trend, method="lee-carter"), 2010, jump_off="observed")
        )
    rows = by_horizon(tests)
    assert rows["horizon"].tolist() == list(range(1, 11))
    assert_allclose(rows["inside"], 0.95, atol=0.04)
    assert rows["error"][9] == approx(np.mean([np.abs(test.errors[:, 9]) for test in tests]))


def test_what_cannot_be_simulated_is_named():
    with pytest.raises(InputError, match="no stochastic model"):
        simulate_paths(fit_trend(HISTORY, "log-linear"))
    model = partial(fit_trend, method="cbd")
    with pytest.raises(InputError, match="rates only"):
        simulate_paths(
            model(History(HISTORY.ages, HISTORY.years, HISTORY.q)),
            parameter_risk="bootstrap",
            model=model,
        )
