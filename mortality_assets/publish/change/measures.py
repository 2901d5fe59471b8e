"""What is compared: rates by age, life expectancies and the model points' values."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mortality_assets.errors import InputError
from mortality_assets.methods.life import curtate_expectation
from mortality_assets.methods.valuation.model_points import ModelPoint
from mortality_assets.model.interest import Interest
from mortality_assets.model.partition import Period, Risk
from mortality_assets.model.tables import GenerationTable, PeriodTable, SelectTable, Table
from mortality_assets.stages.result import Result
from mortality_assets.stages.valuation.model_points import as_valued, model_points, valuation_year
from mortality_assets.study.valuation import ImpactSettings

COHORT, _COHORT_AGE = "cohort_life_expectancy", 65
RESERVE = "portfolio_reserve"


class Measure(NamedTuple):
    """``q``, a life expectancy, ``present_value``, ``net_premium`` or the portfolio's reserve."""

    name: str
    age: int
    model_point: str = ""


def reserve_in(values: Result, order: int) -> dict[Measure, float]:
    """From ``portfolio_values``. A sex without policies has none."""
    reserve = values.figures.get("reserve_first_order" if order == 1 else "reserve_second_order")
    return {} if reserve is None else {Measure(RESERVE, 0): float(reserve)}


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
        stored = result(f"{name}_table")
        period = PeriodTable.from_frame(stored.frame, basis=stored.basis)
        frame = result("generation_table").frame
        if np.allclose(frame[f"q_{name}"], period.rate(frame["age"]), rtol=1e-12, atol=0):
            return cls(period, period)
        generations = GenerationTable.from_frame(frame, f"q_{name}", basis=stored.basis)
        return cls(period if birth_year is None else generations.cohort(birth_year), generations)


@dataclass(frozen=True)
class Yardstick:
    """The same policies at the same interest for every table, so that only the table counts."""

    settings: ImpactSettings
    interest: Interest
    points: Sequence[ModelPoint]
    #: Where there is a trend, the birth year of those who are 65 in the year of valuation.
    born: int | None = None
    #: Rates of another decrement than death give no life expectancy.
    of_deaths: bool = True

    @classmethod
    def fitted(
        cls,
        settings: ImpactSettings,
        interest: Interest,
        risks: Sequence[Risk],
        table: Table,
        period: Period,
    ) -> "Yardstick":
        year = valuation_year(settings, period)
        points = [point for risk in risks for point in model_points(settings, risk, table, year)]
        born = None
        if isinstance(table, GenerationTable):
            born = int(np.clip(year - _COHORT_AGE, *table.birth_years[[0, -1]]))
        return cls(settings, interest, points, born)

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
        return found | self.values(tables.valued)

    def values(self, table: Table) -> dict[Measure, float]:
        """The figures that follow a cohort through the years."""
        valued, found = as_valued(self.settings, table), {}
        if self.born is not None:
            with suppress(InputError):
                cohort = valued.cohort(self.born) if isinstance(valued, GenerationTable) else valued
                if isinstance(cohort, PeriodTable) and cohort.is_closed:
                    q = cohort.rate(np.arange(_COHORT_AGE, max(cohort.last_age, _COHORT_AGE) + 1))
                    measure = Measure(COHORT, _COHORT_AGE, f"born {self.born}")
                    found[measure] = float(curtate_expectation(q)[0] + 0.5)
        for point in self.points:
            with suppress(InputError):
                valuation = point.value(point.life(valued), self.interest)
                for name in ("present_value", "net_premium"):
                    found[Measure(name, point.age, point.label)] = float(getattr(valuation, name))
        return found
