import numpy as np
import pandas as pd
import pytest

from mortality_assets.errors import InputError
from mortality_assets.model.tables import (
    GenerationTable,
    PeriodTable,
    SelectTable,
    table_from_frame,
)

PERIOD = PeriodTable([0.1, 0.2, 0.3, 0.4, 1], first_age=60)
SELECT = SelectTable(np.array([[0.01, 0.02], [0.11, 0.12]]), 60, PERIOD)
GENERATION = GenerationTable(np.array([[np.nan, 0.3, 1], [0.1, 0.2, 1]]), 1950, 60)
ALL = [PERIOD, SELECT, GENERATION]


@pytest.mark.parametrize("table", ALL)
def test_a_table_comes_back_from_its_frame_in_any_row_order(table):
    again = table_from_frame(table.to_frame()[::-1])
    assert type(again) is type(table)
    pd.testing.assert_frame_equal(again.to_frame(), table.to_frame())


def test_a_table_cannot_be_changed_even_through_its_source():
    source = np.array([0.1, 1])
    table = PeriodTable(source)
    source[0] = 0.5
    assert table.rate(0) == 0.1
    with pytest.raises(ValueError, match="read-only"):
        table.q[0] = 0.5
    with pytest.raises(AttributeError):
        table.first_age = 3


def test_the_select_period_joins_the_ultimate_table_at_the_attained_age():
    assert SELECT.for_issue_age(61).q.tolist() == [0.02, 0.12, 0.4, 1]
    assert SELECT.rate([61, 62, 63], duration=[0, 1, 2]).tolist() == [0.02, 0.12, 0.4]
    assert SELECT.rate(61) == 0.2


def test_a_cohort_has_the_ages_that_the_table_covers_for_it():
    assert GENERATION.cohort(1950).to_frame().to_dict("list") == {"age": [61, 62], "q": [0.3, 1]}


def test_rates_ahead_follow_each_life_and_stop_with_the_table():
    ages = np.array([61, 62])
    np.testing.assert_array_equal(
        PERIOD.rates_ahead(ages), [[0.2, 0.3, 0.4, 1], [0.3, 0.4, 1, np.nan]]
    )
    np.testing.assert_array_equal(
        SELECT.rates_ahead(ages, duration=np.array([1, 7])),
        [[0.11, 0.3, 0.4, 1], [0.3, 0.4, 1, np.nan]],
    )
    np.testing.assert_array_equal(
        GENERATION.rates_ahead(ages, birth_year=np.array([1951, 1950])), [[0.2, 1], [1, np.nan]]
    )


@pytest.mark.parametrize("table", ALL)
@pytest.mark.parametrize("factor", [0.5, 4])
def test_scaling_is_capped_and_keeps_the_closing_rate(table, factor):
    q, scaled = table.to_frame()["q"], table.scaled(factor).to_frame()["q"]
    assert scaled.tolist() == [1 if rate == 1 else min(rate * factor, 1) for rate in q]


@pytest.mark.parametrize("table", ALL)
def test_closing_adds_one_age_and_changes_no_rate(table):
    frame = table.to_frame()
    open_table = table_from_frame(frame[frame["age"] < table.last_age])
    assert table.is_closed and not open_table.is_closed
    assert table.closed() is table
    pd.testing.assert_frame_equal(open_table.closed().to_frame(), frame)


def test_closing_reaches_lives_that_are_still_select_at_the_end():
    table = SelectTable(np.array([[0.1], [np.nan]]), 60, PeriodTable([0.2], 60))
    assert table.closed().for_issue_age(60).q.tolist() == [0.1, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PERIOD.rate(59), "no age 59: it covers 60–64"),
        (lambda: PERIOD.rate([60, 65]), "no age 65"),
        (lambda: PERIOD.rate(60.5), "whole number"),
        (lambda: PERIOD.rate(np.nan), "whole number"),
        (lambda: PERIOD.rate("60"), "whole number"),
        (lambda: PERIOD.scaled(-1), "factor"),
        (lambda: PERIOD.scaled(np.inf), "factor"),
        (lambda: SELECT.rate(63, duration=0), "no issue age 63"),
        (lambda: SELECT.rate(60, duration=-1), "no duration -1"),
        (lambda: GENERATION.rate(61), "needs a birth year. Give one of 1950–1951"),
        (lambda: GENERATION.rate(61, birth_year=1949), "no birth year 1949"),
        (lambda: GENERATION.rate(60, birth_year=1950), "no rate for this life at age 60"),
        (lambda: PeriodTable([0.1, 12], 40), "age 41 .* per mille"),
        (lambda: PeriodTable([]), "non-empty"),
        (lambda: PeriodTable(["high"]), "numbers"),
        (lambda: PeriodTable([0.1], -1), "start at age -1"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"age": [1, 3], "q": [0.1, 0.2]}, "age 2 is missing"),
        ({"age": [1, 1], "q": [0.1, 0.2]}, "exactly one rate"),
        ({"age": [1, 2.5], "q": [0.1, 0.2]}, "'age' holds 2.5"),
        ({"age": [1, 10**12], "q": [0.1, 0.2]}, "whole numbers from 0"),
        ({"age": [1], "qx": [0.1]}, "needs the column 'q'"),
        ({"age": [1], "q": ["low"]}, "must hold numbers"),
        ({"age": [1, 1], "birth_year": [1950, 1950], "q": [0.1, 0.2]}, "exactly one rate"),
        ({"age": [1, 1], "duration": [1, None], "q": [0.1, 0.2]}, "start at 0"),
    ],
)
def test_a_bad_frame_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        table_from_frame(pd.DataFrame(columns))
