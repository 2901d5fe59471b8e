"""A constant rate."""

from typing import Any, Literal, Self

from pydantic import model_validator

from mortality_assets.message import say
from mortality_assets.methods.tail.cap import Cap
from mortality_assets.study.base import Section
from mortality_assets.study.keys import Probability
from mortality_assets.study.tail import Curve, Parameters, TailMethod


class CapParameters(Section):
    q: Probability


class CapTail(TailMethod):
    formula = say("q is held constant")
    typeset = "q_x = q"
    closes_table = False

    method: Literal["cap"]
    parameters: CapParameters | None = None

    @model_validator(mode="before")
    @classmethod
    def _rate_is_a_parameter(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "q" in keys:
            raise ValueError(
                "give the rate to hold as parameters = { q = 0.45 }. To hold another model from "
                "the age at which it reaches a rate, give that model max_q"
            )
        return keys

    @model_validator(mode="after")
    def _has_a_level(self) -> Self:
        if self.from_age == "closest" and self.parameters is None:
            raise ValueError('"closest" needs the rate to hold: parameters = { q = 0.45 }')
        return self

    def fit(self, curve: Curve) -> Parameters:
        return {"q": float(curve.q[curve.join()])}

    def model(self, parameters: Parameters) -> Cap:
        return Cap(**parameters)
