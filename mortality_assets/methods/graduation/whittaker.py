"""Classical Whittaker-Henderson graduation."""

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.methods.graduation.arguments import differences, require_ages, weighted_rates
from mortality_assets.methods.graduation.result import Graduation, probabilities
from mortality_assets.model.arrays import Floats


def whittaker_henderson(
    ages: ArrayLike,
    q_raw: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    order: int = 3,
    smoothing: float = 0.5,
) -> Graduation:
    """Minimise Σ w(q_raw − q)² + g Σ(Δ^m q)², with m = ``order`` and g = ``smoothing``.

    The weights (usually the exposure; equal by default) are scaled to sum to 1. An age without
    a raw rate weighs nothing and is interpolated.
    """
    x, raw, w = weighted_rates(ages, q_raw, weights)
    smoother = _smoother(w, order, smoothing)
    q = probabilities(
        x,
        smoother @ np.nan_to_num(raw),
        "Leave out the ages with few deaths, change the order or the smoothing, or use the "
        "method 'penalised-likelihood', whose rates always lie between 0 and 1.",
    )
    return Graduation(x, raw, q, float(np.trace(smoother)), smoother=smoother)


def whittaker_smooth(
    values: ArrayLike, weights: ArrayLike | None = None, *, order: int = 2, smoothing: float = 0.5
) -> Floats:
    """The same smoothing for any evenly spaced series, such as trend factors. NaN is missing."""
    y = np.asarray(values, dtype=float)
    w = np.ones_like(y) if weights is None else np.asarray(weights, dtype=float)
    if y.ndim != 1 or w.shape != y.shape or np.isinf(y).any():
        raise InputError("Give a list of finite values, and one weight for each.")
    w = np.where(np.isnan(y), 0.0, w)
    if not np.all((w >= 0) & np.isfinite(w)):
        raise InputError("The weights must be finite and not negative.")
    return _smoother(w, order, smoothing) @ np.nan_to_num(y)


def _smoother(weights: Floats, order: int, smoothing: float) -> Floats:
    """(W + g KᵀK)⁻¹ W, by a QR decomposition: the normal equations lose digits as g grows."""
    penalty = differences(len(weights), order)
    if not 0 <= smoothing < np.inf:
        raise InputError(f"The smoothing must be 0 or more, not {smoothing}.")
    require_ages(
        weights > 0,
        order + 1,
        f"Whittaker-Henderson of order {order}",
        "Widen the ages or lower the order.",
    )
    if smoothing == 0:
        require_ages(
            weights > 0, len(weights), "A smoothing of 0", "Raise it to bridge the missing ages."
        )
        return np.eye(len(weights))
    root = np.sqrt(weights / weights.sum())
    orthogonal, triangular = np.linalg.qr(np.vstack([np.sqrt(smoothing) * penalty, np.diag(root)]))
    return np.linalg.solve(triangular, orthogonal[len(penalty) :].T * root)
