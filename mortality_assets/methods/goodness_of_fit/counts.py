"""Validates deaths, exposure and rates, and keeps the ages that can be compared."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Floats
from mortality_assets.text import spans


def by_age(ages: ArrayLike, **columns: ArrayLike) -> pd.DataFrame:
    """One row an age, in order."""
    arrays = {name: np.asarray(values, dtype=float) for name, values in columns.items()}
    x = np.asarray(ages, dtype=float)
    if x.ndim != 1 or any(values.shape != x.shape for values in arrays.values()):
        raise InputError(f"Give one value of each of {', '.join(arrays)} for every age.")
    if not np.all(np.isfinite(x) & (x == np.floor(x))) or len(np.unique(x)) < len(x):
        raise InputError("The ages must be whole numbers, each given once. Sum the rows by age.")
    for name, values in arrays.items():
        wrong = (values < 0) | np.isinf(values) | ((values > 1) & (name == "q"))
        if wrong.any():
            valid = "from 0 to 1" if name == "q" else "finite and not negative"
            raise InputError(f"'{name}' must be {valid}. Correct it at age {spans(x[wrong])}.")
    return pd.DataFrame({"age": x.astype(np.int64)} | arrays).sort_values("age", ignore_index=True)


def comparable(
    ages: ArrayLike, deaths: ArrayLike, exposure: ArrayLike, q: ArrayLike
) -> pd.DataFrame:
    """The ages with exposure and a rate, with their expected deaths."""
    rows = by_age(ages, deaths=deaths, exposure=exposure, q=q).dropna()
    rows = rows[rows["exposure"] > 0].reset_index(drop=True)
    return rows.assign(expected=rows["exposure"] * rows["q"])


def excess(actual: ArrayLike, expected: ArrayLike) -> Floats:
    """Actual less expected; 0 where the two differ only by the arithmetic's rounding."""
    difference = np.subtract(actual, expected, dtype=float)
    return np.where(np.abs(difference) <= 1e-11 * np.abs(expected), 0.0, difference)


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """A deviation over its scale: none is 0, and one that should be impossible is infinite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.equal(numerator, 0), 0.0, np.divide(numerator, denominator))
