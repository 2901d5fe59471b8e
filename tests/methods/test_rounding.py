from decimal import ROUND_HALF_UP, Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortality_assets.errors import InputError
from mortality_assets.methods.rounding import round_half_up


def in_decimal(value, places):
    return float(Decimal(repr(value)).quantize(Decimal(10) ** -places, ROUND_HALF_UP))


@pytest.mark.parametrize(
    ("value", "places", "expected"),
    [(2.5e-6, 6, 3e-6), (0.125, 2, 0.13), (1.005, 2, 1.01), (-0.285, 2, -0.29), (0.5, 0, 1)],
)
def test_a_tie_goes_away_from_zero(value, places, expected):
    assert round_half_up(value, places) == expected


@given(st.integers(0, 10**9), st.integers(1, 15), st.sampled_from([-1, 0, 1]))
def test_ties_and_their_nearest_floats_round_as_decimals_do(whole, places, side):
    value = float(f"{whole % 10**places}5e-{places + 1}")
    value = float(np.nextafter(value, value + side))
    assert round_half_up(value, places) == in_decimal(value, places)


@pytest.mark.parametrize("places", [1, 6, 12, 15])
def test_any_rate_rounds_as_decimals_do(places):
    values = np.random.default_rng(places).random(500) ** 4
    assert list(round_half_up(values, places)) == [in_decimal(v, places) for v in values.tolist()]


def test_shape_and_missing_values_are_kept():
    rounded = round_half_up(np.array([[0.15, np.nan], [np.inf, 0.24]]).T, 1)
    np.testing.assert_array_equal(rounded, [[0.2, np.inf], [np.nan, 0.2]])
    assert round_half_up(1 / 3, None) == 1 / 3


def test_the_callers_decimal_context_makes_no_difference():
    with localcontext(prec=2):
        assert round_half_up(0.1234565, 6) == 0.123457


def test_too_many_places_are_refused():
    with pytest.raises(InputError, match="0 to 15"):
        round_half_up(0.1, 16)
