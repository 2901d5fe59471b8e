"""Margins of other shapes: factors by age, the loading of the 2001 CSO, and monotone rates."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.life import curtate_expectation
from mortality_assets.model.arrays import Floats
from mortality_assets.model.partition import Risk
from mortality_assets.model.tables import PeriodTable

SWISS_FACTORS: Mapping[int, float] = MappingProxyType({23: 1.20, 36: 1.07})
CSO_2001 = (0.0056, -0.00016, 0.000008)


def piecewise_linear(ages: ArrayLike, points: Mapping[int, float]) -> Floats:
    """Straight lines between the points (age: value), and constant beyond the outer ones."""
    if not points:
        raise InputError("Give a value for at least one age.")
    knots = sorted(points)
    return np.interp(np.asarray(ages, dtype=np.float64), knots, [points[age] for age in knots])


def expectation_loading(
    table: PeriodTable, coefficients: tuple[float, float, float] = CSO_2001
) -> Floats:
    """(a + b·x + c·x²) / e_x, with the curtate expectation on this table, and 0 where q = 1."""
    if table.q[-1] != 1:
        raise MethodError(
            f"The loading divides by the expectation of life, but the table ends at age "
            f"{table.last_age} without q = 1. Close it with a tail, or drop the loading."
        )
    expectation = curtate_expectation(table.q)
    numerator = np.polynomial.polynomial.polyval(table.ages, coefficients)
    return np.asarray(numerator / np.where(expectation > 0, expectation, np.inf))


def monotone(table: PeriodTable, from_age: int, risk: Risk = "death") -> PeriodTable:
    """Rates that never fall from this age on, changed only towards the safe side.

    For death risk that is the running maximum. For survival risk it is the running minimum,
    taken from the oldest age down.
    """
    if from_age > table.last_age:
        raise InputError(
            f"The table ends at age {table.last_age}, so it cannot be made monotone from "
            f"{from_age}. Give a younger age."
        )
    q, start = table.q.copy(), max(0, from_age - table.first_age)
    if risk == "death":
        q[start:] = np.maximum.accumulate(q[start:])
    else:
        q[start:] = np.minimum.accumulate(q[start:][::-1])[::-1]
    return PeriodTable(q, table.first_age, table.name)
