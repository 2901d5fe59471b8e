"""How later stages read ``trend_factors`` and ``generation_table``."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.model.arrays import Floats
from mortality_assets.stages.result import Result
from mortality_assets.text import spans

ORDERS = ("second_order", "first_order")
ORDER_NAMES = {"second_order": say("Second order"), "first_order": say("First order")}
JUMP_OFFS = {"fitted": say("fitted"), "observed": say("observed")}


def second_order_multiplier(trend_factors: Result, ages: ArrayLike, years: ArrayLike) -> Floats:
    """q(x, t)/q(x, B) under the second-order trend, for each pair of age and year."""
    trend = Trend.from_frame(trend_factors.frame, "second_order")
    return np.exp(-trend.fall(ages, trend_factors.figures["base_year"], years))


def rows_at(frame: pd.DataFrame, **keys: Any) -> pd.DataFrame:
    """The rows with these values. The error names those that the result has."""
    for key, value in keys.items():
        word, present = key.replace("_", " "), spans(frame[key])
        if value is None:
            raise InputError(f"Give a {word} as well: one of {present}.")
        frame = frame[frame[key] == value]
        if frame.empty:
            raise InputError(f"There is no {word} {value} here. Give one of {present}.")
    return frame
