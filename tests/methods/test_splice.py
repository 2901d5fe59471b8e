import numpy as np
import pandas as pd
import pytest

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.splice import closest_insured_ages, join_steps, splice

AGES = np.arange(101)
POPULATION = pd.Series(1e-4 * np.exp(0.08 * AGES), AGES)


def insured(ratios=()):
    """Ages 20–79 at 70 % of the population, except where a ratio is named."""
    factor = pd.Series(0.7, range(20, 80))
    factor.update(pd.Series(dict(ratios), dtype=float))
    return (POPULATION * factor).dropna()


def test_each_age_keeps_the_rate_of_its_source():
    frame = splice(insured(), POPULATION, (25, 70)).to_frame().set_index("age")
    central = (AGES >= 25) & (AGES <= 70)
    assert list(frame["source"]) == list(np.where(central, "insured", "population"))
    assert list(frame["q"]) == list(POPULATION * np.where(central, 0.7, 1))


def test_the_closest_age_belongs_to_the_population():
    curve = insured({23: 0.9, 24: 1.05, 25: 0.8, 74: 0.97, 77: 1.04})
    assert splice(curve, POPULATION).insured_ages == (25, 73)


def test_a_crossing_in_the_middle_is_no_join():
    curve = insured({22: 0.9, 45: 1.0, 55: 1.0, 78: 0.9})
    assert closest_insured_ages(curve, POPULATION) == (23, 77)
    assert closest_insured_ages(curve, POPULATION, search=29) == (46, 54)


def test_a_tie_keeps_the_most_insured_ages():
    assert closest_insured_ages(POPULATION.loc[20:79], POPULATION) == (21, 78)


def test_an_end_that_the_population_does_not_pass_has_no_join():
    curve = insured({22: 1.0, 75: 1.0})
    assert closest_insured_ages(curve, POPULATION.loc[20:]) == (20, 74)
    assert closest_insured_ages(curve, POPULATION.loc[:60]) == (23, 79)


def test_without_a_population_the_insured_curve_stands_alone():
    assert list(splice(insured(), None).ages) == list(range(20, 80))
    assert list(splice(insured(), None, (30, 32)).ages) == [30, 31, 32]


def test_curves_that_do_not_overlap_have_no_closest_age():
    with pytest.raises(MethodError, match=r"share no age in 20–34.*insured_ages"):
        closest_insured_ages(insured(), POPULATION.drop(range(20, 80)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: splice(insured(), POPULATION, (18, 81)), "no rate at age 18–19, 80–81"),
        (lambda: splice(insured(), POPULATION, (70, 30)), r"\[30, 70\]"),
        (lambda: closest_insured_ages(insured(), POPULATION, 30), "fewer than half"),
        (lambda: splice(pd.concat([insured()] * 2), POPULATION), "one rate for each whole age"),
        (lambda: splice({}, POPULATION), "has no rates"),
        (lambda: splice(pd.DataFrame({"x": [1]}), POPULATION), "columns 'age' and 'q'"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_step_is_the_jump_beyond_the_slope():
    joined = splice(insured(), POPULATION, (25, 70)).to_frame()
    assert join_steps(joined, [25, 50, 71]) == pytest.approx({25: -0.3, 50: 0, 71: 1 / 0.7 - 1})


def test_the_closing_one_is_no_slope_and_a_jump_from_zero_is_large():
    assert join_steps({0: 0.1, 1: 0.1, 2: 0.1, 3: 1.0}, [2]) == {2: 0}
    assert join_steps({0: 0.0, 1: 0.0, 2: 0.1, 3: 0.1}, [2])[2] > 100


FLAT = dict.fromkeys(range(21), 0.1)
STEEP = {age: 0.05 + 0.025 * (age - 6) for age in range(6, 13)}


def test_a_level_shift_meets_the_insured_curve_and_keeps_all_its_ages():
    both = splice(STEEP, FLAT, level_shift="both")
    assert both.insured_ages == (6, 12)
    assert list(both.q) == pytest.approx([0.05] * 6 + list(STEEP.values()) + [0.2] * 8)
    old = splice(STEEP, FLAT, (7, 10), level_shift="old")
    assert list(old.q[[6, 11, 20]]) == pytest.approx([0.1, 0.15, 0.15])
    assert splice(STEEP, FLAT, level_shift="old").insured_ages == (7, 12)
    assert splice(STEEP, FLAT, level_shift="both", search=3).insured_ages == (9, 9)


def test_a_level_shift_fades_in_a_straight_line():
    faded = splice(STEEP, FLAT, level_shift="both", fade_over=3)
    assert list(faded.q[12:18]) == pytest.approx([0.2, 0.175, 0.15, 0.125, 0.1, 0.1])
    assert list(faded.q[1:7]) == pytest.approx([0.1, 0.1, 0.0875, 0.075, 0.0625, 0.05])
    assert list(faded.factors.index) == [3, 4, 5, 13, 14, 15]


def test_a_level_shift_keeps_probabilities_and_needs_both_curves_at_the_join():
    assert list(splice(STEEP, FLAT | {19: 0.7, 20: 1}, level_shift="both").q[-2:]) == [1, 1]
    assert splice(STEEP, FLAT | {12: 0.4, 20: 1}, level_shift="both").q[-1] == 1
    outer = dict.fromkeys(range(11, 21), 0.1)
    assert splice(STEEP, outer, (6, 10), level_shift="old").q[-1] == pytest.approx(0.175)
    with pytest.raises(MethodError, match="both curves at age 8 or 9"):
        splice(STEEP, outer, (6, 8), level_shift="old")
    with pytest.raises(InputError, match="Did you mean 'old'"):
        splice(STEEP, FLAT, level_shift="older")
