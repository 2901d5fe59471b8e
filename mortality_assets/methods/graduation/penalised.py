"""Whittaker-Henderson as a penalised likelihood (Biessy), in one and two dimensions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.graduation.arguments import by_age, whole_ages
from mortality_assets.methods.graduation.banded import inverse_band, one_thread
from mortality_assets.methods.graduation.poisson_grid import PoissonGrid
from mortality_assets.methods.graduation.result import Graduation
from mortality_assets.methods.graduation.smoothing_search import choose_smoothing
from mortality_assets.model.arrays import Floats, Ints, frozen
from mortality_assets.model.display import Displayed
from mortality_assets.text import spans

MAX_YEARS = 300


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PenalisedFit(Graduation):
    """``parameters`` holds λ as ``smoothing``, and the ``deviance``."""

    log_mu: Floats
    log_mu_error: Floats


@dataclass(frozen=True, eq=False, repr=False)
class GraduatedSurface(Displayed):
    """Matrices are ``[age, year]``, where a year is a calendar year or a policy year."""

    ages: Ints
    years: Ints
    deaths: Floats
    exposure: Floats
    log_mu: Floats
    log_mu_error: Floats
    #: Each cell's share of the degrees of freedom.
    leverage: Floats
    #: λ along the ages, and along the years.
    smoothing: tuple[float, ...]
    deviance: float
    #: Those that the fit takes from the deaths by age alone, for tests of ``pooled``.
    pooled_degrees_of_freedom: float

    @property
    def degrees_of_freedom(self) -> float:
        return float(self.leverage.sum())

    @property
    def q(self) -> Floats:
        return _rates(self.log_mu)

    @property
    def standard_error(self) -> Floats:
        """Of q."""
        return _rate_errors(self.log_mu, self.log_mu_error)

    def pooled(self) -> Floats:
        """q by age over all years: μ averaged with the exposure at that age as weights.

        An age without exposure takes the weights of all ages together.
        """
        exposed = self.exposure.any(axis=1, keepdims=True)
        weights = np.where(exposed, self.exposure, self.exposure.sum(axis=0))
        return np.asarray(-np.expm1(-np.average(_force(self.log_mu), axis=1, weights=weights)))

    def at(self, year: float) -> Floats:
        """q by age in one year. Between two years ln μ is interpolated."""
        if not self.years[0] <= year <= self.years[-1]:
            raise InputError(f"The fit has no year {year:g}. Choose one of {spans(self.years)}.")
        return _rates(np.array([np.interp(year, self.years, row) for row in self.log_mu]))

    def to_frame(self) -> pd.DataFrame:
        ages, years = np.meshgrid(self.ages, self.years, indexing="ij")
        columns = {
            "age": ages,
            "year": years,
            "q_raw": _raw_rates(self.deaths, self.exposure),
            "q": self.q,
            "standard_error": self.standard_error,
        }
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()})

    def __repr__(self) -> str:
        return (
            f"GraduatedSurface(ages {spans(self.ages)}, years {spans(self.years)}, "
            f"{self.degrees_of_freedom:.4g} degrees of freedom)"
        )


class _Fit(NamedTuple):
    log_mu: Floats
    log_mu_error: Floats
    leverage: Floats
    smoothing: tuple[float, ...]
    deviance: float
    pooled_degrees_of_freedom: float


def penalised_likelihood(
    ages: ArrayLike,
    deaths: ArrayLike,
    central_exposure: ArrayLike,
    *,
    order: int = 2,
    smoothing: float | None = None,
) -> PenalisedFit:
    """With d ~ Poisson(Eμ), minimise the deviance + λ Σ(Δ^m ln μ)²; then q = 1 − exp(−μ).

    λ is ``smoothing``, or is chosen by marginal likelihood (REML). Ages without exposure are
    interpolated or extrapolated.
    """
    x, (d, e) = by_age(ages, deaths=deaths, central_exposure=central_exposure)
    d, e = _counts(x, d, e)
    fit = _fit(d, e, [order], [smoothing])
    return PenalisedFit(
        x,
        _raw_rates(d, e),
        _rates(fit.log_mu),
        float(fit.leverage.sum()),
        {"smoothing": fit.smoothing[0], "deviance": fit.deviance},
        _rate_errors(fit.log_mu, fit.log_mu_error),
        log_mu=fit.log_mu,
        log_mu_error=fit.log_mu_error,
    )


def penalised_surface(
    ages: ArrayLike,
    years: ArrayLike,
    deaths: ArrayLike,
    central_exposure: ArrayLike,
    *,
    order: int | tuple[int, int] = 2,
    smoothing: tuple[float | None, float | None] | None = None,
) -> GraduatedSurface:
    """The same over age and calendar year, or age and policy year, with one λ for each.

    The four lists have one entry for each cell. Cells that are absent are filled by the fit.
    """
    x, t, d, e = _cells(ages, years, deaths, central_exposure)
    orders = [order, order] if isinstance(order, int) else list(order)
    lambdas = [None, None] if smoothing is None else smoothing
    if np.shape(orders) != (2,) or np.shape(np.array(lambdas, dtype=float)) != (2,):
        raise InputError("Give the order and the smoothing as pairs: for ages, then for years.")
    with one_thread():
        fit = _fit(d, e, orders, lambdas)
    return GraduatedSurface(x, t, frozen(d), frozen(e), **fit._asdict())


def _cells(*columns: ArrayLike) -> tuple[Ints, Ints, Floats, Floats]:
    """Ages, years, and deaths and exposure as matrices."""
    ages, years, deaths, exposure = (np.asarray(column, dtype=float) for column in columns)
    if ages.ndim != 1 or not ages.size or any(np.shape(c) != ages.shape for c in columns):
        raise InputError("Give an age, a year, the deaths and the exposure for every cell.")
    if not (np.all(years == np.floor(years)) and np.ptp(years) < MAX_YEARS):
        raise InputError(f"The years must be whole numbers that span at most {MAX_YEARS} years.")
    if pd.MultiIndex.from_arrays([ages, years]).has_duplicates:
        raise InputError("A cell is given more than once. Sum the rows by age and year.")
    x, t = whole_ages(ages), years.astype(np.int64)
    matrices = np.zeros((2, np.ptp(x) + 1, np.ptp(t) + 1))
    matrices[:, x - x.min(), t - t.min()] = _counts(x, deaths, exposure)
    all_ages, all_years = (np.arange(axis.min(), axis.max() + 1) for axis in (x, t))
    return all_ages, all_years, matrices[0], matrices[1]


def _counts(ages: Ints, deaths: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Both are 0 where the deaths are unknown."""
    wrong = (deaths < 0) | (exposure < 0) | np.isinf(deaths) | np.isinf(exposure)
    if wrong.any():
        raise InputError(
            f"The deaths or the exposure are negative or infinite at age {spans(ages[wrong])}. "
            "Correct them."
        )
    unexposed = (deaths > 0) & ~(exposure > 0)
    if unexposed.any():
        raise InputError(
            f"There are deaths without exposure at age {spans(ages[unexposed])}. "
            "Correct the data, or leave those ages out."
        )
    return np.nan_to_num(deaths), np.where(np.isnan(deaths), 0.0, np.nan_to_num(exposure))


def _fit(
    deaths: Floats, exposure: Floats, orders: Sequence[int], smoothing: Sequence[float | None]
) -> _Fit:
    if not all(value is None or 0 < value < np.inf for value in smoothing):
        raise InputError("The smoothing must be above 0. Leave it out to have it chosen.")
    for count, order, axis in zip(deaths.shape, orders, ("ages", "years"), strict=False):
        if count <= order:
            raise MethodError(
                f"Differences of order {order} need at least {order + 1} {axis}, and there are "
                f"{count}. Use more {axis} or lower the order."
            )
    # The band is narrowest with the axes in one of their two orders.
    flip = deaths.ndim == 2 and orders[0] * deaths.shape[1] > orders[1] * deaths.shape[0]
    step = -1 if flip else 1
    axes = range(deaths.ndim)[::step]
    grid = PoissonGrid(deaths.transpose(axes), exposure.transpose(axes), orders[::step])
    if not grid.is_determined():
        raise MethodError(
            f"The deaths lie in too few cells ({np.count_nonzero(deaths)}) or too few ages and "
            "years to fix a curve of this order. Widen the ages, lower the order, or calibrate "
            "a reference table instead."
        )
    optimum = grid.fit(choose_smoothing(grid, smoothing[::step]))
    variance = inverse_band(optimum.factor)[0]
    log_mu, error, leverage = (
        frozen(values.reshape(grid.shape).transpose(axes))
        for values in (optimum.log_mu, np.sqrt(variance), variance * optimum.expected)
    )
    chosen = tuple(optimum.smoothing[::step].tolist())
    by_age_alone = grid.pooled_freedom(optimum, axes.index(0))
    return _Fit(log_mu, error, leverage, chosen, optimum.deviance, by_age_alone)


def _force(log_mu: Floats) -> Floats:
    return np.asarray(np.exp(np.minimum(log_mu, 300)))


def _rates(log_mu: Floats) -> Floats:
    return -np.expm1(-_force(log_mu))


def _rate_errors(log_mu: Floats, log_mu_error: Floats) -> Floats:
    """By the delta method: dq/d ln μ = μ exp(−μ)."""
    return _force(log_mu) * np.exp(-_force(log_mu)) * log_mu_error


def _raw_rates(deaths: Floats, exposure: Floats) -> Floats:
    force = np.divide(deaths, exposure, out=np.full_like(deaths, np.nan), where=exposure > 0)
    return np.asarray(-np.expm1(-force))
