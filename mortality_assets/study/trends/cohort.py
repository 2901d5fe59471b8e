"""A trend for each birth year."""

from typing import ClassVar, Literal

from mortality_assets.methods.trend.cohorts import cohort_trend
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.study.trends._by_birth_year import TrendByBirthYear


class CohortTrend(TrendByBirthYear):
    formula: ClassVar[str] = "F(x, u) = G(u + 1 − x)"
    typeset: ClassVar[str] = "F(x, u) = G(u + 1 - x)"

    method: Literal["cohort"]

    def fit_to(self, history: History) -> TrendFit:
        return cohort_trend(history, min_changes=self.min_changes)
