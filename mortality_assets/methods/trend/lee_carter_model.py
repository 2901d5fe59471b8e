"""The Lee-Carter model: ln q or ln μ = a(x) + b(x)·k(t), with Σb = 1 and Σk = 0."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.trend.dynamics import (
    Dynamics,
    on_scale,
    random_walk,
    rates_of,
    response,
)
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.fit import (
    Parameter,
    TrendFit,
    between_neighbours,
    estimable,
    require_choice,
)
from mortality_assets.methods.trend.goodness import goodness
from mortality_assets.methods.trend.history import History, Years
from mortality_assets.model.arrays import Bools, Floats

Scale = Literal["q", "mu"]
_Parameters = tuple[Floats, Floats, Floats]

_TOLERANCE = 1e-11
_MAX_ITERATIONS = 2000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LeeCarterFit(TrendFit):
    """k is a random walk with ``drift`` and the yearly standard deviation ``sigma``.

    ``trend`` is the fall in ln q from the last fitted year to the next: −b·drift on the scale q.
    """

    a: Floats
    b: Floats
    k: Floats
    drift: float
    sigma: float
    scale: Scale
    #: The Poisson deviance, where deaths and exposure are known.
    deviance: float | None

    def _log_rates(self, start: Floats, years: Years) -> Floats:
        """On the model's own scale."""
        if self.scale == "q":
            return super()._log_rates(start, years)
        moved = np.outer(self.b, self.drift * (years - self.history.last_year))
        q = rates_of(on_scale(start, "mu")[:, None] + moved, "mu")
        return np.log(np.maximum(q, 1e-300))


def lee_carter(
    history: History, *, fit: Literal["svd", "poisson"] = "svd", scale: Scale | None = None
) -> LeeCarterFit:
    """Fit by singular value decomposition (of ln q by default) or by Poisson likelihood (ln μ)."""
    poisson = require_choice("fit", fit, "svd", "poisson") == "poisson"
    scale = scale or ("mu" if poisson else "q")
    require_choice("scale", scale, "q", "mu")
    if poisson:
        history.require_counts("A Poisson Lee-Carter fit")
        if scale == "q":
            raise InputError("A Poisson Lee-Carter fit is a model of ln μ. Leave 'scale' out.")
    history, known = _with_deaths(history)
    log_q = history.log_q[known]
    observed = log_q if scale == "q" else on_scale(np.exp(log_q), "mu")
    parameters = _svd(_filled(observed, history), history.weights)
    half_deaths = int(history.half_deaths[known].sum())
    if poisson:
        parameters, half_deaths = _poisson(history, known, parameters)
    return _assemble(history, known, parameters, scale, half_deaths)


def _with_deaths(history: History) -> tuple[History, Bools]:
    """The years in which anyone died, and the ages with deaths in enough of them."""
    died = (history.q > 0) & (history.q < 1)
    known = estimable(history, died)
    empty = history.years[~died[known].any(axis=0)]
    return history.without_years(empty) if empty.size else history, known


def _filled(observed: Floats, history: History) -> Floats:
    """A missing cell takes its age's straight line through the other years."""
    filled, t = np.array(observed), history.years - history.last_year
    for row in np.flatnonzero(np.isnan(observed).any(axis=1)):
        seen = ~np.isnan(observed[row])
        line = np.polyfit(t[seen], observed[row, seen], 1, w=np.sqrt(history.weights[seen]))
        filled[row, ~seen] = np.polyval(line, t[~seen])
    return filled


def _svd(observed: Floats, year_weights: Floats) -> _Parameters:
    a = np.average(observed, axis=1, weights=year_weights)
    centred = observed - a[:, None]
    b = np.linalg.svd(centred * np.sqrt(year_weights), full_matrices=False)[0][:, 0]
    return a, b, b @ centred


def _poisson(history: History, known: Bools, start: _Parameters) -> tuple[_Parameters, int]:
    """Cells without deaths count as they are, unless the likelihood then has no maximum."""
    usable = ((history.exposure > 0) & (history.q < 1))[known]
    deaths, exposure = (np.where(usable, c[known], 0) for c in (history.deaths, history.exposure))
    w, none = history.weights, usable & (deaths == 0)
    if found := _newton(deaths * w, exposure * w, start):
        return found, 0
    if none.any() and (found := _newton((deaths + none / 2) * w, exposure * w, start)):
        return found, int(none.sum())
    raise MethodError(
        "The Poisson Lee-Carter fit does not converge: the rates show no common movement over "
        "time. Keep to ages with more deaths, lengthen the window, or fit by SVD."
    )


def _newton(deaths: Floats, exposure: Floats, start: _Parameters) -> _Parameters | None:
    """Update a, k and b in turn. No step moves a rate by more than a factor of e."""
    a, b, k = start
    deaths_by_age = deaths.sum(axis=1)
    for _ in range(_MAX_ITERATIONS):
        expected = exposure * np.exp(a[:, None] + np.outer(b, k))
        level = deaths_by_age / expected.sum(axis=1)
        a = a + np.log(level)
        expected *= level[:, None]
        step_k, moved_k = _step(b @ (deaths - expected), b**2 @ expected, b)
        k = k + step_k
        a, k = a + b * k.mean(), k - k.mean()
        expected = exposure * np.exp(a[:, None] + np.outer(b, k))
        step_b, moved_b = _step((deaths - expected) @ k, expected @ k**2, k)
        b = b + step_b
        if max(moved_k, moved_b, np.abs(level - 1).max()) < _TOLERANCE:
            return a, b, k
        if np.abs(b).max() * np.abs(k).max() > 30:  # a rate is on its way to 0
            break
    return None


def _step(slope: Floats, curvature: Floats, partner: Floats) -> tuple[Floats, float]:
    """A Newton step for one vector of b·k, and the most that it moves ln μ."""
    step = _ratio(slope, curvature)
    moves = np.abs(step) * np.abs(partner).max()
    return step / np.maximum(moves, 1), float(moves.max())


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 1e-20)


def _identified(a: Floats, b: Floats, k: Floats) -> _Parameters:
    """The same rates with Σb = 1 and Σk = 0."""
    a, k = a + b * k.mean(), k - k.mean()
    if np.abs(b).max() * np.abs(k).max() < 1e-10:
        return a, np.full(b.size, 1 / b.size), np.zeros(k.size)
    if abs(b.sum()) < 1e-9 * np.abs(b).sum():
        raise MethodError(
            "Rises at some ages cancel the falls at others, so Lee-Carter's b cannot sum to 1. "
            "Fit other ages, or choose 'log-linear'."
        )
    return a, b / b.sum(), k * b.sum()


def _assemble(
    history: History, known: Bools, parameters: _Parameters, scale: Scale, half_deaths: int
) -> LeeCarterFit:
    a, b, k = parameters
    a, b, k = _identified(between_neighbours(a, known), between_neighbours(b, known), k)
    ages, years, walk = history.ages, history.years, random_walk(history.years, k, history.weights)
    drift, sigma = float(walk.drift[0]), float(np.sqrt(walk.covariance[0, 0]))
    # On the scale μ the trend depends on the level, so it is taken in the last year that counts.
    level, lag = a + b * walk.start[0], history.last_year - history.origin
    q = rates_of(level, scale)
    factors = -b * drift if scale == "q" else np.log(q / rates_of(level + b * drift, scale))
    fitted, count = rates_of(a[:, None] + np.outer(b, k), scale), 2 * int(known.sum()) + k.size - 2
    return LeeCarterFit(
        history=history,
        trend=Trend(factors, ages[0]),
        q_fitted=np.minimum(q * np.exp(-factors * lag), 1),
        interpolated=ages[~known],
        half_deaths=half_deaths,
        volatility=np.abs(b) * sigma * response(q, scale),
        fitted=fitted,
        parameters=(
            Parameter("a", "age", ages, a),
            Parameter("b", "age", ages, b),
            Parameter("k", "year", years, k),
        ),
        parameter_count=count,
        figures={"scale": scale, "drift": drift, "sigma": sigma},
        dynamics=Dynamics(scale, history.origin, b[None], walk),
        a=a,
        b=b,
        k=k,
        drift=drift,
        sigma=sigma,
        scale=scale,
        deviance=goodness(history, fitted, count, "poisson").deviance
        if history.has_counts
        else None,
    )
