"""Seeded paths of a stochastic model, as ratios to its central projection."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.trend.dynamics import Process, on_scale
from mortality_assets.methods.trend.fit import TrendFit, require_choice
from mortality_assets.methods.trend.history import History
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.rates import multiplied
from mortality_assets.model.tables import GenerationTable

ParameterRisk = Literal["none", "drift", "bootstrap"]

#: Paths are drawn so many at a time, each block from a seed of its own. That bounds the memory.
_BLOCK = 1000
_PERIOD, _COHORT, _DEATHS = range(3)


class _Cells:
    """One fit's view of the cells ``[life, step]``, and of the paths through them."""

    def __init__(self, fit: TrendFit, central: TrendFit, ages: Ints, years: Ints) -> None:
        assert fit.dynamics is not None
        self.dynamics = dynamics = fit.dynamics
        fitted = central.history.ages
        ages = np.clip(ages, fitted[0], fitted[-1])
        rows = ages - fitted[0]
        self.steps = np.maximum(np.ceil(years - dynamics.origin), 0).astype(np.int64)
        self.cohorts = np.maximum(years - ages - dynamics.last_cohort, 0) * (self.steps > 0)
        self.loadings = dynamics.loadings[:, rows]
        grid = dynamics.origin + np.arange(self.steps.max() + 1)

        def projected(own: TrendFit) -> Floats:
            return np.maximum(own.project(grid, jump_off="fitted", cap=True).q, 1e-300)

        q = projected(central)
        self.q, values = q[rows, self.steps], on_scale(q, dynamics.scale)
        if fit is not central:  # A refit brings its own pace, and leaves the level as it is.
            own = on_scale(projected(fit), dynamics.scale)
            values = own + (values - own)[:, :1]
        self.values = values[rows, self.steps]

    def rates(self, step: int, lives: int, period: Floats, cohort: Floats | None) -> Floats:
        """The model's ``q[life, path]`` for the first lives, from the paths' deviations."""
        cells = np.s_[:lives, step]
        steps, values = self.steps[cells], self.values[cells][:, None]
        steps = steps[:1] if (steps == steps[0]).all() else steps
        q = self.loadings[0][cells][:, None] * period[0][steps]
        for loadings, index in zip(self.loadings[1:], period[1:], strict=True):
            q += loadings[cells][:, None] * index[steps]
        if cohort is not None and self.cohorts[cells].any():
            q += cohort[self.cohorts[cells]]
        q += values
        np.exp(q, out=q)
        if self.dynamics.scale == "mu":
            np.subtract(1, np.exp(np.negative(q, out=q), out=q), out=q)
        elif self.dynamics.scale == "logit":
            q /= 1 + q
        return np.asarray(q)


def _deviations(
    process: Process, steps: int, paths: int, rng: np.random.Generator, drift_risk: bool
) -> Floats:
    """``[series, step, path]`` from the central path. A longer horizon only adds steps."""
    draws = rng.standard_normal((steps + 1, len(process.start), paths))
    # The first draw is the drift's error. Plain sums give the same digits on any number of cores.
    draws[1:] += draws[0] * (drift_risk / math.sqrt(process.span))
    shocks = np.zeros((len(process.start), steps + 1, paths))
    for series, row in enumerate(_root(process.covariance)):
        for other in np.flatnonzero(row):
            shocks[series, 1:] += row[other] * draws[1:, other]
    for step in range(2, steps + 1):
        shocks[:, step] += process.persistence[:, None] * shocks[:, step - 1]
    return shocks


def _root(covariance: Floats) -> Floats:
    """Cholesky's factor, also where a series does not vary or follows from the others."""
    root = np.zeros(covariance.shape)
    for i, j in zip(*np.tril_indices(len(root)), strict=True):
        rest = covariance[i, j] - (root[i, :j] * root[j, :j]).sum()
        if i == j:
            root[i, i] = math.sqrt(rest) if rest > 1e-12 * covariance[i, i] else 0.0
        elif root[j, j]:
            root[i, j] = rest / root[j, j]
    return root


@dataclass(frozen=True, eq=False, repr=False)
class Paths:
    """They are drawn anew whenever they are read, and are the same each time.

    Ages beyond the fitted ones move as the nearest fitted age does.
    """

    fit: TrendFit
    count: int
    seed: int
    parameter_risk: ParameterRisk
    #: The bootstrap's fits, and the number of its samples that could not be fitted.
    refits: Sequence[TrendFit] = ()
    failed_refits: int = 0
    #: A bootstrap's blocks are smaller, so that each refit gets one.
    block: int = _BLOCK

    def first(self, count: int) -> "Paths":
        """The first so many of the paths."""
        return replace(self, count=min(count, self.count))

    def blocks(
        self, ages: Ints, years: Ints, lives: Sequence[int]
    ) -> Iterator[tuple[slice, Floats, Iterator[Floats]]]:
        """For cells ``[life, step]``, of which each step takes the first so many ``lives``.

        Each block of paths comes with the model's central rates, and its rates step by step.
        """
        fits, size = self.refits or [self.fit], self.block
        drift_risk = self.parameter_risk != "none"
        views = [_Cells(fit, self.fit, ages, years) for fit in fits[: math.ceil(self.count / size)]]
        for block, start in enumerate(range(0, self.count, size)):
            view, wanted = views[block % len(views)], min(size, self.count - start)
            rng = np.random.default_rng([self.seed, _PERIOD, block])
            period = _deviations(view.dynamics.period, view.steps.max(), size, rng, drift_risk)
            period, cohort = period[..., :wanted], None
            if view.dynamics.cohort is not None:
                rng = np.random.default_rng([self.seed, _COHORT, block])
                changes = _deviations(
                    view.dynamics.cohort, view.cohorts.max(), size, rng, drift_risk
                )
                cohort = changes[0, :, :wanted].cumsum(axis=0)
            rates = (view.rates(step, count, period, cohort) for step, count in enumerate(lives))
            yield slice(start, start + wanted), view.q, rates

    def ratios(self, ages: ArrayLike, years: ArrayLike) -> Floats:
        """``[path, …]``: q over the central projection's, at these ages in these calendar years."""
        x, t = np.broadcast_arrays(np.asarray(ages), np.asarray(years))
        if x.size == 0 or np.any(x % 1) or np.any(t % 1):
            raise InputError("Give whole ages and years, such as 65 and range(2030, 2060).")
        ages, years = (values.reshape(-1, 1).astype(np.int64) for values in (x, t))
        ratios = np.empty((self.count, x.size))
        for paths, central, rates in self.blocks(ages, years, [x.size]):
            ratios[paths] = (next(rates) / central).T
        return ratios.reshape(self.count, *x.shape)

    def cohort_rates(self, table: GenerationTable, birth_year: int, age: int) -> Floats:
        """``[path, years on]``: one birth year's rates from this age, on each path."""
        cohort = table.cohort(birth_year)
        ages = np.arange(age, cohort.last_age + 1)
        q = cohort.rate(ages)
        return multiplied(q, self.ratios(ages, birth_year + ages))

    def to_frame(self, table: GenerationTable, birth_year: int, age: int) -> pd.DataFrame:
        """The ``cohort_rates`` as rows of ``path``, ``birth_year``, ``age`` and ``q``."""
        q = self.cohort_rates(table, birth_year, age)
        path, years = (places.ravel() for places in np.indices(q.shape))
        return pd.DataFrame(
            {"path": path + 1, "birth_year": birth_year, "age": age + years, "q": q.ravel()}
        )

    def __repr__(self) -> str:
        return f"Paths({self.count:,} of {self.fit!r}, seed {self.seed})"


def _resampled(history: History, rng: np.random.Generator) -> History:
    deaths = np.where(np.isnan(history.deaths), np.nan, rng.poisson(np.nan_to_num(history.deaths)))
    pooled = history.pooled
    if pooled is not None and pooled.has_counts:
        pooled = _resampled(pooled, rng)
    return replace(history, q=None, deaths=deaths, pooled=pooled)  # type: ignore[arg-type]


def simulate_paths(
    fit: TrendFit,
    paths: int = 10_000,
    *,
    seed: int = 1,
    parameter_risk: ParameterRisk = "drift",
    model: Callable[[History], TrendFit] | None = None,
    refits: int = 100,
) -> Paths:
    """With ``drift``, each path has a drift of its own, within the drift's sampling error.

    ``bootstrap`` adds to that the error of all other parameters: ``model`` is fitted again to
    Poisson samples of the deaths, and the paths are shared out among these ``refits``.
    """
    require_choice("parameter risk", parameter_risk, "none", "drift", "bootstrap")
    if fit.dynamics is None:
        raise InputError(
            "This trend is no stochastic model, so it has no paths. Choose one such as "
            "'lee-carter' or 'm7', as the trend or as 'model' in [simulation]."
        )
    if paths < 1 or seed < 0 or refits < 1:
        raise InputError("Give at least one path and one refit, and a seed of 0 or more.")
    if parameter_risk != "bootstrap":
        return Paths(fit, paths, seed, parameter_risk)
    if model is None:
        raise InputError("A bootstrap fits the model again. Give its function as 'model'.")
    if not fit.history.has_counts:
        raise InputError(
            "A bootstrap draws deaths, and these data give rates only. Give deaths and exposure, "
            'or set parameter_risk = "drift".'
        )
    fits: list[TrendFit] = []
    failed = 0
    while len(fits) < min(refits, paths):
        rng = np.random.default_rng([seed, _DEATHS, len(fits) + failed])
        try:
            fits.append(model(_resampled(fit.history, rng)))
        except MethodError as error:
            if (failed := failed + 1) > max(refits // 10, 1):
                raise MethodError(
                    f"Over a tenth of the bootstrap's samples fail: {error}"
                ) from None
    return Paths(fit, paths, seed, parameter_risk, fits, failed, min(paths // len(fits), _BLOCK))
