"""The logistic tail."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mortality_assets.message import Message, say
from mortality_assets.methods.curve import CurveLike
from mortality_assets.methods.graduation.working import signed
from mortality_assets.methods.tail.least_squares import centred, force_of, minimise, too_erratic
from mortality_assets.methods.tail.model import TailModel, support_rates
from mortality_assets.model.arrays import Floats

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

    def working(self, age: int) -> Message:
        return say(
            "1 − exp(−({beta:.10g} × {growth} / (1 {alpha} × {growth}) {c}))",
            beta=self.beta,
            growth=say("e^({b:.10g} × {age})", b=self.b, age=age),
            alpha=signed(self.alpha),
            c=signed(self.c),
        )

    @classmethod
    def fit(cls, curve: CurveLike, support: tuple[int, int]) -> Self:
        """Least squares on q among the curves without a pole (α ≥ 0).

        α, β and c are nearly collinear, so the search runs on μ = m + s·g(t; b, p), with m and s
        the force and its slope in the middle of the support, and p the share of the plateau
        reached there. μ is linear in m and s, which lets a grid over b and p find the start.
        """
        centre, t, q = centred(support_rates(curve, support, at_least=4))

        def residuals(point: Floats) -> Floats:
            force = point[0] + point[1] * _shape(t, point[2], point[3])
            return -np.expm1(-np.maximum(force, -50)) - q

        bounds = (np.r_[-np.inf, -np.inf, _LOWEST], np.r_[np.inf, np.inf, _HIGHEST])
        m, s, b, p = minimise(residuals, _best_on_grid(t, q), q.max(), bounds)
        if b > 0.999 * _HIGHEST[0] and abs(s) > 1e-9:
            raise too_erratic(support)
        shift = np.exp(-b * centre)
        return cls(
            alpha=float(p / (1 - p) * shift),
            beta=float(s / (b * (1 - p) ** 2) * shift),
            b=float(b),
            c=float(m - s / (b * (1 - p))),
        )


def _shape(t: Floats, b: Floats, p: Floats) -> Floats:
    """The logistic curve with value 0 and slope 1 at t = 0."""
    growth = np.expm1(b * t)
    return growth / (b * (1 + p * growth))


def _best_on_grid(t: Floats, q: Floats) -> Floats:
    grid = np.meshgrid(np.geomspace(_LOWEST[0], _HIGHEST[0], 40), np.linspace(0, _HIGHEST[1], 41))
    b, p = (axis.reshape(-1, 1) for axis in grid)
    shape, force = _shape(t, b, p), force_of(q)
    # An error in μ is one in q times 1 − q.
    weights = np.exp(-2 * force) / np.exp(-2 * force).sum()
    deviation = shape - (shape @ weights)[:, None]
    slope = deviation @ (weights * force) / (deviation**2 @ weights)
    level = weights @ force - slope * (shape @ weights)
    best = np.argmin((level[:, None] + slope[:, None] * shape - force) ** 2 @ weights)
    return np.array([level[best], slope[best], b[best, 0], p[best, 0]])
