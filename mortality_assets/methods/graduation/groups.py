"""Keeps the curves of two groups, such as non-smokers and smokers, on their sides of the whole."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.methods.graduation.arguments import by_age
from mortality_assets.model.arrays import Floats, Ints, frozen
from mortality_assets.model.display import Displayed


@dataclass(frozen=True, eq=False)
class OrderedCurves(Displayed):
    """lighter ≤ aggregate ≤ heavier at every age."""

    ages: Ints
    lighter: Floats
    aggregate: Floats
    heavier: Floats
    #: Where a group's own fit crossed the aggregate, and now equals it.
    crossed_at: Ints

    def to_frame(self) -> pd.DataFrame:
        curves = {name: getattr(self, name) for name in ("lighter", "aggregate", "heavier")}
        return pd.DataFrame({"age": self.ages} | curves)


def without_crossing(
    ages: ArrayLike, lighter: ArrayLike, aggregate: ArrayLike, heavier: ArrayLike
) -> OrderedCurves:
    """Where a group's rate crosses the aggregate rate it takes that rate, which has more data."""
    x, (low, middle, high) = by_age(ages, lighter=lighter, aggregate=aggregate, heavier=heavier)
    return OrderedCurves(
        x,
        frozen(np.minimum(low, middle)),
        frozen(middle),
        frozen(np.maximum(high, middle)),
        x[(low > middle) | (high < middle)],
    )
