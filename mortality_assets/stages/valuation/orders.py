"""A study's own tables in both orders, as period, generation or select tables."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from mortality_assets.model.tables import Table, table_from_frame
from mortality_assets.stages.contract import Needs
from mortality_assets.stages.projection.recorded import moves_rates
from mortality_assets.stages.result import Result

Order = Literal[1, 2]
ORDERS: dict[Order, str] = {2: "second_order", 1: "first_order"}


@dataclass(frozen=True)
class OwnTables(Needs):
    """A stage is given only those that it reads: see ``unused_tables``."""

    second_order_table: Result | None
    first_order_table: Result | None
    generation_table: Result | None
    select_table: Result | None
    select_generation_table: Result | None

    @property
    def select(self) -> Result | None:
        """The frame is empty in a study whose rates turn out not to be select."""
        found = self.select_generation_table or self.select_table
        return found if found and len(found.frame) else None

    def ultimate(self, order: Order) -> Table:
        """The generation table if that is given, else the period table."""
        if result := self.generation_table:
            basis = result.basis.but(order=order)
            return table_from_frame(result.frame, f"q_{ORDERS[order]}", basis=basis)
        result = self.first_order_table if order == 1 else self.second_order_table
        assert result is not None
        return table_from_frame(result.frame, basis=result.basis)

    def at_issue(self, order: Order, birth_year: int | None) -> Table:
        """What a new policy is valued on: the select table if that is given."""
        if self.select is None:
            return self.ultimate(order)
        frame, basis = self.select.frame, self.select.basis.but(order=order)
        if "birth_year" in frame:
            frame = frame[frame["birth_year"] == birth_year].drop(columns="birth_year")
            basis = basis.but(base_year=None, birth_year=birth_year)
        if frame.empty:  # The generation table's error names the birth years that there are.
            return self.ultimate(order)
        return table_from_frame(frame, f"q_{ORDERS[order]}", basis=basis)


def unused_tables(generations: bool, select: bool) -> list[str]:
    if generations:
        unused = ["second_order_table", "first_order_table", "select_table"]
        return unused if select else [*unused, "select_generation_table"]
    unused = ["generation_table", "select_generation_table"]
    return unused if select else [*unused, "select_table"]


@dataclass(frozen=True)
class BeyondPeriodTable(Needs):
    """What a study has that its ultimate period table lacks, for checks."""

    trend_factors: pd.DataFrame | None
    birth_year_factors: Result | None
    select_table: Result | None

    @property
    def has_trend(self) -> bool:
        factors = self.trend_factors
        return bool(self.birth_year_factors) or (factors is not None and moves_rates(factors))

    @property
    def has_select_rates(self) -> bool:
        return self.select_table is not None and not self.select_table.frame.empty
