"""Looks up the row that ``explain`` is asked about, and prints its figures."""

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.stages.result import Result
from mortality_assets.text import spans


def row_at(result: Result, age: int, asset: str) -> pd.Series:
    rows = result.frame[result.frame["age"] == age]
    if rows.empty:
        raise InputError(f"{asset} has no age {age}. Choose one of {spans(result.frame['age'])}.")
    return rows.iloc[0]


def percent(share: float, places: int = 1) -> str:
    """0.074078 as ``7.4 %``, and 0.34 as ``34 %``."""
    return f"{round(100 * share, places) + 0.0:g} %"


def rounding_step(unrounded: float, rounded: float, decimals: int | None) -> list[str]:
    if decimals is None:
        return []
    return [f"{unrounded:.12g} rounded half up to {decimals} places = {rounded:.{decimals}f}"]
