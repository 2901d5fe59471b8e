"""The test at each age."""

from dataclasses import dataclass, field
from math import nan

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from mortality_assets.message import say
from mortality_assets.methods.goodness_of_fit.counts import comparable, excess, ratio
from mortality_assets.methods.goodness_of_fit.outcome import Outcome
from mortality_assets.model.arrays import Floats
from mortality_assets.text import spans


@dataclass(frozen=True)
class EachAge(Outcome):
    """The statistic is the z of the least likely age; the p-value allows for the number of ages."""

    _ages: pd.DataFrame = field(repr=False, compare=False)

    def to_frame(self) -> pd.DataFrame:
        return self._ages.copy()


def each_age_test(
    ages: ArrayLike,
    deaths: ArrayLike,
    exposure: ArrayLike,
    q: ArrayLike,
    significance: float = 0.05,
) -> EachAge:
    """z = (d − lq)/√(lq(1 − q)), and whether q lies in q_raw ± z√(q_raw(1 − q_raw)/l).

    Each age's p-value is from the binomial distribution, so that it holds for few deaths too.
    """
    rows = comparable(ages, deaths, exposure, q)
    d, lives, rate, expected = (rows[n].to_numpy() for n in ("deaths", "exposure", "q", "expected"))
    raw = np.minimum(d / lives, 1.0)
    with np.errstate(invalid="ignore"):
        width = -scipy.special.ndtri(significance / 2) * np.sqrt(raw * (1 - raw) / lives)
    rows = rows.assign(
        q_raw=raw,
        low=np.maximum(raw - width, 0),
        high=np.minimum(raw + width, 1),
        inside=np.abs(excess(raw, rate)) <= width,
        z=ratio(excess(d, expected), np.sqrt(expected * (1 - rate))),
        p_value=_binomial_p(d, np.maximum(lives, d), rate),
    )
    return each_age_outcome(rows, significance)


def _binomial_p(deaths: Floats, lives: Floats, q: Floats) -> Floats:
    """Twice the smaller tail. The beta function carries it over to fractions of lives."""
    at_least = np.where(deaths > 0, scipy.special.betainc(deaths, lives - deaths + 1, q), 1.0)
    at_most = np.where(deaths < lives, scipy.special.betaincc(deaths + 1, lives - deaths, q), 1.0)
    return np.minimum(2 * np.minimum(at_least, at_most), 1.0)


def each_age_outcome(rows: pd.DataFrame, significance: float) -> EachAge:
    """One verdict for all ages: the chance that the worst of so many is this bad (Šidák)."""
    if rows.empty or not rows["z"].any():
        return EachAge("each_age", nan, nan, significance, say("no age differs"), rows)
    worst = rows.iloc[np.lexsort((-rows["z"].abs(), rows["p_value"]))[0]]
    p = 0.0 - float(np.expm1(scipy.special.xlog1py(len(rows), -worst["p_value"])))
    unusual = rows["age"][rows["p_value"] < significance]
    detail = say(
        "{count} of {n} ages stand out{listed}; the least likely is {age:.0f}, with z = {z:.2f}. "
        "For the worst of so many ages",
        count=len(unusual),
        n=len(rows),
        listed=f" ({spans(unusual)})" if len(unusual) else "",
        age=worst["age"],
        z=worst["z"],
    )
    return EachAge("each_age", float(worst["z"]), p, significance, detail, rows)
