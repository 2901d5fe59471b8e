"""Titles, settings, times and columns of numbers, as the documents write them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.publish.presentation import label
from mortality_assets.stages.asset import Asset, split_name

SEX_WORDS = {"male": say("Men"), "female": say("Women"), "all": say("All lives")}
OUTCOME_WORDS = {
    "passed": say("passed"),
    "warning": say("warning"),
    "accepted": say("accepted"),
    "blocked": say("blocked"),
}
_TITLES = {
    "actual_expected": "Actual against expected",
    "first_order_table": "First-order table",
    "second_order_table": "Second-order table",
    "birth_year_factors": "Birth-year factors",
}
_MOST_DECIMALS = 10


def title(asset: str) -> str:
    segment, plain = split_name(asset)
    words = _TITLES.get(plain) or label(plain).capitalize()
    return f"{words}, {segment}" if segment else words


def heading_of(asset: Asset) -> Message:
    """Its declared title, or else its name in words."""
    return joined([asset.title or title(split_name(asset.name)[1])])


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
