"""Tables of unlike bases that meet in Python are converted, or named in a warning."""

import numpy as np
import pytest
from pytest import approx

from mortality_assets.methods.decrements import active_lives, decrement_table
from mortality_assets.methods.valuation import Life, ModelPoint, joint_life, stress_test, unisex
from mortality_assets.model.basis import Basis
from mortality_assets.model.tables import PeriodTable

pytestmark = pytest.mark.filterwarnings("error")

Q = 0.001 * 1.1 ** np.arange(40)
DEATHS = PeriodTable(Q, 30, basis=Basis("death", 2, 2020, "nearest"))
LAST = PeriodTable(
    (Q[:-1] + (1 - Q[:-1]) * Q[1:]) / (2 - Q[:-1]), 30, basis=DEATHS.basis
).with_basis(age_basis="last")
LAPSES = DEATHS.with_basis(decrement="lapse")
FIRST = DEATHS.with_basis(order=1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Life(LAPSES, 40), "a table of lapses"),
        (lambda: Life({"m": DEATHS, "f": FIRST}, 40, sex="m"), "m: second order; f: first order"),
        (lambda: Life(DEATHS.with_basis(birth_year=1960), 40, birth_year=1970), "born in 1960"),
        (lambda: joint_life(Life(DEATHS, 40), Life(LAST, 40)), "life 2: age last birthday"),
        (lambda: unisex(DEATHS, LAPSES, 0.5), "women: lapses"),
        (lambda: unisex(DEATHS, DEATHS.with_basis(base_year=2000), 0.5), "base year 2000"),
        (lambda: decrement_table({"a": DEATHS, "b": DEATHS}, method="saxer"), "counts twice"),
        (lambda: decrement_table({"a": FIRST, "b": LAPSES}, method="saxer"), "a: first order"),
        (lambda: active_lives(LAPSES, LAPSES), "a table of lapses"),
        (lambda: stress_test(FIRST, DEATHS, [ModelPoint("term", 40, 5)], interest=0), "orders"),
    ],
)
def test_unlike_bases_give_a_warning(call, words):
    with pytest.warns(UserWarning, match=words):
        call()


def test_a_unisex_table_converts_ages_and_keeps_what_both_bases_share():
    mixed = unisex(LAST, DEATHS.with_basis(weight="count"), 0.3)
    assert mixed.q == approx(LAST.q)
    assert mixed.basis == LAST.basis


def test_a_decrement_table_converts_ages_and_can_be_followed_by_a_life():
    combined = decrement_table({"death": LAST, "lapse": LAPSES}, method="constant-force")
    assert Life(combined.total, 40).survival() == approx((1 - LAST.rate(40)) ** 2)
    assert combined.dependent["lapse"].basis == LAST.basis.but(decrement="lapse")
