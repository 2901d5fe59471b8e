"""Beard's law: Gompertz's for lives of unequal frailty. It levels off at μ = B/D."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mortality_assets.methods.graduation.law import Coordinate, Law, Search, Sketch
from mortality_assets.model.arrays import Floats


@dataclass(frozen=True)
class Beard(Law):
    B: float
    c: float
    D: float

    name = "beard"
    formula = "μ = Bc^x/(1 + Dc^x); q = 1 − exp(−∫μ)"
    typeset = "mu_x = (B c^x) / (1 + D c^x)"

    def force(self, x: ArrayLike) -> Floats:
        return self.B / (self.c ** -np.asarray(x, dtype=float) + self.D)

    def integrated_force(self, x: Floats) -> Floats:
        # B ln((1 + Dc^(x+1))/(1 + Dc^x)) / (D ln c), written to hold at D = 0 and c = 1.
        rise = self.D * (self.c - 1) / (self.c**-x + self.D)
        growth = scipy.special.exprel(np.log(self.c)) / scipy.special.exprel(np.log1p(rise))
        return np.asarray(self.force(x) * growth)

    @classmethod
    def search(cls, data: Sketch) -> Search:
        """The last coordinate is Dc^x at the last age."""

        def law(p: Floats) -> Law:
            scale, growth = data.exponential(p[0], p[1])
            return cls(scale * (1 + p[2]), growth, p[2] / growth**data.last_age)

        return Search(law, [*data.ageing("B", "c"), Coordinate("D", 0.1, 0, 1e6)], [{"D": 3.0}])
