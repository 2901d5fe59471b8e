"""What a fit of a trend returns, and how it projects."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError, suggestion
from mortality_assets.methods.trend.dynamics import Dynamics, rates_of, response
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.goodness import (
    Goodness,
    Likelihood,
    Straying,
    goodness,
    straying,
)
from mortality_assets.methods.trend.history import MIN_YEARS, History, Years, by_age_and_year
from mortality_assets.methods.trend.weights import last_shares
from mortality_assets.model.arrays import Bools, Floats, Ints
from mortality_assets.model.display import Displayed
from mortality_assets.text import spans

JumpOff = Literal["fitted", "observed"]


@dataclass(frozen=True, eq=False)
class Projection(Displayed):
    """``q[age, year]``, with a prediction band where the model gives one."""

    ages: Ints
    years: Years
    q: Floats
    low: Floats | None = None
    high: Floats | None = None

    def to_frame(self) -> pd.DataFrame:
        band = {} if self.low is None or self.high is None else {"low": self.low, "high": self.high}
        return by_age_and_year(self.ages, self.years, q=self.q, **band)


class Parameter(NamedTuple):
    """A vector of a model, such as a(x) or k(t)."""

    name: str
    axis: Literal["age", "year", "birth_year"]
    labels: Years
    values: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrendFit(Displayed):
    """A trend, and the history that it was fitted to."""

    history: History
    trend: Trend
    #: The model's rates in the last year of the history.
    q_fitted: Floats
    #: Ages with too few deaths for a factor of their own. They lie between their neighbours.
    interpolated: Ints = field(default_factory=lambda: np.arange(0))
    #: The number of cells without deaths that counted as half a death.
    half_deaths: int = 0
    #: For a random walk, the standard deviation of one year's change in ln q, by age.
    volatility: Floats | None = None
    #: The model's ``q[age, year]`` in the history, if the trend does not lead to them.
    fitted: Floats | None = None
    parameters: tuple[Parameter, ...] = ()
    #: How many parameters are free. Left out, a level and a slope for each age.
    parameter_count: float | None = None
    #: Key figures of the model's own, such as a drift.
    figures: Mapping[str, Any] = field(default_factory=dict)
    dynamics: Dynamics | None = None
    #: The part of the trend that belongs to birth years, if the model has a term for them.
    cohort_part: Trend | None = None

    @cached_property
    def rates(self) -> Floats:
        """The model's ``q[age, year]`` in the years of the history."""
        if self.fitted is not None:
            return self.fitted
        return rates_of(np.log(self.q_fitted)[:, None] + self._fall_to_last_year, "q")

    @cached_property
    def goodness(self) -> Goodness:
        """The deviance, AIC, BIC and residuals."""
        is_logit = self.dynamics is not None and self.dynamics.scale == "logit"
        likelihood: Likelihood = "binomial" if is_logit else "poisson"
        counted = self.history.has_counts
        return goodness(self.history, self.rates, self._count, likelihood if counted else "normal")

    @property
    def _count(self) -> float:
        return self.parameter_count or 2 * (self.history.ages.size - self.interpolated.size)

    @cached_property
    def _straying(self) -> Straying:
        return straying(self.history, self.rates, self._count)

    def parameter_at(self, name: str, label: float) -> float:
        """One value of a parameter, such as b at age 65."""
        (found,) = (parameter for parameter in self.parameters if parameter.name == name)
        return float(found.values[found.labels == label][0])

    @property
    def _fall_to_last_year(self) -> Floats:
        history = self.history
        return self.trend.fall(history.ages[:, None], history.years, history.last_year)

    def start(self, jump_off: JumpOff) -> Floats:
        """The last year's rates. Where the observed one is 0 or missing, the fitted one."""
        if require_choice("jump-off", jump_off, "fitted", "observed") == "fitted":
            return self.q_fitted
        q, shares = self.history.q, last_shares(self.history.weights)
        carried = q * np.exp(np.minimum(-self._fall_to_last_year, 700))
        carried = np.where((q > 0) & (q < 1), carried, self.q_fitted[:, None])
        return np.asarray(np.prod(carried**shares, axis=1))

    def project(
        self,
        years: ArrayLike,
        *,
        jump_off: JumpOff,
        level: float = 0.95,
        cap: bool = False,
        noise: bool = False,
    ) -> Projection:
        """Rates in other years, from the fitted or the observed last year.

        A rate above 1 is an error, unless ``cap`` holds it at 1. With ``noise``, the band is one
        for the rates that will be observed, and not for those that lie beneath them.
        """
        ages, t = self.history.ages, year_array(years)
        log_q = self._log_rates(self.start(jump_off), t)
        q, spread = bounded_rates(log_q, ages[:, None], t, cap), self.spread(t)
        if spread is None:
            return Projection(ages, t, q)
        if noise:
            strays = self._straying
            at_start = strays.noise if jump_off == "observed" else strays.total
            fewer_deaths = (
                self.start(jump_off)[:, None] / np.maximum(q, 1e-12)
                if self.history.has_counts
                else 1
            )
            spread = np.sqrt(spread**2 + strays.noise[:, None] * fewer_deaths + at_start[:, None])
        low, high = (rates_of(log_q + sign * normal_bound(level) * spread, "q") for sign in (-1, 1))
        return Projection(ages, t, q, low, high)

    def _log_rates(self, start: Floats, years: Years) -> Floats:
        ages, last = self.history.ages, self.history.last_year
        return np.asarray(np.log(start)[:, None] - self.trend.fall(ages[:, None], last, years))

    def spread(self, years: ArrayLike) -> Floats | None:
        """The standard deviation of ln q ``[age, year]``, if the model is a stochastic one.

        It holds the indices' shocks, each age's own lasting changes, and the error in the drift
        of both.
        """
        history, t = self.history, year_array(years)
        walk = walk_variance(t - history.origin, self.span)
        if self.dynamics is not None:
            moves = response(self.q_fitted, self.dynamics.scale)[:, None]
            variance = moves**2 * self.dynamics.variance(history.ages, t)
        elif self.volatility is not None:
            variance = np.outer(self.volatility**2, walk)
        else:
            return None
        return np.sqrt(variance + np.outer(self._straying.lasting, walk))

    @property
    def span(self) -> float:
        """The number of years that a drift is estimated over."""
        return self.dynamics.period.span if self.dynamics else float(np.ptp(self.history.years))

    def to_frame(self) -> pd.DataFrame:
        return self.trend.to_frame()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.history!r})"


def walk_variance(horizon: ArrayLike, span: float) -> Floats:
    """h + h²/m: a random walk's own steps, and the error of a drift estimated over m years."""
    h = np.maximum(np.asarray(horizon, dtype=float), 0)
    return np.asarray(h + h**2 / span)


def normal_bound(level: float) -> float:
    """So many standard deviations either side hold this share of a normal distribution."""
    if not 0 < level < 1:
        raise InputError(f"The level must lie between 0 and 1, such as 0.95, not {level}.")
    return NormalDist().inv_cdf((1 + level) / 2)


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
