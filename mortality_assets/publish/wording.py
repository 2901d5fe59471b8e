"""Titles, settings, times and columns of numbers, as the documents write them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.publish.presentation import label, number

_TITLES = {
    "actual_expected": "Actual against expected",
    "change": "Change since the previous period",
    "first_order_table": "First-order table",
    "second_order_table": "Second-order table",
    "birth_year_factors": "Birth-year factors",
}
_MOST_DECIMALS = 10


def title(asset: str) -> str:
    return _TITLES.get(asset) or label(asset).capitalize()


def decimals_for(column: pd.Series) -> int:
    """As few decimals as show a column whole, else as many as suit its size."""
    values = np.abs(column.to_numpy(float))
    values = values[np.isfinite(values) & (values > 0)]
    if not values.size:
        return 0
    largest = values.max()
    most = 2 if largest >= 1000 else 4 if largest >= 10 else 8
    whole = next((d for d in range(most + 1) if (values.round(d) == values).all()), None)
    if whole is not None:
        return whole
    if most < 8:
        return most
    return min(max(6, 2 - math.floor(math.log10(np.median(values)))), _MOST_DECIMALS)


def cells(column: pd.Series, decimals: int | None = None) -> list[str]:
    """A column as text, with its decimal points in line."""
    if column.dtype.kind != "f":
        return [number(value) for value in column.tolist()]
    places = decimals_for(column) if decimals is None else decimals
    mark = "" if str(column.name).endswith("year") else ","
    return ["" if math.isnan(v) else f"{v:z{mark}.{places}f}" for v in column.tolist()]


def setting(value: Any) -> str:
    """A setting with all its digits, much as study.toml has it."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return decimal(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(setting, value))}]"
    return str(value)


def decimal(value: float) -> str:
    """The shortest decimal that reads back as the same number; empty for a missing one."""
    text = repr(value + 0.0)
    if text == "nan":
        return ""
    if "e" in text and 1e-30 < abs(value) < 1:
        return np.format_float_positional(value)
    return text.removesuffix(".0")


def moment(time: str) -> str:
    """A recorded time, to the second."""
    return f"{time[:19].replace('T', ' ')} UTC"
