"""Credibility, several factors at once, the spread of levels and graduated select factors."""

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.actual_expected import (
    Amounts,
    actual_expected,
    actual_expected_by,
    graduated_select_factors,
    select_table,
    several_factors,
    spread_of_levels,
)
from mortality_assets.methods.actual_expected.selection import never_falling
from mortality_assets.model.tables import PeriodTable


def test_full_credibility_by_count_takes_1537_deaths():
    rows = actual_expected_by([0, 1, 2], [1536, 1537, 1537 / 4], [1e5] * 3, 0.01)
    assert (rows["credibility_limited"] == 1).tolist() == [False, True, False]
    assert rows["credibility_limited"][2] == approx(0.5, abs=1e-4)


def test_credibility_by_amount_follows_both_rules_life_by_life():
    rng = np.random.default_rng(1)
    a, q = rng.lognormal(11, 1, 20_000), rng.uniform(0.001, 0.03, 20_000)
    died = rng.random(len(q)) < q
    row = actual_expected_by(0 * q, died, q**0, q, amounts=Amounts(a * died, a, a**2)).iloc[0]
    big_a, big_b, big_c = (a * q).sum(), (a**2 * q).sum(), (a**2 * q**2).sum()
    vm20 = big_a / (big_a + (1.09 * big_b - 1.204 * big_c) / (0.019604 * big_a))
    m = (a * died).sum() / big_a
    assert row["credibility_buhlmann_amount"] == approx(vm20)
    assert row["credibility_limited_amount"] == approx(
        0.05 * m * big_a / (1.959964 * (m * big_b) ** 0.5)
    )


def test_lives_with_two_policies_each_are_as_certain_as_half_the_policies():
    doubled, lives = (
        actual_expected(40, 4000, 0.01, variance_factor=[2]),
        actual_expected(20, 2000, 0.01),
    )
    assert (doubled.low, doubled.high) == approx((lives.low, lives.high))


def crossed(seed, sizes=(3, 4, 2)):
    rng = np.random.default_rng(seed)
    cells = pd.MultiIndex.from_product(map(range, sizes), names=list("abc")).to_frame(index=False)
    expected = rng.uniform(5, 80, len(cells))
    return cells, rng.poisson(expected * 1.3 ** cells["a"] * 0.8 ** cells["c"]), expected


def naive_fit(cells, deaths, expected):
    """Iterative scaling of each margin in turn: the factors, and the fitted deaths."""
    factors, fitted = dict.fromkeys(cells, 1.0), pd.Series(expected * deaths.sum() / expected.sum())
    for _ in range(15):
        for name, labels in cells.items():
            step = pd.Series(deaths).groupby(labels).sum() / fitted.groupby(labels).sum()
            factors[name], fitted = factors[name] * step, fitted * labels.map(step)
    return factors, fitted


@pytest.mark.parametrize("seed", range(2))
def test_the_factors_and_deviances_are_those_of_a_naive_fit(seed):
    cells, deaths, expected = crossed(seed)
    fit, (factors, fitted) = (
        several_factors(cells, deaths, expected),
        naive_fit(cells, deaths, expected),
    )
    for name, rows in fit.to_frame().groupby("column"):
        reference = rows["label"][rows["expected"].idxmax()]
        assert rows["factor"].tolist() == approx(
            (factors[name] / factors[name][reference]).tolist()
        )
        _, without = naive_fit(cells.drop(columns=name), deaths, expected)
        assert rows["deviance"].iloc[0] == approx(2 * np.sum(deaths * np.log(fitted / without)))
        assert rows["degrees_of_freedom"].iloc[0] == len(rows) - 1


def test_the_interval_of_one_factor_is_that_of_two_poisson_counts():
    row = several_factors(pd.DataFrame({"x": ["a", "b"]}), [100, 25], [100, 20]).levels.iloc[1]
    spread = np.exp(1.959964 * (1 / 100 + 1 / 25) ** 0.5)
    assert (row["low"], row["factor"], row["high"]) == approx((1.25 / spread, 1.25, 1.25 * spread))


@pytest.mark.slow
def test_by_amount_intervals_and_tests_keep_their_level():
    """Claims are 30 times as large in one band as in the other, and no column matters."""
    rng, (cells, _, expected) = np.random.default_rng(2), crossed(0)
    size = np.where(cells["c"] == 1, 30.0, 1.0)
    covered, rejected = [], []
    for _ in range(100):
        paid = size * rng.poisson(expected)
        fit = several_factors(cells, paid, size * expected, variance=size**2 * expected)
        levels = fit.levels[~fit.levels["reference"]]
        covered += list((levels["low"] < 1) & (levels["high"] > 1))
        rejected += list(fit.columns["p_value"] < 0.05)
    assert np.mean(covered) == approx(0.95, abs=0.03)
    assert np.mean(rejected) == approx(0.05, abs=0.035)


def test_a_level_without_deaths_has_the_factor_0_and_an_upper_bound():
    fit = several_factors(pd.DataFrame({"x": list("abc")}), [100, 30, 0], [100, 20, 10])
    assert fit.levels["factor"].tolist() == approx([1, 1.5, 0])
    assert fit.levels["high"][2] == approx(-np.log(0.025) / 10)
    deviance = 2 * 30 * np.log(1.5)
    assert fit.columns.iloc[0, 1:].tolist() == approx(
        [deviance, 2, scipy.stats.chi2.sf(deviance, 2)]
    )


def test_columns_that_say_the_same_get_no_factors():
    cells, deaths, expected = crossed(0)
    alone = several_factors(cells, deaths, expected).levels.query("column == 'b'")
    levels = several_factors(cells.assign(twin=cells["a"]), deaths, expected).levels
    unknown = levels["column"][levels["factor"].isna()]
    assert set(unknown) == {"a", "twin"}
    assert levels.query("column == 'b'")["factor"].tolist() == approx(alone["factor"].tolist())


def test_what_cannot_be_fitted_is_refused():
    with pytest.raises(MethodError, match="no deaths"):
        several_factors(pd.DataFrame({"x": [1, 2]}), [0, 0], [1, 1])
    with pytest.raises(InputError, match="501 labels"):
        several_factors(pd.DataFrame({"x": range(501)}), [1] * 501, [1] * 501)


@pytest.mark.parametrize("tau", [0, 0.2])
def test_the_spread_of_levels_leaves_out_chance(tau):
    rng = np.random.default_rng(3)
    expected, levels = rng.uniform(10, 60, 2000), 1 + tau * rng.uniform(-1, 1, 2000) * 3**0.5
    deaths = rng.poisson(0.8 * expected * levels)
    found, credible = spread_of_levels(deaths, expected)
    assert found**2 == approx(tau**2, abs=0.004)
    assert np.std(credible - levels) < 0.8 * np.std(deaths / (0.8 * expected) - levels)


def selection(issue_age, policy_year):
    return np.exp(-(0.3 + 0.01 * (issue_age - 20)) * ((6 - policy_year) / 5) ** 2)


def select_cells(size):
    age, year = (grid.ravel() for grid in np.meshgrid(range(20, 71), range(1, 6), indexing="ij"))
    expected = size * 1.05 ** (age - 45.0)
    return age, year, np.random.default_rng(4).poisson(expected * selection(age, year)), expected


def test_graduated_select_factors_recover_a_simulated_surface():
    age, year, deaths, expected = select_cells(100)
    frame, figures = graduated_select_factors(age, year, deaths, expected, years=5)
    error, raw = (
        frame["factor"] / selection(age, year) - 1,
        deaths / expected / selection(age, year) - 1,
    )
    chance = np.sqrt(figures["degrees_of_freedom"] / deaths.sum())
    assert np.abs(error).mean() < min(2 * chance, np.abs(raw).mean() / 4)
    assert (
        (frame["low"] < selection(age, year)) & (selection(age, year) < frame["high"])
    ).mean() > 0.85
    assert figures["degrees_of_freedom"] < 25


def test_stiff_select_factors_run_straight_to_1_after_the_select_period():
    frame, _ = graduated_select_factors(*select_cells(1), years=5, smoothing=(1e8, 1e8))
    logs = np.log(frame.pivot(index="issue_age", columns="policy_year", values="factor"))
    assert (logs / (6 - logs.columns)).std(axis=1).max() < 1e-4 < -logs[1].mean()


@given(st.lists(st.tuples(st.floats(0.1, 1), st.floats(1, 100)), min_size=1, max_size=8))
def test_factors_that_never_fall_keep_the_expected_deaths(years):
    frame = pd.DataFrame(years, columns=["factor", "expected"])
    rising = never_falling(frame)["factor"]
    assert rising.is_monotonic_increasing
    assert rising @ frame["expected"] == approx(frame["factor"] @ frame["expected"])


def test_a_select_table_takes_the_nearest_issue_age():
    factors = pd.DataFrame(
        {"issue_age": [41, 41, 42, 42], "policy_year": [1, 2, 1, 2], "factor": [0.5, 0.6, 0.7, 0.8]}
    )
    table = select_table(PeriodTable([0.1] * 6, 40), factors)
    assert table.for_issue_age(40).q[:3] == approx([0.05, 0.06, 0.1])
    assert table.for_issue_age(43).q == approx([0.07, 0.08, 0.1])
