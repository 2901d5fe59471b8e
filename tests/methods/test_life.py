import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortality_assets.errors import InputError
from mortality_assets.methods.life import annuity_due, assurance, curtate_expectation, survival


def test_the_last_age_is_kept():
    q = [0.5, 0.5, 1]
    assert survival(q).tolist() == [1, 0.5, 0.25]
    assert annuity_due(q, 0).tolist() == [1.75, 1.5, 1]
    assert curtate_expectation(q).tolist() == [0.75, 0.5, 0]
    assert assurance(q, 0).tolist() == [1, 1, 1]


def test_rates_that_do_not_end_in_one_give_temporary_values():
    assert annuity_due([0.5, 0.5], 0.25)[0] == pytest.approx(1 + 0.5 * 0.8)
    assert assurance([0.5, 0.5], 0.25)[0] == pytest.approx(0.5 * 0.8 + 0.25 * 0.64)


@given(st.lists(st.floats(0, 1), max_size=30), st.floats(-0.02, 0.2))
def test_assurance_is_one_less_the_discount_on_the_annuity(rates, interest):
    q, d = [*rates, 1], interest / (1 + interest)
    assert assurance(q, interest) == pytest.approx(1 - d * annuity_due(q, interest), abs=1e-12)


def test_each_row_is_its_own_life_and_a_gap_spoils_only_what_depends_on_it():
    q = [[0.1, np.nan, 0.5, 1], [0.5, 1, np.nan, np.nan]]
    np.testing.assert_array_equal(
        curtate_expectation(q), [[np.nan, np.nan, 0.5, 0], [0.5, 0, np.nan, np.nan]]
    )


@pytest.mark.parametrize(
    ("q", "interest", "message"),
    [([0.1, 2], 0, "per mille"), ([0.1], 2.25, "0.0225"), ([], 0, "each age")],
)
def test_bad_arguments_are_named(q, interest, message):
    with pytest.raises(InputError, match=message):
        annuity_due(q, interest)
