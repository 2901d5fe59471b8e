"""The fitting engine of the projection models: sums of terms by age, year and birth year.

A cell touches one parameter of each term. So Newton's equations are summed straight from the
cells, and no design matrix is ever formed.
"""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from itertools import combinations_with_replacement
from typing import Any, Literal

import numpy as np
import scipy
from threadpoolctl import ThreadpoolController

from mortality_assets.errors import MethodError
from mortality_assets.methods.trend.cells import Cells
from mortality_assets.model.arrays import Floats

_MAX_ITERATIONS = 100
#: A fit has converged when Newton's step promises less than this fall in the deviance.
TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Term:
    """A vector along one axis, times a known function of age or, along the ages, of the year."""

    name: str
    axis: Literal["age", "year", "birth_year"]
    times: Floats | float = 1.0
    #: 1 demands Σv = 0, 2 also Σc·v = 0, and 3 also Σc²·v = 0, with c along the axis.
    constraints: int = 0
    #: The order of the differences whose squares are added to the deviance, and their weight.
    penalty: tuple[int, float] | None = None


@cache
def _libraries() -> Any:
    import_module("scipy.linalg")  # Only a library that is loaded can be limited.
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """The matrices are small, and the last digits must not depend on the number of cores."""
    return _libraries().limit(limits=1, user_api="blas")


class Equations:
    """Newton's equations for some terms. All their values stand in one vector."""

    def __init__(self, cells: Cells, terms: Sequence[Term]) -> None:
        self.cells, self.terms = cells, terms
        ends = np.cumsum([cells.labels[term.axis].size for term in terms])
        self.size = int(ends[-1])
        self.parts = {
            term.name: slice(end - cells.labels[term.axis].size, end)
            for term, end in zip(terms, ends, strict=True)
        }
        #: ``[term, cell]``: the parameter that the cell touches, and what multiplies it.
        self.places = np.array([self.parts[t.name].start + cells.places[t.axis] for t in terms])
        self.loadings = np.array([self.loading(term.axis, term.times) for term in terms])
        self.pairs = np.array(list(combinations_with_replacement(range(len(terms)), 2))).T
        self.entries = (self.places[self.pairs[0]] * self.size + self.places[self.pairs[1]]).ravel()
        self.constraints = np.vstack([self._constraints(term) for term in terms])
        self.penalties = {term.name: self._penalty(term) for term in terms if term.penalty}

    def loading(self, axis: str, times: Floats | float) -> Floats:
        if np.ndim(times) == 0:
            return np.full(self.cells.size, times)
        return np.asarray(times)[self.cells.places["year" if axis == "age" else "age"]]

    def _constraints(self, term: Term) -> Floats:
        rows, labels = np.zeros((term.constraints, self.size)), self.cells.labels[term.axis]
        position = (labels - labels.mean()) / max(np.ptp(labels), 1)
        powers = position ** np.arange(term.constraints)[:, None]
        powers = powers * (self.cells.presence if term.axis == "year" else 1)
        rows[:, self.parts[term.name]] = powers / np.linalg.norm(powers, axis=1, keepdims=True)
        return rows

    def _penalty(self, term: Term) -> Floats:
        """The weighted differences. Across missing years they are divided differences."""
        assert term.penalty is not None
        (order, weight), labels = term.penalty, self.cells.labels[term.axis]
        rows, at = np.eye(labels.size), labels.astype(float)
        for _ in range(order):
            apart = np.diff(at)
            rows, at = np.diff(rows, axis=0) / apart[:, None], at[1:] - apart / 2
        return np.asarray(np.sqrt(weight * apart)[:, None] * rows)

    def predictor(self, values: Floats) -> Floats:
        return np.asarray((values[self.places] * self.loadings).sum(axis=0) + self.cells.offset)

    def deviance(self, values: Floats) -> float:
        """With the penalties."""
        rough = (rows @ values[self.parts[name]] for name, rows in self.penalties.items())
        return self.cells.deviance(self.predictor(values)) + sum(float(r @ r) for r in rough)

    def information(self, weights: Floats) -> Floats:
        """The upper triangle of XᵀWX."""
        products = (self.loadings * weights)[self.pairs[0]] * self.loadings[self.pairs[1]]
        sums = np.bincount(self.entries, products.ravel(), self.size**2)
        return np.asarray(sums, dtype=float).reshape(self.size, -1)

    def score(self, residuals: Floats) -> Floats:
        sums = np.bincount(self.places.ravel(), (self.loadings * residuals).ravel(), self.size)
        return np.asarray(sums, dtype=float)

    def solve(self, matrix: Floats, right: Floats, constraints: Floats) -> Floats | None:
        """The solution that keeps the constraints, or None if there is no single one."""
        for name, rows in self.penalties.items():
            matrix[self.parts[name], self.parts[name]] += rows.T @ rows
        # What the constraints rule out may be given any curvature: that makes the matrix regular.
        scaled = constraints * np.sqrt(constraints**2 @ np.abs(matrix.diagonal()))[:, None]
        lower = matrix.T
        if len(scaled):
            lower = scipy.linalg.blas.dsyrk(1, scaled.T, 1, lower, lower=True, overwrite_c=True)
        diagonal = lower.diagonal().copy()
        factor, failed = scipy.linalg.lapack.dpotrf(lower, True, False, overwrite_a=True)
        if failed or np.any(factor.diagonal() ** 2 < 1e-12 * diagonal):
            return None
        sides = np.column_stack([right, scaled.T])
        solved = scipy.linalg.lapack.dpotrs(factor, sides, lower=True)[0]
        free, pulls = np.split(solved, [np.shape(right.reshape(self.size, -1))[1]], axis=1)
        if len(scaled):
            free = free - pulls @ np.linalg.solve(scaled @ pulls, scaled @ free)
        return np.asarray(free.reshape(right.shape))

    def step(self, values: Floats) -> tuple[Floats, float] | None:
        """Newton's step, and the fall in the deviance that it promises."""
        residuals, weights = self.cells.residuals(self.predictor(values))
        score = self.score(residuals)
        for name, rows in self.penalties.items():
            score[self.parts[name]] -= rows.T @ (rows @ values[self.parts[name]])
        step = self.solve(self.information(weights), score, self.constraints)
        return None if step is None else (step, float(score @ step))

    def first_values(self) -> Floats | None:
        """Weighted least squares on the observed rates, so that no starting values are needed."""
        observed, weights = self.cells.observed()
        score = self.score(weights * (observed - self.cells.offset))
        return self.solve(self.information(weights), score, self.constraints)

    def best_values(self, values: Floats | None, tolerance: float = TOLERANCE) -> Floats | None:
        """Newton's method from these values. A step that overshoots is halved."""
        for _ in range(_MAX_ITERATIONS):
            if values is None or (found := self.step(values)) is None:
                return None
            step, promised = found
            if promised > 1:
                before = self.deviance(values)
                for _ in range(40):
                    if self.deviance(values + step) < before:
                        break
                    step = step / 2
            values = values + step
            # The error is squared in each step, so the one after this would be too small to count.
            if promised < np.sqrt(tolerance):
                return values
        return None

    def free_parameters(self, values: Floats) -> float:
        """Their number less the constraints; with penalties, the effective number."""
        if not self.penalties:
            return self.size - len(self.constraints)
        upper = self.information(self.cells.residuals(self.predictor(values))[1])
        solved = self.solve(upper.copy(), upper + np.triu(upper, 1).T, self.constraints)
        return float(np.trace(solved)) if solved is not None else np.nan

    def named(self, values: Floats) -> dict[str, Floats]:
        return {name: values[part] for name, part in self.parts.items()}


def fit_terms(cells: Cells, terms: Sequence[Term]) -> tuple[Mapping[str, Floats], float]:
    """Each term's values by its name, and the number of free parameters."""
    cells.require_deaths({term.axis for term in terms if not term.penalty})
    with one_thread():
        equations = Equations(cells, terms)
        values = equations.best_values(equations.first_values())
        if values is None:
            raise undetermined(cells)
        return equations.named(values), equations.free_parameters(values)


def undetermined(cells: Cells) -> MethodError:
    return MethodError(
        f"The data of {cells.history.year_list} do not determine the model's parameters: there "
        "are too few years, ages or deaths. Fit more years or ages, or a simpler model."
    )
