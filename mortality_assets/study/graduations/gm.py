"""The settings that GM(r,s) has beyond those of every law."""

from typing import Literal, Self

from pydantic import Field, model_validator

from mortality_assets.methods.graduation.laws.gm import MAX_TERMS, GompertzMakeham
from mortality_assets.study.graduation import LawMethod


class GompertzMakehamMethod(LawMethod):
    law = GompertzMakeham

    method: Literal["gm"] = "gm"
    #: The number of terms in the polynomial, up to 8.
    r: int = Field(default=1, ge=0, le=MAX_TERMS)
    #: The number of terms in the exponent, up to 8.
    s: int = Field(default=3, ge=0, le=MAX_TERMS)

    @model_validator(mode="after")
    def _parameters_match(self) -> Self:
        names = [f"a{i}" for i in range(self.r)] + [f"b{j}" for j in range(self.s)]
        if self.parameters is not None and set(self.parameters) != set(names):
            raise ValueError(
                f"GM({self.r},{self.s}) has the parameters {', '.join(names)}. "
                "Give exactly those, or change 'r' and 's'"
            )
        return self
