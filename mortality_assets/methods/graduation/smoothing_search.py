"""Chooses λ by marginal likelihood: a scan finds the valley, and the gradient its bottom."""

from collections.abc import Sequence

import numpy as np
import scipy

from mortality_assets.errors import MethodError
from mortality_assets.methods.graduation.poisson_grid import Optimum, PoissonGrid
from mortality_assets.model.arrays import Floats

#: In multiples of the mean deaths in a cell. At the lower end the fit follows the data; at the
#: upper it is a polynomial, and beyond it the penalty drowns the data in rounding.
_RANGE = (1e-8, 1e10)
#: Differences in the criterion, −2 ln L: one that means nothing, and one that rules a λ out.
_NEGLIGIBLE, _DECISIVE = 1e-3, 20


def choose_smoothing(grid: PoissonGrid, smoothing: Sequence[float | None]) -> Floats:
    """Fill in each λ that is None.

    The optimum is flat, so a chosen λ keeps four digits, and one that might as well be infinite
    is set to the top of the range. Otherwise the last bits of the arithmetic would move the rates.
    """
    given = np.array(smoothing, dtype=float)
    free = np.isnan(given)
    low, high = grid.deaths.mean() * np.array(_RANGE)
    # Each further order makes the penalty's matrix four times larger.
    high /= 4 ** max(max(grid.orders) - 4, 0)
    if (given > 100 * high).any():
        raise MethodError(
            f"A smoothing of {np.nanmax(given):g} drowns these data in rounding. "
            f"Give at most {_rounded(high):g}, or leave it out to have it chosen."
        )
    if not free.any():
        return given
    best = _descend(grid, given, _scan(grid, given, low, high), low, high)
    for axis in np.flatnonzero(free):
        stiff = best.smoothing.copy()
        stiff[axis] = given[axis] = _rounded(high)
        if grid.criterion(grid.fit(stiff, best.log_mu)) < grid.criterion(best) + _NEGLIGIBLE:
            return choose_smoothing(grid, given.tolist())
        given[axis] = np.nan
    return np.where(free, [_rounded(value) for value in best.smoothing], given)


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _scan(grid: PoissonGrid, given: Floats, low: float, high: float) -> Optimum:
    """From smooth to rough, with one value for every free λ. Each fit starts the next."""
    fits: list[Optimum] = []
    criteria: list[float] = []
    for value in np.geomspace(high, low, 19 if len(given) == 1 else 10):
        fits.append(grid.fit(np.nan_to_num(given, nan=value), fits[-1].log_mu if fits else None))
        criteria.append(grid.criterion(fits[-1]))
        if criteria[-1] > min(criteria) + _DECISIVE:
            break
    return fits[np.argmin(criteria)]


def _descend(grid: PoissonGrid, given: Floats, start: Optimum, low: float, high: float) -> Optimum:
    free = np.isnan(given)
    best, lowest = start, grid.criterion(start)

    def objective(log_lambda: Floats) -> tuple[float, Floats]:
        nonlocal best, lowest
        trial = given.copy()
        trial[free] = np.exp(log_lambda)
        optimum = grid.fit(trial, best.log_mu)
        criterion = grid.criterion(optimum)
        if criterion < lowest:
            best, lowest = optimum, criterion
        # Measured from the start, so that the tolerance does not grow with the portfolio.
        return criterion - reference, grid.criterion_gradient(optimum)[free]

    reference = lowest
    scipy.optimize.minimize(
        objective,
        np.log(start.smoothing[free]),
        jac=True,
        method="L-BFGS-B",
        bounds=[(np.log(low), np.log(high))] * int(free.sum()),
        options={"gtol": 1e-5, "ftol": 1e-11, "maxls": 10},
    )
    return best
