"""Kannisto's tail: the logistic with β = α and c = 0."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from mortality_assets.errors import MethodError
from mortality_assets.message import Message, say
from mortality_assets.methods.curve import CurveLike
from mortality_assets.methods.tail.least_squares import centred, force_of, minimise, too_erratic
from mortality_assets.methods.tail.model import TailModel, support_rates
from mortality_assets.model.arrays import Floats


@dataclass(frozen=True)
class Kannisto(TailModel):
    """q = 1 − exp(−α·e^(bx) / (1 + α·e^(bx)))"""

    alpha: float
    b: float

    def _rates(self, x: Floats) -> Floats:
        return -np.expm1(-self.alpha / (np.exp(-self.b * x) + self.alpha))

    def pole(self) -> float | None:
        return float(-np.log(-self.alpha) / self.b) if self.alpha < 0 and self.b else None

    def working(self, age: int) -> Message:
        term = say("{alpha:.10g} × e^({b:.10g} × {age})", alpha=self.alpha, b=self.b, age=age)
        return say("1 − exp(−{term} / (1 + {term}))", term=term)

    @classmethod
    def fit(cls, curve: CurveLike, support: tuple[int, int]) -> Self:
        """Least squares on q, started from the straight line through logit μ."""
        centre, t, q = centred(support_rates(curve, support, at_least=2))
        if np.median(q) >= -np.expm1(-1):
            raise MethodError(
                f"Kannisto's model stays below q = 0.632, and most rates at ages {support[0]}–"
                f"{support[1]} lie above. Choose a younger support or another model."
            )
        logit = scipy.special.logit(np.clip(force_of(q), 1e-3 * q.max(), 0.99))

        def residuals(line: Floats) -> Floats:
            return -np.expm1(-scipy.special.expit(line[0] + line[1] * t)) - q

        start = np.polynomial.polynomial.polyfit(t, logit, 1)
        level, b = minimise(residuals, start, q.max())
        if abs(b) > 1:
            raise too_erratic(support)
        return cls(float(np.exp(level - b * centre)), float(b))
