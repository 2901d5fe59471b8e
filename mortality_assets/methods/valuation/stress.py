"""Shocks to the rates that a life will meet."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Stress:
    """Make one with ``Stress.relative`` or ``Stress.absolute``.

    A size is one number, or a profile ``{age: size}``: linear between its ages and level beyond.
    ``years`` counts from the valuation; None is for good. Rates stay within [0, 1], and a
    closing 1 stays 1.
    """

    kind: Literal["relative", "absolute"]
    profile: tuple[tuple[int, float], ...]
    years: int | None

    def __post_init__(self) -> None:
        most = math.inf if self.kind == "relative" else 1
        if not self.profile or not all(-1 <= size < most for _, size in self.profile):
            raise InputError(
                "Give the size of a stress as a fraction: 0.15 for +15 %, -0.2 for −20 %, "
                "0.0015 for 0.15 percentage points."
            )
        if self.years is not None and not (self.years >= 1 and self.years % 1 == 0):
            raise InputError("A stress lasts a whole number of years, at least 1.")

    @classmethod
    def relative(cls, size: float | Mapping[int, float], years: int | None = None) -> Self:
        """q·(1 + size). Solvency II: 0.15 for mortality, −0.2 for longevity."""
        return cls("relative", _profile(size), years)

    @classmethod
    def absolute(cls, size: float | Mapping[int, float], years: int | None = 1) -> Self:
        """q + size, for one year. Solvency II: 0.0015 for a catastrophe."""
        return cls("absolute", _profile(size), years)

    def apply(self, q: Floats, ages: Ints) -> Floats:
        """The stressed rates. The last axis holds the years from the valuation on."""
        known_ages, sizes = np.array(self.profile).T
        size = np.interp(ages, known_ages, sizes)
        shocked = np.clip(q * (1 + size) if self.kind == "relative" else q + size, 0, 1)
        lasting = np.arange(q.shape[-1]) < (self.years or math.inf)
        return np.where(lasting & (q != 1), shocked, q)


def _profile(size: float | Mapping[int, float]) -> tuple[tuple[int, float], ...]:
    by_age = size if isinstance(size, Mapping) else {0: size}
    return tuple(sorted((int(age), float(value)) for age, value in by_age.items()))


SOLVENCY_II: Mapping[str, Stress] = {
    "mortality": Stress.relative(0.15),
    "longevity": Stress.relative(-0.2),
    "catastrophe": Stress.absolute(0.0015),
}
