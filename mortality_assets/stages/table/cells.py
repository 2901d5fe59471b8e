"""What table stages show: key figures, and the row and the working that ``explain`` gives."""

from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import Message, joined, say
from mortality_assets.methods.life import curtate_expectation
from mortality_assets.methods.rounding import round_half_up
from mortality_assets.stages.contract import Rule
from mortality_assets.stages.result import Result
from mortality_assets.study.table import TableSettings


def table_figures(frame: pd.DataFrame) -> dict[str, Any]:
    """Whether a period table ends in 1 and, if it is whole, its complete expectation of life."""
    ages, q = frame["age"].to_numpy(), frame["q"].to_numpy()
    figures = {"closed": q[-1] == 1}
    if q[-1] == 1 and np.all(np.diff(ages) == 1) and np.all((q >= 0) & (q <= 1)):
        expectation = pd.Series(curtate_expectation(q) + 0.5, index=ages)
        for age in sorted({ages[0], 65} & set(ages)):
            figures[f"life_expectancy_at_{age}"] = expectation[age]
    return figures


def rates_of(result: Result, rule: Rule | None = None) -> pd.Series:
    """q by age, at the ages of a check's ``rule``."""
    q = result.frame.set_index("age")["q"]
    return q[(q.index >= rule.ages[0]) & (q.index <= rule.ages[1])] if rule else q


def percent(share: float, places: int = 1) -> Message:
    """0.074078 as ``7.4 %``, and 0.34 as ``34 %``."""
    return say("{value:g} %", value=round(100 * share, places) + 0.0)


def rounding_step(unrounded: float, rounded: float, decimals: int | None) -> list[str]:
    if decimals is None:
        return []
    return [
        say(
            "{unrounded:.12g} rounded half up to {places} places = {rounded:.{places}f}",
            unrounded=unrounded,
            places=decimals,
            rounded=rounded,
        )
    ]


def expectation_summary(result: Result) -> list[str]:
    """The ``table_figures`` in words."""
    prefix = "life_expectancy_at_"
    each = [
        say("{years:.1f} years at age {age}", age=int(name.removeprefix(prefix)), years=years)
        for name, years in result.figures.items()
        if name.startswith(prefix)
    ]
    return [say("The period life expectancy is {years}.", years=joined(each, ", "))] * bool(each)


def up_to_final_age(frame: pd.DataFrame, table: TableSettings, closes: bool) -> pd.DataFrame:
    """The rates, rounded and cut at the final age. If the table ``closes``, it has 1 there."""
    if (first := frame["age"].iloc[0]) >= table.final_age:
        raise InputError(
            f"The rates start at age {first}, and final_age is {table.final_age}. Raise final_age."
        )
    frame = frame[frame["age"] <= table.final_age - closes]
    # A curve that stops short is left open: a 1 right after it would pass for a whole table.
    if closes and frame["age"].iloc[-1] == table.final_age - 1:
        final = pd.DataFrame({"age": [table.final_age], "q": [1.0], "source": ["final"]})
        frame = pd.concat([frame, final], ignore_index=True)
    return frame.assign(q=round_half_up(frame["q"], table.decimals))
