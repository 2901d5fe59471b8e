"""Weber and Gisler's credibility calibration, by age, birth year and risk group."""

from collections import deque
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.actual_expected.cells import experience, whole_per_cell
from mortality_assets.methods.calibration.factor import one_factor
from mortality_assets.methods.calibration.shrinkage import (
    CredibleFactors,
    RiskGroupFit,
    check_prior,
    correlation,
    estimate_tau,
    shrink,
)
from mortality_assets.model.arrays import Floats, Ints, frozen
from mortality_assets.model.partition import LAST_YEAR, MAX_AGE

#: The iteration has settled when no factor moves by more than this.
TOLERANCE = 1e-11
#: Plain steps between two leaps.
STRIDE = 20


@dataclass(frozen=True, eq=False)
class CredibilityFit:
    """The calibrated rate is φ_g · ψ_x · f · q_ref."""

    overall: float
    by_age: CredibleFactors
    by_birth_year: CredibleFactors | None
    iterations: int

    def factors(self, ages: ArrayLike, birth_years: ArrayLike | None = None) -> Floats:
        """What multiplies the reference: ψ_x · f, and with birth years φ_g · ψ_x · f."""
        factors = self.overall * self.by_age.at(ages)
        if birth_years is None or self.by_birth_year is None:
            return factors
        return factors * self.by_birth_year.at(birth_years)


class _Side:
    """The ages or the birth years, while their factors are being found."""

    def __init__(self, name: str, of_cells: Ints, tau: float | None, rho: float) -> None:
        check_prior(name, tau, rho)
        self.name, self.given_tau, self.rho = name, tau, rho
        self.classes = np.arange(of_cells.min(), of_cells.max() + 1)
        self.positions = of_cells - of_cells.min()
        self.related = correlation(len(self.classes), rho)
        self.factors = np.ones(len(self.classes))
        self.recent: deque[Floats] = deque(maxlen=3)

    def update(self, actual: Floats, expected: Floats) -> float:
        """Take one step, and return the largest move."""
        self.actual, self.expected, before = actual, expected, self.factors
        self.tau = estimate_tau(actual, expected) if self.given_tau is None else self.given_tau
        self.factors = shrink(actual, expected, self.tau, self.related)
        self.recent.append(self.factors)
        return float(np.abs(self.factors - before).max())

    def leap(self) -> None:
        """Where the steps shrink geometrically along one line, take many at once (Aitken).

        With many deaths, only the weak pull towards 1 tells φ·c, ψ/c from φ, ψ, and plain steps
        creep along that line for thousands of iterations.
        """
        earlier, later = np.diff(np.log(self.recent), axis=0)
        lengths = np.linalg.norm(earlier), np.linalg.norm(later)
        if 0 < lengths[1] < lengths[0] and earlier @ later > 0.999 * lengths[0] * lengths[1]:
            steps = min(lengths[1] / (lengths[0] - lengths[1]), 0.02 / np.abs(later).max())
            self.factors = self.factors * np.exp(steps * later)

    def result(self) -> CredibleFactors:
        arrays = frozen(self.factors), frozen(self.actual), frozen(self.expected)
        return CredibleFactors(
            self.name, self.classes, *arrays, self.tau, self.rho, self.given_tau is None
        )


def credibility(
    age: ArrayLike,
    deaths: ArrayLike,
    exposure: ArrayLike,
    reference: ArrayLike,
    *,
    birth_year: ArrayLike | None = None,
    tau_age: float | None = None,
    tau_birth_year: float | None = None,
    rho_age: float = 0.0,
    rho_birth_year: float = 0.0,
    max_iterations: int = 10_000,
) -> CredibilityFit:
    """Find φ and ψ in turn, from ψ = 1, until they settle. A τ of None is estimated in each step.

    Without birth years there are factors by age only.
    """
    d, lives, q = experience(deaths, exposure, reference)
    overall = one_factor(d, lives, q)
    ages = _Side("age", whole_per_cell(age, "age", len(d), MAX_AGE), tau_age, rho_age)
    born = np.zeros(len(d)) if birth_year is None else birth_year
    born = whole_per_cell(born, "birth_year", len(d), LAST_YEAR)
    if birth_year is None and tau_birth_year:
        raise InputError("'tau_birth_year' needs the cells' birth years. Give 'birth_year'.")
    cohorts = _Side("birth_year", born, tau_birth_year, rho_birth_year)

    actual = _matrix(cohorts.positions, ages.positions, d)
    expected = _matrix(cohorts.positions, ages.positions, overall * lives * q)
    by_cohort, by_age = actual.sum(axis=1), actual.sum(axis=0)
    moved = np.inf
    for iteration in range(1, max_iterations + 1):
        moved = 0.0 if birth_year is None else cohorts.update(by_cohort, expected @ ages.factors)
        moved = max(moved, ages.update(by_age, cohorts.factors @ expected))
        if birth_year is None:
            return CredibilityFit(overall, ages.result(), None, iteration)
        if moved <= TOLERANCE:
            return CredibilityFit(overall, ages.result(), cohorts.result(), iteration)
        if iteration % STRIDE == 0:
            ages.leap()
    raise MethodError(
        f"The credibility factors did not settle in {max_iterations} iterations: they still move "
        f"by {moved:.2g}. Raise 'max_iterations', give 'tau_age' and 'tau_birth_year' instead of "
        "estimating them, or set one of them to 0."
    )


def risk_groups(
    group: ArrayLike,
    age: ArrayLike,
    deaths: ArrayLike,
    exposure: ArrayLike,
    calibrated: ArrayLike,
    *,
    tau: float | None = None,
    rho: float = 0.0,
) -> RiskGroupFit:
    """ψ_x(k) for each group k, against each cell's calibrated rate, with one τ for all groups.

    An estimated τ takes every age of every group as a class.
    """
    check_prior("groups", tau, rho)
    d, lives, q = experience(deaths, exposure, calibrated)
    one_factor(d, lives, q)
    ages = whole_per_cell(age, "age", len(d), MAX_AGE)
    if np.shape(group) != d.shape:
        raise InputError(f"Give {len(d)} groups, one for each cell.")
    codes, names = pd.factorize(pd.Series(group), sort=True, use_na_sentinel=False)
    actual = _matrix(codes, ages - ages.min(), d)
    expected = _matrix(codes, ages - ages.min(), lives * q)
    estimated = tau is None
    tau = estimate_tau(actual.ravel(), expected.ravel()) if tau is None else tau
    classes = np.arange(ages.min(), ages.max() + 1)
    related = correlation(len(classes), rho)
    groups = {
        name: CredibleFactors(
            "age", classes, frozen(shrink(died, due, tau, related)), died, due, tau, rho, estimated
        )
        for name, died, due in zip(names, frozen(actual), frozen(expected), strict=True)
    }
    return RiskGroupFit(groups, tau)


def _matrix(rows: Ints, columns: Ints, values: Floats) -> Floats:
    matrix = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(matrix, (rows, columns), values)
    return matrix
