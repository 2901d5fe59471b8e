"""Amounts and their squares as short digits, whose sums never overflow or round."""

from collections.abc import Mapping

import numpy as np

from mortality_assets.methods.exposure.calendars import Calendar
from mortality_assets.model.arrays import Floats, Ints

#: The power of the amount (0 counts lives), and the place of the digit.
Digit = tuple[int, int]

#: What each power of the amount adds to the name of a column.
SUFFIXES = ("", "_amount", "_amount_squared")

#: Of one sex, group and year of birth, where amounts are counted.
MAX_LIVES_IN_CELL = 2**24


def _bits(calendar: Calendar) -> int:
    """A digit times a year of ticks times ``MAX_LIVES_IN_CELL`` fits in 63 bits."""
    return 39 - calendar.tick_bits


def _carried(places: list[Ints], bits: int) -> list[Ints]:
    digits: list[Ints] = []
    carry = np.zeros_like(places[0])
    while len(digits) < len(places) or carry.any():
        total = carry + places[len(digits)] if len(digits) < len(places) else carry
        digits.append(total & ((1 << bits) - 1))
        carry = total >> bits
    return digits


def weights(calendar: Calendar, cents: Ints | None) -> dict[Digit, Ints | None]:
    """Every weight that a life is counted with. None is the weight 1."""
    found: dict[Digit, Ints | None] = {(0, 0): None}
    if cents is not None:
        bits = _bits(calendar)
        digits = _carried([cents], bits)
        products = [np.zeros_like(cents) for _ in range(2 * len(digits) - 1)]
        for i, left in enumerate(digits):
            for j, right in enumerate(digits):
                products[i + j] += left * right
        found |= {(1, place): digit for place, digit in enumerate(digits)}
        found |= {(2, place): digit for place, digit in enumerate(_carried(products, bits))}
    return found


def joined(calendar: Calendar, totals: Mapping[Digit, Ints]) -> dict[int, Floats]:
    """For each power of the amount, the number that the totals of its digits make."""
    found: dict[int, Floats] = {}
    for (power, place), total in sorted(totals.items()):
        found[power] = found.get(power, 0.0) + total * 2.0 ** (place * _bits(calendar))
    return {power: total / 100**power for power, total in found.items()}
