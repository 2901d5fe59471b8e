"""The model of Lee and Carter with a cohort effect, after Renshaw and Haberman."""

from typing import ClassVar, Literal

from mortality_assets.message import say
from mortality_assets.methods.trend.bilinear import fit_bilinear
from mortality_assets.methods.trend.cells import Cells
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.period_cohort import period_cohort_fit
from mortality_assets.methods.trend.terms import Term
from mortality_assets.study.trends._period_cohort import PeriodCohortModel


class RenshawHaberman(PeriodCohortModel):
    formula: ClassVar[str] = say("ln m = a(x) + b(x)·k(t) + g(t − x), with Σb = 1 and Σk = Σg = 0")
    typeset: ClassVar[str] = "ln m(x, t) = a_x + b_x k_t + g_(t - x)"

    method: Literal["renshaw-haberman"]
    #: False adds Σc·g = 0, after Hunt and Villegas, so that k and g cannot trade a trend.
    cohort_trend: bool = True

    def fit_cells(self, cells: Cells) -> TrendFit:
        level = Term("a", "age")
        cohort = Term("g", "birth_year", constraints=1 if self.cohort_trend else 2)
        remedy = "Fit more years, or choose the model 'apc'."
        remedy += " Or set cohort_trend = false." * self.cohort_trend
        values, count = fit_bilinear(cells, [level, cohort], remedy)
        terms = [level, Term("k", "year", values["b"]), cohort]
        return period_cohort_fit(cells, terms, values, count, shown=[Term("b", "age")])
