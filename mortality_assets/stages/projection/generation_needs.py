"""What ``generation_table`` is made from."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_assets.methods.generations.diagonals import generation_table
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.history import History
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.rates import multiplied
from mortality_assets.model.tables import GenerationTable, PeriodTable
from mortality_assets.stages.calibration.cohorts import birth_year_factor
from mortality_assets.stages.contract import Needs
from mortality_assets.stages.result import Result
from mortality_assets.study.generations import GenerationsSettings


def jump_off_ratio(trend: pd.DataFrame, second_order: pd.DataFrame, ages: Ints) -> Floats:
    """What takes the table's rates to those that the projection starts from."""
    if "jump_off" not in trend:
        return np.ones(ages.size)
    table = second_order.set_index("age")["q"]
    ratio = trend.groupby("age")["jump_off"].first() / table[(table > 0) & (table < 1)]
    return np.asarray(ratio.reindex(ages).fillna(1.0), dtype=float)


def at_jump_off(
    rates: pd.DataFrame, trend: pd.DataFrame, second_order: pd.DataFrame
) -> PeriodTable:
    """The table of the base year. A jump-off moves both orders by the same ratio."""
    table = PeriodTable.from_frame(rates)
    q = multiplied(table.q, jump_off_ratio(trend, second_order, table.ages))
    return PeriodTable(q, table.first_age)


@dataclass(frozen=True)
class GenerationNeeds(Needs):
    second_order_table: Result
    first_order_table: Result
    trend_factors: Result
    settings: GenerationsSettings
    #: Only where the past takes the observed rates.
    population_history: Result | None
    birth_year_factors: Result | None

    @property
    def base_year(self) -> float:
        stated = self.trend_factors.basis.base_year or self.second_order_table.basis.base_year
        return float(stated or self.trend_factors.figures["base_year"])

    @property
    def observed(self) -> History | None:
        history = self.population_history
        return None if history is None else History.from_frame(history.frame)

    def period_table(self, order: str) -> pd.DataFrame:
        return (self.first_order_table if order == "first_order" else self.second_order_table).frame

    def by_birth_year(self, born: Ints) -> Floats:
        factors = self.birth_year_factors
        return np.ones(born.size) if factors is None else birth_year_factor(factors, born)

    @property
    def birth_years(self) -> tuple[int, int]:
        year = math.floor(self.trend_factors.figures["base_year"])
        return self.settings.birth_years or (year - 100, year + 20)

    def cohorts(self, order: str) -> GenerationTable:
        trend, born = (
            self.trend_factors.frame,
            np.arange(self.birth_years[0], self.birth_years[1] + 1),
        )
        return generation_table(
            at_jump_off(self.period_table(order), trend, self.second_order_table.frame),
            Trend.from_frame(trend, order),
            self.base_year,
            born,
            observed=self.observed,
            birth_year_factors=self.by_birth_year(born),
            cap=True,
        )
