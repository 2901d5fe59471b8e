"""Kostaki's law: that of Heligman and Pollard, with a hump that is not symmetric."""

from dataclasses import dataclass
from math import exp

import numpy as np

from mortality_assets.message import Message, say
from mortality_assets.methods.graduation.law import Law, Search, Sketch
from mortality_assets.methods.graduation.laws.heligman_pollard import HeligmanPollard
from mortality_assets.model.arrays import Floats


@dataclass(frozen=True)
class Kostaki(Law):
    A: float
    B: float
    C: float
    D: float
    E1: float
    E2: float
    F: float
    G: float
    H: float

    name = "kostaki"
    formula = say(
        "q/(1 − q) = A^((x + B)^C) + D exp(−E(ln x − ln F)²) + GH^x, with E = E1 up to the age F "
        "and E2 above it"
    )
    typeset = "q_x / (1 - q_x) = A^((x + B)^C) + D e^(-E_(1,2) (ln x - ln F)^2) + G H^x"
    fits_infants = True

    def _symmetric(self, width: float) -> HeligmanPollard:
        return HeligmanPollard(self.A, self.B, self.C, self.D, width, self.F, self.G, self.H)

    def integrated_force(self, x: Floats) -> Floats:
        rising, falling = (self._symmetric(e).integrated_force(x) for e in (self.E1, self.E2))
        return np.where(x <= self.F, rising, falling)

    @classmethod
    def search(cls, data: Sketch) -> Search:
        """Heligman and Pollard's search, with one more coordinate if the data show a hump."""
        symmetric = HeligmanPollard.search(data)
        first = [c._replace(name="E1") if c.name == "E" else c for c in symmetric.coordinates]
        second = [c._replace(name="E2") for c in symmetric.coordinates if c.name == "E"]

        def law(p: Floats) -> Law:
            values = symmetric.law(p[: len(first)]).parameters
            width = values.pop("E")
            return cls(**values, E1=width, E2=exp(p[-1]) if second else width)

        wide = [start | {"E1": start["E"], "E2": start["E"]} for start in symmetric.restarts]
        return Search(law, [*first, *second], [*wide, *({"E2": 0.0} for _ in second)])

    def working(self, age: int, q: float) -> list[Message]:
        return self._symmetric(self.E1 if age <= self.F else self.E2).working(age, q)
