"""Trends that change with time, generation tables and the age shift."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.generations import age_shift, generation_table, projected_table
from mortality_assets.methods.trend import (
    History,
    Trend,
    bounded_trend,
    damped_trend,
    smoothed_trend,
    trend_with_margin,
    two_stage_trend,
)
from mortality_assets.model.tables import GenerationTable, PeriodTable

AGES = np.arange(50, 111)
BASE = PeriodTable(np.append(0.002 * np.exp(0.09 * (AGES[:-1] - 50)), 1), 50)
F = np.linspace(0.025, 0.005, AGES.size)
TREND = Trend(F, 50)


def guideline_weight(n, t1, t2):
    """G(n) of the DAV 2004 R."""
    if n <= t1:
        return 1
    if n <= t2:
        return 1 - (n - t1) * (n - t1 - 1) / (2 * (t2 - t1) * n)
    return (t1 + t2 + 1) / (2 * n)


@given(st.integers(0, 20), st.integers(1, 20), st.integers(-30, 120))
def test_linear_damping_is_the_guidelines_formula(t1, length, n):
    g = guideline_weight(n, t1, t1 + length)
    damped = damped_trend(TREND, Trend(F / 3, 50), 1999, (t1, t1 + length))
    assert_allclose(damped.fall(AGES, 1999, 1999 + n), n * (g * F + (1 - g) * F / 3), atol=1e-13)


@pytest.mark.parametrize("n", [-3.5, 4.5, 10.5, 40.5])
def test_damping_from_the_middle_of_two_years(n):
    damped = damped_trend(Trend(0.02), 0.0, 2002.5, (5, 10))
    expected = n * guideline_weight(n, 5, 10) * 0.02
    assert damped.fall(60, 2002.5, 2002.5 + n) == pytest.approx(expected)


@pytest.mark.parametrize("n", [-25, -10, -1, 0, 4, 10, 11, 60])
def test_two_stages_apply_stepwise_in_both_directions(n):
    """Heubeck 2005 G: f + 0.0025 for ten years either side of the base year."""
    staged = two_stage_trend(Trend.from_improvement([0.01]), 2005)
    near = np.clip(n, -10, 10)
    expected = (1 - 0.0125) ** near * (1 - 0.01) ** (n - near)
    assert np.exp(-staged.fall(60, 2005, 2005 + n)) == pytest.approx(expected, rel=1e-13)


def test_an_improvement_rate_leads_into_its_year():
    scale = Trend.from_improvement([[0.5, 0.02, 0.03]], 60, first_year=2014)
    assert np.exp(-scale.fall(60, 2014, 2018)) == pytest.approx(0.98 * 0.97**3)


def test_the_margin_goes_to_the_safe_side():
    assert_allclose(trend_with_margin(TREND, 0.0025, "survival").factors, F + 0.0025)
    assert_allclose(trend_with_margin(TREND, 0.0025, "death").factors, F - 0.0025)
    loaded = trend_with_margin(TREND, 0.0025, "survival", on="improvement").factors
    assert_allclose(1 - np.exp(-loaded), 1 - np.exp(-F) + 0.0025)


def test_the_first_order_trend_of_the_dav_2004_r(external):
    trends = pd.read_csv(external / "dav2004r" / "trends.csv").query("age < 121")
    for _, rows in trends.groupby("sex"):
        start = Trend(rows["f1_start_2nd"])
        first = trend_with_margin(start, 0.0025, "survival", on="improvement")
        assert_allclose(first.factors, rows["f_1st"], rtol=0, atol=1e-8)


def test_smoothing_and_bounds():
    rough = Trend(F + 0.004 * (-1) ** AGES, 50)
    assert_allclose(smoothed_trend(rough, 10).factors, F, atol=6e-4)
    assert_allclose(bounded_trend(TREND, 0.01, 0.02).factors, np.clip(F, 0.01, 0.02))
    assert smoothed_trend(Trend([0.01, 0.02]), 10).factors.tolist() == [0.01, 0.02]
    assert TREND.factor([20, 130]).tolist() == [F[0], F[-1]]


@pytest.mark.parametrize("base_year", [2000, 2002.5])
def test_cohorts_are_the_diagonals(base_year):
    table = generation_table(BASE, TREND, base_year, range(1920, 1990))
    for born, row in product([1920, 1951, 1989], [0, 20, 59]):
        years = born + AGES[row] - base_year
        expected = BASE.q[row] * np.exp(-F[row] * years)
        assert table.rate(AGES[row], birth_year=born) == pytest.approx(expected, rel=1e-14)
    assert np.all(table.q[:, -1] == 1)
    in_2030 = projected_table(BASE, TREND, base_year, 2030)
    assert in_2030.rate(70) == table.rate(70, birth_year=1960)


def test_any_trend_by_year_is_summed_year_by_year():
    factors = np.random.default_rng(3).uniform(-0.01, 0.03, (AGES.size, 30))
    table = generation_table(BASE, Trend(factors, 50, 1990), 2000, range(1900, 2000))
    for born, age in product([1900, 1935, 1999], [50, 65, 90]):
        q, row = BASE.rate(age), factors[age - 50]
        for year in range(2000, born + age):
            q *= np.exp(-row[min(year - 1990, 29)])
        for year in range(born + age, 2000):
            q *= np.exp(row[max(year - 1990, 0)])
        assert table.rate(age, birth_year=born) == pytest.approx(q, rel=1e-13)


def test_a_generation_table_gives_back_its_trend():
    table = generation_table(BASE, TREND, 2000, range(1930, 1960))
    held, none = (Trend.from_generations(table, beyond) for beyond in ("hold", "none"))
    assert_allclose(held.factor(70, [1800, 2010, 2300]), F[20])
    assert_allclose(none.factor(70, [1999, 2000, 2028, 2029]), [0, F[20], F[20], 0])


def test_the_past_may_take_the_observed_rates():
    observed = History([60, 61], [1990, 1995, 2000], [[0.03, 0.02, 0.01], [0.04, np.nan, 0.01]])
    table = generation_table(BASE, TREND, 2000, range(1920, 1950), observed=observed)
    plain = generation_table(BASE, TREND, 2000, range(1920, 1950))

    def rate(table, age, year):
        return table.rate(age, birth_year=year - age)

    assert [rate(table, 60, year) for year in (1990, 1995)] == [0.03, 0.02]
    # A year without a table runs back from the next one that has one.
    assert rate(table, 60, 1993) == pytest.approx(0.02 * np.exp(2 * F[10]))
    assert rate(table, 60, 1985) == pytest.approx(0.03 * np.exp(5 * F[10]))
    for age, year in [(60, 1997), (60, 2000), (60, 2005), (61, 1995), (59, 1990), (62, 1990)]:
        assert rate(table, age, year) == rate(plain, age, year)


def test_a_rate_above_one_is_refused_or_capped():
    rising = Trend(-0.01)
    with pytest.raises(MethodError, match=r"above 1 at age 109, in the years 2091\. .*cap=True"):
        generation_table(BASE, rising, 2000, [1982])
    assert generation_table(BASE, rising, 2000, [1982], cap=True).rate(109, birth_year=1982) == 1


@given(st.floats(-0.5, 0.5), st.floats(0, 3))
def test_capped_rates_are_probabilities(factor, scale):
    table = generation_table(
        BASE, Trend(factor), 2000, range(1800, 2200), birth_year_factors=scale, cap=True
    )
    assert np.all((table.q >= 0) & (table.q <= 1)) and np.all(table.q[:, -1] == 1)


def test_the_age_shift_is_exact_where_cohorts_are_shifted_copies():
    shifts, ages = np.array([4, 2, 2, 0, 0, -1, -3]), np.arange(0, 140)
    q = np.minimum(2e-5 * np.exp(0.1 * (ages + shifts[:, None])), 1)
    table = GenerationTable(q, 1960)
    fit = age_shift(table, 1963, interest=0.03)
    assert fit.shifts.tolist() == shifts.tolist()
    assert_allclose(fit.to_frame()["worst_error"], 0, atol=1e-12)
    for born in (1960, 1966):
        assert fit.cohort(born).rate(70) == pytest.approx(table.rate(70, birth_year=born))


def test_the_age_shift_is_the_best_that_never_rises():
    def annuity(q, age):
        alive = np.cumprod(np.r_[1, 1 - q[age - 50 : -1]])
        return alive @ 1.02 ** -np.arange(alive.size)

    q = np.array([BASE.scaled(factor).q for factor in (1.2, 1.4, 1, 0.7, 0.9)])
    errors = {
        (row, shift): np.array(
            [annuity(q[2], x + shift) / annuity(q[row], x) - 1 for x in (65, 66)]
        )
        for row, shift in product(range(5), range(-5, 6))
    }
    allowed = product(range(6), range(6), [0], range(-5, 1), range(-5, 1))
    best = min(
        (shifts for shifts in allowed if list(shifts) == sorted(shifts, reverse=True)),
        key=lambda shifts: sum(np.sum(errors[key] ** 2) for key in enumerate(shifts)),
    )
    frame = age_shift(GenerationTable(q, 1960, 50), 1962, interest=0.02, ages=(65, 66)).to_frame()
    assert tuple(frame["shift"]) == best
    worst = [max(errors[key], key=abs) for key in enumerate(best)]
    assert_allclose(frame["worst_error"], worst, atol=1e-12)


def test_the_age_shift_ignores_the_ages_that_a_cohort_has_passed():
    table = generation_table(BASE, TREND, 2000, range(1900, 1970))
    fit = age_shift(table, 1965, interest=0.02, from_year=2000)
    matched = [fit.ages[~np.isnan(fit.exact[born - 1900])][0] for born in (1900, 1925, 1950)]
    assert matched == [90, 75, 60]
    assert fit.to_frame()["worst_age"][0] == 90


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Trend([0.01, np.nan], 60), "no factor at age 61"),
        (lambda: Trend.from_improvement([1.5]), "0.015 for 1.5 %"),
        (lambda: Trend([[0.01, 0.02]], 60, 2000).factor(60), "Give the year"),
        (lambda: damped_trend(TREND, 0.01, 2000, (10, 5)), "T1 < T2"),
        (lambda: generation_table(BASE, TREND, 2000, [1950, 1960]), "consecutive"),
        (
            lambda: age_shift(
                generation_table(BASE, TREND, 2000, [1950]), 1950, interest=0, ages=(20, 60)
            ),
            "within the table's ages 50–110",
        ),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()
