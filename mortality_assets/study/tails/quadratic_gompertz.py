"""Gompertz's law with a quadratic term."""

from typing import Literal

from mortality_assets.methods.tail.gompertz import QuadraticGompertz
from mortality_assets.study.tails._polynomial import ConstrainedTail


class QuadraticGompertzTail(ConstrainedTail):
    formula = "ln(−ln(1 − q)) = a + b·x + c·x²"
    typeset = "ln(-ln(1 - q_x)) = a + b x + c x^2"
    polynomial = QuadraticGompertz

    method: Literal["quadratic-gompertz"]
