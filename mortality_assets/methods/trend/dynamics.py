"""How a model's indices move on: random walks with drift, AR(1), and ARIMA(1,1,0)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mortality_assets.methods.trend.history import Years
from mortality_assets.methods.trend.weights import last_counted, last_shares, presence, step_shares
from mortality_assets.model.arrays import Floats, Ints

#: What a model describes: ln q, ln μ or logit q.
Scale = Literal["q", "mu", "logit"]


def rates_of(values: Floats, scale: Scale) -> Floats:
    if scale == "q":
        return np.exp(np.minimum(values, 0))
    if scale == "logit":
        return 1 / (1 + np.exp(-np.maximum(values, -700)))
    return -np.expm1(-np.exp(np.minimum(values, 10)))


def on_scale(q: Floats, scale: Scale) -> Floats:
    if scale == "q":
        return np.log(q)
    q = np.minimum(q, 1 - 1e-16)
    return np.log(q / (1 - q) if scale == "logit" else -np.log1p(-q))


def response(q: Floats, scale: Scale) -> Floats:
    """How far ln q moves with the model's own scale."""
    if scale == "mu":
        return np.exp(on_scale(q, scale)) * (1 - q) / q
    return np.ones_like(q) if scale == "q" else 1 - q


@dataclass(frozen=True, eq=False)
class Process:
    """Several series, each with x(t + 1) = drift + persistence·x(t) + a normal shock."""

    start: Floats
    drift: Floats
    #: 1 for a random walk.
    persistence: Floats
    covariance: Floats
    #: The number of steps that the drift was estimated from.
    span: float

    def impulse(self, steps: int) -> Floats:
        """``[series, j]``: what is left of a shock after j steps."""
        return np.asarray(self.persistence[:, None] ** np.arange(steps))

    def central(self, steps: Ints) -> Floats:
        """``[series, step]`` without shocks. Backwards only a random walk moves."""
        persistence, ahead = self.persistence[:, None], np.maximum(steps, 0)
        is_walk, left = persistence == 1, persistence**ahead
        drifts = np.where(is_walk, steps, (1 - left) / np.where(is_walk, 1, 1 - persistence))
        return np.asarray(self.start[:, None] * left + self.drift[:, None] * drifts)

    def variance(self, loadings: Floats, impulse: Floats) -> Floats:
        """``[age, step]`` of Σ loading·x, from step 0 on: the shocks, and the drift's error."""
        impulse = np.pad(impulse, ((0, 0), (1, 0)))
        drifts = impulse.cumsum(axis=1)
        shocks = (impulse[:, None] * impulse).cumsum(axis=2)
        both = self.covariance[:, :, None] * (shocks + drifts[:, None] * drifts / self.span)
        return np.asarray(np.einsum("ix,jx,ijh->xh", loadings, loadings, both))


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The random part of a projection: on its scale, a rate moves by Σ loading(x)·k(t) + g(t − x).

    A fit that has this gets prediction bands and can be simulated.
    """

    scale: Scale
    #: The last year that is known.
    origin: float
    #: ``[index, age]`` at the fitted ages.
    loadings: Floats
    period: Process
    #: The changes of g from one birth year to the next, after ``last_cohort``.
    cohort: Process | None = None
    last_cohort: int = 0

    def variance(self, ages: Ints, years: Years) -> Floats:
        """``[age, year]`` on the model's scale."""
        horizon = np.maximum(years - self.origin, 0)
        impulse = self.period.impulse(int(horizon.max()) + 1)
        by_step = self.period.variance(self.loadings, impulse)
        variance = np.array([np.interp(horizon, np.arange(len(row)), row) for row in by_step])
        if self.cohort is None:
            return variance
        later = np.maximum(np.floor(years) - ages[:, None] - self.last_cohort, 0).astype(np.int64)
        summed = self.cohort.impulse(later.max()).cumsum(axis=1)
        return np.asarray(variance + self.cohort.variance(np.ones((1, 1)), summed)[0][later])


def random_walk(years: Years, indices: ArrayLike, weights: Floats) -> Process:
    """Of ``indices[series, year]``. A change over several years has that many times the variance.

    It starts in the last year that counts. Where the last years' weights are below 1, its value
    there is a mean of theirs, each moved to that year by the drift.
    """
    k = np.atleast_2d(np.asarray(indices, dtype=float))
    earlier, later, shares = step_shares(weights)
    w = shares * np.maximum(np.minimum(weights[earlier], weights[later]), 1)
    steps, lengths = k[:, later] - k[:, earlier], years[later] - years[earlier]
    drift = np.array([w @ row for row in steps]) / (w @ lengths)
    shocks = steps - np.outer(drift, lengths)
    count = max(shares.sum(), 2)
    covariance = np.average(shocks[:, None] * shocks / lengths, axis=2, weights=w)
    start = (k + np.outer(drift, years[last_counted(weights)] - years)) @ last_shares(weights)
    covariance = covariance * count / (count - 1)
    return Process(start, drift, np.ones(len(k)), covariance, float(shares @ lengths))


def autoregression(times: Ints, values: Floats, weights: Floats) -> Process:
    """A stationary AR(1) around a mean, by exact maximum likelihood. Times may have gaps."""
    earlier, later, shares = step_shares(weights)
    first = last_shares(weights[::-1])[::-1]
    firsts, count = np.flatnonzero(first), presence(weights).sum()
    # The first value has no predecessor: nothing of an earlier one is left in it.
    follows = np.r_[np.ones(later.size), np.zeros(firsts.size)]
    lengths = np.r_[times[later] - times[earlier], np.ones(firsts.size, dtype=np.int64)]
    w, before = np.r_[shares, first[firsts]], values[np.r_[earlier, firsts]]
    after = values[np.r_[later, firsts]]

    def profile(persistence: float) -> tuple[float, float, float]:
        """−2 ln L, the mean, and the stationary variance."""
        left = follows * persistence**lengths
        spread, pull, change = 1 - left**2, 1 - left, after - left * before
        precision = w / spread
        mean = (precision * pull) @ change / (precision @ pull**2)
        variance = max(precision @ (change - pull * mean) ** 2 / count, 1e-300)
        return count * np.log(variance) + w @ np.log(spread), mean, variance

    best = scipy.optimize.minimize_scalar(
        lambda value: profile(value)[0], bounds=(-0.9999, 0.9999), options={"xatol": 1e-8}
    )
    persistence, (_, mean, variance) = float(best.x), profile(float(best.x))
    since = np.maximum(times[last_counted(weights)] - times, 0)
    start = mean + (persistence**since * (values - mean)) @ last_shares(weights)
    shock = np.array([[variance * (1 - persistence**2)]])
    drift = np.array([mean * (1 - persistence)])
    return Process(np.array([start]), drift, np.array([persistence]), shock, float(count))
