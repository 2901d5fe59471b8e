"""Convergence to a long-term rate, and the other ways to shape a trend or blend two tables."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

from mortality_assets.errors import InputError
from mortality_assets.methods.generations import blended_table
from mortality_assets.methods.trend import (
    Trend,
    blended_trend,
    bounded_trend,
    converged_trend,
    extended_trend,
    trend_with_addition,
)
from mortality_assets.model.tables import PeriodTable
from mortality_assets.sources.factors import read_factors

UNTIL_2019 = {85: 0.01, 95: 0.0085, 115: 0}
MP_2020 = {62: 0.0135, 80: 0.011, 95: 0.004, 115: 0}
SCALES = {
    2012: (3386, 3385),
    2013: (3482, 3481),
    2014: (3606, 3605),
    2015: (3608, 3607),
    2016: (3610, 3609),
}
BY_AGE = Trend([0.03, 0.02, 0.01], 60)


def improvement(trend, ages, into):
    return -np.expm1(-trend.factor(ages, np.asarray(into) - 1))


@pytest.mark.parametrize(("last", "number"), [(j, n) for j, both in SCALES.items() for n in both])
def test_the_published_mp_scales_follow_from_their_last_year_of_data(last, number):
    """The Society of Actuaries' scales MP-2016 to MP-2020, which print four places."""
    scale = read_factors(f"soa:{number}").frame
    past = Trend.from_frame(scale[scale["year"] <= last], "value")
    past = Trend.from_improvement(past.factors, past.first_age, past.first_year)
    trend = converged_trend(past, last, MP_2020 if last == 2016 else UNTIL_2019)
    later = scale[(scale["year"] > last) & scale["age"].between(20, 95)]
    assert len(later) >= 76 * 19
    assert_allclose(
        improvement(trend, later["age"], later["year"]), later["value"], rtol=0, atol=1e-4
    )


@given(st.floats(-0.02, 0.03), st.integers(1, 30), st.integers(1, 30), st.floats(0, 1))
def test_convergence_keeps_the_past_and_ends_at_the_rate(rate, age_years, cohort_years, weight):
    periods = {"age_years": age_years, "cohort_years": cohort_years, "cohort_weight": weight}
    trend, ages = converged_trend(BY_AGE, 2020, rate, **periods), np.arange(50, 100)
    for year in (1950, 2019):
        assert np.array_equal(trend.factor(ages, year), BY_AGE.factor(ages))
    assert_allclose(improvement(trend, ages, 2020 + max(age_years, cohort_years)), rate, atol=1e-15)


def test_a_cohort_part_fades_along_its_cohort_and_the_rest_along_the_ages():
    ages, years = np.arange(50, 100)[:, None], np.arange(2010, 2060)
    part = Trend(np.where(years + 1 - ages == 1950, 0.02, 0), 50, 2010)
    trend = Trend(part.factors - np.log(0.97), 50, 2010)
    converged = converged_trend(trend, 2020, 0.01, age_years=10, cohort_years=20, cohort_part=part)
    assert converged.factor(70, 2024) == approx(-np.log(0.98))
    assert converged.factor(80, 2029) == approx(-np.log(0.99) + 0.01)


def test_a_floor_a_cap_and_an_addition_by_age():
    bounded = bounded_trend(BY_AGE, floor={62: 0.015, 72: 0.005}, cap={50: 0.035, 60: 0.025})
    assert bounded.factor([50, 60, 61, 62, 67, 100]) == approx(
        [0.03, 0.025, 0.02, 0.015, 0.01, 0.01]
    )
    added = trend_with_addition(BY_AGE, {80: 0.002, 100: 0})
    assert added.factor([0, 62, 90, 110]) == approx([0.032, 0.012, 0.011, 0.01])


def test_a_blend_of_a_constant_trend_and_one_by_year():
    by_year = Trend([[0.0, 0.04]], 0, 2020)
    blended = blended_trend(BY_AGE, by_year, {60: 0.25, 62: 0.75})
    assert blended.factor([60, 61, 62], 2030) == approx([0.0325, 0.03, 0.0325])
    assert blended.factor(61, 2000) == approx(0.01)


def test_the_trend_beyond_its_ages_runs_straight_to_the_given_factors():
    by_year = Trend(np.outer(BY_AGE.factors, [1, 2]), 60, 2020)
    trend = extended_trend(by_year, (60, 62), below={50: 0.01}, above={72: 0, 82: 0.002})
    ages = [0, 55, 60, 62, 67, 72, 77, 120]
    assert trend.factor(ages, 2020) == approx([0.01, 0.02, 0.03, 0.01, 0.005, 0, 0.001, 0.002])
    assert trend.factor(67, 2021) == approx(0.01)


def test_a_blend_of_two_tables_has_the_ages_that_its_weights_allow():
    young, old = PeriodTable([0.1, 0.2, 0.3, 0.4], 60), PeriodTable([0.4, 0.5, 0.6, 1], 61)
    half, joined = blended_table(young, old, 0.5), blended_table(young, old, {60: 0, 62: 1})
    assert (half.first_age, half.q.tolist()) == (61, approx([0.3, 0.4, 0.5]))
    assert (joined.first_age, joined.q.tolist()) == (60, approx([0.1, 0.3, 0.5, 0.6, 1]))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: converged_trend(BY_AGE, 2020, 1.0), "Give 0.01 for 1 %"),
        (lambda: bounded_trend(BY_AGE, {60: 0, 90: 0.03}, 0.02), "lies above its cap"),
        (lambda: blended_trend(BY_AGE, BY_AGE, 50), r"in \[0, 1\]"),
        (lambda: extended_trend(BY_AGE, (60, 62), above={62: 0}), "Name ages above 62"),
        (
            lambda: blended_table(PeriodTable([0.1], 60), PeriodTable([0.1], 70), 0.5),
            "no rate at age",
        ),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake()
