"""Kannisto's model."""

from typing import Literal

from mortality_assets.methods.tail.kannisto import Kannisto
from mortality_assets.study.base import Section
from mortality_assets.study.tail import Coefficient, Curve, Parameters, SupportedTail


class KannistoParameters(Section):
    alpha: Coefficient
    b: Coefficient


class KannistoTail(SupportedTail):
    formula = "q = 1 − exp(−α·e^(bx) / (1 + α·e^(bx)))"
    typeset = "q_x = 1 - exp(-(alpha e^(b x)) / (1 + alpha e^(b x)))"

    method: Literal["kannisto"]
    parameters: KannistoParameters | None = None

    def fit(self, curve: Curve) -> Parameters:
        return Kannisto.fit(curve.q, curve.support).parameters()

    def model(self, parameters: Parameters) -> Kannisto:
        return Kannisto(**parameters)
