"""The figures that every graduation reports."""

from dataclasses import dataclass
from math import nan

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.methods.goodness_of_fit.counts import by_age, excess, ratio
from mortality_assets.methods.life import assurance
from mortality_assets.model.arrays import Floats

REFERENCE_INTEREST = 0.02


@dataclass(frozen=True)
class Diagnostics:
    """A figure is NaN where the data do not give it, such as χ² without exposure."""

    #: √Σ(Δ^m q)²
    smoothness: float
    #: Σ(q_raw − q)²
    fit: float
    #: Σ(d − lq)²/(lq), with no ages pooled
    chi_square: float
    #: Used up by the fit.
    degrees_of_freedom: float
    #: Σd / Σlq
    actual_to_expected: float
    #: Term cover of 1 over all the ages, on the raw and on the graduated rates.
    present_value_raw: float
    present_value: float
    #: Graduated over raw, less 1.
    present_value_change: float

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([vars(self)])


def diagnose(
    ages: ArrayLike,
    q_raw: ArrayLike,
    q: ArrayLike,
    exposure: ArrayLike | None = None,
    *,
    degrees_of_freedom: float = 0,
    order: int = 3,
    interest: float = REFERENCE_INTEREST,
) -> Diagnostics:
    """Measure a graduation from the first to the last age that has both rates.

    ``order`` is that of the differences in the smoothness. In the present value, an age without
    a raw rate takes the graduated one.
    """
    if order < 1:
        raise InputError(f"The order must be 1 or more, not {order}.")
    lives = np.full(np.shape(ages), nan) if exposure is None else exposure
    rows = by_age(ages, q_raw=q_raw, q=q, exposure=lives).set_index("age")
    both = rows.dropna(subset=["q_raw", "q"])
    if both.empty:
        return Diagnostics(nan, nan, nan, float(degrees_of_freedom), nan, nan, nan, nan)
    rows = rows.reindex(range(both.index[0], both.index[-1] + 1))
    steps = pd.Series(np.diff(rows["q"], order))
    exposed = both[both["exposure"] > 0]
    actual, expected = exposed["exposure"] * exposed["q_raw"], exposed["exposure"] * exposed["q"]
    raw_value = _term_cover(rows["q_raw"].fillna(rows["q"]).clip(upper=1).to_numpy(), interest)
    value = _term_cover(rows["q"].to_numpy(), interest)
    terms = pd.Series(ratio(excess(actual, expected) ** 2, expected))
    return Diagnostics(
        smoothness=float(np.sqrt((steps**2).sum(min_count=1))),
        fit=float(((both["q_raw"] - both["q"]) ** 2).sum()),
        chi_square=float(terms.sum(min_count=1)),
        degrees_of_freedom=float(degrees_of_freedom),
        actual_to_expected=float(actual.sum() / expected.sum()) if expected.any() else nan,
        present_value_raw=raw_value,
        present_value=value,
        present_value_change=value / raw_value - 1 if raw_value else nan,
    )


def _term_cover(q: Floats, interest: float) -> float:
    return nan if np.isnan(q).any() else float(assurance(q, interest)[0])
