"""Siler's law: a force that falls in childhood, a constant one, and one that rises with age."""

from dataclasses import dataclass
from math import exp, log

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mortality_assets.methods.graduation.law import CHILDHOOD_BELOW, Coordinate, Law, Search, Sketch
from mortality_assets.model.arrays import Floats


@dataclass(frozen=True)
class Siler(Law):
    A: float
    B: float
    C: float
    D: float
    E: float

    name = "siler"
    formula = "μ = A exp(−Bx) + C + D exp(Ex); q = 1 − exp(−∫μ)"
    typeset = "mu_x = A e^(-B x) + C + D e^(E x)"
    fits_infants = True

    def force(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, dtype=float)
        return self.A * np.exp(-self.B * x) + self.C + self.D * np.exp(self.E * x)

    def integrated_force(self, x: Floats) -> Floats:
        childhood = self.A * np.exp(-self.B * x) * scipy.special.exprel(-self.B)
        ageing = self.D * np.exp(self.E * x) * scipy.special.exprel(self.E)
        return np.asarray(childhood + self.C + ageing)

    @classmethod
    def search(cls, data: Sketch) -> Search:
        """Childhood is sought as its force over the first year of the data, or left out."""
        floor, young = data.floor, data.first_age < CHILDHOOD_BELOW
        coordinates = [Coordinate("C", 0.5, 0), *data.ageing("D", "E", from_age=40)]
        if young:
            coordinates += [
                Coordinate("A", log(data.force[0]), log(1e-12), log(10)),
                Coordinate("B", 0.0, log(0.01), log(10)),
            ]

        def law(p: Floats) -> Law:
            level, growth = data.exponential(p[1], p[2])
            fall = exp(p[4]) if young else 0.0
            start = exp(p[3] + fall * data.first_age) / scipy.special.exprel(-fall) if young else 0
            return cls(float(start), fall, floor * p[0], level, log(growth))

        return Search(law, coordinates, [{"B": log(0.2)}] if young else [])
