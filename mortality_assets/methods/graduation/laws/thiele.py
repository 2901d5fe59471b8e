"""Thiele's law: a force that falls in childhood, a normal hump, and one that rises with age."""

from dataclasses import dataclass
from math import exp, log, pi, sqrt

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mortality_assets.methods.graduation.law import (
    CHILDHOOD_BELOW,
    HUMP_BELOW,
    Coordinate,
    Law,
    Search,
    Sketch,
)
from mortality_assets.model.arrays import Floats


@dataclass(frozen=True)
class Thiele(Law):
    A: float
    B: float
    C: float
    D: float
    E: float
    F: float
    G: float

    name = "thiele"
    formula = "μ = A exp(−Bx) + C exp(−½D(x − E)²) + F exp(Gx); q = 1 − exp(−∫μ)"
    typeset = "mu_x = A e^(-B x) + C e^(-D (x - E)^2 slash 2) + F e^(G x)"
    fits_infants = True

    def force(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, dtype=float)
        hump = self.C * np.exp(-self.D * (x - self.E) ** 2 / 2)
        return self.A * np.exp(-self.B * x) + hump + self.F * np.exp(self.G * x)

    def integrated_force(self, x: Floats) -> Floats:
        childhood = self.A * np.exp(-self.B * x) * scipy.special.exprel(-self.B)
        ageing = self.F * np.exp(self.G * x) * scipy.special.exprel(self.G)
        if self.D == 0:
            return np.asarray(childhood + self.C + ageing)
        root, normal = np.sqrt(self.D), scipy.special.ndtr
        share = normal(root * (x + 1 - self.E)) - normal(root * (x - self.E))
        return np.asarray(childhood + self.C * sqrt(2 * pi) / root * share + ageing)

    @classmethod
    def search(cls, data: Sketch) -> Search:
        """The limits keep each term to its own stage of life. A term without data is left out.

        Childhood is sought as its force over the first year of the data.
        """
        coordinates = data.ageing("F", "G", from_age=45)
        restarts: list[dict[str, float]] = []
        if data.first_age < CHILDHOOD_BELOW:
            coordinates += [
                Coordinate("A", log(data.force[0]), log(1e-12), log(10)),
                Coordinate("B", 0.0, log(0.01), log(10)),
            ]
        if data.first_age < HUMP_BELOW:
            coordinates += [
                Coordinate("C", log(data.floor), log(1e-12), 0),
                Coordinate("D", log(0.04), log(1e-4), 0),
                Coordinate("E", log(22), log(10), log(60)),
            ]
            restarts = [{"D": log(0.003), "E": log(40)}, {"B": log(0.2)}]

        def law(p: Floats) -> Law:
            values = dict.fromkeys("ABCDE", 0.0)
            values |= {c.name: exp(value) for c, value in zip(coordinates[2:], p[2:], strict=True)}
            fall = values["B"]
            values["A"] *= exp(fall * data.first_age) / float(scipy.special.exprel(-fall))
            level, growth = data.exponential(p[0], p[1])
            return cls(**values, F=level, G=log(growth))

        return Search(law, coordinates, restarts)
