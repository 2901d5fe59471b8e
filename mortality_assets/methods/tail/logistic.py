"""The logistic tail and Kannisto's special case of it, fitted by least squares on q."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import scipy

from mortality_assets.errors import MethodError
from mortality_assets.methods.curve import CurveLike
from mortality_assets.methods.tail.model import TailModel, support_rates
from mortality_assets.model.arrays import Floats
from mortality_assets.text import spans

# The box in which the logistic's growth b and saturation p are sought. Its edges stand for the
# limits in which the four parameters cease to be identified: a straight line and a step.
_LOWEST = np.array([1e-3, 0.0])
_HIGHEST = np.array([0.5, 0.999])


@dataclass(frozen=True)
class Logistic(TailModel):
    """q = 1 − exp(−(β·e^(bx) / (1 + α·e^(bx)) + c))"""

    alpha: float
    beta: float
    b: float
    c: float

    def _rates(self, x: Floats) -> Floats:
        return -np.expm1(-(self.beta / (np.exp(-self.b * x) + self.alpha) + self.c))

    def pole(self) -> float | None:
        return float(-np.log(-self.alpha) / self.b) if self.alpha < 0 and self.b else None

    def _working(self, age: int) -> str:
        growth = f"e^({self.b:.10g} × {age})"
        return (
            f"1 − exp(−({self.beta:.10g} × {growth} / (1 + {self.alpha:.10g} × {growth}) "
            f"+ {self.c:.10g}))"
        )

    @classmethod
    def fit(cls, curve: CurveLike, support: tuple[int, int]) -> Self:
        """Least squares on q among the curves without a pole (α ≥ 0).

        α, β and c are nearly collinear, so the search runs on μ = m + s·g(t; b, p), with m and s
        the force and its slope in the middle of the support, and p the share of the plateau
        reached there. μ is linear in m and s, which lets a grid over b and p find the start.
        """
        centre, t, q = _centred(support_rates(curve, support, at_least=4))

        def residuals(point: Floats) -> Floats:
            force = point[0] + point[1] * _shape(t, point[2], point[3])
            return -np.expm1(-np.maximum(force, -50)) - q

        bounds = (np.r_[-np.inf, -np.inf, _LOWEST], np.r_[np.inf, np.inf, _HIGHEST])
        m, s, b, p = _minimise(residuals, _best_on_grid(t, q), q.max(), bounds)
        if b > 0.999 * _HIGHEST[0] and abs(s) > 1e-9:
            raise _too_erratic(support)
        shift = np.exp(-b * centre)
        return cls(
            alpha=float(p / (1 - p) * shift),
            beta=float(s / (b * (1 - p) ** 2) * shift),
            b=float(b),
            c=float(m - s / (b * (1 - p))),
        )


@dataclass(frozen=True)
class Kannisto(TailModel):
    """q = 1 − exp(−α·e^(bx) / (1 + α·e^(bx)))"""

    alpha: float
    b: float

    def _logistic(self) -> Logistic:
        return Logistic(self.alpha, self.alpha, self.b, 0.0)

    def _rates(self, x: Floats) -> Floats:
        return self._logistic().rates(x)

    def pole(self) -> float | None:
        return self._logistic().pole()

    def _working(self, age: int) -> str:
        term = f"{self.alpha:.10g} × e^({self.b:.10g} × {age})"
        return f"1 − exp(−{term} / (1 + {term}))"

    @classmethod
    def fit(cls, curve: CurveLike, support: tuple[int, int]) -> Self:
        """Least squares on q, started from the straight line through logit μ."""
        centre, t, q = _centred(support_rates(curve, support, at_least=2))
        if np.median(q) >= -np.expm1(-1):
            raise MethodError(
                f"Kannisto's model stays below q = 0.632, and most rates at ages {support[0]}–"
                f"{support[1]} lie above. Choose a younger support or another model."
            )
        logit = scipy.special.logit(np.clip(_force(q), 1e-3 * q.max(), 0.99))

        def residuals(line: Floats) -> Floats:
            return -np.expm1(-scipy.special.expit(line[0] + line[1] * t)) - q

        start = np.polynomial.polynomial.polyfit(t, logit, 1)
        level, b = _minimise(residuals, start, q.max())
        if abs(b) > 1:
            raise _too_erratic(support)
        return cls(float(np.exp(level - b * centre)), float(b))


def _too_erratic(support: tuple[int, int]) -> MethodError:
    return MethodError(
        f"The rates at ages {support[0]}–{support[1]} are so erratic that the best curve is a "
        "step. Graduate them first, widen the support, or choose a simpler model."
    )


def _centred(observed: pd.Series) -> tuple[float, Floats, Floats]:
    ages, q = observed.index.to_numpy(np.float64), observed.to_numpy()
    if np.count_nonzero((q > 0) & (q < 1)) < 2:
        raise MethodError(
            f"Fewer than two rates at ages {spans(observed.index)} lie between 0 and 1. "
            "Graduate the rates first, or choose a support with more deaths."
        )
    return float(ages.mean()), ages - ages.mean(), q


def _force(q: Floats) -> Floats:
    return -np.log1p(-np.minimum(q, 0.999))


def _shape(t: Floats, b: Floats, p: Floats) -> Floats:
    """The logistic curve with value 0 and slope 1 at t = 0."""
    growth = np.expm1(b * t)
    return growth / (b * (1 + p * growth))


def _best_on_grid(t: Floats, q: Floats) -> Floats:
    grid = np.meshgrid(np.geomspace(_LOWEST[0], _HIGHEST[0], 40), np.linspace(0, _HIGHEST[1], 41))
    b, p = (axis.reshape(-1, 1) for axis in grid)
    shape, force = _shape(t, b, p), _force(q)
    # An error in μ is one in q times 1 − q.
    weights = np.exp(-2 * force) / np.exp(-2 * force).sum()
    deviation = shape - (shape @ weights)[:, None]
    slope = deviation @ (weights * force) / (deviation**2 @ weights)
    level = weights @ force - slope * (shape @ weights)
    best = np.argmin((level[:, None] + slope[:, None] * shape - force) ** 2 @ weights)
    return np.array([level[best], slope[best], b[best, 0], p[best, 0]])


def _minimise(
    residuals: Callable[[Floats], Floats],
    start: Floats,
    scale: float,
    bounds: tuple[Floats | float, Floats | float] = (-np.inf, np.inf),
) -> Floats:
    fit = scipy.optimize.least_squares(
        lambda point: residuals(point) / scale,
        start,
        bounds=bounds,
        jac="3-point",
        x_scale="jac",
        ftol=1e-12,
        xtol=1e-12,
        gtol=1e-14,
        max_nfev=2000,
    )
    if not fit.success:
        raise MethodError(
            "The fit of the tail did not converge: the rates on the support do not determine "
            "its parameters. Widen the support, or choose a model with fewer parameters."
        )
    return np.asarray(fit.x)
