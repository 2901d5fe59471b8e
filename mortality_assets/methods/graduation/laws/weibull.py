"""Weibull's law."""

from dataclasses import dataclass
from math import exp, log

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.methods.graduation.law import Coordinate, Law, Search, Sketch
from mortality_assets.model.arrays import Floats


@dataclass(frozen=True)
class Weibull(Law):
    k: float
    n: float

    name = "weibull"
    formula = "μ = kx^n; q = 1 − exp(−∫μ)"
    typeset = "mu_x = k x^n"

    def force(self, x: ArrayLike) -> Floats:
        return self.k * np.asarray(x, dtype=float) ** self.n

    def integrated_force(self, x: Floats) -> Floats:
        power = self.n + 1
        if power == 0:
            return self.k * np.log1p(1 / x)
        return self.k * ((x + 1) ** power - x**power) / power

    @classmethod
    def search(cls, data: Sketch) -> Search:
        last = data.last_age + 0.5
        at_last, power = data.line(np.log((data.ages + 0.5) / last))
        # From age 0 the integral of x^n exists only for n > −1.
        lowest = -0.999 if data.first_age == 0 else -50
        return Search(
            lambda p: cls(exp(p[0] - p[1] * log(last)), p[1]),
            [Coordinate("k", at_last, -100, 30), Coordinate("n", power, lowest, 100)],
        )
