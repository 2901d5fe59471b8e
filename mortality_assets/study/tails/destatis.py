"""The method of the German Federal Statistical Office."""

from typing import Literal

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.tail.destatis import DESTATIS_POINTS, DESTATIS_SUPPORT, Destatis
from mortality_assets.model.partition import Sex
from mortality_assets.study.tails._polynomial import ConstrainedTail


class DestatisTail(ConstrainedTail):
    formula = say("ln(1 − q) = a + b·x + c·x², through a given point")
    typeset = "ln(1 - q_x) = a + b x + c x^2"
    polynomial = Destatis

    method: Literal["destatis"]

    def usual_support(self, curve: pd.Series, last_age: int) -> tuple[int, int]:
        return DESTATIS_SUPPORT

    def point(self, sex: Sex) -> tuple[int, float]:
        if point := super().point(sex) or DESTATIS_POINTS.get(sex):
            return point
        raise InputError(
            "The method 'destatis' has its own point for men and for women only. "
            "Give one, such as through = { age = 112, q = 0.6 }."
        )
