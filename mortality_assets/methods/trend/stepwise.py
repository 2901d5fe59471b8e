"""The stepwise trend: q(x, t) = q(x, tₙ)·(1 − f(x))^(t − tₙ), by least squares on q."""

import numpy as np
import scipy

from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.lines import anchors, log_rates, straight_lines
from mortality_assets.model.arrays import Floats


def stepwise_trend(history: History) -> TrendFit:
    """Like every trend, the result is stated as F = −ln(1 − f)."""
    known, log_q, weights = log_rates(history)
    anchor_t, anchor_log_q = anchors(history, log_q, weights)
    before = anchor_t[:, None] - (history.years - history.last_year)
    log_ratios = log_q - anchor_log_q[:, None]
    others = (weights > 0) & (before != 0)
    factors = np.array(
        [
            _least_squares(before[row, use], log_ratios[row, use], weights[row, use])
            for row, use in enumerate(others)
        ]
    )
    half_deaths = int(history.half_deaths[known].sum())
    return straight_lines(history, known, factors, anchor_log_q + factors * anchor_t, half_deaths)


def _least_squares(before: Floats, log_ratios: Floats, weights: Floats) -> float:
    """The F that minimises Σ w(ratio − exp(F·years before))²."""
    ratios = np.exp(log_ratios)

    def slope(factor: float) -> float:
        model = np.exp(np.minimum(factor * before, 300))
        return float(np.sum(weights * before * model * (model - ratios)))

    # The minimum lies between the factors that fit single years exactly.
    exact = log_ratios / before
    low, high = exact.min() - 1e-6, exact.max() + 1e-6
    return float(scipy.optimize.brentq(slope, low, high, xtol=1e-15, maxiter=2000))
