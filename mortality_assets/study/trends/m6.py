"""The model of Cairns, Blake and Dowd with a cohort effect."""

from typing import ClassVar, Literal

from mortality_assets.message import say
from mortality_assets.methods.trend.terms import Term
from mortality_assets.model.arrays import Floats
from mortality_assets.study.trends._period_cohort import OldAgeModel


class M6(OldAgeModel):
    formula: ClassVar[str] = say("ln m = k1(t) + (x − x̄)·k2(t) + g(t − x), with Σg = Σc·g = 0")
    typeset: ClassVar[str] = "ln m(x, t) = k_t^((1)) + (x - macron(x)) k_t^((2)) + g_(t - x)"

    method: Literal["m6"]

    def terms(self, u: Floats) -> list[Term]:
        return [Term("k1", "year"), Term("k2", "year", u), Term("g", "birth_year", constraints=2)]
