"""What ``trend_factors`` is made from."""

from dataclasses import dataclass

from mortality_assets.model.partition import Partition
from mortality_assets.stages.contract import Needs, Stage
from mortality_assets.stages.projection.inputs import TrendInputs, reading
from mortality_assets.stages.result import Result
from mortality_assets.study.settings import Settings
from mortality_assets.study.table import TableSettings
from mortality_assets.study.trend import Estimate, TrendMethod
from mortality_assets.study.trend_orders import Shaped, shaped


@dataclass(frozen=True)
class TrendNeeds(Needs):
    inputs: TrendInputs
    table: TableSettings
    partition: Partition
    #: For the base year. A calibrated table may rest on the trend, so there the experience tells.
    second_order_table: Result | None
    raw_rates: Result | None
    trend_margin: Result | None

    @property
    def trend(self) -> TrendMethod:
        """With the margin that a ``margin_level`` has led to."""
        if self.trend_margin is None:
            return self.inputs.trend
        return self.inputs.trend.model_copy(update={"margin": self.trend_margin.figures["margin"]})

    @property
    def base_year(self) -> float:
        """As stated, else that of the table's basis, else the middle of the period."""
        table = self.second_order_table or self.raw_rates
        own = None if table is None else table.basis.base_year
        return self.trend.base_year or own or self.partition.period.middle

    def second_order(self) -> tuple[Estimate, Shaped]:
        data = self.inputs.data()
        estimate = self.trend.estimate(data)
        return estimate, shaped(self.trend, estimate, data, self.base_year)


def for_study(stage: Stage, settings: Settings) -> Stage:
    """The stage, without the ``TrendNeeds`` that this study's trend does not use."""
    trend, unused = settings.trend, {"second_order_table", "raw_rates"}
    if trend.moves_rates and trend.base_year is None:
        unused.remove("raw_rates" if settings.calibration else "second_order_table")
    return reading(stage, [trend]).without(*unused)
