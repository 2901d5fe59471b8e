import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortality_assets.errors import InputError
from mortality_assets.methods.valuation import Life, unisex
from mortality_assets.model.tables import GenerationTable, PeriodTable, SelectTable

MEN, WOMEN = PeriodTable([0.2, 0.4, 0.6, 1], 60), PeriodTable([0.05, 0.1, 0.2, 0.3, 1], 59)


def test_a_constant_share_mixes_the_rates_at_the_common_ages():
    table = unisex(MEN, WOMEN, 0.25)
    assert table.first_age == 60
    assert table.q == pytest.approx([0.125, 0.25, 0.375, 1])
    assert table.is_closed


@given(st.floats(0, 1), st.integers(60, 63))
def test_a_share_that_follows_the_survivors_gives_the_mean_value_at_its_age(share, age):
    mixed, men, women = (
        Life(table, age).annuity(0.02)
        for table in (unisex(MEN, WOMEN, share, at_age=age), MEN, WOMEN)
    )
    assert mixed == pytest.approx(share * men + (1 - share) * women)


def test_the_share_runs_backwards_too():
    men, women = 0.5 / 0.8, 0.5 / 0.9
    assert unisex(MEN, WOMEN, 0.5, at_age=61).rate(60) == pytest.approx(
        (men * 0.2 + women * 0.1) / (men + women)
    )


def test_the_rates_stay_defined_after_one_sex_or_both_have_died_out():
    table = unisex(PeriodTable([1, 1, 1, 1]), PeriodTable([0.5, 0.5, 1, 1]), 0.5, at_age=0)
    assert table.q.tolist() == [0.75, 0.5, 1, 1]


def test_each_birth_year_is_mixed_on_its_own():
    men = GenerationTable(np.array([MEN.q, MEN.scaled(0.9).q, MEN.scaled(0.8).q]), 1950, 60)
    women = GenerationTable(np.array([WOMEN.q, WOMEN.scaled(0.5).q]), 1951, 59)
    table = unisex(men, women, 0.6, at_age=61)
    assert table.birth_years.tolist() == [1951, 1952]
    expected = unisex(men.cohort(1952), women.cohort(1952), 0.6, at_age=61)
    assert table.cohort(1952).q == pytest.approx(expected.q)


def test_select_lives_start_with_the_share_and_follow_their_own_survivors():
    men = SelectTable(np.array([[0.1], [0.3]]), 60, MEN)
    women = SelectTable(np.array([[0.02], [0.1]]), 60, WOMEN)
    table = unisex(men, women, 0.6, at_age=60)
    assert Life(table, 60).survival(2) == pytest.approx(0.6 * 0.9 * 0.7 + 0.4 * 0.98 * 0.9)
    assert unisex(men, women, 0.5).select.ravel() == pytest.approx([0.06, 0.2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: unisex(MEN, WOMEN, 60), "0.6 for 60 %"),
        (lambda: unisex(MEN, WOMEN, 0.5, at_age=59), "ages 60–63"),
        (lambda: unisex(MEN, PeriodTable([0.1]), 0.5), "no age in common"),
        (lambda: unisex(MEN, GenerationTable(np.ones((1, 1)), 1950), 0.5), "same kind"),
        (lambda: unisex(PeriodTable([1, 1]), PeriodTable([0, 1]), 0.5, at_age=1), "died out"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
