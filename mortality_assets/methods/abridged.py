"""Spreads figures for bands of ages over single ages.

Bands are given by their ``edges``: band i holds the ages from ``edges[i]`` to below
``edges[i + 1]``, so 0, 1–4 and 5–9 are ``[0, 1, 5, 10]``. Each band keeps its own figure.
Age 0, if it is a band of its own, is kept apart, since infants follow no smooth curve.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Floats, Ints

#: From the smoothest on, so that each fit starts from the one before.
_SMOOTHINGS = 10.0 ** np.arange(7, -1, -1)
_STEPS = 100


def _checked(edges: ArrayLike, figures: ArrayLike) -> tuple[Ints, Floats]:
    ages, values = np.asarray(edges), np.asarray(figures, np.float64)
    if values.ndim != 1 or ages.shape != (len(values) + 1,) or not len(values):
        raise InputError("Give the first age of each band, and then the age after the last band.")
    if (ages % 1 != 0).any() or (np.diff(ages) <= 0).any():
        raise InputError("The edges of the bands must be whole ages that rise.")
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError("Every band needs a figure of 0 or more.")
    return ages.astype(np.int64), values


def _has_infants(edges: Ints) -> bool:
    return len(edges) > 2 and edges[:2].tolist() == [0, 1]


def _band_of_age(edges: Ints) -> Ints:
    return np.repeat(np.arange(len(edges) - 1), np.diff(edges))


def _to_totals(shape: Floats, band: Ints, totals: Floats) -> Floats:
    sums = np.bincount(band, shape)
    return np.asarray(
        shape * np.divide(totals, sums, out=np.zeros_like(sums), where=sums > 0)[band]
    )


def _fit(link: Floats, counts: Floats, penalty: Floats, eta: Floats) -> tuple[Floats, float]:
    """ln of the single ages' means, by Fisher scoring from ``eta``, and the fit's BIC."""
    for _ in range(_STEPS):
        slopes = link * np.exp(eta)
        means = np.maximum(slopes.sum(axis=1), 1e-100)
        information = slopes.T @ (slopes / means[:, None])
        curvature = information + penalty + 1e-8 * np.eye(len(eta))
        step = np.linalg.solve(curvature, slopes.T @ (counts / means - 1) - penalty @ eta)
        eta = eta + step / max(1.0, np.abs(step).max())
        if np.abs(step).max() < 1e-6:
            break
    deviance = 2 * scipy.special.kl_div(counts, link @ np.exp(eta)).sum()
    freedom = np.trace(np.linalg.solve(curvature, information))
    return eta, float(deviance + np.log(len(counts)) * freedom)


def spread_counts(edges: ArrayLike, counts: ArrayLike, exposure: ArrayLike | None = None) -> Floats:
    """Counts by single age, from the penalised composite link model of Rizzi, Gampe and Eilers.

    The bands' counts are Poisson with the sums of single ages' means, ln of which has a penalty on
    second differences, weighted to give the least BIC. For deaths, give the ``exposure`` by single
    age: the penalty is then on the rates. The means are scaled to each band's count.
    """
    ages, totals = _checked(edges, counts)
    band = _band_of_age(ages)
    offset = np.ones(len(band)) if exposure is None else np.asarray(exposure, np.float64)
    if offset.shape != band.shape or not (np.isfinite(offset) & (offset >= 0)).all():
        raise InputError("Give an exposure of 0 or more for each single age of the bands.")
    if _has_infants(ages):
        return np.concatenate([totals[:1], spread_counts(ages[1:], totals[1:], offset[1:])])
    offset = np.where(np.bincount(band, offset)[band] > 0, offset, 1e-9)
    if np.count_nonzero(totals) < 2:
        return _to_totals(offset, band, totals)
    link = (band == np.arange(len(totals))[:, None]) * offset
    differences = np.diff(np.eye(len(band)), 2, axis=0)
    eta = np.full(len(band), np.log(totals.sum() / offset.sum()))
    fits = []
    for smoothing in _SMOOTHINGS:
        eta, criterion = _fit(link, totals, smoothing * differences.T @ differences, eta)
        fits.append((criterion, eta))
    return _to_totals(offset * np.exp(min(fits, key=lambda fit: fit[0])[1]), band, totals)


def _through(x: Floats, y: Floats, at: Floats) -> Floats:
    """A curve through the points that overshoots none, and runs straight on beyond them."""
    curve = scipy.interpolate.PchipInterpolator(x, y)
    inside = np.clip(at, x[0], x[-1])
    return np.asarray(curve(inside) + curve(inside, 1) * (at - inside))


def spread_probabilities(edges: ArrayLike, q: ArrayLike) -> Floats:
    """One-year probabilities from each band's ₙq_x.

    The cumulative force is interpolated monotonically. Its slope is a curve that is smooth in ln,
    and is moved at each band's middle until the band has its own force. Gompertz's law comes back.
    """
    ages, probabilities = _checked(edges, q)
    if (probabilities >= 1).any():
        raise InputError("A band with q = 1 has no finite force. Leave out the closing band.")
    if _has_infants(ages):
        return np.concatenate(
            [probabilities[:1], spread_probabilities(ages[1:], probabilities[1:])]
        )
    band, totals = _band_of_age(ages), -np.log1p(-probabilities)
    force, known = np.ones(len(band)), totals > 0
    if known.sum() > 1:
        middles, centres = ((ages[:-1] + ages[1:]) / 2)[known], np.arange(ages[0], ages[-1]) + 0.5
        levels = np.log((totals / np.diff(ages))[known])
        for _ in range(_STEPS):
            force = np.exp(np.clip(_through(middles, levels, centres), -50, 50))
            misses = np.log(totals[known] / np.bincount(band, force)[known])
            levels += misses
            if np.abs(misses).max() < 1e-9:
                break
    return np.asarray(-np.expm1(-_to_totals(force, band, totals)))
