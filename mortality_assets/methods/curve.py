"""Rates by age that may have gaps, as the splice and the tails take them."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.model.tables import PeriodTable
from mortality_assets.text import spans

#: A table, a frame with ``age`` and ``q``, or rates indexed by age.
CurveLike: TypeAlias = PeriodTable | pd.DataFrame | pd.Series | Mapping[int, float]


def as_curve(curve: CurveLike, name: str = "curve") -> pd.Series:
    """The rates that are present, indexed by ascending age."""
    if isinstance(curve, PeriodTable):
        curve = curve.to_frame()
    if isinstance(curve, pd.DataFrame):
        if not {"age", "q"} <= set(curve.columns):
            raise InputError(f"The {name} needs the columns 'age' and 'q'.")
        curve = curve.set_index("age")["q"]
    rates = pd.Series(curve, dtype="float64").dropna().sort_index()
    if rates.empty:
        raise InputError(f"The {name} has no rates. Check its data and its ages.")
    ages = rates.index.to_numpy(np.float64)
    if rates.index.has_duplicates or np.any(ages != np.floor(ages)):
        raise InputError(f"The {name} needs one rate for each whole age. Give one sex and year.")
    return pd.Series(rates.to_numpy(), index=pd.Index(ages.astype(np.int64), name="age"), name="q")


def probabilities_at(curve: pd.Series, first: int, last: int) -> pd.Series:
    """The curve's rates within these ages, which must be probabilities."""
    rates = curve.loc[first:last]
    wrong = rates.index[(rates < 0) | (rates > 1)]
    if len(wrong):
        raise InputError(
            f"The rate at age {spans(wrong)} is outside [0, 1]. "
            "Give one-year probabilities, not per cent or per mille."
        )
    return rates
