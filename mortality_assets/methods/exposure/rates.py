"""Raw rates from exposure and deaths."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import MethodError, suggestion
from mortality_assets.model.arrays import Floats

_RATIOS = ("initial", "duration", "birth-year", "death-year")
_KINDS = (*_RATIOS, "central", "death-rate")

COUNTS = ["deaths", "exposure", "central_exposure"]


def raw_rate(deaths: ArrayLike, exposure: ArrayLike, method: str = "initial") -> Floats:
    """q from an estimator's exposure: at most 1, and NaN where there is no exposure.

    ``central`` gives 1 − exp(−m), ``death-rate`` 2m / (2 + m) and the others m, with
    m = deaths / exposure.
    """
    if method not in _KINDS:
        raise MethodError(f"There is no estimator {method!r}. {suggestion(method, _KINDS)}")
    d, e = np.asarray(deaths, float), np.asarray(exposure, float)
    if d.shape != e.shape or not (np.isfinite(d + e) & (d >= 0) & (e >= 0)).all():
        raise MethodError("Give deaths and exposure as numbers of 0 or more, equally many of each.")
    m = np.divide(d, e, out=np.full(d.shape, np.nan), where=e > 0)
    if method == "central":
        return np.asarray(-np.expm1(-m))
    return np.asarray(np.minimum(m if method in _RATIOS else 2 * m / (2 + m), 1.0))


def initial_exposure(deaths: ArrayLike, exposure: ArrayLike, method: str = "initial") -> Floats:
    """The exposure l for which deaths / l is the estimator's rate."""
    q = raw_rate(deaths, exposure, method)
    d, e = np.asarray(deaths, float), np.array(exposure, float)
    return np.divide(d, q, out=e, where=q == 1 if method in _RATIOS else q > 0)


def equivalent_lives(exposure_amount: ArrayLike, exposure_amount_squared: ArrayLike) -> Floats:
    """(Σa)² / Σa²: so many equal policies make a rate as uncertain as these amounts do."""
    total, squares = np.asarray(exposure_amount, float), np.asarray(exposure_amount_squared, float)
    return np.divide(total**2, squares, out=np.zeros(total.shape), where=squares > 0)


def as_equal_lives(cells: pd.DataFrame) -> pd.DataFrame:
    """With ``COUNTS`` by amount, scaled to each age's ``equivalent_lives``, or its lives."""
    ages = cells.groupby("age").sum(numeric_only=True)
    lives, amounts = ages["exposure"], ages["exposure_amount"]
    if "exposure_amount_squared" in ages:
        lives = equivalent_lives(amounts, ages["exposure_amount_squared"])
    scale = cells["age"].map(lives / amounts.where(amounts > 0)).fillna(0.0)
    return cells.assign(**{name: cells[f"{name}_amount"] * scale for name in COUNTS})
