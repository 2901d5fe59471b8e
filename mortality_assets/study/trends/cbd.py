"""The model of Cairns, Blake and Dowd."""

from typing import ClassVar, Literal

from mortality_assets.message import say
from mortality_assets.methods.trend.dynamics import Scale
from mortality_assets.methods.trend.terms import Term
from mortality_assets.model.arrays import Floats
from mortality_assets.study.trends._period_cohort import OldAgeModel


class CairnsBlakeDowd(OldAgeModel):
    formula: ClassVar[str] = say("ln m or logit q = k1(t) + (x − x̄)·k2(t)")
    typeset: ClassVar[str] = "eta(x, t) = k_t^((1)) + (x - macron(x)) k_t^((2))"

    method: Literal["cbd"]
    #: ``logit`` is the original: logit q, with binomial deaths on the initial exposure.
    link: Literal["log", "logit"] = "log"

    @property
    def described(self) -> Scale:
        return "logit" if self.link == "logit" else "mu"

    def terms(self, u: Floats) -> list[Term]:
        return [Term("k1", "year"), Term("k2", "year", u)]
