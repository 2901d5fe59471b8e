"""Whittaker-Henderson, moving averages and the smoothing spline."""

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.graduation import (
    moving_average,
    smoothing_spline,
    whittaker_henderson,
    whittaker_smooth,
    without_crossing,
)
from tests.support import ROOT, published

AGES = np.arange(40, 71)
LIVES = np.linspace(30_000, 8_000, len(AGES))
RAW = np.random.default_rng(1).poisson(LIVES * 2e-3 * 1.1 ** (AGES - 40)) / LIVES


def published_rates(sex, first, last):
    table = published("dav2008t_table")
    return table[(table["sex"] == sex) & table["age"].between(first, last)]["q_second_order"]


@pytest.mark.parametrize(("sex", "first", "last"), [("male", 21, 71), ("female", 18, 72)])
def test_whittaker_gives_the_insured_rates_of_dav_2008_t(sex, first, last):
    """Herleitung der Sterbetafel DAV 2008 T, appendix 1."""
    data = pd.read_csv(ROOT / "data" / "dav2008t" / "insured.csv")
    data = data[(data["sex"] == sex) & data["age"].between(15, 75)]
    fit = whittaker_henderson(data["age"], data["deaths"] / data["exposure"], data["exposure"])
    rates = fit.to_table().rate(range(first, last + 1))
    assert rates.round(6).tolist() == published_rates(sex, first, last).tolist()


@pytest.mark.parametrize(
    ("sex", "young", "old", "within"),
    [("male", 20, (72, 96), 0.0035), ("female", 17, (73, 92), 0.006)],
)
def test_whittaker_gives_the_population_rates_of_dav_2008_t(external, sex, young, old, within):
    """The weights above age 84 are not public, so the old ages agree only closely."""
    data = pd.read_csv(external / "germany_2002_04.csv")
    data = data[(data["sex"] == sex) & data["age"].between(1, 100)]
    table = whittaker_henderson(
        data["age"], data["q"], data["population"], order=2, smoothing=0.1
    ).to_table()
    assert table.rate(range(1, young + 1)).round(6).tolist() == list(published_rates(sex, 1, young))
    assert_allclose(table.rate(range(old[0], old[1] + 1)), published_rates(sex, *old), rtol=within)


@pytest.mark.parametrize("weights", [None, LIVES, np.arange(len(AGES)) % 3])
def test_whittaker_solves_the_normal_equations(weights):
    w = np.ones(len(AGES)) if weights is None else weights
    w, k = np.diag(w / w.sum()), np.diff(np.eye(len(AGES)), 2, axis=0)
    hat = np.linalg.inv(w + 0.3 * k.T @ k) @ w
    fit = whittaker_henderson(AGES, RAW, weights, order=2, smoothing=0.3)
    assert_allclose(fit.q, hat @ RAW, rtol=1e-10)
    assert fit.degrees_of_freedom == pytest.approx(np.trace(hat))


@given(order=st.integers(1, 4), power=st.floats(-6, 12))
def test_whittaker_keeps_the_deaths_and_their_moments_below_the_order(order, power):
    smooth = whittaker_smooth(RAW, LIVES, order=order, smoothing=10**power)
    for moment in range(order):
        assert LIVES * AGES**moment @ smooth == pytest.approx(LIVES * AGES**moment @ RAW, rel=1e-8)


def test_whittaker_runs_from_the_raw_rates_to_a_polynomial():
    assert_allclose(whittaker_henderson(AGES, RAW, LIVES, smoothing=0).q, RAW, rtol=0)
    parabola = np.polyval(np.polyfit(AGES, RAW, 2, w=np.sqrt(LIVES)), AGES)
    assert_allclose(whittaker_henderson(AGES, RAW, LIVES, smoothing=1e15).q, parabola, rtol=1e-8)


def test_whittaker_bridges_a_missing_age_whatever_the_order_of_rows():
    line = 0.001 * (AGES - 30)
    kept = np.flatnonzero(AGES != 50)[::-1]
    fit = whittaker_henderson(AGES[kept], line[kept], LIVES[kept])
    assert_allclose(fit.q, line)
    assert fit.to_frame().query("q_raw.isna()")["age"].tolist() == [50]


def test_any_series_may_be_negative():
    assert_allclose(whittaker_smooth([-1, np.nan, 1, 2]), [-1, 0, 1, 2], atol=1e-12)


@pytest.mark.parametrize(
    "graduate",
    [
        lambda ages, q: whittaker_henderson(ages, q, order=2),
        lambda ages, q: moving_average(ages, q, "spencer"),
        lambda ages, q: smoothing_spline(ages, q, np.full(len(q), 1000)),
    ],
)
def test_a_negative_rate_is_never_passed_on(graduate):
    with pytest.raises(MethodError, match=r"negative at age \d+"):
        graduate(range(20, 50), [0.0] * 22 + [0.05] * 8)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        (([1, 2, 3], [0.1] * 3), {}, MethodError, "at least 4 ages"),
        (([1, 2, 2, 3], [0.1] * 4), {}, InputError, "Age 2 is given more than once"),
        (([1, 2, 3, 4], [0.1] * 3), {}, InputError, "4 ages but 3 values"),
        (([1, 2, 3, 4.5], [0.1] * 4), {}, InputError, "whole numbers"),
        (([1, 2, 3, 4], [0.1, 7, 0.1, 0.1]), {}, InputError, "above 1 at age 2"),
        (([1, 2, 3, 4], [0.1] * 4, [1, -1, 1, 1]), {}, InputError, "negative or infinite at age 2"),
        (([1, 2, 3, 4], [0.1] * 4, [1, np.nan, 1, 1]), {}, InputError, "Age 2 has a rate but no"),
        (([1, 2, 3, 5], [0.1] * 4), {"smoothing": 0}, MethodError, "bridge the missing ages"),
        ((AGES, RAW), {"smoothing": -1}, InputError, "0 or more"),
        ((AGES, RAW), {"order": 0}, InputError, "from 1 to 6"),
        (([], []), {}, InputError, "at least one age"),
    ],
)
def test_whittaker_refuses_clearly(arguments, options, error, message):
    with pytest.raises(error, match=message):
        whittaker_henderson(*arguments, **options)


def test_a_plain_average_loses_its_ends():
    fit = moving_average(AGES, RAW, window=7)
    assert_allclose(fit.q, pd.Series(RAW).rolling(7, center=True).mean())
    assert fit.to_table().ages.tolist() == list(range(43, 68))


def test_spencers_average_is_its_summation_formula_and_keeps_a_cubic():
    """Spencer's 15 weights are [4][4][5] applied to (−3, 3, 4, 3, −3)/320."""
    weights = np.array([-3, 3, 4, 3, -3]) / 320
    for length in (4, 4, 5):
        weights = np.convolve(weights, np.ones(length))
    assert_allclose(
        moving_average(AGES, RAW, "spencer").q[7:-7], np.convolve(RAW, weights, "valid")
    )
    cubic = (AGES / 100) ** 3
    assert_allclose(moving_average(AGES, cubic, "spencer").q[7:-7], cubic[7:-7])


def test_given_weights_run_from_young_to_old():
    fit = moving_average([1, 2, 3], [0.1, 0.2, 0.4], [0.5, 0.3, 0.2])
    assert_allclose(fit.q, [np.nan, 0.19, np.nan])


@pytest.mark.parametrize(
    ("ages", "options", "message"),
    [
        (AGES, {"window": 4}, "no centre"),
        (AGES, {"weights": [0.5, 0.5]}, "no centre"),
        (AGES, {"weights": [1, 2, 1]}, "sum to 4"),
        (AGES, {"weights": "spenser"}, "Did you mean 'spencer'"),
        (AGES[:9], {"weights": "spencer"}, "at least 15 ages"),
        (AGES[AGES != 50], {}, "age 50 has none"),
    ],
)
def test_a_moving_average_refuses_clearly(ages, options, message):
    with pytest.raises((InputError, MethodError), match=message):
        moving_average(ages, RAW[: len(ages)], **options)


@pytest.mark.parametrize("penalty", [1e5, 1e7, 1e9])
def test_the_spline_is_scipys_at_the_same_deviation(penalty):
    kept = ~np.isin(AGES, [45, 46, 60])
    ages, raw, weights = AGES[kept], RAW[kept], (LIVES / RAW)[kept]
    peer = scipy.interpolate.make_smoothing_spline(ages, raw, weights, penalty)
    bound = weights @ (peer(ages) - raw) ** 2
    assert_allclose(smoothing_spline(ages, raw, LIVES[kept], bound=bound).q, peer(AGES), rtol=1e-8)


def test_the_spline_uses_up_a_bound_of_n():
    fit = smoothing_spline(AGES, RAW, LIVES)
    assert np.sum((fit.q - RAW) ** 2 * LIVES / RAW) == pytest.approx(len(AGES), rel=1e-9)


def test_the_spline_runs_from_interpolation_to_a_straight_line():
    assert_allclose(smoothing_spline(AGES, RAW, LIVES, bound=0).q, RAW)
    fit = smoothing_spline(AGES, RAW, LIVES, bound=1e9)
    assert_allclose(fit.q, np.polyval(np.polyfit(AGES, RAW, 1, w=np.sqrt(LIVES / RAW)), AGES))
    assert fit.degrees_of_freedom == pytest.approx(2)


def test_the_spline_gives_an_age_without_deaths_the_variance_of_one():
    lives, raw = np.where(AGES == 50, 100, LIVES), np.where(AGES == 50, 0, RAW)
    fit = smoothing_spline(AGES, raw, lives)
    variance = np.maximum(raw * lives, 1) / lives**2
    assert np.sum((fit.q - raw) ** 2 / variance) == pytest.approx(len(AGES))
    assert fit.q[10] == pytest.approx(2e-3 * 1.1**10, rel=0.15)


def test_a_group_that_crosses_the_aggregate_takes_its_rate():
    curves = without_crossing([1, 2, 3], [0.1, 0.3, 0.1], [0.2, 0.2, 0.2], [0.3, 0.3, 0.1])
    assert curves.to_frame().drop(columns="age").to_numpy().T.tolist() == [
        [0.1, 0.2, 0.1],
        [0.2, 0.2, 0.2],
        [0.3, 0.3, 0.2],
    ]
    assert curves.crossed_at.tolist() == [2, 3]


def test_a_fit_draws_its_raw_and_its_graduated_rates():
    fit = whittaker_henderson(AGES, RAW, LIVES)
    drawn = [line.get_ydata() for line in fit.plot().axes[0].lines]
    assert any(len(y) == len(AGES) and np.allclose(y, fit.q) for y in drawn)
