"""What table stages show: key figures, and the row and the working that ``explain`` gives."""

from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.life import curtate_expectation
from mortality_assets.stages.result import Result
from mortality_assets.text import spans


def table_figures(frame: pd.DataFrame) -> dict[str, Any]:
    """Whether a period table ends in 1 and, if it is whole, its complete expectation of life."""
    ages, q = frame["age"].to_numpy(), frame["q"].to_numpy()
    figures = {"closed": q[-1] == 1}
    if q[-1] == 1 and np.all(np.diff(ages) == 1) and np.all((q >= 0) & (q <= 1)):
        expectation = pd.Series(curtate_expectation(q) + 0.5, index=ages)
        for age in sorted({ages[0], 65} & set(ages)):
            figures[f"life_expectancy_at_{age}"] = expectation[age]
    return figures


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
