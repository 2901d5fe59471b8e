"""The law of Heligman and Pollard.

Its terms are childhood, the accident hump and ageing. A = 0 or D = 0 leaves one out.
"""

from dataclasses import dataclass
from math import exp, log

import numpy as np

from mortality_assets.message import Message, say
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
class HeligmanPollard(Law):
    A: float
    B: float
    C: float
    D: float
    E: float
    F: float
    G: float
    H: float

    name = "heligman-pollard"
    formula = "q/(1 − q) = A^((x + B)^C) + D exp(−E(ln x − ln F)²) + GH^x"
    typeset = "q_x / (1 - q_x) = A^((x + B)^C) + D e^(-E (ln x - ln F)^2) + G H^x"
    fits_infants = True

    def integrated_force(self, x: Floats) -> Floats:
        odds = self.G * self.H**x
        if self.A:
            odds = odds + self.A ** ((x + self.B) ** self.C)
        if self.D:
            with np.errstate(divide="ignore"):
                odds = odds + self.D * np.exp(-self.E * np.log(x / self.F) ** 2)
        return np.log1p(odds)

    @classmethod
    def search(cls, data: Sketch) -> Search:
        """The limits keep each term to its own stage of life. A term without data is left out."""
        coordinates = data.ageing("G", "H", from_age=45)
        restarts: list[dict[str, float]] = []
        if data.first_age < CHILDHOOD_BELOW:
            coordinates += [
                Coordinate("A", log(min(data.floor, 0.1)), log(1e-12), log(0.9)),
                Coordinate("B", log(0.02), log(1e-6), 0),
                Coordinate("C", log(0.11), log(1e-3), 0),
            ]
        if data.first_age < HUMP_BELOW:
            coordinates += [
                Coordinate("D", log(data.floor), log(1e-12), 0),
                Coordinate("E", log(10), log(0.1), log(200)),
                Coordinate("F", log(21), log(10), log(60)),
            ]
            restarts = [{"E": log(2), "F": log(35)}]

        def law(p: Floats) -> Law:
            values = dict.fromkeys("ABCDEF", 0.0)
            values |= {c.name: exp(value) for c, value in zip(coordinates[2:], p[2:], strict=True)}
            values["G"], values["H"] = data.exponential(p[0], p[1])
            return cls(**values)

        return Search(law, coordinates, restarts)

    def working(self, age: int, q: float) -> list[Message]:
        odds = q / (1 - q)
        return [say("q/(1 − q) = {odds:.8g} at x = {age}, so q = {q:.8g}", odds=odds, age=age, q=q)]
