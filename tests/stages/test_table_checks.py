import numpy as np
import pandas as pd
import pytest

from mortality_assets.stages.result import Result
from mortality_assets.stages.table.checks import (
    no_age_gaps,
    on_safe_side,
    rates_in_bounds,
    rising_rates,
)
from tests.support import given


def verdict(check, columns, upstream=None, **rule):
    result = Result(pd.DataFrame(columns))
    return check.test(given(**upstream or {}), result, check.default._replace(**rule))


@pytest.mark.parametrize("column", ["q", "q_first_order"])
@pytest.mark.parametrize("wrong", [-1e-9, 1.000001, np.nan])
def test_a_rate_outside_the_bounds_fails(column, wrong):
    assert verdict(rates_in_bounds, {"age": [1, 2], column: [0.0, 1.0]}).passed
    found = verdict(rates_in_bounds, {"age": [1, 2], column: [0.0, wrong]})
    assert not found.passed and "age 2" in found.message


@pytest.mark.parametrize(("key", "rows"), [("birth_year", (1950, 1951)), ("duration", (0, np.nan))])
def test_gaps_are_sought_within_each_cohort_or_duration(key, rows):
    labels = np.repeat(rows, 2)
    assert verdict(no_age_gaps, {key: labels, "age": [1, 2, 7, 8]}).passed
    found = verdict(no_age_gaps, {key: labels, "age": [2, 3, 1, 4]})
    assert not found.passed and "age 2–3" in found.message


def test_rates_may_fall_at_young_ages_or_within_the_limit():
    table = {"age": [33, 34, 35, 36, 37], "q": [0.002, 0.001, 0.001, 0.00099, 0.002]}
    assert verdict(rising_rates, table).figures == {"ages": [36]}
    assert verdict(rising_rates, table, limit=0.02).passed
    assert verdict(rising_rates, table, limit=0.02, ages=(30, 40)).figures == {"ages": [34]}


@pytest.mark.parametrize(("risk", "unsafe_age"), [("death", 2), ("survival", 1)])
def test_the_safe_side_depends_on_the_risk(risk, unsafe_age):
    second = pd.DataFrame({"age": [1, 2, 3], "q": [0.1, 0.1, 1.0]})
    upstream = {"second_order_table": second, "settings_table": Result(second, {"risk": risk})}
    assert verdict(on_safe_side, second, upstream).passed
    assert "age 1–2," in verdict(on_safe_side, second, upstream, limit=0.05).message
    first = [0.11, 0.09, 1.0]
    both = {"age": [1, 2, 3], "q_second_order": second["q"], "q_first_order": first}
    for table in (second.assign(q=first), both):
        found = verdict(on_safe_side, table, upstream)
        assert not found.passed and f"age {unsafe_age}," in found.message
