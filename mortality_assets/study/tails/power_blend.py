"""A force that runs from the curve's to a set value, as in the British tables of the 00 series."""

from typing import Literal

from pydantic import Field

from mortality_assets.message import say
from mortality_assets.methods.tail.power_blend import PowerBlend, force_at
from mortality_assets.study.base import Age, Section
from mortality_assets.study.tail import Curve, Force, Parameters, TailMethod


class BlendParameters(Section):
    start_force: Force


class PowerBlendTail(TailMethod):
    formula = say(
        "q = 1 − exp(−∫μ) by Boole's rule, μ = w·start_force + (1 − w)·end_force, "
        "w = ((end_age − x) / (end_age − from_age))^power"
    )
    typeset = "mu_x = w_x mu_a + (1 - w_x) mu_z, quad w_x = ((z - x) / (z - a))^p"

    method: Literal["power-blend"]
    #: The first age of the tail.
    from_age: Age = 100
    parameters: BlendParameters | None = None
    #: The age at which the force of mortality is ``end_force``.
    end_age: Age = 120
    #: The force of mortality at ``end_age``.
    end_force: Force = 1.0
    #: The exponent of the weight w.
    power: float = Field(1.25, gt=0, le=100)

    def fit(self, curve: Curve) -> Parameters:
        return {"start_force": force_at(curve.q, self.from_age)}

    def model(self, parameters: Parameters) -> PowerBlend:
        start = parameters["start_force"]
        return PowerBlend(start, self.from_age, self.end_force, self.end_age, self.power)
