"""A trend for each age, plus one for each birth year."""

from typing import ClassVar, Literal

from mortality_assets.message import say
from mortality_assets.methods.trend.cohorts import synthesis_trend
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.study.trends._by_birth_year import TrendByBirthYear


class SynthesisTrend(TrendByBirthYear):
    formula: ClassVar[str] = say("F(x, u) = F(x) + G(u + 1 − x), where G has the weighted mean 0")
    typeset: ClassVar[str] = "F(x, u) = F(x) + G(u + 1 - x)"

    method: Literal["synthesis"]

    def fit_to(self, history: History) -> TrendFit:
        return synthesis_trend(history, min_changes=self.min_changes)
