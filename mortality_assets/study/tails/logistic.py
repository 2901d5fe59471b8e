"""The logistic curve."""

from typing import Literal

from mortality_assets.methods.tail.logistic import Logistic
from mortality_assets.study.base import Section
from mortality_assets.study.tail import Coefficient, Curve, Parameters, SupportedTail


class LogisticParameters(Section):
    alpha: Coefficient
    beta: Coefficient
    b: Coefficient
    c: Coefficient


class LogisticTail(SupportedTail):
    formula = "q = 1 − exp(−(β·e^(bx) / (1 + α·e^(bx)) + c))"
    typeset = "q_x = 1 - exp(-((beta e^(b x)) / (1 + alpha e^(b x)) + c))"

    method: Literal["logistic"]
    parameters: LogisticParameters | None = None

    def fit(self, curve: Curve) -> Parameters:
        return Logistic.fit(curve.q, curve.support).parameters()

    def model(self, parameters: Parameters) -> Logistic:
        return Logistic(**parameters)
