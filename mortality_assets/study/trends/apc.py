"""The age-period-cohort model."""

from typing import ClassVar, Literal

from mortality_assets.message import say
from mortality_assets.methods.trend.terms import Term
from mortality_assets.model.arrays import Floats
from mortality_assets.study.trends._period_cohort import PeriodCohortModel


class AgePeriodCohort(PeriodCohortModel):
    formula: ClassVar[str] = say("ln m = a(x) + k(t) + g(t − x), with Σk = Σg = Σc·g = 0")
    typeset: ClassVar[str] = "ln m(x, t) = a_x + k_t + g_(t - x)"

    method: Literal["apc"]

    def terms(self, u: Floats) -> list[Term]:
        return [
            Term("a", "age"),
            Term("k", "year", constraints=1),
            Term("g", "birth_year", constraints=2),
        ]
