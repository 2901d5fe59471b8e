"""The tests of fit, against scipy and against counting every case."""

from itertools import groupby, product

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mortality_assets.errors import InputError
from mortality_assets.methods.goodness_of_fit import (
    chi_square_test,
    compare_portfolios,
    diagnose,
    each_age_test,
    goodness_of_fit,
    runs_test,
    sign_changes_test,
    signs_test,
    wilcoxon_test,
)

AGES = np.arange(40, 80)
Q = 0.002 * 1.09 ** (AGES - 40)
LIVES = np.full(len(AGES), 20_000)

small_differences = st.lists(st.integers(-3, 3), min_size=2, max_size=9).filter(
    lambda values: min(values) < 0 < max(values)
)


def count_runs(signs):
    return len(list(groupby(signs)))


@given(small_differences)
def test_p_values_are_the_share_of_all_sign_patterns_as_extreme(differences):
    untied = np.array([value for value in differences if value])
    signs, ranks = untied > 0, scipy.stats.rankdata(abs(untied))
    patterns = np.array(list(product([False, True], repeat=len(untied))))
    runs = np.array([count_runs(pattern) for pattern in patterns])

    def two_sided(weights):
        centre = weights.sum() / 2
        return np.mean(abs(patterns @ weights - centre) >= abs(signs @ weights - centre))

    assert signs_test(differences).p_value == pytest.approx(two_sided(np.ones(len(untied))))
    assert wilcoxon_test(differences).p_value == pytest.approx(two_sided(ranks))
    assert wilcoxon_test(differences).statistic == signs @ ranks
    as_few = runs <= count_runs(signs)
    assert sign_changes_test(differences).p_value == pytest.approx(as_few.mean())
    same_counts = patterns.sum(axis=1) == signs.sum()
    assert runs_test(differences).p_value == pytest.approx(as_few[same_counts].mean())


@pytest.mark.parametrize(("count", "method"), [(45, "exact"), (400, "asymptotic")])
def test_signs_and_ranks_agree_with_scipy(count, method):
    differences = np.random.default_rng(2).normal(0.1, size=count)
    peer = scipy.stats.wilcoxon(differences, method=method)
    assert wilcoxon_test(differences).p_value == pytest.approx(peer.pvalue)
    peer = scipy.stats.binomtest(int((differences > 0).sum()), count)
    assert signs_test(differences).p_value == pytest.approx(peer.pvalue)


def test_chi_square_pools_the_ages_that_expect_under_five_deaths():
    outcome = chi_square_test(
        range(20, 27), [0, 3, 4, 12, 5, 2, 1], [1, 2, 2, 10, 6, 3, 1], fitted_parameters=1
    )
    groups = outcome.to_frame()
    assert groups[["first_age", "last_age", "deaths", "expected"]].to_numpy().tolist() == [
        [20, 22, 7, 5],
        [23, 23, 12, 10],
        [24, 26, 8, 10],
    ]
    assert (outcome.statistic, outcome.degrees_of_freedom) == pytest.approx((1.6, 2))
    assert outcome.p_value == pytest.approx(np.exp(-0.8))
    assert outcome.critical_value == pytest.approx(5.991, abs=5e-4)


def test_the_band_just_passes():
    band = chi_square_test(AGES, LIVES * Q, LIVES * Q).to_frame()
    for edge in ("low", "high"):
        assert chi_square_test(AGES, band[edge], LIVES * Q).p_value == pytest.approx(0.05)


def test_each_age_gives_z_the_interval_and_the_binomial_p_value():
    outcome = each_age_test([60, 61, 62], [30, 0, 10], [1000, 50, 1000], [0.02, 0.02, 0.01])
    rows = outcome.to_frame()
    assert_allclose(rows["z"], [10 / np.sqrt(19.6), -1 / np.sqrt(0.98), 0])
    assert rows["high"][0] == pytest.approx(0.03 + 1.959964 * np.sqrt(0.03 * 0.97 / 1000))
    assert rows["inside"].tolist() == [True, False, True]
    assert_allclose(rows["p_value"], [2 * scipy.stats.binom.sf(29, 1000, 0.02), 2 * 0.98**50, 1])
    assert outcome.p_value == pytest.approx(1 - (1 - rows["p_value"][0]) ** 3)


def test_a_death_that_the_table_rules_out_fails():
    assert goodness_of_fit([1, 2], [1, 9], [50, 50], [0, 0.2]).each_age.p_value == 0


@pytest.mark.parametrize(
    ("factor", "failing"),
    [
        (1.0, set()),
        (1.15, {"signs", "sign_changes", "wilcoxon", "chi_square", "each_age"}),
        (
            np.linspace(0.75, 1.25, 40),
            {"runs", "sign_changes", "wilcoxon", "chi_square", "each_age"},
        ),
        (np.where(AGES == 60, 1.3, 1), {"each_age"}),
    ],
)
def test_each_fault_fails_the_tests_that_can_see_it(factor, failing):
    scatter = 0.6 * np.sqrt(LIVES * Q) * np.resize([1, -1, -1, 1], len(AGES))
    deaths = LIVES * Q * factor + scatter
    tests = goodness_of_fit(AGES, deaths, LIVES, Q)
    found = set(tests.to_frame().query("verdict == 'failed'")["test"])
    assert found == failing
    assert tests.passed == (not failing)


def test_the_true_table_is_rejected_no_more_often_than_the_level_says():
    random = np.random.default_rng(5)
    draws = [goodness_of_fit(AGES, random.binomial(LIVES, Q), LIVES, Q) for _ in range(120)]
    rejected = np.sum([[not outcome.passed for outcome in tests] for tests in draws], axis=0)
    assert rejected.max() <= scipy.stats.binom.ppf(0.995, 120, 0.05)
    assert rejected.sum() > 0


def test_raw_rates_against_themselves_leave_nothing_to_test():
    deaths = np.round(LIVES * Q)
    tests = goodness_of_fit(AGES, deaths, LIVES + 0.1, deaths / (LIVES + 0.1), fitted_parameters=40)
    assert set(tests.to_frame()["verdict"]) == {"not testable"}
    assert set(goodness_of_fit([1], [0], [0], [0.1]).to_frame()["verdict"]) == {"not testable"}


def test_two_portfolios_are_compared_as_a_two_by_two_table_at_each_age():
    random = np.random.default_rng(6)
    first, second = random.binomial(LIVES, Q), random.binomial(LIVES // 2, Q)
    tables = [[[a, 20_000 - a], [b, 10_000 - b]] for a, b in zip(first, second, strict=True)]
    peer = sum(scipy.stats.chi2_contingency(table, correction=False)[0] for table in tables)
    tests = compare_portfolios(AGES, first, LIVES, second, LIVES // 2)
    assert tests.chi_square.statistic == pytest.approx(peer)
    swapped = compare_portfolios(AGES, second, LIVES // 2, first, LIVES)
    assert_allclose(swapped.to_frame()["p_value"], tests.to_frame()["p_value"])
    assert not compare_portfolios(AGES, first * 1.3, LIVES, second, LIVES // 2).signs.passed


def test_diagnostics_by_hand():
    found = diagnose(
        [60, 61, 62, 63],
        [0.1, np.nan, 0.5, 0.9],
        [0.2, 0.3, 0.4, np.nan],
        [100, 0, 10, 5],
        order=1,
        interest=0.25,
    )
    assert found.smoothness == pytest.approx(np.sqrt(0.02))
    assert found.fit == pytest.approx(0.02)
    assert found.chi_square == pytest.approx(100 / 20 + 1 / 4)
    assert found.actual_to_expected == pytest.approx(15 / 24)
    raw = 0.8 * 0.1 + 0.8**2 * 0.9 * 0.3 + 0.8**3 * 0.9 * 0.7 * 0.5
    graduated = 0.8 * 0.2 + 0.8**2 * 0.8 * 0.3 + 0.8**3 * 0.8 * 0.7 * 0.4
    assert found.present_value_change == pytest.approx(graduated / raw - 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: goodness_of_fit(AGES, LIVES * Q, LIVES, Q, significance=0.95), "0.05 for a test"),
        (lambda: goodness_of_fit(AGES, LIVES * Q, LIVES, Q * 1000), "'q' must be from 0 to 1"),
        (lambda: goodness_of_fit(AGES, -Q, LIVES, Q), "'deaths' must be finite and not negative"),
        (lambda: goodness_of_fit(AGES // 2, Q, LIVES, Q), "each given once"),
        (lambda: goodness_of_fit(AGES, Q[1:], LIVES, Q), "for every age"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_thin_data_do_not_fail_the_true_table():
    """Where under one death is expected, most differences are negative. Pooling cures that."""
    ages, lives = np.arange(20, 81), np.full(61, 100)
    q = 4e-5 * 1.095**ages
    samples = np.random.default_rng(3).binomial(lives, q, (40, 61))

    def alarms(**options):
        tests = [goodness_of_fit(ages, deaths, lives, q, **options) for deaths in samples]
        return np.mean([[not outcome.passed for outcome in one] for one in tests], axis=0)

    assert alarms().max() <= 0.15
    assert alarms(least_expected=0)[0] > 0.3
    assert "61 ages pooled into" in goodness_of_fit(ages, samples[0], lives, q).signs.detail
