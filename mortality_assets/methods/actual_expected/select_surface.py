"""Select factors that are graduated over issue age and policy year."""

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.actual_expected.cells import per_cell, whole_per_cell
from mortality_assets.methods.graduation.arguments import differences
from mortality_assets.methods.graduation.banded import inverse_band, one_thread
from mortality_assets.methods.graduation.poisson_grid import PoissonGrid
from mortality_assets.methods.graduation.smoothing_search import choose_smoothing
from mortality_assets.model.arrays import Floats
from mortality_assets.model.partition import MAX_AGE


class _SelectGrid(PoissonGrid):
    """The differences along the policy years run on into one more, in which ln factor is 0."""

    def __init__(self, deaths: Floats, expected: Floats) -> None:
        years = deaths.shape[1]
        super().__init__(deaths, expected, (2, min(2, years - 1)))
        self.differences[1] = differences(years + 1, 2)[:, :-1]
        self.bands[1] = self._band(1, self.orders[1])
        self.eigenvalues = self._eigenvalues((2, 1))

    def _penalties(self, log_mu: Floats) -> tuple[Floats, Floats]:
        grid, (along_ages, along_years) = log_mu.reshape(self.shape), self.differences
        by_age, by_year = np.diff(grid, 2, axis=0), np.diff(grid, 2, axis=1, append=0)
        gradients = (along_ages.T @ by_age).ravel(), (by_year @ along_years).ravel()
        return np.array([np.sum(by_age**2), np.sum(by_year**2)]), np.array(gradients)


def graduated_select_factors(
    issue_age: ArrayLike,
    policy_year: ArrayLike,
    deaths: ArrayLike,
    expected: ArrayLike,
    *,
    years: int,
    smoothing: tuple[float, float] | None = None,
    level: float = 0.95,
) -> tuple[pd.DataFrame, dict[str, float]]:
    """Factors by issue age and policy year, from the deaths that the ultimate rates expect.

    ln factor minimises the deviance + λ₁Σ(Δ² by issue age)² + λ₂Σ(Δ² by policy year)², and is 0
    in the year after the select period. The figures are each λ and the degrees of freedom.
    """
    if years < 2:
        raise InputError("A graduation needs a select period of at least 2 years.")
    d = per_cell(deaths, "deaths")
    e = per_cell(expected, "expected", len(d))
    age = whole_per_cell(issue_age, "issue_age", len(d), MAX_AGE)
    year = whole_per_cell(policy_year, "policy_year", len(d), MAX_AGE + 1)
    used = (year >= 1) & (year <= years) & (e > 0)
    if len(np.unique(age[used & (d > 0)])) < 3:
        raise MethodError(
            f"In policy years 1–{years} there are deaths at fewer than three issue ages. "
            "Estimate one factor for each policy year, or give the factors."
        )
    first = age[used].min()
    sums = np.zeros((2, np.ptp(age[used]) + 1, years))
    for total, values in zip(sums, (d, e), strict=True):
        np.add.at(total, (age[used] - first, year[used] - 1), values[used])
    with one_thread():
        grid = _SelectGrid(*sums)
        fit = grid.fit(choose_smoothing(grid, smoothing or (None, None)))
        variance = inverse_band(fit.factor)[0]
    spread = scipy.special.ndtri((1 + level) / 2) * np.sqrt(variance)
    rows, columns = np.indices(grid.shape).reshape(2, -1)
    frame = {
        "issue_age": first + rows,
        "policy_year": 1 + columns,
        "factor": np.exp(fit.log_mu),
        "low": np.exp(fit.log_mu - spread),
        "high": np.exp(fit.log_mu + spread),
        "actual": grid.deaths,
        "expected": grid.exposure,
    }
    figures = {
        "smoothing_issue_age": float(fit.smoothing[0]),
        "smoothing_policy_year": float(fit.smoothing[1]),
        "degrees_of_freedom": float(variance @ fit.expected),
    }
    return pd.DataFrame(frame), figures
