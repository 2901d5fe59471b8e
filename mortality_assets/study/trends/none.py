"""No trend: the prudent choice for death risk."""

from typing import ClassVar, Literal

from mortality_assets.message import Message, say
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.study.trend_method import Estimate, TrendData, TrendMethod


class NoTrend(TrendMethod):
    formula: ClassVar[str] = "F = 0"
    typeset: ClassVar[str] = "F = 0"

    method: Literal["none"]

    @property
    def has_trend(self) -> bool:
        return self.adds_a_trend

    def estimate(self, data: TrendData) -> Estimate:
        return Estimate(Trend(0.0))

    def account(self, estimate: Estimate, age: int, year: int) -> list[Message]:
        return [say("There is no trend: F = 0.")]
