import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.decrements import (
    active_lives,
    active_mortality,
    decrement_table,
    dependent_rates,
    independent_rates,
)
from mortality_assets.methods.valuation import Life
from mortality_assets.model.tables import GenerationTable, PeriodTable

METHODS = ["approximate", "saxer", "proportional", "constant-force"]


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("approximate", 0.09),
        ("saxer", 0.09 / 0.995),
        ("proportional", 0.28 / 3),
        ("constant-force", 0.28 * math.log(0.9) / math.log(0.72)),
    ],
)
def test_two_causes_by_each_formula(method, expected):
    rates = dependent_rates({"death": 0.1, "lapse": 0.2}, method=method)
    assert rates["death"] == pytest.approx(expected, rel=1e-14)


def test_the_approximation_for_three_causes():
    rates = dependent_rates({"a": 0.1, "b": 0.2, "c": 0.3}, method="approximate")
    assert list(rates.values()) == pytest.approx([0.075, 0.16, 0.255])


def test_constant_forces_agree_with_a_year_in_small_steps():
    forces, alive, left = -np.log1p(-np.array([0.1, 0.2, 0.3])), 1.0, np.zeros(3)
    for _ in range(10_000):
        left += alive * forces / 10_000
        alive = 1 - left.sum()
    rates = dependent_rates({"a": 0.1, "b": 0.2, "c": 0.3}, method="constant-force")
    assert list(rates.values()) == pytest.approx(left, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
@given(data=st.data())
def test_the_conversion_goes_both_ways(method, data):
    causes = 2 if method == "saxer" else data.draw(st.integers(2, 4))
    highest = {"approximate": 1.5 / causes, "saxer": 0.66}.get(method, 0.95)
    rate = st.one_of(st.just(0.0), st.floats(1e-12, highest))
    independent = {f"{n}": data.draw(st.lists(rate, min_size=3, max_size=3)) for n in range(causes)}
    dependent = dependent_rates(independent, method=method)
    for cause, again in independent_rates(dependent, method=method).items():
        assert (dependent[cause] <= np.array(independent[cause]) * (1 + 1e-12)).all()
        assert again == pytest.approx(independent[cause], rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["approximate", "proportional", "constant-force"])
@pytest.mark.parametrize("other", [0, 0.1, 1])
def test_a_certain_cause_converts_both_ways(method, other):
    dependent = dependent_rates({"death": 1, "lapse": other}, method=method)
    assert sum(dependent.values()) == pytest.approx(1)
    assert independent_rates(dependent, method=method)["death"] == pytest.approx(1)


@pytest.mark.parametrize("method", METHODS)
def test_a_missing_rate_stays_missing(method):
    for convert in (dependent_rates, independent_rates):
        rates = convert({"death": [0.1, np.nan], "lapse": 0.1}, method=method)
        assert np.isnan(rates["lapse"]).tolist() == [False, True]


@pytest.mark.parametrize("method", METHODS)
def test_the_table_accounts_for_every_life(method):
    death, lapse = PeriodTable([0.01, 0.1, 0.3, 1], 60), PeriodTable([0.1] * 9, 61)
    table = decrement_table({"death": death, "lapse": lapse}, method=method)
    frame = table.to_frame()
    assert frame["age"].tolist() == [61, 62, 63]
    assert (frame["d_death"] + frame["d_lapse"]).sum() == pytest.approx(100_000)
    assert frame["independent_death"].tolist() == [0.1, 0.3, 1]
    assert Life(table.total, 61).assurance(0) == pytest.approx(1)


def test_active_lives_leave_by_death_and_disability():
    frame = active_lives(PeriodTable([0.01, 0.02], 30), PeriodTable([0.03, 0.05], 30)).to_frame()
    assert frame["l_active"].tolist() == pytest.approx([100_000, 96_000])
    assert frame["disablements"].tolist() == pytest.approx([3000, 4800])


def test_active_mortality_is_recovered_from_a_population_built_forwards():
    ages = np.arange(30, 65)
    q_active, incidence = 0.001 * 1.08 ** (ages - 30), 0.002 * 1.09 ** (ages - 30)
    q_disabled, active, disabled, q_total = 0.02 + 2 * q_active, 1.0, 0.0, []
    for qa, i, qi in zip(q_active, incidence, q_disabled, strict=True):
        before = active + disabled
        disabled = disabled * (1 - qi) + active * i * (1 - qi) / (1 - qi / 2)
        active *= 1 - qa - i
        q_total.append(1 - (active + disabled) / before)
    solved = active_mortality(
        total=PeriodTable(q_total, 30),
        disabled=PeriodTable(q_disabled, 30),
        incidence=PeriodTable(incidence, 30),
    )
    assert solved.q == pytest.approx(q_active, rel=1e-10)


HIGH, LOW = PeriodTable([0.9, 0.9]), PeriodTable([0.001, 0.001])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dependent_rates({"a": 0.1}, method="saxer"), "two or more"),
        (lambda: dependent_rates({"a": 0.1, "b": 5}, method="saxer"), "per cent"),
        (lambda: dependent_rates({"a": LOW, "b": LOW}, method="saxer"), r"in \.q"),
        (lambda: dependent_rates({"a": [0, 0], "b": [0] * 3}, method="saxer"), "same ages"),
        (lambda: dependent_rates({"a": 0, "b": 0}, method="saxon"), "Did you mean 'saxer'"),
        (lambda: dependent_rates(dict.fromkeys("abc", 0.1), method="saxer"), "two causes"),
        (lambda: dependent_rates({"a": 0.9, "b": 0.8}, method="saxer"), "0.9 and 0.8"),
        (lambda: dependent_rates(dict.fromkeys("abcd", 0.9), method="approximate"), "negative"),
        (lambda: independent_rates({"a": 0.6, "b": 0.6}, method="saxer"), "more than 1"),
        (lambda: independent_rates(dict.fromkeys("abc", 0.3), method="approximate"), "No indep"),
        (lambda: decrement_table({"a": HIGH, "b": HIGH}, method="saxer"), "at age 0–1"),
        (lambda: decrement_table({"a": LOW, "b": PeriodTable([0], 5)}, method="saxer"), "no age"),
        (lambda: active_lives(GenerationTable(np.ones((1, 1)), 1950), LOW), "cohort"),
        (lambda: active_lives(HIGH, HIGH), "more than 1 at age 0–1"),
        (lambda: active_mortality(total=LOW, disabled=HIGH, incidence=HIGH), "each other at age 0"),
    ],
)
def test_impossible_rates_are_refused(call, message):
    with pytest.raises((InputError, MethodError), match=message):
        call()
