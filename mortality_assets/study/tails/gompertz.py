"""Gompertz's law, as a straight line."""

from typing import Literal

from mortality_assets.methods.tail.gompertz import LinearGompertz
from mortality_assets.study.tails._polynomial import ConstrainedTail, LineParameters


class GompertzTail(ConstrainedTail):
    formula = "ln(−ln(1 − q)) = a + b·x"
    typeset = "ln(-ln(1 - q_x)) = a + b x"
    polynomial = LinearGompertz

    method: Literal["gompertz"]
    parameters: LineParameters | None = None  # type: ignore[assignment]
