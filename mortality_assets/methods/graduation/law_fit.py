"""Fits a law to raw rates, with no starting values from the user."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError, suggestion
from mortality_assets.methods.graduation.arguments import (
    require_ages,
    variance_rates,
    weighted_rates,
)
from mortality_assets.methods.graduation.law import Law, Search, Sketch
from mortality_assets.methods.graduation.result import Graduation
from mortality_assets.model.arrays import Floats
from mortality_assets.text import spans

Criterion = Literal["likelihood", "least-squares"]
Weights = Literal["equal", "poisson", "binomial", "relative"]

_MAX_STEPS = 600


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LawFit(Graduation):
    """``law.rates(ages)`` gives the rates at any other ages."""

    law: Law
    #: The parameters that ended at a limit of their range, such as Makeham's A at 0.
    at_limit: tuple[str, ...] = ()


class _Attempt(NamedTuple):
    cost: float
    converged: bool
    point: Floats
    at_limit: tuple[str, ...]


def fit_parameters(
    law: type[Law],
    ages: ArrayLike,
    q_raw: ArrayLike,
    exposure: ArrayLike | None,
    fit: Criterion,
    weights: Weights,
    **terms: Any,
) -> LawFit:
    """``fit_law`` for the class of a law. ``terms`` go to its ``search``."""
    for what, value, kind in (("fit", fit, Criterion), ("weights", weights, Weights)):
        if value not in get_args(kind):
            raise InputError(f"There is no {what} {value!r}. {suggestion(value, get_args(kind))}")
    if exposure is None and (fit == "likelihood" or weights in ("poisson", "binomial")):
        raise InputError(
            "This fit needs the exposure. Give it, or fit by 'least-squares' with the weights "
            "'relative' or 'equal'."
        )
    x, raw, lives = weighted_rates(ages, q_raw, exposure, "exposure")
    known = lives > 0
    ages_known, q, lives = x[known].astype(float), raw[known], lives[known]
    if fit == "least-squares" and weights == "relative" and exposure is None and not q.all():
        raise MethodError(
            f"The weights 1/q² are infinite at age {spans(ages_known[q == 0])}, where the rate "
            "is 0. Leave out those ages, or give the exposure."
        )
    name = law.title(**terms)
    w = _weights("binomial" if fit == "likelihood" else weights, q, lives)
    search = law.search(_sketch(name, ages_known, q, w), **terms)
    count = len(search.coordinates)
    _require_deaths(name, q, count)

    misfit = _deviance_residuals(q, lives) if fit == "likelihood" else _residuals(q, w)
    best = _best_attempt(name, search, ages_known, misfit)
    fitted = search.law(best.point)
    return LawFit(
        x, raw, fitted.rates(x), count, fitted.parameters, law=fitted, at_limit=best.at_limit
    )


def _require_deaths(name: str, q: Floats, count: int) -> None:
    require_ages(
        (q > 0) & (q < 1),
        count,
        name,
        "Only ages with both deaths and survivors count. Widen the ages, or use a law with "
        "fewer parameters.",
    )


def _weights(kind: Weights, q_raw: Floats, lives: Floats) -> Floats:
    q = variance_rates(q_raw, lives)
    if kind == "equal":
        return np.ones_like(q)
    if kind == "relative":
        return 1 / np.where(q_raw == 1, 1.0, q) ** 2
    return lives / np.where(q_raw == 1, 1.0, q) if kind == "poisson" else lives / (q * (1 - q))


def _sketch(name: str, ages: Floats, q: Floats, weights: Floats) -> Sketch:
    _require_deaths(name, q, 1)
    rows = (q > 0) & (q < 1)
    force = -np.log1p(-q[rows])
    # dq = μ(1 − q) d ln μ
    in_logs = weights[rows] * (force * (1 - q[rows])) ** 2
    return Sketch(ages[rows], force, in_logs / in_logs.sum(), ages[0], ages[-1])


def _residuals(q_raw: Floats, weights: Floats) -> Callable[[Floats], Floats]:
    root = np.sqrt(weights / (weights @ q_raw**2))
    return lambda q: root * (q_raw - q)


def _deviance_residuals(q_raw: Floats, lives: Floats) -> Callable[[Floats], Floats]:
    """Their sum of squares is the binomial deviance, per death."""
    scale = 2 * lives / (lives @ q_raw)

    def residuals(q: Floats) -> Floats:
        gap = q_raw - np.where(q > 0, q, np.nan)
        died = scipy.special.xlog1py(q_raw, gap / q)
        survived = scipy.special.xlog1py(1 - q_raw, -gap / (1 - q))
        return np.asarray(np.sign(gap) * np.sqrt(scale * np.maximum(died + survived, 0)))

    return residuals


def _best_attempt(
    name: str, search: Search, ages: Floats, misfit: Callable[[Floats], Floats]
) -> _Attempt:
    def residuals(point: Floats) -> Floats:
        return misfit(-np.expm1(-search.law(point).integrated_force(ages)))

    with np.errstate(all="ignore"):
        attempts = [_attempt(search, residuals, start) for start in ({}, *search.restarts)]
    lowest = min(attempts, key=lambda attempt: attempt.cost)
    for attempt in attempts:
        if attempt.converged and attempt.cost <= lowest.cost * (1 + 1e-7) + 1e-20:
            return attempt
    raise MethodError(
        f"{name} does not converge on ages {spans(ages)}: {_cause(search, lowest, ages)}"
    )


def _attempt(
    search: Search, residuals: Callable[[Floats], Floats], changes: dict[str, float]
) -> _Attempt:
    names, first, low, high = zip(*search.coordinates, strict=True)
    start = np.clip(
        [changes.get(n, value) for n, value in zip(names, first, strict=True)], low, high
    )
    latest = start

    def remembered(point: Floats) -> Floats:
        nonlocal latest
        latest = point.copy()
        return residuals(point)

    try:
        found = scipy.optimize.least_squares(
            remembered,
            start,
            bounds=(low, high),
            ftol=1e-14,
            xtol=1e-12,
            gtol=1e-14,
            max_nfev=_MAX_STEPS,
        )
    except (ValueError, np.linalg.LinAlgError):
        # The start, or a point beside the path, gives no probabilities.
        return _Attempt(np.inf, False, latest, ())
    gradient = found.jac.T @ found.fun
    at_low, at_high = found.x - low < 1e-6, high - found.x < 1e-6
    held = (at_low & (gradient >= 0)) | (at_high & (gradient <= 0))
    point = np.where(held, np.where(at_low, low, high), found.x)
    # The solver also stops where it is merely stuck. At an optimum the residuals are orthogonal
    # to every direction in which the curve can still move.
    reach = np.linalg.norm(found.jac, axis=0) * np.linalg.norm(found.fun)
    stationary = held | (np.abs(gradient) <= 1e-4 * reach + 1e-10)
    at_limit = tuple(name for name, is_held in zip(names, held, strict=True) if is_held)
    return _Attempt(found.cost, bool(found.status > 0 and stationary.all()), point, at_limit)


def _cause(search: Search, attempt: _Attempt, ages: Floats) -> str:
    with np.errstate(all="ignore"):
        force = search.law(attempt.point).integrated_force(ages)
    vanishing = ~(force > 1e-4 * np.median(np.abs(force)))
    if np.isinf(attempt.cost) or vanishing.any():
        where = f" at age {spans(ages[vanishing])}" if vanishing.any() else ""
        return (
            f"the fit drives the rate to 0 or 1{where}. Leave out the ages without deaths at "
            "either end, or use a law with fewer parameters."
        )
    return (
        "the fit keeps improving as its parameters drift apart, so these data do not fix them. "
        "Widen the ages, or use a law with fewer parameters."
    )
