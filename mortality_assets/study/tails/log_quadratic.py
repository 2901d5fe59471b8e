"""A parabola in ln q."""

from typing import Literal

from mortality_assets.methods.tail.log_quadratic import LogQuadratic
from mortality_assets.study.tails._polynomial import ConstrainedTail


class LogQuadraticTail(ConstrainedTail):
    formula = "ln q = a + b·x + c·x²"
    typeset = "ln q_x = a + b x + c x^2"
    polynomial = LogQuadratic

    method: Literal["log-quadratic"]
