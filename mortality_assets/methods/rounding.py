"""Rounding as tables are printed: half up, in decimal."""

from decimal import ROUND_HALF_UP, Context, Decimal

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Floats

__all__ = ["round_half_up"]

#: Wide enough to keep a product of several floats exact, whatever context the caller has set.
EXACT = Context(prec=120, rounding=ROUND_HALF_UP)


def as_decimal(value: float) -> Decimal:
    """The number as it is written: 0.1, not 0.1000000000000000055."""
    return Decimal(repr(float(value)))


def round_to_step(value: Decimal, step: Decimal) -> Decimal:
    """The nearest multiple of ``step``. A tie goes away from zero."""
    return EXACT.multiply(EXACT.to_integral_value(EXACT.divide(value, step)), step)


def round_half_up(values: ArrayLike, decimals: int | None) -> Floats:
    """Round so that 0.0000025 becomes 0.000003. ``None`` rounds nothing, and NaN stays NaN."""
    numbers = np.array(values, dtype=np.float64)
    if decimals is None:
        return numbers[()]
    if not 0 <= decimals <= 15:
        raise InputError(f"Cannot round to {decimals} places. Give 0 to 15.")
    shape, numbers = numbers.shape, numbers.ravel()
    scaled = np.abs(numbers) * 10.0**decimals
    rounded = np.copysign(np.floor(scaled + 0.5), numbers) / 10.0**decimals
    # Binary arithmetic can only go wrong next to a tie, so only those take the slow way.
    finite = np.flatnonzero(np.isfinite(scaled))
    doubtful = np.abs(scaled[finite] % 1 - 0.5) <= 1e-14 * scaled[finite]
    step = Decimal(f"1e-{decimals}")
    for index in finite[doubtful]:
        rounded[index] = float(round_to_step(as_decimal(numbers[index]), step))
    return rounded.reshape(shape)[()]
