"""How well a model's rates fit the history, and how the observed rates stray from them."""

from typing import Literal, NamedTuple

import numpy as np
import scipy

from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.weights import last_shares, presence
from mortality_assets.model.arrays import Floats

#: ``normal`` is least squares, for data that give rates and no counts.
Likelihood = Literal["poisson", "binomial", "normal"]

#: Residuals up to so many years apart tell lasting changes from the noise of single years.
_LAGS = 5
#: So many ages either side share one estimate of the lasting changes.
_NEIGHBOURS = 5


class Goodness(NamedTuple):
    """Under the normal likelihood, the deviance is the sum of the squared errors in ln q."""

    likelihood: Likelihood
    deviance: float
    parameters: float
    cells: int
    aic: float
    bic: float
    #: ``[age, year]``: deviance residuals, scaled to a variance of 1. NaN outside the fit.
    residuals: Floats


def goodness(history: History, q: Floats, parameters: float, likelihood: Likelihood) -> Goodness:
    """Of the fitted rates ``q[age, year]``. Each year counts with its weight."""
    xlogy, gammaln = scipy.special.xlogy, scipy.special.gammaln
    q = np.clip(q, 1e-300, 1 - 1e-16)
    if likelihood == "normal":
        used = ~np.isnan(history.log_q)
    else:
        used = (history.exposure > 0) & (history.q < 1)
    w, q, deaths = np.broadcast_to(history.weights, used.shape)[used], q[used], history.deaths[used]
    if likelihood == "normal":
        excess = history.log_q[used] - np.log(q)
        each = excess**2
        log_likelihood = -w.sum() / 2 * (np.log(2 * np.pi * max(w @ each / w.sum(), 1e-300)) + 1)
    elif likelihood == "poisson":
        expected = -history.exposure[used] * np.log1p(-q)
        excess = deaths - expected
        each = 2 * (xlogy(deaths, deaths / expected) - excess)
        log_likelihood = w @ (xlogy(deaths, expected) - expected - gammaln(deaths + 1))
    else:
        lives = np.maximum(history.exposure[used] + deaths / 2, deaths)
        excess, alive = deaths - lives * q, lives - deaths
        each = 2 * (xlogy(deaths, deaths / (lives * q)) + xlogy(alive, alive / (lives * (1 - q))))
        ways = gammaln(lives + 1) - gammaln(deaths + 1) - gammaln(alive + 1)
        log_likelihood = w @ (ways + xlogy(deaths, q) + xlogy(alive, 1 - q))
    each = np.maximum(each, 0)
    deviance, cells = float(w @ each), int(used.sum())
    residuals = np.full(used.shape, np.nan)
    dispersion = max(deviance / max(w.sum() - parameters, 1), 1e-20)
    residuals[used] = np.sign(excess) * np.sqrt(each / dispersion)
    aic, bic = (float(price * parameters - 2 * log_likelihood) for price in (2, np.log(cells)))
    return Goodness(likelihood, deviance, parameters, cells, aic, bic, residuals)


class Straying(NamedTuple):
    """Variances by age, in ln q, of what a model leaves unexplained."""

    #: Of the noise that is gone in the next year, as it is in the last year.
    noise: Floats
    #: Of the change that each year adds for good, as in a random walk.
    lasting: Floats
    #: Of the whole residual.
    total: Floats


def straying(history: History, q: Floats, parameters: float) -> Straying:
    """Residuals d years apart differ by 2·noise + d·lasting in the mean square."""
    errors = history.log_q - np.log(np.maximum(q, 1e-300))
    w = ~np.isnan(errors) * presence(history.weights)
    # The fit has taken up part of the errors: as many as it has parameters.
    errors = np.nan_to_num(errors) * np.sqrt(w.sum() / max(w.sum() - parameters, 1))
    years = history.years
    lags = range(1, max(min(_LAGS, years.size // 3), 1) + 1)
    pairs = np.hstack([w[:, lag:] * w[:, :-lag] for lag in lags])
    squares = np.hstack([(errors[:, lag:] - errors[:, :-lag]) ** 2 for lag in lags])
    apart = np.concatenate([years[lag:] - years[:-lag] for lag in lags])
    count = np.maximum(pairs.sum(axis=1), 1e-300)
    mean_square, mean_apart = (pairs * squares).sum(axis=1) / count, pairs @ apart / count
    further = apart - mean_apart[:, None]
    # Noisy ages say little about the slope, so they weigh less among their neighbours.
    near = np.abs(history.ages[:, None] - history.ages) <= _NEIGHBOURS
    near = near / np.maximum(mean_square, 1e-12) ** 2
    rise, run = (near @ (pairs * further * other).sum(axis=1) for other in (squares, further))
    lasting = np.maximum(rise / np.maximum(run, 1e-300), 0) * (run > 0)
    # Neighbouring years tell the noise best, since least that lasts lies between them.
    adjacent = np.s_[..., : years.size - 1]
    excess = (pairs[adjacent] * (squares[adjacent] - np.outer(lasting, apart[adjacent]))).sum(
        axis=1
    )
    noise = np.maximum(excess, 0) / np.maximum(pairs[adjacent].sum(axis=1), 1e-300) / 2
    if history.has_counts:  # The fewer the deaths, the greater the noise: take the last year's.
        per_death = np.nan_to_num(1 / np.where(w > 0, history.exposure * q, np.nan))
        latest = (last_shares(np.maximum(w, 1e-300)) * per_death).sum(axis=1)
        noise *= latest * w.sum(axis=1) / np.maximum((w * per_death).sum(axis=1), 1e-300)
    total = (w * errors**2).sum(axis=1) / np.maximum(w.sum(axis=1), 1e-300)
    return Straying(noise, lasting, total)
