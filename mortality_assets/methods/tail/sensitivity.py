"""How a fitted tail moves when its support shifts: the best fit is often not the best tail."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from mortality_assets.errors import MortalityError
from mortality_assets.model.tables import PeriodTable

SHIFTS = (-2, -1, 1, 2)


@dataclass(frozen=True, eq=False)
class SupportSensitivity:
    """The tail for each shift of the support, or why that fit failed."""

    tails: Mapping[int, PeriodTable]
    failures: Mapping[int, str]

    def to_frame(self) -> pd.DataFrame:
        rows = [
            (shift, age, q)
            for shift, tail in self.tails.items()
            for age, q in zip(tail.ages, tail.q, strict=True)
        ]
        return pd.DataFrame(rows, columns=["shift", "age", "q"])


def support_sensitivity(
    tail_on: Callable[[tuple[int, int]], PeriodTable],
    support: tuple[int, int],
    shifts: Sequence[int] = SHIFTS,
) -> SupportSensitivity:
    """Call ``tail_on``, which fits a tail on a support, with both ends moved by each shift."""
    tails, failures = {}, {}
    for shift in shifts:
        try:
            tails[shift] = tail_on((support[0] + shift, support[1] + shift))
        except MortalityError as error:
            failures[shift] = str(error)
    return SupportSensitivity(tails, failures)
