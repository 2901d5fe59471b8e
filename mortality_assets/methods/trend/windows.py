"""The same fit over other windows, to show how stable a trend is."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import MIN_YEARS, History

Model = Callable[[History], TrendFit]


def trend_by_window(
    history: History, model: Model, windows: Iterable[tuple[float, float]]
) -> pd.DataFrame:
    """``first_year``, ``last_year``, ``age`` and ``factor`` for each window.

    Of a trend that changes with time, the factor is the mean over the window.
    """
    parts = []
    for first, last in windows:
        trend = model(history.window(first, last)).trend
        factors = trend.fall(history.ages, first, last) / (last - first)
        columns = {"first_year": first, "last_year": last, "age": history.ages, "factor": factors}
        parts.append(pd.DataFrame(columns))
    if not parts:
        raise InputError("Give at least one window, as its first and last year.")
    return pd.concat(parts, ignore_index=True)


def rolling_windows(history: History, years: int) -> list[tuple[float, float]]:
    """Every window of this length that ends in an observed year and has enough of them."""
    history.latest(years).require_years()
    t = history.years
    return [
        (last - years + 1, last)
        for last in t[t >= t[0] + years - 1].tolist()
        if np.sum((t >= last - years + 1) & (t <= last)) >= MIN_YEARS
    ]
