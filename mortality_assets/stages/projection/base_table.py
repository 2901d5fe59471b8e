"""``second_order_table`` and ``first_order_table``, where ``[base_table]`` gives them."""

from dataclasses import dataclass

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import Message, say
from mortality_assets.methods.generations.blending import blended_table, like
from mortality_assets.model.basis import Basis
from mortality_assets.model.tables import (
    GenerationTable,
    PeriodTable,
    SelectTable,
    table_from_frame,
)
from mortality_assets.stages.chart import Chart, Series, Statement
from mortality_assets.stages.contract import Cell, Needs, Step, Trace, stage
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.projection.base_table_checks import first_order_fits, table_fits_study
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import (
    expectation_summary,
    rounding_step,
    table_figures,
    up_to_final_age,
)
from mortality_assets.study.base_table import BaseTableSettings
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans

FORMULA = say("q = the factor · the given rate, held at 1, and 1 at the final age")


def _ultimate(source: Result) -> PeriodTable:
    # Sources that were stored without a basis have their year among the figures.
    basis = source.basis.updated({"base_year": source.figures.get("base_year")})
    table = table_from_frame(source.frame, basis=basis)
    if isinstance(table, GenerationTable):
        raise InputError(
            "The base table has rates by birth year or calendar year, so it holds a trend already. "
            "Give the table of one year, or use this one as the [population]."
        )
    return table.ultimate if isinstance(table, SelectTable) else table


@dataclass(frozen=True)
class Finishing(Needs):
    keys: BaseTableSettings
    table: TableSettings

    def frame(self, rates: PeriodTable) -> pd.DataFrame:
        """Scaled, cut at the final age, closed there if it gets so far, and rounded."""
        ends_earlier = rates.last_age < self.table.final_age and rates.q[-1] == 1
        frame = rates.scaled(self.keys.factor).to_frame().assign(source="given")
        closes = self.table.decrement == "death" and not ends_earlier
        return up_to_final_age(frame, self.table, closes)

    def step(
        self, sources: dict[str, Result], rates: PeriodTable, result: Result, age: int
    ) -> Step:
        """``rates`` are those that were made from the sources."""
        q, factor = float(rows_at(result.frame, age=age)["q"].iloc[0]), self.keys.factor
        if age == self.table.final_age and self.table.decrement == "death":
            return Step(q, FORMULA, [say("Age {age} is the final age: q = 1", age=age)])
        given = {name: _ultimate(own) for name, own in sources.items()}
        given = {name: own for name, own in given.items() if age in own.ages}
        working: list[str] = [
            _given(float(own.rate(age)), sources[name]) for name, own in given.items()
        ]
        rate, scaled = float(rates.rate(age)), float(rates.scaled(factor).rate(age))
        if len(sources) > 1:
            working.append(say("Blended, that is {q:.12g}", q=rate))
        elif rate != next(iter(given.values())).rate(age):
            ages = rates.basis.words()["age_basis"]
            working.append(say("For {ages} that is {q:.12g}", ages=ages, q=rate))
        if factor != 1:
            product = say("× {factor:g} = {q:.12g}", factor=factor, q=scaled)
            working.append(say("q stays or is held at 1") if scaled == 1 else product)
        working += rounding_step(scaled, q, self.table.decimals)
        return Step(q, FORMULA, working, [Trace(name) for name in given])

    def basis(self, given: Basis, order: int) -> Basis:
        return given.but(decrement=self.table.decrement, order=order)


def _given(q: float, source: Result) -> Message:
    if "duration" in source.frame:
        return say("The given ultimate rate is {q:.12g}", q=q)
    return say("The given rate is {q:.12g}", q=q)


@dataclass(frozen=True)
class SecondOrder(Needs):
    base_table: Result
    blended_base_table: Result | None
    finishing: Finishing

    def rates(self) -> PeriodTable:
        table, blend = _ultimate(self.base_table), self.finishing.keys.blend
        if self.blended_base_table is None or blend is None:
            return table
        return blended_table(table, _ultimate(self.blended_base_table), blend.weight)


def _explain_second(needs: SecondOrder, result: Result, cell: Cell) -> Step:
    sources = {name: own for name, own in vars(needs).items() if isinstance(own, Result)}
    return needs.finishing.step(sources, needs.rates(), result, cell.age)


def _second_charts(result: Result) -> list[Chart]:
    series = Series(
        say("Second order"), result.frame["age"], result.frame["q"], role="second_order"
    )
    return [Chart(say("The given table"), [series], y_scale="log")]


def _summary(source: Result, result: Result, factor: float) -> list[Statement]:
    name = source.notes.get("table", "")
    statements: list[Statement] = [say("The rates are those of the table {name}.", name=name)]
    if factor != 1:
        statements.append(say("They are taken at {factor:.1%}.", factor=factor))
    return [*statements, *expectation_summary(result)]


def _second_summary(needs: SecondOrder, result: Result) -> list[Statement]:
    statements = _summary(needs.base_table, result, needs.finishing.keys.factor)
    if (other := needs.blended_base_table) is not None:
        blended = say(
            "They are blended with those of {name}, which gives rates at ages {ages}.",
            name=other.notes.get("table", ""),
            ages=result.figures["given_ages"],
        )
        statements.insert(1, blended)
    return statements


@stage(
    group="table",
    title=say("The second-order table"),
    description=say(
        "The best estimate, from the table that [base_table] names: {formula}.", formula=FORMULA
    ),
    columns={
        "age": "Age in completed years",
        "q": "The second-order rate; of a select table, the ultimate one",
        "source": "Where the rate comes from: given or final",
    },
    explain=_explain_second,
    charts=_second_charts,
    summary=_second_summary,
    checks=[table_fits_study],
)
def second_order_table(needs: SecondOrder) -> Result:
    rates = needs.rates()
    frame = needs.finishing.frame(rates)
    figures = {"given_ages": spans(frame["age"][frame["source"] == "given"])}
    return Result(
        frame, figures | table_figures(frame), basis=needs.finishing.basis(rates.basis, 2)
    )


@dataclass(frozen=True)
class FirstOrder(Needs):
    first_order_base_table: Result
    second_order_table: Result
    finishing: Finishing

    def rates(self) -> PeriodTable:
        return like(_ultimate(self.first_order_base_table), self.second_order_table.basis)


def _explain_first(needs: FirstOrder, result: Result, cell: Cell) -> Step:
    sources = {"first_order_base_table": needs.first_order_base_table}
    return needs.finishing.step(sources, needs.rates(), result, cell.age)


def _first_charts(second_order_table: Result, result: Result) -> list[Chart]:
    first = Series(say("First order"), result.frame["age"], result.frame["q"], role="first_order")
    series = [*_second_charts(second_order_table)[0].series, first]
    return [Chart(say("The given table"), series, y_scale="log")]


def _first_summary(needs: FirstOrder, result: Result) -> list[Statement]:
    return _summary(needs.first_order_base_table, result, needs.finishing.keys.factor)


@stage(
    group="margins",
    title=say("The first-order table"),
    description=say(
        "The table with margins, as [base_table] names it: {formula}.", formula=FORMULA
    ),
    columns={"age": "Age in completed years", "q": "The first-order rate"},
    explain=_explain_first,
    charts=_first_charts,
    summary=_first_summary,
    checks=[first_order_fits],
)
def first_order_table(needs: FirstOrder) -> Result:
    frame, second = needs.finishing.frame(needs.rates()), needs.second_order_table
    if missing := set(second.frame["age"]) - set(frame["age"]):
        raise InputError(
            f"The first-order table lacks age {spans(missing)}, which the second-order table has. "
            "Give two tables of the same ages."
        )
    frame = frame[frame["age"].isin(second.frame["age"])]
    return Result(frame[["age", "q"]], table_figures(frame), basis=second.basis.but(order=1))
