"""The log-linear trend: ln q(x, t) = B(x) − F(x)·t, fitted age by age."""

from typing import Literal

import numpy as np

from mortality_assets.errors import InputError
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.fit import (
    TrendFit,
    between_neighbours,
    estimable,
    require_choice,
)
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.weights import last_shares
from mortality_assets.model.arrays import Bools, Floats


def log_linear(
    history: History,
    *,
    anchored: bool = False,
    fit: Literal["least-squares", "poisson"] = "least-squares",
) -> TrendFit:
    """A straight line through ln q for each age: free, or anchored at the last year's rate."""
    if require_choice("fit", fit, "least-squares", "poisson") == "poisson":
        if anchored:
            raise InputError("A Poisson fit cannot be anchored. Choose one of the two.")
        return _poisson(history)
    known, log_q, weights = log_rates(history)
    t = history.years - history.last_year
    if anchored:
        pivot_t, pivot_log_q = anchors(history, log_q, weights)
    else:
        total = weights.sum(axis=1)
        pivot_t, pivot_log_q = weights @ t / total, (weights * log_q).sum(axis=1) / total
    since = t - pivot_t[:, None]
    falls = pivot_log_q[:, None] - log_q
    factors = (weights * since * falls).sum(axis=1) / (weights * since**2).sum(axis=1)
    half_deaths = int(history.half_deaths[known].sum())
    return straight_lines(history, known, factors, pivot_log_q + factors * pivot_t, half_deaths)


def known_trend(history: History, trend: Trend | None = None) -> TrendFit:
    """A trend that is not fitted (none, by default) as a model: only its level is fitted."""
    trend = trend or Trend(0.0)
    known, log_q, weights = log_rates(history)
    carried = log_q - trend.fall(history.ages[known, None], history.years, history.last_year)
    last_log_q = between_neighbours(np.average(carried, axis=1, weights=weights), known)
    return TrendFit(
        history=history,
        trend=trend,
        q_fitted=np.exp(np.minimum(last_log_q, 0)),
        parameter_count=int(known.sum()),
        half_deaths=int(history.half_deaths[known].sum()),
    )


def log_rates(history: History) -> tuple[Bools, Floats, Floats]:
    """The ages that can be fitted, their ln q, and weights that are 0 where that is missing."""
    log_q = history.log_q
    usable = ~np.isnan(log_q)
    known = estimable(history, usable)
    return known, np.nan_to_num(log_q[known]), usable[known] * history.weights


def anchors(history: History, log_q: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each age's latest year with a rate, counted from the last year, and ln q there."""
    shares = last_shares(weights)
    return shares @ (history.years - history.last_year), (shares * log_q).sum(axis=1)


def straight_lines(
    history: History, known: Bools, factors: Floats, last_log_q: Floats, half_deaths: int
) -> TrendFit:
    """The fit that has these factors and last rates at the known ages."""
    return TrendFit(
        history=history,
        trend=Trend(between_neighbours(factors, known), history.ages[0]),
        q_fitted=np.exp(np.minimum(between_neighbours(last_log_q, known), 0)),
        interpolated=history.ages[~known],
        half_deaths=half_deaths,
    )


def _poisson(history: History) -> TrendFit:
    """d ~ Poisson(l·q), with l = d/q the initial exposure, so that F is a fall in ln q.

    The likelihood is greatest where the expected deaths have the same mean year as the actual.
    """
    history.require_counts("A Poisson trend")
    usable = (history.exposure > 0) & (history.q < 1)
    known = estimable(history, usable & (history.deaths > 0))
    initial = np.divide(
        history.deaths, history.q, out=np.array(history.exposure), where=history.q > 0
    )
    deaths, lives = (
        np.where(usable, cells, 0)[known] * history.weights for cells in (history.deaths, initial)
    )
    t = (history.years - history.last_year).astype(float)
    log_lives = np.log(lives, out=np.full(lives.shape, -np.inf), where=lives > 0)
    mean_year = deaths @ t / deaths.sum(axis=1)
    # The mean year of the expected deaths falls as F grows, so halving finds F from any data.
    low, high = np.full(len(deaths), -100.0), np.full(len(deaths), 100.0)
    for _ in range(60):
        factors = (low + high) / 2
        log_expected = log_lives - factors[:, None] * t
        peak = log_expected.max(axis=1)
        expected = np.exp(log_expected - peak[:, None])
        too_late = expected @ t > mean_year * expected.sum(axis=1)
        low, high = np.where(too_late, factors, low), np.where(too_late, high, factors)
    last_log_q = np.log(deaths.sum(axis=1) / expected.sum(axis=1)) - peak
    return straight_lines(history, known, factors, last_log_q, 0)
