"""The penalised Poisson likelihood on a grid of cells, with one or two axes.

θ = ln μ minimises the deviance + Σ λ_k |Δ_k θ|², by Newton's method on the banded system
H = W + P, where W holds the expected deaths and P is the penalty's matrix.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod

import numpy as np
import scipy

from mortality_assets.errors import MethodError
from mortality_assets.methods.graduation.arguments import differences
from mortality_assets.methods.graduation.banded import inverse_band, trace_of_product
from mortality_assets.model.arrays import Floats

_NEWTON_STEPS = 200


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best θ for given λ."""

    smoothing: Floats
    log_mu: Floats
    expected: Floats
    deviance: float
    #: The banded Cholesky factor of H.
    factor: Floats


class PoissonGrid:
    """Cells are numbered with the last axis running fastest, so that axis should be the shorter."""

    def __init__(self, deaths: Floats, exposure: Floats, orders: Sequence[int]) -> None:
        self.shape, self.orders = deaths.shape, tuple(orders)
        self.deaths, self.exposure = deaths.ravel(), exposure.ravel()
        self.differences = [differences(n, m) for n, m in zip(self.shape, orders, strict=True)]
        self.strides = [prod(self.shape[axis + 1 :]) for axis in range(len(orders))]
        self.height = 1 + max(m * stride for m, stride in zip(orders, self.strides, strict=True))
        self.bands = [self._band(axis, order) for axis, order in enumerate(orders)]
        self.eigenvalues = self._eigenvalues(orders)

    def _along(self, axis: int, values: Floats) -> Floats:
        """Values that depend on one axis, for every cell."""
        shape = [-1 if other == axis else 1 for other in range(len(self.shape))]
        return np.broadcast_to(values.reshape(shape), self.shape).ravel()

    def _band(self, axis: int, order: int) -> Floats:
        gram = self.differences[axis].T @ self.differences[axis]
        band = np.zeros((self.height, len(self.deaths)))
        for lag in range(order + 1):
            diagonal = np.pad(np.diag(gram, lag), (0, lag))
            band[lag * self.strides[axis]] = self._along(axis, diagonal)
        return band

    def _eigenvalues(self, orders: Sequence[int]) -> Floats:
        """One row an axis. λ times these gives the eigenvalues of P that are not 0."""
        squares = [np.linalg.svd(k, compute_uv=False) ** 2 for k in self.differences]
        values = np.array(
            [self._along(axis, np.pad(squares[axis], (0, m))) for axis, m in enumerate(orders)]
        )
        return values[:, values.any(axis=0)]

    def is_determined(self) -> bool:
        """Whether the cells with deaths fix the polynomials, which the penalty leaves free."""
        free = reduce(np.kron, [scipy.linalg.null_space(k, rcond=1e-15) for k in self.differences])
        rows = free[self.deaths > 0]
        return len(rows) > 0 and np.linalg.matrix_rank(rows, tol=1e-8) == free.shape[1]

    def _penalties(self, log_mu: Floats) -> tuple[Floats, Floats]:
        """For each axis |Δθ|², and half its gradient."""
        grid, sizes, gradients = log_mu.reshape(self.shape), [], []
        for axis, k in enumerate(self.differences):
            steps = np.diff(grid.swapaxes(0, axis), k.shape[1] - k.shape[0], axis=0)
            sizes.append(np.sum(steps**2))
            gradients.append((k.T @ steps).swapaxes(0, axis).ravel())
        return np.array(sizes), np.array(gradients)

    def _expected(self, log_mu: Floats) -> Floats:
        return self.exposure * np.exp(np.minimum(log_mu, 300))

    def _deviance(self, log_mu: Floats) -> float:
        return 2 * float(scipy.special.kl_div(self.deaths, self._expected(log_mu)).sum())

    def _loss(self, log_mu: Floats, smoothing: Floats) -> float:
        return self._deviance(log_mu) + float(smoothing @ self._penalties(log_mu)[0])

    def _factor(self, weights: Floats, smoothing: Floats) -> Floats:
        band = sum(size * band for size, band in zip(smoothing, self.bands, strict=True))
        band = np.asfortranarray(band)
        band[0] += weights
        factor, failed = scipy.linalg.lapack.dpbtrf(band, lower=True, overwrite_ab=True)
        if failed:
            raise _no_convergence(smoothing)
        return np.asarray(factor)

    def _start(self, smoothing: Floats) -> Floats:
        """The better of one rate for all cells and the smoothed logarithms of the raw rates."""
        level = np.full(len(self.deaths), np.log(self.deaths.sum() / self.exposure.sum()))
        raw = np.divide(self.deaths, self.exposure, out=np.ones_like(level), where=self.deaths > 0)
        smoothed = _solve(self._factor(self.deaths, smoothing), self.deaths * np.log(raw))
        return min(level, smoothed, key=lambda log_mu: self._loss(log_mu, smoothing))

    def fit(self, smoothing: Floats, start: Floats | None = None) -> Optimum:
        log_mu = self._start(smoothing) if start is None else start
        loss = self._loss(log_mu, smoothing)
        for _ in range(_NEWTON_STEPS):
            expected = self._expected(log_mu)
            factor = self._factor(expected, smoothing)
            gradient = self.deaths - expected - smoothing @ self._penalties(log_mu)[1]
            step = _solve(factor, gradient)
            if np.abs(step).max() < 1e-8:
                log_mu = log_mu + step
                deviance = self._deviance(log_mu)
                return Optimum(smoothing, log_mu, self._expected(log_mu), deviance, factor)
            # A short step is safe, and the loss is too coarse to judge it.
            while (trial := self._loss(log_mu + step, smoothing)) > loss and abs(step).max() > 0.01:
                step = step / 2
            log_mu, loss = log_mu + step, trial
        raise _no_convergence(smoothing)

    def criterion(self, optimum: Optimum) -> float:
        """−2 ln of the marginal likelihood by Laplace's method (REML), less a constant."""
        log_determinant = 2 * np.log(optimum.factor[0]).sum()
        log_penalty = np.log(optimum.smoothing @ self.eigenvalues).sum()
        return float(self._loss(optimum.log_mu, optimum.smoothing) + log_determinant - log_penalty)

    def criterion_gradient(self, optimum: Optimum) -> Floats:
        """By ln λ. It includes the change of W as θ follows λ."""
        sizes, gradients = self._penalties(optimum.log_mu)
        inverse = inverse_band(optimum.factor)
        traces = np.array([trace_of_product(inverse, band) for band in self.bands])
        through_weights = gradients @ _solve(optimum.factor, inverse[0] * optimum.expected)
        prior = (self.eigenvalues / (optimum.smoothing @ self.eigenvalues)).sum(axis=1)
        return np.asarray(optimum.smoothing * (sizes + traces - through_weights - prior))

    def pooled_freedom(self, optimum: Optimum, axis: int) -> float:
        """The degrees of freedom that the fit takes from the totals along one axis."""
        positions = np.arange(float(self.shape[axis]))
        members = (self._along(axis, positions)[:, None] == positions) * optimum.expected[:, None]
        members = members[:, members.any(axis=0)]
        variances = np.sum(members * _solve(optimum.factor, members), axis=0)
        return float(np.sum(variances / members.sum(axis=0)))


def _solve(factor: Floats, right: Floats) -> Floats:
    return np.asarray(scipy.linalg.lapack.dpbtrs(factor, right, lower=True)[0])


def _no_convergence(smoothing: Floats) -> MethodError:
    values = ", ".join(f"{value:.3g}" for value in smoothing)
    return MethodError(
        f"The penalised likelihood does not converge at λ = {values}. Give a more moderate "
        "smoothing, lower the order, or leave out the ages without deaths at either end."
    )
