"""Perks's law, which levels off at old ages."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mortality_assets.methods.graduation.law import Coordinate, Law, Search, Sketch
from mortality_assets.model.arrays import Floats


@dataclass(frozen=True)
class Perks(Law):
    A: float
    B: float
    c: float
    D: float

    name = "perks"
    formula = "μ = (A + Bc^x)/(1 + Dc^x); q = 1 − exp(−∫μ)"
    typeset = "mu_x = (A + B c^x) / (1 + D c^x)"

    def force(self, x: ArrayLike) -> Floats:
        growth = self.c ** np.asarray(x, dtype=float)
        return (self.A + self.B * growth) / (1 + self.D * growth)

    def integrated_force(self, x: Floats) -> Floats:
        # A + (B/D − A) ln((1 + Dc^(x+1))/(1 + Dc^x)) / ln c, written to hold at D = 0 and c = 1.
        damped = self.c**x / (1 + self.D * self.c**x)
        rise = self.D * damped * (self.c - 1)
        mean = damped * scipy.special.exprel(np.log(self.c)) / scipy.special.exprel(np.log1p(rise))
        return np.asarray(self.A + (self.B - self.A * self.D) * mean)

    @classmethod
    def search(cls, data: Sketch) -> Search:
        """The last coordinate is Dc^x at the last age."""
        floor = data.floor

        def law(p: Floats) -> Law:
            scale, growth = data.exponential(p[1], p[2])
            return cls(floor * p[0], scale * (1 + p[3]), growth, p[3] / growth**data.last_age)

        ageing = data.ageing("B", "c", from_age=40)
        coordinates = [Coordinate("A", 0.5, 0), *ageing, Coordinate("D", 0.1, 0, 1e6)]
        return Search(law, coordinates, [{"D": 3.0}])
