from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from benchmarks.calibration_accuracy import errors
from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.calibration import (
    credibility,
    olbricht_miller,
    one_factor,
    risk_groups,
)
from mortality_assets.sources.tables import read_table
from tests.support import ROOT

SEEDS = st.integers(0, 10_000)
AGES = np.arange(60, 91)
GOMPERTZ = 0.008 * 1.1 ** (AGES - 60)


@pytest.fixture(scope="module")
def swiss():
    cells = pd.read_csv(ROOT / "data" / "swiss-annuitants" / "experience.csv")
    return cells.assign(q=read_table("soa:34060", "male").rate(cells["age"]))


def portfolio(seed, lives=2000, years=15):
    """Simulated cells with effects of age and of birth year."""
    rng = np.random.default_rng(seed)
    year, age = (grid.ravel() for grid in np.meshgrid(np.arange(2000, 2000 + years), AGES))
    born, q = year - age, GOMPERTZ[age - 60]
    effect = rng.normal(1, 0.1, 50)[born - born.min()] * rng.normal(1, 0.1, 31)[age - 60]
    deaths = rng.poisson(lives * q * 0.8 * effect)
    return pd.DataFrame({"birth_year": born, "age": age, "deaths": deaths, "q": q}).assign(
        exposure=float(lives)
    )


def fit(cells, **options):
    columns = (cells[name] for name in ("age", "deaths", "exposure", "q"))
    return credibility(*columns, birth_year=cells["birth_year"], **options)


def naive_credibility(cells, rho, steps):
    """The textbook form 1 + T(T + W⁻¹)⁻¹(F − 1), step by step on the cells."""
    f = cells["deaths"].sum() / (cells["exposure"] * cells["q"]).sum()
    expected, deaths = f * (cells["exposure"] * cells["q"]).to_numpy(), cells["deaths"].to_numpy()
    index = [pd.factorize(cells[name], sort=True)[0] for name in ("birth_year", "age")]
    factors = [np.ones(codes.max() + 1) for codes in index]
    for side in [0, 1] * steps:
        w = np.bincount(index[side], expected * factors[1 - side][index[1 - side]])
        ratio, n = np.bincount(index[side], deaths) / w, len(w)
        mean = np.average(ratio, weights=w)
        excess = (w * (ratio - mean) ** 2).sum() - (n - 1) * mean
        variance = max(0, excess / (w.sum() - (w**2).sum() / w.sum()))
        prior = variance * rho ** np.abs(np.subtract.outer(range(n), range(n)))
        factors[side] = 1 + prior @ np.linalg.inv(prior + np.diag(1 / w)) @ (ratio - 1)
    return factors


def test_one_factor_of_weber_and_gisler(swiss):
    assert round(one_factor(swiss["deaths"], swiss["exposure"], swiss["q"]), 3) == 0.738


def test_credibility_check_values_on_the_extract_of_weber_and_gisler(swiss):
    result = fit(swiss)
    figures = (
        result.by_birth_year.tau,
        result.by_age.tau,
        result.by_birth_year.at(1939),
        result.by_age.at(71),
    )
    assert np.round(figures, 5).tolist() == [0.05229, 0.15393, 0.97494, 0.80324]


@pytest.mark.parametrize("rho", [0, 0.6])
def test_credibility_settles_where_the_plain_iteration_does(rho):
    cells = portfolio(1, lives=600)
    result = fit(cells, rho_age=rho, rho_birth_year=rho)
    phi, psi = naive_credibility(cells, rho, steps=600)
    assert result.iterations > 20
    assert result.by_birth_year.factors == approx(phi, abs=1e-8)
    assert result.by_age.factors == approx(psi, abs=1e-8)


def test_a_million_deaths_settle_in_few_steps():
    assert fit(portfolio(2, lives=60_000), rho_age=0.9, rho_birth_year=0.9).iterations < 1000


def test_tau_zero_and_rho_one_both_give_one_factor(swiss):
    fixed = fit(swiss, tau_age=0, tau_birth_year=0)
    tied = fit(swiss, tau_age=0.3, tau_birth_year=0.3, rho_age=1, rho_birth_year=1)
    for result in (fixed, tied):
        assert result.factors([20, 65, 100], [1900, 1940, 2000]) == approx(450 / 609.707, rel=1e-6)


def test_a_large_tau_reproduces_the_deaths_of_each_age_and_birth_year():
    cells = portfolio(3)
    result = fit(cells, tau_age=10, tau_birth_year=10)
    fitted = cells["exposure"] * cells["q"] * result.factors(cells["age"], cells["birth_year"])
    for name in ("age", "birth_year"):
        actual = cells.groupby(name)["deaths"].sum().to_numpy()
        assert fitted.groupby(cells[name]).sum().to_numpy() == approx(actual, abs=0.01)


def test_classes_without_data_get_what_the_formula_gives_them(swiss):
    options = {"tau_age": 0.1, "tau_birth_year": 0.1, "rho_age": 0.8, "rho_birth_year": 0.7}
    gap = swiss[swiss["birth_year"] != 1942]
    empty = pd.DataFrame({"birth_year": [1930, 1955], "age": [55, 85]}).assign(
        deaths=0, exposure=0, q=0.01
    )
    plain, padded = fit(gap, **options), fit(pd.concat([gap, empty]), **options)
    assert plain.by_birth_year.at(range(1930, 1956)) == approx(padded.by_birth_year.factors)
    assert plain.by_age.at(range(55, 86)) == approx(padded.by_age.factors)
    assert fit(gap).by_birth_year.at([1900, 1942, 1947]).tolist() == [1, 1, 1]


@given(SEEDS)
def test_the_level_of_the_reference_and_the_order_of_cells_make_no_difference(seed):
    cells = portfolio(seed, lives=100)
    other = cells.sample(frac=1, random_state=seed).assign(q=lambda f: f["q"] / 2)
    assert fit(other).factors(AGES, 1930) / 2 == approx(fit(cells).factors(AGES, 1930), rel=1e-7)


def test_an_iteration_that_does_not_settle_says_so(swiss):
    with pytest.raises(MethodError, match=r"did not settle in 3 iterations.*'tau_age'"):
        fit(swiss, max_iterations=3)


@given(SEEDS, st.floats(0, 10), st.floats(0, 1))
def test_factors_stay_positive_however_wild_the_deaths(seed, tau, rho):
    rng = np.random.default_rng(seed)
    deaths = np.append(rng.choice([0, 0, 1, 500], 30), 1)
    result = credibility(AGES, deaths, 10 ** rng.uniform(3, 6, 31), 0.01, tau_age=tau, rho_age=rho)
    assert (result.by_age.factors > 0).all()


def test_risk_groups_by_hand():
    result = risk_groups(["b", "a"], [70, 70], [130, 70], [10_000, 10_000], 0.01)
    variance = (100 * 0.3**2 * 2 - 1) / (200 - 100)
    weight = 100 / (100 + 1 / variance)
    assert result.tau**2 == approx(variance)
    frame = result.to_frame()
    assert frame["group"].tolist() == ["a", "b"]
    assert frame["factor"].tolist() == approx([1 - 0.3 * weight, 1 + 0.3 * weight])


def test_risk_groups_borrow_from_neighbouring_ages():
    result = risk_groups(
        ["a", "a", "b"], [70, 71, 70], [9, 9, 20], [1000] * 3, 0.01, tau=0.2, rho=0.5
    )
    assert result.groups["b"].factors == approx([1 + 0.4 / 1.4, 1 + 0.2 / 1.4])


@pytest.mark.parametrize(
    "method",
    [
        one_factor,
        lambda *cells: olbricht_miller(AGES, *cells),
        lambda *cells: credibility(AGES, *cells),
    ],
)
def test_data_that_cannot_be_calibrated_to(method):
    lives = np.full(31, 10.0)
    with pytest.raises(MethodError, match="no deaths"):
        method(0 * lives, lives, GOMPERTZ)
    with pytest.raises(MethodError, match="no exposure"):
        method(0 * lives, 0 * lives, GOMPERTZ)
    with pytest.raises(InputError, match="per mille"):
        method(lives, lives, GOMPERTZ * 1000)
    with pytest.raises(InputError, match="'exposure' is -10"):
        method(lives, -lives, GOMPERTZ)
    with pytest.raises(InputError, match="31 values"):
        method(lives, lives[1:], GOMPERTZ)


def test_olbricht_miller_recovers_a_broken_line():
    ratio = 0.6 * np.exp(0.03 * np.maximum(AGES - 72, 0))
    result = olbricht_miller(AGES, 1000 * GOMPERTZ * ratio, np.full(31, 1000), GOMPERTZ)
    assert (result.knot, result.sigma, result.ratio) == (72, approx(0, abs=1e-9), approx(1))
    assert result.factors(AGES) == approx(ratio)
    assert result.factors([20, 110]) == approx([ratio[0], ratio[-1]])


def test_olbricht_miller_may_go_on_beyond_the_data():
    deaths = 1000 * GOMPERTZ * np.exp(0.01 * (AGES - 60))
    result = olbricht_miller(AGES, deaths, np.full(31, 1000), GOMPERTZ, beyond="linear")
    assert result.factors(110) == approx(np.exp(0.5))


@given(SEEDS, st.integers(60, 85))
def test_no_line_through_two_points_fits_better(seed, knot):
    rng = np.random.default_rng(seed)
    lives = rng.uniform(100, 2000, 31)
    result = olbricht_miller(AGES, rng.poisson(lives * GOMPERTZ), lives, GOMPERTZ, knot=knot)
    x, y = np.maximum(AGES - knot, 0), result.log_ratios
    best = min(
        lives @ np.abs(y - y[i] - (y[j] - y[i]) / (x[j] - x[i]) * (x - x[i]))
        for i, j in combinations(range(31), 2)
        if x[i] != x[j]
    )
    assert lives @ np.abs(y - result.line(AGES)) == approx(best)


@pytest.mark.parametrize(("estimate", "sigma"), [("iqr", 0.2 / 1.35), ("mad", 0.1 / 0.6745)])
def test_both_estimates_of_sigma_by_hand(estimate, sigma):
    y, lives = np.array([0, -0.3, -0.1, 0.1, 0.1, 0.5, 0, -0.1, 0]), np.full(9, 1e3)
    lives[[0, -1]] = 1e5
    result = olbricht_miller(AGES[:9], lives * 0.01 * np.exp(y), lives, 0.01, sigma=estimate)
    assert result.sigma == approx(sigma)
    assert result.factors(AGES[:9]) == approx(np.exp(sigma**2 / 2))
    assert result.ratio == approx(lives @ np.exp(y) / lives.sum() / np.exp(sigma**2 / 2))


def test_an_age_without_deaths_takes_the_smallest_ratio_or_is_left_out():
    cells = [60, 61, 62, 63, 64], [5, 0, 20, 10, 0], [1000, 1000, 1000, 1000, 0], 0.01
    assert np.exp(olbricht_miller(*cells).log_ratios) == approx([0.5, 0.5, 2, 1])
    assert olbricht_miller(*cells, without_deaths="omit").ages.tolist() == [60, 62, 63]


def test_olbricht_miller_names_what_it_cannot_fit():
    ages, lives = [60, 61, 62, 63], [100] * 4
    with pytest.raises(MethodError, match="deaths at 3 ages"):
        olbricht_miller(ages, [1, 0, 0, 2], lives, 0.01)
    with pytest.raises(MethodError, match="knot from 0 to 62"):
        olbricht_miller(ages, [1] * 4, lives, 0.01, knot=63)
    with pytest.raises(MethodError, match="rate is 0 at age 61"):
        olbricht_miller(ages, [1] * 4, lives, [0.01, 0, 0.01, 0.01])
    with pytest.raises(InputError, match="Did you mean 'mad'"):
        olbricht_miller(ages, [1] * 4, lives, 0.01, sigma="MAD")


def test_calibration_beats_raw_rates_and_free_graduation_on_a_small_simulated_portfolio():
    found = errors("level", deaths=200, runs=15)
    assert found["one factor"] < found["credibility, ρ = 0.9"] < found["free graduation"]
    assert found["Olbricht-Miller"] < found["raw rates"]
