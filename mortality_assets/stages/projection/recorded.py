"""How later stages read ``trend_factors`` and ``generation_table``."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.message import say
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.model.arrays import Floats
from mortality_assets.stages.lookup import rows_at as rows_at
from mortality_assets.stages.result import Result

ORDERS = ("second_order", "first_order")
ORDER_NAMES = {"second_order": say("Second order"), "first_order": say("First order")}
JUMP_OFFS = {"fitted": say("fitted"), "observed": say("observed")}


def second_order_multiplier(trend_factors: Result, ages: ArrayLike, years: ArrayLike) -> Floats:
    """q(x, t)/q(x, B) under the second-order trend, for each pair of age and year."""
    trend = Trend.from_frame(trend_factors.frame, "second_order")
    return np.exp(-trend.fall(ages, trend_factors.figures["base_year"], years))


def moves_rates(trend_factors: pd.DataFrame) -> bool:
    return bool(trend_factors[list(ORDERS)].any(axis=None))
