"""The experience with the rates that it is compared with, as the stages here need it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import Message, say
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.model.tables import PeriodTable
from mortality_assets.stages.asset import as_needs
from mortality_assets.stages.calibration.cohorts import birth_year_factor
from mortality_assets.stages.contract import BySex, Need, Needs, Stage
from mortality_assets.stages.monitoring import comparison
from mortality_assets.stages.monitoring.expected import (
    birth_years,
    calendar_years,
    observed,
    with_rates,
)
from mortality_assets.stages.monitoring.expected_table import ExpectedTable
from mortality_assets.stages.projection.recorded import second_order_multiplier
from mortality_assets.stages.result import Result
from mortality_assets.study.monitoring import ActualExpectedSettings

AGES = "'ages' in [actual_expected]"


def cells_of(experience: Result, ages: tuple[int, int] | None, setting: str) -> pd.DataFrame:
    """With ``variance_factor`` where the deaths vary more than independent ones."""
    cells, inflation = (
        observed(experience.frame, ages, setting),
        experience.figures.get("variance_inflation"),
    )
    return cells.assign(variance_factor=inflation) if inflation else cells


@dataclass(frozen=True)
class BestEstimate(Needs):
    """The study's best estimate of the ultimate rates, with its trend and birth-year factors."""

    second_order_table: Result
    trend_factors: Result
    birth_year_factors: Result | None

    def with_rates(
        self, cells: pd.DataFrame, basis: Basis, period: Period, setting: str
    ) -> pd.DataFrame:
        own = self.second_order_table
        table = PeriodTable.from_frame(own.frame, basis=own.basis)
        q = with_rates(cells, table, period, setting, basis=basis)["q"]
        years = calendar_years(cells, period, basis)
        assert years is not None
        q *= second_order_multiplier(self.trend_factors, cells["age"], years)
        if self.birth_year_factors and (born := birth_years(cells)) is not None:
            q *= birth_year_factor(self.birth_year_factors, born)
        return cells.assign(q=q.clip(upper=1))


@dataclass(frozen=True)
class OneSex(Needs):
    experience_cells: Result
    table_in_force: Result | None
    second_order: BestEstimate | None


@dataclass(frozen=True)
class Compared(Needs):
    """Against the table in force, else the study's second order. ``narrowed`` drops the rest."""

    partition: Partition
    settings: ActualExpectedSettings
    sexes: BySex[OneSex]

    @property
    def own(self) -> OneSex:
        return self.sexes[self.partition.sex]

    @property
    def table_name(self) -> Message:
        return say("the table in force") if self.own.table_in_force else say("the second order")

    @property
    def is_pooled(self) -> bool:
        """A unisex table is judged on both sexes together."""
        table = self.own.table_in_force
        return bool(table and table.figures.get("unisex")) and len(self.sexes) > 1

    @property
    def groups(self) -> list[str]:
        return ["sex"] * self.is_pooled + list(self.own.experience_cells.figures.get("groups", []))

    @property
    def basis(self) -> Basis:
        return self.own.experience_cells.basis

    @property
    def splits(self) -> list[Any]:
        usual = [n for n in ("year", "policy_year") if n in self.own.experience_cells.frame]
        by = self.settings.by or [*usual, *self.groups]
        return list(dict.fromkeys(["sex"] * self.is_pooled + list(by)))

    def experience(self, sex: Sex) -> pd.DataFrame:
        return cells_of(self.sexes[sex].experience_cells, self.settings.ages, AGES)

    @cached_property
    def cells(self) -> pd.DataFrame:
        """With the table's rate ``q``."""
        if not self.is_pooled:
            return self._cells(self.partition.sex)
        if (
            len({own.table_in_force and own.table_in_force.version for own in self.sexes.values()})
            > 1
        ):
            raise InputError("[in_force] is one unisex table. Give each of its keys once.")
        return pd.concat(
            [self._cells(sex).assign(sex=sex) for sex in self.sexes], ignore_index=True
        )

    def drift(self, cells: pd.DataFrame) -> dict[str, float]:
        """Of A/E against the table in force, with the trend that this assumes."""
        table, found = self.own.table_in_force, comparison.drift(cells, self.groups, self.settings)
        if not (table and found):
            return {}
        return found | {"trend_in_force": ExpectedTable.from_result(table).trend(cells)}

    def _cells(self, sex: Sex) -> pd.DataFrame:
        own, period = self.sexes[sex], self.partition.period
        cells, basis = self.experience(sex), own.experience_cells.basis
        if own.table_in_force:
            table = ExpectedTable.from_result(own.table_in_force)
            return table.with_rates(cells, basis, period, self.settings.generation_by, AGES)
        assert own.second_order is not None
        return own.second_order.with_rates(cells, basis, period, AGES)


def narrowed(stage: Stage, has_table: bool, unisex: bool) -> Stage:
    """A stage that takes ``Compared``, with only what this study makes it read.

    If it ``has_table`` to compare with, it does without the study's own.
    """
    unused = {own.name for own in fields(BestEstimate)} if has_table else set()

    def kept(needs: Sequence[str | Need]) -> list[Need]:
        used = (need for need in as_needs(needs) if need.asset not in unused)
        return [need._replace(all_sexes=need.all_sexes and unisex) for need in used]

    checks = [replace(own, needs=kept(own.needs)) for own in stage.checks]
    return replace(stage, needs=kept(stage.needs), checks=checks)
