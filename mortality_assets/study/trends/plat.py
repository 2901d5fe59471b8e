"""Plat's model, in its form for old ages."""

from typing import ClassVar, Literal

from mortality_assets.message import say
from mortality_assets.methods.trend.terms import Term
from mortality_assets.model.arrays import Floats
from mortality_assets.study.trends._period_cohort import OldAgeModel


class Plat(OldAgeModel):
    formula: ClassVar[str] = say(
        "ln m = a(x) + k1(t) − (x − x̄)·k2(t) + g(t − x), with Σk1 = Σk2 = 0 "
        "and Σg = Σc·g = Σc²·g = 0"
    )
    typeset: ClassVar[str] = "ln m(x, t) = a_x + k_t^((1)) - (x - macron(x)) k_t^((2)) + g_(t - x)"

    method: Literal["plat"]

    def terms(self, u: Floats) -> list[Term]:
        return [
            Term("a", "age"),
            Term("k1", "year", constraints=1),
            Term("k2", "year", -u, constraints=1),
            Term("g", "birth_year", constraints=3),
        ]
