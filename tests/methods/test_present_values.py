"""One life: probabilities, life tables and present values."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortality_assets.errors import InputError
from mortality_assets.methods.valuation import Life, Stress, arguments
from mortality_assets.model.tables import GenerationTable, PeriodTable, SelectTable

ASSUMPTIONS = ["uniform", "constant-force", "balducci"]
SHORT = PeriodTable([0.5, 0.5, 1])
OPEN = PeriodTable([0.1, 0.2, 0.45], first_age=60)
tables = st.lists(st.floats(0, 0.99), min_size=1, max_size=25).map(lambda q: PeriodTable([*q, 1]))
interests = st.floats(-0.02, 0.15)


def makeham(ages):
    """The Standard Ultimate Survival Model of Dickson, Hardy and Waters."""
    return 1 - np.exp(-0.00022 - 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124))


SULT = PeriodTable(makeham(np.arange(20, 130)), 20).closed()


def test_the_standard_ultimate_life_table():
    """The Standard Ultimate Life Table at 5 %, as the package actuarialmath gives it."""
    life = Life(SULT, [20, 40, 65])
    assert life.annuity(0.05).round(4).tolist() == [19.9664, 18.4578, 13.5498]
    assert life.assurance(0.05).round(5).tolist() == [0.04922, 0.12106, 0.35477]
    table = Life(SULT, 20).life_table().set_index("age")
    assert table["l"][[20, 40, 65]].round(1).tolist() == [100_000, 99_338.3, 94_579.7]


def test_the_last_age_is_kept():
    life = Life(SHORT, 0)
    assert life.annuity(0) == 1.75
    assert (life.curtate_expectation(), life.expectation()) == (0.75, 1.25)
    assert life.annuity(0, 3) == 1.75
    assert Life(SHORT, 2).annuity(0.1) == 1


def test_one_life_gives_plain_numbers_and_arrays_broadcast():
    assert type(Life(SULT, 40).annuity(0.02)) is float
    grid = Life(SULT, [[30], [40]]).assurance(0.02, [5, 10, 20])
    assert grid.shape == (2, 3)
    assert grid[1, 2] == Life(SULT, 40).assurance(0.02, 20)


@given(tables, interests, st.data())
def test_present_values_equal_their_sums_written_out(table, interest, data):
    age = data.draw(st.integers(0, table.last_age))
    deferred = data.draw(st.integers(0, table.last_age - age))
    term = data.draw(st.integers(0, table.last_age + 1 - age - deferred))
    life, q, v = Life(table, age), table.q[age:], 1 / (1 + interest)
    alive = [math.prod(1 - q[:t]) for t in range(len(q) + 1)]
    years = range(deferred, deferred + term)

    assert life.annuity(interest, term, deferred=deferred) == pytest.approx(
        sum(v**t * alive[t] for t in years)
    )
    assert life.annuity(interest, term, deferred=deferred, immediate=True) == pytest.approx(
        sum(v ** (t + 1) * alive[t + 1] for t in years)
    )
    assert life.assurance(interest, term, deferred=deferred) == pytest.approx(
        sum(v ** (t + 1) * alive[t] * q[t] for t in years)
    )
    assert life.pure_endowment(interest, term) == pytest.approx(v**term * alive[term])
    assert life.death(term, deferred=deferred) == pytest.approx(sum(alive[t] * q[t] for t in years))


@given(tables, interests)
def test_assurance_is_one_less_the_discount_on_the_annuity(table, interest):
    life, d = Life(table, table.ages), interest / (1 + interest)
    assert life.assurance(interest) == pytest.approx(1 - d * life.annuity(interest))
    terms = (table.last_age + 1 - table.ages) // 2
    assert life.endowment(interest, terms) == pytest.approx(1 - d * life.annuity(interest, terms))


@given(tables, interests)
def test_commutation_columns_give_the_same_values(table, interest):
    columns, life = Life(table, 0).commutation(interest), Life(table, table.ages)
    d = interest / (1 + interest)
    assert (columns.N / columns.D).tolist() == pytest.approx(life.annuity(interest))
    assert (columns.M / columns.D).tolist() == pytest.approx(life.assurance(interest))
    assert columns.R.tolist() == pytest.approx((columns.N - d * columns.S).tolist())


def test_commutation_discounts_from_age_zero():
    assert Life(SULT, 20).commutation(0.05)["D"][0] == pytest.approx(100_000 / 1.05**20)


def test_the_life_table():
    table = Life(SHORT, 0).life_table()
    assert table["l"].tolist() == [100_000, 50_000, 25_000]
    assert table["d"].tolist() == [50_000, 25_000, 25_000]
    assert table["expectation"].tolist() == [1.25, 1, 0.5]
    assert table["mu"].tolist() == [math.log(2), math.log(2), math.inf]


@pytest.mark.parametrize(
    ("assumption", "survival", "force"),
    [
        ("uniform", 1 - 0.25 * 0.2, 0.2 / 0.95),
        ("constant-force", 0.8**0.25, -math.log(0.8)),
        ("balducci", 0.8 / (1 - 0.75 * 0.2), 0.2 / 0.85),
    ],
)
def test_a_quarter_of_a_year_under_each_assumption(assumption, survival, force):
    life = Life(OPEN, 61, assumption=assumption)
    assert life.survival(0.25) == pytest.approx(survival)
    assert life.force(0.25) == pytest.approx(force)
    assert Life(OPEN, 61.25, assumption=assumption).force() == pytest.approx(force)


@pytest.mark.parametrize("assumption", ASSUMPTIONS)
@given(first=st.floats(0, 30), second=st.floats(0, 30))
def test_survival_multiplies_across_fractional_ages(assumption, first, second):
    now, later = (Life(SULT, age, assumption=assumption) for age in (50.3, 50.3 + first))
    assert now.survival(first + second) == pytest.approx(
        now.survival(first) * later.survival(second)
    )


def test_fractions_that_add_up_to_the_end_of_an_open_table_reach_it():
    assert Life(OPEN, 62.1).survival(0.9) == pytest.approx(0.55 / (1 - 0.045))


def test_a_monthly_annuity_under_uniform_deaths_is_alpha_a_less_beta():
    i, d = 0.05, 0.05 / 1.05
    i12, d12 = 12 * (1.05 ** (1 / 12) - 1), 12 * (1 - 1.05 ** (-1 / 12))
    life = Life(SULT, [40, 65, 100])
    monthly = life.annuity(i, payments=12)
    assert monthly == pytest.approx((i * d * life.annuity(i) - (i - i12)) / (i12 * d12), rel=1e-12)
    assert life.annuity(i, payments=12, immediate=True) == pytest.approx(monthly - 1 / 12)


@pytest.mark.parametrize("assumption", ASSUMPTIONS)
def test_instalments_from_a_fractional_age_are_a_sum_of_survival(assumption):
    life, times = Life(SULT, 70.4, assumption=assumption), np.arange(8, 48) / 4
    assert life.annuity(0.03, 10, deferred=2, payments=4) == pytest.approx(
        (life.survival(times) / 1.03**times).sum() / 4
    )


def test_a_select_life_joins_the_ultimate_table_at_the_attained_age():
    ultimate = PeriodTable([0.1, 0.2, 0.3, 0.4, 1], 60)
    table = SelectTable(np.array([[0.01, 0.02], [0.11, 0.12]]), 60, ultimate)
    assert Life(table, 61).survival(3) == pytest.approx(0.98 * 0.88 * 0.6)
    assert Life(table, 61, duration=1).survival(2) == pytest.approx(0.89 * 0.7)
    assert Life(table, 63, duration=30).annuity(0) == Life(ultimate, 63).annuity(0)


def test_a_generation_table_is_read_along_the_birth_year():
    q = np.array([[np.nan, 0.4, 0.5, 1], [0.1, 0.2, 0.3, 1]])
    life = Life(GenerationTable(q, 1950, 60), [61, 61, 60], birth_year=[1950, 1951, 1951])
    assert life.curtate_expectation() == pytest.approx([0.9, 1.36, 0.9 * 2.36])


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, pd.Categorical])
def test_each_sex_has_its_own_table_whatever_their_ages(kind):
    life = Life({"male": SULT, "female": OPEN}, [61, 61, 20], sex=kind(["female", "male", "male"]))
    assert life.death() == pytest.approx([0.2, *SULT.rate([61, 20])])


def test_lives_too_varied_to_count_are_sorted_to_the_same_result(monkeypatch):
    ages = np.random.default_rng(1).uniform(20, 90, 50)
    counted = Life(SULT, ages).annuity(0.02)
    assert counted[7] == pytest.approx(Life(SULT, ages[7]).annuity(0.02), rel=1e-14)
    monkeypatch.setattr(arguments, "_MOST_COMBINATIONS", 1)
    assert Life(SULT, ages).annuity(0.02).tolist() == counted.tolist()
    monkeypatch.setattr(arguments, "MOST_DISTINCT_LIVES", 10)
    with pytest.raises(InputError, match="batches"):
        Life(SULT, ages)


def test_every_value_of_a_scaled_table_uses_the_factor():
    scaled, by_hand = Life(SHORT.scaled(0.5), 0), Life(PeriodTable([0.25, 0.25, 1]), 0)
    assert scaled.annuity(0) == 1 + 0.75 + 0.75**2
    pd.testing.assert_frame_equal(scaled.life_table(), by_hand.life_table())
    pd.testing.assert_frame_equal(scaled.commutation(0.02), by_hand.commutation(0.02))


def test_ages_after_a_rate_of_one_still_have_values():
    assert Life(PeriodTable([0.5, 1, 0.5, 1]), [0, 2]).annuity(0).tolist() == [1.5, 1.5]


@pytest.mark.parametrize(
    "for_life",
    [
        lambda life: life.annuity(0.02),
        lambda life: life.annuity(0.02, [1, np.nan]),
        lambda life: life.assurance(0.02),
        lambda life: life.expectation(),
        lambda life: life.commutation(0.02),
    ],
)
def test_an_open_table_is_never_closed_silently(for_life):
    with pytest.raises(InputError, match=r"up to age 62, where q = 0\.45.*closed\(\)"):
        for_life(Life(OPEN, 60))
    assert np.all(np.isfinite(for_life(Life(OPEN.closed(), 60))))


def test_an_open_table_serves_terms_up_to_its_end():
    life = Life(OPEN, 60)
    assert life.pure_endowment(0, 3) == pytest.approx(0.9 * 0.8 * 0.55)
    assert life.life_table()["expectation"].isna().all()


def test_a_relative_stress_is_the_scaled_table():
    stressed = Life(SULT, 65).stressed(Stress.relative(-0.2))
    assert stressed.annuity(0.02) == pytest.approx(Life(SULT.scaled(0.8), 65).annuity(0.02))


def test_a_catastrophe_strikes_each_life_in_its_first_year_only():
    life = Life(OPEN, [60, 61])
    assert life.stressed(Stress.absolute(0.0015)).survival(2) == pytest.approx(
        [0.8985 * 0.8, 0.7985 * 0.55]
    )
    assert life.survival(1) == pytest.approx([0.9, 0.8])


def test_an_age_profile_is_linear_between_its_ages_and_level_beyond():
    ages, pandemic = np.array([30, 50, 90]), Stress.absolute({60: 0.003, 40: 0.001}, years=2)
    life = Life(SULT, ages).stressed(pandemic)
    assert life.death() - SULT.rate(ages) == pytest.approx([0.001, 0.002, 0.003])
    q = Life(SULT, 50).stressed(pandemic).life_table()["q"][:3]
    assert (q - SULT.rate([50, 51, 52])).tolist() == pytest.approx([0.002, 0.0021, 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Life(OPEN, 59), "no age 59: it covers 60–62"),
        (lambda: Life(OPEN, [60, 63]), "no age 63"),
        (lambda: Life(OPEN, [60, None]), "age is missing"),
        (lambda: Life(OPEN, -1), "age is negative"),
        (lambda: Life(OPEN, "60"), "must be a number"),
        (lambda: Life(OPEN, []), "empty"),
        (lambda: Life([0.1, 1], 0), "needs a table"),
        (lambda: Life(OPEN, 60, assumption="balduci"), "Did you mean 'balducci'"),
        (lambda: Life(SHORT, 2.5, assumption="constant-force"), "nobody lives into"),
        (lambda: Life(GenerationTable(np.ones((1, 1)), 1950), 0), "needs a birth year"),
        (lambda: Life({"male": OPEN}, 60), "sex='male'"),
        (lambda: Life(OPEN, 60, sex="male"), "a table for each sex"),
        (lambda: Life({"male": OPEN}, 60, sex=["male", "m"]), "no table for the sex 'm'"),
        (lambda: Life({"male": OPEN}, 60, sex=pd.Series(["male", None])), "no table for the sex"),
        (lambda: Life({"male": OPEN}, [60, 61], sex=["male"] * 3), r"age \(2,\), sex \(3,\)"),
        (lambda: Life(OPEN, 61).annuity(0, 3), "past the end.*after 2 years at most"),
        (lambda: Life(OPEN, 60.5).assurance(0, 3), "after 2 years at most"),
        (lambda: Life(OPEN, 60).assurance(0, 2, deferred=2), "past the end"),
        (lambda: Life(OPEN, 60).survival(3.5), "does not reach"),
        (lambda: Life(OPEN, 60).force(3), "does not reach"),
        (lambda: Life(OPEN, 60).annuity(0, 1.5), "whole number, not 1.5"),
        (lambda: Life(OPEN, 60).annuity(2.25, 1), "0.0225"),
        (lambda: Life(OPEN, 60).annuity([0.01, 0.02], 1), "one number"),
        (lambda: Life(OPEN, 60).annuity(0, 1, payments=0), "payments a year"),
        (lambda: Life(OPEN, [60, 61]).life_table(), "single age"),
        (lambda: Stress.relative(-20), "fraction"),
        (lambda: Stress.absolute(1.5), "fraction"),
        (lambda: Stress.absolute(0.1, years=0), "at least 1"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
