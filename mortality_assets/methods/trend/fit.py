"""What a fit of a trend returns, and how it projects."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError, suggestion
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.history import MIN_YEARS, History, Years, by_age_and_year
from mortality_assets.model.arrays import Bools, Floats, Ints
from mortality_assets.text import spans

JumpOff = Literal["fitted", "observed"]


@dataclass(frozen=True, eq=False)
class Projection:
    """``q[age, year]``, with a prediction band where the model gives one."""

    ages: Ints
    years: Years
    q: Floats
    low: Floats | None = None
    high: Floats | None = None

    def to_frame(self) -> pd.DataFrame:
        band = {} if self.low is None or self.high is None else {"low": self.low, "high": self.high}
        return by_age_and_year(self.ages, self.years, q=self.q, **band)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrendFit:
    """A trend, and the history that it was fitted to."""

    history: History
    trend: Trend
    #: The model's rates in the last year of the history.
    q_fitted: Floats
    #: Ages with too few deaths for a factor of their own. They lie between their neighbours.
    interpolated: Ints
    #: The number of cells without deaths that counted as half a death.
    half_deaths: int = 0
    #: For a random walk, the standard deviation of one year's change in ln q, by age.
    volatility: Floats | None = None

    def start(self, jump_off: JumpOff) -> Floats:
        """The last year's rates. Where the observed one is 0 or missing, the fitted one."""
        if require_choice("jump-off", jump_off, "fitted", "observed") == "fitted":
            return self.q_fitted
        observed = self.history.q[:, -1]
        return np.where((observed > 0) & (observed < 1), observed, self.q_fitted)

    def project(
        self, years: ArrayLike, *, jump_off: JumpOff, level: float = 0.95, cap: bool = False
    ) -> Projection:
        """Rates in other years, from the fitted or the observed last year.

        A rate above 1 is an error, unless ``cap`` holds it at 1.
        """
        ages, last, t = self.history.ages, self.history.last_year, year_array(years)
        log_q = np.log(self.start(jump_off))[:, None] - self.trend.fall(ages[:, None], last, t)
        q = bounded_rates(log_q, ages[:, None], t, cap)
        if self.volatility is None:
            return Projection(ages, t, q)
        spread = self.volatility[:, None] * band(t - last, np.ptp(self.history.years), level)
        low, high = (np.exp(np.minimum(log_q + sign * spread, 0)) for sign in (-1, 1))
        return Projection(ages, t, q, low, high)

    def to_frame(self) -> pd.DataFrame:
        return self.trend.to_frame()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.history!r})"


def band(horizon: ArrayLike, fitted_span: float, level: float) -> Floats:
    """Half the width of a random walk's prediction band, in units of one year's deviation.

    z·√(h + h²/m): the walk's own steps, and the error of a drift estimated over m years.
    """
    if not 0 < level < 1:
        raise InputError(f"The level must lie between 0 and 1, such as 0.95, not {level}.")
    h = np.maximum(np.asarray(horizon, dtype=float), 0)
    return NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(h + h**2 / fitted_span)


def bounded_rates(log_q: Floats, ages: ArrayLike, years: ArrayLike, cap: bool) -> Floats:
    """exp(ln q). A rate above 1 is capped, or an error."""
    refuse_above_one(log_q > 0, ages, years, cap)
    return np.exp(np.minimum(log_q, 0))


def refuse_above_one(above: Bools, ages: ArrayLike, years: ArrayLike, cap: bool) -> None:
    if above.any() and not cap:
        x, t = (np.broadcast_to(values, above.shape)[above] for values in (ages, years))
        raise MethodError(
            f"The trend takes the rate above 1 at age {spans(x)}, in the years {spans(t)}. "
            "Give the trend a floor or a cap, project fewer years, or pass cap=True to hold "
            "those rates at 1."
        )


def year_array(years: ArrayLike, name: str = "years") -> Years:
    t = np.atleast_1d(np.asarray(years, dtype=float))
    if t.ndim != 1 or t.size == 0 or not np.isfinite(t).all():
        raise InputError(f"Give the {name} as a list, such as range(2025, 2051).")
    return t if np.any(t % 1) else t.astype(np.int64)


def require_choice(name: str, value: str, *valid: str) -> str:
    if value not in valid:
        raise InputError(f"There is no {name} {value!r}. {suggestion(str(value), valid)}")
    return value


def estimable(history: History, usable: Bools) -> Bools:
    """The ages that have deaths in enough years for a factor of their own."""
    history.require_years()
    enough = (usable & (history.q > 0)).sum(axis=1) >= MIN_YEARS
    if not enough.any():
        raise MethodError(
            f"No age has deaths in {MIN_YEARS} of the years {history.year_list}: too few "
            "years for a trend. Lengthen the window, or take the trend from a larger population."
        )
    return np.asarray(enough)


def between_neighbours(values: Floats, known: Bools) -> Floats:
    """Values for the known ages, spread to all: linear between them, constant beyond."""
    return np.interp(np.arange(known.size), np.flatnonzero(known), values)
