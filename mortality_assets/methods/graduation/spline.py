"""Reinsch's smoothing spline."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.methods.graduation.arguments import (
    require_ages,
    variance_rates,
    weighted_rates,
)
from mortality_assets.methods.graduation.result import Graduation, probabilities
from mortality_assets.model.arrays import Floats


def smoothing_spline(
    ages: ArrayLike, q_raw: ArrayLike, exposure: ArrayLike, *, bound: float | None = None
) -> Graduation:
    """The cubic spline f with the least ∫f″² among those with Σ((f − q_raw)/v)² ≤ ``bound``.

    v = √(q_raw/l); an age without deaths has the v of one death. The bound defaults to n, the
    number of ages with data, and n ± √(2n) is the usual range. Gaps are interpolated; before the
    first and after the last age with data the rate is NaN.
    """
    x, raw, lives = weighted_rates(ages, q_raw, exposure, "exposure")
    known = lives > 0
    require_ages(known, 3, "A smoothing spline", "Widen the ages.")
    bound = float(known.sum() if bound is None else bound)
    if not 0 <= bound < np.inf:
        raise InputError(f"The spline's bound must be 0 or more, not {bound:g}.")
    knots, y = x[known], raw[known]
    v = np.sqrt(np.where(y == 0, variance_rates(y, lives[known]), y) / lives[known])
    basis = scipy.interpolate.CubicSpline(knots, np.eye(len(y)), bc_type="natural")

    # In these directions the penalty is diagonal, so every trial of λ costs one sum.
    root = _curvature_root(knots, basis(knots, 2))
    _, singular, directions = np.linalg.svd(root * v, full_matrices=False)
    components = directions @ (y / v)
    removed = _shares_removed(singular**2, components, bound)
    at_knots = np.eye(len(y)) - (v[:, None] * directions.T * removed) @ (directions / v)

    smoother = np.zeros((len(x), len(x)))
    smoother[:, known] = basis(x) @ at_knots
    covered = (x >= knots[0]) & (x <= knots[-1])
    smoother[~covered] = 0
    q = probabilities(
        x,
        np.where(covered, smoother @ np.nan_to_num(raw), np.nan),
        "Leave out the ages with few deaths, lower the bound, or use the method "
        "'penalised-likelihood', whose rates always lie between 0 and 1.",
    )
    parameters = {"bound": bound, "deviation": float(np.sum((removed * components) ** 2))}
    return Graduation(x, raw, q, float(np.trace(at_knots)), parameters, smoother=smoother)


def _curvature_root(knots: ArrayLike, second_derivatives: Floats) -> Floats:
    """L with |Lf|² = ∫f″², for the natural spline through the values f. f″ is piecewise linear."""
    widths = np.diff(np.asarray(knots, dtype=float))
    beside = np.diag(widths[1:-1] / 6, 1)
    gram = np.diag((widths[:-1] + widths[1:]) / 3) + beside + beside.T
    return np.asarray(np.linalg.cholesky(gram).T @ second_derivatives[1:-1])


def _shares_removed(roughness: Floats, components: Floats, bound: float) -> Floats:
    """λr/(1 + λr) for each direction, with the λ at which the deviation equals the bound."""

    def shares(log_lambda: float) -> Floats:
        return np.asarray(scipy.special.expit(log_lambda + np.log(roughness)))

    def overshoot(log_lambda: float) -> float:
        return float(np.sum((shares(log_lambda) * components) ** 2) - bound)

    interpolation, straight_line = -700.0, 700.0
    if overshoot(straight_line) <= 0:
        return shares(straight_line)
    if overshoot(interpolation) >= 0:
        return shares(interpolation)
    return shares(scipy.optimize.brentq(overshoot, interpolation, straight_line, xtol=1e-13))
