"""The model of Cairns, Blake and Dowd with a quadratic term and a cohort effect."""

from typing import ClassVar, Literal

import numpy as np

from mortality_assets.message import say
from mortality_assets.methods.trend.terms import Term
from mortality_assets.model.arrays import Floats
from mortality_assets.study.trends._period_cohort import OldAgeModel


class M7(OldAgeModel):
    formula: ClassVar[str] = say(
        "ln m = k1(t) + u·k2(t) + (u² − σ²)·k3(t) + g(t − x), with u = x − x̄, σ² the mean of u², "
        "and Σg = Σc·g = Σc²·g = 0"
    )
    typeset: ClassVar[str] = (
        "ln m(x, t) = k_t^((1)) + u k_t^((2)) + (u^2 - sigma^2) k_t^((3)) + g_(t - x)"
    )

    method: Literal["m7"]

    def terms(self, u: Floats) -> list[Term]:
        return [
            Term("k1", "year"),
            Term("k2", "year", u),
            Term("k3", "year", u**2 - np.mean(u**2)),
            Term("g", "birth_year", constraints=3),
        ]
