"""A constant yearly improvement at each age, anchored at the last year."""

import math
from typing import ClassVar, Literal

from mortality_assets.message import Message, say
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.stepwise import stepwise_trend
from mortality_assets.study.trend_method import FittedTrend


class StepwiseTrend(FittedTrend):
    formula: ClassVar[str] = say("q(x, t) = q(x, tₙ)·(1 − f(x))^(t − tₙ), and F = −ln(1 − f)")
    typeset: ClassVar[str] = "q(x, t) = q(x, t_n) (1 - f(x))^(t - t_n), quad F = -ln(1 - f)"

    method: Literal["stepwise"]

    def fit_to(self, history: History) -> TrendFit:
        return stepwise_trend(history)

    def working(self, fit: TrendFit, age: int, year: int) -> list[Message]:
        factor = float(fit.trend.factor(age))
        return [
            say(
                "Least squares on q gives f = {f:.8f}, F = {factor:.8f}.",
                f=-math.expm1(-factor),
                factor=factor,
            )
        ]
