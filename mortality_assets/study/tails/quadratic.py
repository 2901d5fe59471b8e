"""A parabola in q, from the end of the curve to 1 at the final age."""

from typing import Literal, Self

from pydantic import model_validator

from mortality_assets.message import say
from mortality_assets.methods.tail.quadratic import Quadratic
from mortality_assets.study.tail import Curve, Parameters, TailMethod
from mortality_assets.study.tails._polynomial import ParabolaParameters


class QuadraticTail(TailMethod):
    formula = say(
        "q = a + b·x + c·x², with the curve's last value and slope, and 1 at the final age"
    )
    typeset = "q_x = a + b x + c x^2"

    method: Literal["quadratic"]
    parameters: ParabolaParameters | None = None

    @model_validator(mode="after")
    def _has_a_join(self) -> Self:
        if self.from_age == "closest" and self.parameters is None:
            raise ValueError("this model starts from the curve's value, so give from_age as an age")
        return self

    def fit(self, curve: Curve) -> Parameters:
        return Quadratic.closing(curve.q, curve.join(), curve.final_age).parameters()

    def model(self, parameters: Parameters) -> Quadratic:
        return Quadratic(**parameters)
