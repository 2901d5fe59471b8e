"""Tells the move of a generation table's level from the move of its trend.

The later table is given the earlier trend, counted from the later base year. What that changes
against the earlier table is the level: how far the base table lies from where the earlier trend
was to take it. The rest is the trend.
"""

import numpy as np

from mortality_assets.methods.trend.factors import Trend
from mortality_assets.model.partition import Sex
from mortality_assets.model.rates import multiplied
from mortality_assets.model.tables import GenerationTable
from mortality_assets.publish.change.hybrid import Side


def with_earlier_trend(before: Side, after: Side, sex: Sex, order: int) -> GenerationTable | None:
    """None if neither side has a trend."""
    name = "first_order" if order == 1 else "second_order"
    results = [side.results[side.key("trend_factors", sex)] for side in (before, after)]
    if not any(result.frame[name].any() for result in results):
        return None
    frame = after.results[after.key("generation_table", sex)].frame
    ages, q = frame["age"].to_numpy(), frame[f"q_{name}"].to_numpy()
    years, base_year = ages + frame["birth_year"].to_numpy(), results[1].figures["base_year"]
    old, new = (Trend.from_frame(own.frame, name).fall(ages, base_year, years) for own in results)
    rates = multiplied(q, np.exp(new - old))
    return GenerationTable.from_frame(frame[["birth_year", "age"]].assign(q=rates))
