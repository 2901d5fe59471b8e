"""Factors that lead from the table of a whole portfolio to those of its segments.

Arrays have a row for each segment and a column for each age.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.methods.calibration.shrinkage import estimate_tau
from mortality_assets.model.arrays import Floats

__all__ = ["balancing_factors", "credible_levels", "smoothed_shares"]

#: The standard deviation, in years of age, of the weights that smooth the exposure.
_BANDWIDTH = 3.0


@dataclass(frozen=True, eq=False)
class CredibleLevels:
    """Each segment's level 1 + Z(A/E − 1), with its credibility Z."""

    levels: Floats
    credibility: Floats
    tau: float


def credible_levels(
    actual: ArrayLike, expected: ArrayLike, tau: float | None = None, full: bool = False
) -> CredibleLevels:
    """Bühlmann-Straub's Z = w/(w + 1/τ²), for the deaths w that the whole's table expects.

    A τ of None is estimated over the segments. With ``full``, Z = 1.
    """
    deaths, w = np.asarray(actual, np.float64), np.asarray(expected, np.float64)
    if deaths.ndim != 1 or deaths.shape != w.shape or not (np.all(deaths >= 0) and np.all(w >= 0)):
        raise InputError("Give the actual and the expected deaths of each segment, none below 0.")
    tau = estimate_tau(deaths, w) if tau is None else tau
    z = (w > 0).astype(float) if full else tau**2 * w / (1 + tau**2 * w)
    ratios = np.divide(deaths, w, out=np.ones_like(w), where=w > 0)
    return CredibleLevels(1 + z * (ratios - 1), z, tau)


def smoothed_shares(exposure: ArrayLike) -> Floats:
    """Each segment's share of the exposure, smoothed over age and held beyond the data."""
    lives = np.asarray(exposure, np.float64)
    observed = np.flatnonzero(lives.sum(axis=0) > 0)
    if lives.ndim != 2 or not len(observed):
        raise InputError("Give each segment's exposure at each age, and some above 0.")
    ages = np.clip(np.arange(lives.shape[1]), observed[0], observed[-1])
    distance = ((ages[:, None] - observed) / _BANDWIDTH) ** 2 / 2
    smooth = lives[:, observed] @ np.exp(distance.min(axis=1, keepdims=True) - distance).T
    return np.asarray(smooth / smooth.sum(axis=0))


def balancing_factors(shares: ArrayLike, ratios: ArrayLike) -> Floats:
    """f = 1/Σs·r at each age. Rates of q·f·r then mix, by the shares s, to the whole's rate q."""
    mixed = (np.asarray(shares, np.float64) * np.asarray(ratios, np.float64)).sum(axis=0)
    return np.asarray(np.divide(1, mixed, out=np.ones_like(mixed), where=mixed > 0))
