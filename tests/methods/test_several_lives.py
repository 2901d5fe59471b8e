import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortality_assets.errors import InputError
from mortality_assets.methods.valuation import (
    Life,
    at_least,
    equivalent_age,
    exactly,
    joint_life,
    last_survivor,
    value,
)
from mortality_assets.model.tables import PeriodTable

C = 1.124


def law(a):
    ages = np.arange(140)
    return PeriodTable(1 - np.exp(-a - 2.7e-6 * C**ages * (C - 1) / np.log(C))).closed()


MAKEHAM, GOMPERTZ = law(0.00022), law(0)
OPEN = PeriodTable([0.1, 0.1, 0.1])
lives = st.lists(st.floats(0, 1), max_size=12).map(lambda q: Life(PeriodTable([*q, 1]), 0))


def test_a_joint_annuity_equals_its_sum_on_the_law_itself():
    t = np.arange(70)

    def alive(age):
        return np.exp(-0.00022 * t - 2.7e-6 * C**age * (C**t - 1) / np.log(C))

    couples = joint_life(Life(MAKEHAM, 65), Life(MAKEHAM, [65, 75]))
    assert couples.annuity(0.05) == pytest.approx(
        [(alive(65) * alive(age) / 1.05**t).sum() for age in (65, 75)], rel=1e-12
    )


@given(lives, lives, st.floats(0, 0.1))
def test_joint_life_and_last_survivor_add_up_to_the_single_lives(x, y, interest):
    for measure in (
        lambda status: status.annuity(interest),
        lambda status: status.annuity(interest, payments=4),
        lambda status: status.assurance(interest),
        lambda status: status.survival(1.5),
    ):
        both = measure(joint_life(x, y)) + measure(last_survivor(x, y))
        assert both == pytest.approx(measure(x) + measure(y))


@given(st.lists(lives, min_size=2, max_size=5), st.data())
def test_k_of_m_agrees_with_schuette_nesbitt(group, data):
    k, m = data.draw(st.integers(1, len(group))), len(group)
    sums = {
        j: sum(joint_life(*some).annuity(0.03) for some in combinations(group, j))
        for j in range(k, m + 1)
    }
    assert exactly(k, *group).annuity(0.03) == pytest.approx(
        sum((-1) ** (j - k) * math.comb(j, k) * s for j, s in sums.items()), abs=1e-10
    )
    assert at_least(k, *group).annuity(0.03) == pytest.approx(
        sum((-1) ** (j - k) * math.comb(j - 1, k - 1) * s for j, s in sums.items()), abs=1e-10
    )


def test_equivalent_ages_give_the_same_survival():
    def survival(table, *ages):
        return joint_life(*(Life(table, age, assumption="constant-force") for age in ages)).survival

    single = equivalent_age(60, 65, 71, c=C, law="gompertz")
    equal = equivalent_age(60, 65, 71, c=C, law="makeham")
    assert C**single == pytest.approx(C**60 + C**65 + C**71) == 3 * C**equal
    # Between birthdays the table only approximates its law.
    assert survival(GOMPERTZ, single)(10) == pytest.approx(
        survival(GOMPERTZ, 60, 65, 71)(10), rel=1e-3
    )
    assert survival(MAKEHAM, equal, equal, equal)(10) == pytest.approx(
        survival(MAKEHAM, 60, 65, 71)(10), rel=1e-3
    )


def test_a_joint_life_policy_has_premiums_and_reserves():
    def couple(years):
        return joint_life(Life(MAKEHAM, 50 + years), Life(GOMPERTZ, 45 + years))

    policy = value(couple(0), "endowment", term=20, interest=0.03)
    assert policy.reserve(5) == pytest.approx(
        1 - couple(5).annuity(0.03, 15) / couple(0).annuity(0.03, 20)
    )


def test_an_open_table_matters_only_while_its_life_can_decide():
    short = Life(PeriodTable([0.5, 1]), 0)
    assert joint_life(Life(OPEN, 0), short).annuity(0) == 1.45
    for group in (
        last_survivor(Life(OPEN, 0), short),
        joint_life(Life(OPEN, 0), Life(MAKEHAM, 60)),
        at_least(2, Life(OPEN, 0), Life(MAKEHAM, 60), Life(MAKEHAM, 60)),
    ):
        with pytest.raises(InputError, match="ends in q = 1"):
            group.annuity(0)


X = Life(MAKEHAM, 60)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: at_least(3, X, X), "from 1 to 2"),
        (lambda: joint_life([X, X]), "each life on its own"),
        (lambda: joint_life(Life(MAKEHAM, [1, 2]), Life(MAKEHAM, [1, 2, 3])), "differ in shape"),
        (lambda: exactly(1, X, X).assurance(0.02), "no death"),
        (lambda: exactly(1, X, X).death(), "no death"),
        (lambda: value(exactly(1, X, X), "annuity", interest=0), "annuity method"),
        (lambda: value(last_survivor(X, X), "whole-life", interest=0).reserves, "which of the"),
        (lambda: equivalent_age(60, 65, c=0.1, law="gompertz"), "above 1"),
        (lambda: equivalent_age([60, 65], c=1.1, law="gompertz"), "each age on its own"),
        (lambda: equivalent_age(60, 65, c=1.1, law="makeam"), "Did you mean 'makeham'"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
