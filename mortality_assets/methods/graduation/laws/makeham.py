"""Makeham's law: Gompertz's, and a constant."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from mortality_assets.methods.graduation.law import Coordinate, Law, Search, Sketch
from mortality_assets.methods.graduation.laws.gompertz import Gompertz
from mortality_assets.model.arrays import Floats


@dataclass(frozen=True)
class Makeham(Law):
    A: float
    B: float
    c: float

    name = "makeham"
    formula = "μ = A + Bc^x; q = 1 − exp(−∫μ)"
    typeset = "mu_x = A + B c^x"

    def force(self, x: ArrayLike) -> Floats:
        return self.A + Gompertz(self.B, self.c).force(x)

    def integrated_force(self, x: Floats) -> Floats:
        return self.A + Gompertz(self.B, self.c).integrated_force(x)

    @classmethod
    def search(cls, data: Sketch) -> Search:
        floor = data.floor
        return Search(
            lambda p: cls(floor * p[0], *data.exponential(*p[1:])),
            [Coordinate("A", 0.5, 0), *data.ageing("B", "c", from_age=40)],
        )
