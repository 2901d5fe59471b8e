"""The margin for random fluctuation of the deaths in a model portfolio."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError
from mortality_assets.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Fluctuation:
    """A margin that covers the portfolio's deaths at the chosen level."""

    #: The relative margin for each cell. As an addition to the rate it is ``margin * q``.
    margin: Floats
    #: z·√ΣV / ΣLq: the flat margin, which adds the same number of deaths.
    flat: float
    expected_deaths: float
    variance: float
    z: float
    #: z* = z·√ΣV / Σ√V, the quantile at which each band is covered on its own, and Φ(z*).
    reduced_z: float
    reduced_level: float


def model_portfolio(exposure: ArrayLike, lives: float) -> Floats:
    """L = N·l / Σl: a number of lives, spread as the exposure is."""
    weights = np.asarray(exposure, dtype=np.float64)
    if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.sum() > 0):
        raise InputError(
            "A model portfolio needs exposure that is nowhere missing or negative, and not all "
            "zero. Choose other ages or another spread of lives."
        )
    if not 0 < lives < np.inf:
        raise InputError(f"A model portfolio cannot have {lives} lives. Give a positive number.")
    return lives * weights / weights.sum()


def fluctuation_margin(
    q: ArrayLike, lives: ArrayLike, level: float = 0.95, bands: ArrayLike | None = None
) -> Fluctuation:
    """The margin for cells (ages, of one sex or of both) with these rates and numbers of lives.

    ``bands`` labels each cell. All bands are covered at the same reduced level, and together at
    ``level``. Without bands the margin is flat; the ages as labels give the margin by age.
    A band that expects no deaths has no margin of its own, and gets NaN.
    """
    if not 0.5 <= level < 1:
        raise InputError(f"A safety level of {level} is outside [0.5, 1). Write 95 % as 0.95.")
    deaths, variance = _moments(q, lives)
    labels = np.zeros(len(deaths)) if bands is None else np.asarray(bands)
    if labels.shape != deaths.shape:
        raise InputError("Give one band label for each rate.")
    band = np.unique(labels, return_inverse=True)[1]
    band_deaths, band_deviation = np.bincount(band, deaths), np.sqrt(np.bincount(band, variance))
    z = float(scipy.special.ndtri(level))
    deviation = np.sqrt(variance.sum())
    reduced_z = float(z * deviation / band_deviation.sum())
    margin = reduced_z * band_deviation / np.where(band_deaths > 0, band_deaths, np.nan)
    return Fluctuation(
        margin=margin[band],
        flat=float(z * deviation / deaths.sum()),
        expected_deaths=float(deaths.sum()),
        variance=float(variance.sum()),
        z=z,
        reduced_z=reduced_z,
        reduced_level=float(scipy.special.ndtr(reduced_z)),
    )


def achieved_level(margin: ArrayLike, q: ArrayLike, lives: ArrayLike) -> float:
    """Φ(Σ s·Lq / √ΣV): the level that a relative margin, flat or by cell, gives a portfolio."""
    deaths, variance = _moments(q, lives)
    relative = np.asarray(margin, dtype=np.float64)
    if relative.shape not in ((), deaths.shape) or not np.isfinite(relative).all():
        raise InputError("Give one margin, or one for each rate.")
    return float(scipy.special.ndtr(np.sum(relative * deaths) / np.sqrt(variance.sum())))


def _moments(q: ArrayLike, lives: ArrayLike) -> tuple[Floats, Floats]:
    """The mean and the variance of each cell's deaths."""
    rates, counts = np.asarray(q, dtype=np.float64), np.asarray(lives, dtype=np.float64)
    if rates.ndim != 1 or rates.shape != counts.shape:
        raise InputError("Give one number of lives for each rate.")
    if not (np.all((rates >= 0) & (rates <= 1)) and np.all((counts >= 0) & (counts < np.inf))):
        raise InputError("Give rates within [0, 1] and lives of 0 or more, with none missing.")
    deaths = counts * rates
    variance = deaths * (1 - rates)
    if not variance.sum() > 0:
        raise MethodError(
            "The model portfolio has no lives at an age with a rate between 0 and 1, so its "
            "deaths do not fluctuate. Choose other ages."
        )
    return deaths, variance
