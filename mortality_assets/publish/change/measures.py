"""What is compared: rates by age, life expectancies and the model points' values."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from mortality_assets.errors import InputError
from mortality_assets.methods.life import curtate_expectation
from mortality_assets.methods.valuation.model_points import ModelPoint
from mortality_assets.model.partition import Period, Risk
from mortality_assets.model.tables import GenerationTable, PeriodTable, SelectTable, Table
from mortality_assets.stages.contract import settings_of
from mortality_assets.stages.result import Result
from mortality_assets.stages.valuation.model_points import as_valued, model_points, valuation_year
from mortality_assets.study.valuation import ImpactSettings


class Measure(NamedTuple):
    """``q``, ``life_expectancy``, ``present_value`` or ``net_premium``, and of whom."""

    name: str
    age: int
    model_point: str = ""


class Tables(NamedTuple):
    """The rates that are compared by age, and the table on which policies are valued."""

    rates: PeriodTable
    valued: Table

    def basis(self, birth_year: int | None) -> str:
        """Which of a table's rates the figures rest on."""
        if isinstance(self.valued, SelectTable):
            return "ultimate rates; policies on the select table"
        if not isinstance(self.valued, GenerationTable):
            return "period table"
        rates = "period table" if birth_year is None else f"rates of those born in {birth_year}"
        return f"{rates}; policies on the generation table"

    @classmethod
    def of(cls, table: Table, birth_year: int | None) -> "Tables":
        if isinstance(table, GenerationTable):
            if birth_year is None:
                raise InputError(
                    f"{table.name or 'This'} is a generation table. Choose the cohort to compare "
                    "with --birth-year."
                )
            return cls(table.cohort(birth_year), table)
        return cls(table.ultimate if isinstance(table, SelectTable) else table, table)

    @classmethod
    def derived(
        cls, result: Callable[[str], Result], order: int, birth_year: int | None
    ) -> "Tables":
        """As in ``impact``, policies are valued on the generation table where there is a trend."""
        name = "first_order" if order == 1 else "second_order"
        period = PeriodTable.from_frame(result(f"{name}_table").frame)
        if result(settings_of("trend")).figures["method"] == "none":
            return cls(period, period)
        generations = GenerationTable.from_frame(result("generation_table").frame, f"q_{name}")
        return cls(period if birth_year is None else generations.cohort(birth_year), generations)


@dataclass(frozen=True)
class Yardstick:
    """The same policies at the same interest for every table, so that only the table counts."""

    settings: ImpactSettings
    points: Sequence[ModelPoint]
    #: Rates of another decrement than death give no life expectancy.
    of_deaths: bool = True

    @classmethod
    def fitted(
        cls, settings: ImpactSettings, risks: Sequence[Risk], table: Table, period: Period
    ) -> "Yardstick":
        year = valuation_year(settings, period)
        points = [point for risk in risks for point in model_points(settings, risk, table, year)]
        return cls(settings, points)

    def measure(self, tables: Tables) -> Mapping[Measure, float]:
        """What a table cannot give is left out."""
        rates = tables.rates
        ages = rates.ages.tolist()
        found = {Measure("q", age): q for age, q in zip(ages, rates.q.tolist(), strict=True)}
        closed = rates.closed() if self.settings.close else rates
        if self.of_deaths and closed.is_closed:
            expectation = curtate_expectation(closed.q) + 0.5
            for age in ages:
                found[Measure("life_expectancy", age)] = float(expectation[age - ages[0]])
        valued = as_valued(self.settings, tables.valued)
        for point in self.points:
            with suppress(InputError):
                valuation = point.value(point.life(valued), self.settings.interest)
                for name in ("present_value", "net_premium"):
                    found[Measure(name, point.age, point.label)] = float(getattr(valuation, name))
        return found
