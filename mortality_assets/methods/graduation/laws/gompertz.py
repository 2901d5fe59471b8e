"""Gompertz's law."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mortality_assets.methods.graduation.law import Law, Search, Sketch
from mortality_assets.model.arrays import Floats


@dataclass(frozen=True)
class Gompertz(Law):
    B: float
    c: float

    name = "gompertz"
    formula = "μ = Bc^x; q = 1 − exp(−∫μ)"
    typeset = "mu_x = B c^x"

    def force(self, x: ArrayLike) -> Floats:
        return self.B * self.c ** np.asarray(x, dtype=float)

    def integrated_force(self, x: Floats) -> Floats:
        return self.force(x) * float(scipy.special.exprel(np.log(self.c)))

    @classmethod
    def search(cls, data: Sketch) -> Search:
        return Search(lambda p: cls(*data.exponential(*p)), data.ageing("B", "c"))
