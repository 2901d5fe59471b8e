"""Models with a product b(x)·k(t), on the same engine: for a given b they are linear."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mortality_assets.errors import MethodError
from mortality_assets.methods.trend.cells import Cells
from mortality_assets.methods.trend.terms import TOLERANCE, Equations, Term, fit_terms, one_thread
from mortality_assets.model.arrays import Floats

_MAX_ITERATIONS = 200
#: If b·k moves ln μ by more than this, it and another term are running apart without end.
_RUNAWAY = 15


class _Search:
    """Damped Newton steps in all parameters. After each, the linear ones are solved for afresh.

    That follows the curved valley in which k and g can trade a trend, where plain steps creep.
    """

    def __init__(self, cells: Cells, others: Sequence[Term]) -> None:
        terms = [Term("k", "year", constraints=1), *others]
        self.cells, self.linear = cells, Equations(cells, terms)
        self.joint = Equations(cells, [*terms, Term("b", "age")])

    def given(self, b: Floats, values: Floats | None) -> tuple[Floats | None, float]:
        """The best linear parameters for this b, and their deviance."""
        linear = self.linear
        linear.loadings[0] = linear.loading("year", b)
        values = linear.best_values(linear.first_values() if values is None else values, 1e-2)
        return values, np.inf if values is None else linear.deviance(values)

    def step(self, b: Floats, values: Floats, damping: float) -> tuple[Floats | None, float]:
        joint, k = self.joint, values[self.linear.parts["k"]]
        joint.loadings[0] = self.linear.loadings[0] = joint.loading("year", b)
        joint.loadings[-1] = joint.loading("age", k)
        residuals, weights = self.cells.residuals(self.linear.predictor(values))
        matrix, score, own = joint.information(weights), joint.score(residuals), joint.parts["b"]
        matrix[joint.places[0], joint.places[-1]] -= residuals
        diagonal = np.arange(own.start, own.stop)
        matrix[diagonal, diagonal] *= 1 + damping
        same_length = np.r_[np.zeros(own.start), b]
        step = joint.solve(matrix, score, np.vstack([joint.constraints, same_length]))
        return step, np.inf if step is None else float(score @ step)

    def descend(self, b: Floats) -> tuple[float, Floats, Floats] | None:
        """The deviance, b and the linear parameters at the optimum that this b leads to."""
        b, damping = b / np.linalg.norm(b), 1e-2
        values, deviance = self.given(b, None)
        for _ in range(_MAX_ITERATIONS):
            if values is None or damping > 1e12:
                return None
            if np.abs(b).max() * np.abs(values[self.linear.parts["k"]]).max() > _RUNAWAY:
                return None
            step, promised = self.step(b, values, damping)
            if step is None:
                damping = max(damping * 4, 1e-8)
                continue
            moved, moved_b = values + step[: values.size], b + step[values.size :]
            if promised < 1000 * TOLERANCE and damping < 1e-4:
                return deviance, moved_b, moved
            found, lower = self.given(moved_b, moved)
            if lower <= deviance + 1000 * TOLERANCE:
                b, values, deviance, damping = moved_b, found, lower, damping / 8
            else:
                damping = max(damping * 4, 1e-8)
        return None


def _leading_pattern(cells: Cells, remainder: Floats) -> Floats:
    """The pattern by age that explains most of how these values of the cells move over time."""
    rows, columns = cells.places["age"], cells.places["year"]
    weights = cells.history.weights[columns]
    mean = np.bincount(rows, weights * remainder) / np.bincount(rows, weights)
    grid = np.zeros(cells.history.q.shape)
    grid[rows, columns] = (remainder - mean[rows]) * np.sqrt(weights)
    return np.asarray(np.linalg.svd(grid, full_matrices=False)[0][:, 0])


def _starts(cells: Cells, others: Sequence[Term]) -> Iterator[Floats]:
    """The b to try, best first: without a plain cohort effect, with it, and mirrored."""
    observed = cells.observed()[0] - cells.offset
    remainders = [observed]
    for term in others:
        if term.axis == "birth_year":
            plain = [
                Term("a", "age"),
                Term("k", "year", constraints=1),
                replace(term, constraints=2),
            ]
            effect = fit_terms(cells, plain)[0][term.name]
            remainders.insert(0, observed - effect[cells.places["birth_year"]])
    patterns = [_leading_pattern(cells, remainder) for remainder in remainders]
    yield from patterns
    yield 2 * patterns[0].mean() - patterns[0]


def fit_bilinear(
    cells: Cells, others: Sequence[Term], remedy: str
) -> tuple[dict[str, Floats], float]:
    """b(x)·k(t) with Σb = 1 and Σk = 0, plus other terms: their values, and how many are free."""
    cells.require_deaths({"age", "year", *(term.axis for term in others)})
    with one_thread():
        search = _Search(cells, others)
        found = next(filter(None, map(search.descend, _starts(cells, others))), None)
    if found is None or abs(found[1].sum()) < 1e-9:
        raise MethodError(
            f"The fit does not converge on {cells.history.year_list}: the likelihood has no "
            f"maximum that it can reach. {remedy}"
        )
    _, b, values = found
    named = search.linear.named(values)
    count = search.joint.size - len(search.joint.constraints) - 1
    return named | {"b": b / b.sum(), "k": named["k"] * b.sum()}, count
