"""De Moivre's law. Nobody survives to ω."""

from dataclasses import dataclass
from math import exp, log

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.methods.graduation.law import Coordinate, Law, Search, Sketch
from mortality_assets.model.arrays import Floats


@dataclass(frozen=True)
class DeMoivre(Law):
    omega: float

    name = "de-moivre"
    formula = "μ = 1/(ω − x); q = 1 − exp(−∫μ)"
    typeset = "mu_x = 1 / (omega - x)"

    def force(self, x: ArrayLike) -> Floats:
        return 1 / (self.omega - np.asarray(x, dtype=float))

    def integrated_force(self, x: Floats) -> Floats:
        return -np.log1p(-1 / np.maximum(self.omega - x, 1))

    @classmethod
    def search(cls, data: Sketch) -> Search:
        """The coordinate is ln q at the last age."""
        start = min(log(np.average(data.force, weights=data.weights)), -0.1)
        return Search(
            lambda p: cls(data.last_age + exp(-p[0])), [Coordinate("omega", start, -40, 0)]
        )
