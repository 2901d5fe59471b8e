"""``second_order_table`` and ``first_order_table``, where ``[base_table]`` gives them."""

from functools import partial

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.rounding import round_half_up
from mortality_assets.model.tables import (
    GenerationTable,
    PeriodTable,
    SelectTable,
    table_from_frame,
)
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Given, Stage, Step, Trace, settings_of
from mortality_assets.stages.projection.recorded import rows_at
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import rounding_step, table_figures
from mortality_assets.stages.table.checks import (
    FIRST_ORDER_CHECKS,
    REACHES_FINAL_AGE,
    second_order_checks,
)
from mortality_assets.study.base_table import BaseTableSettings
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans

FORMULA = "q = the factor · the given rate, held at 1, and 1 at the final age"
#: The sources of the two tables.
SECOND_ORDER, FIRST_ORDER = "base_table", "first_order_base_table"


def _given_table(given: Given, source: str) -> PeriodTable:
    table = table_from_frame(given.frame(source))
    if isinstance(table, GenerationTable):
        raise InputError(
            "The base table has rates by birth year or calendar year, so it holds a trend already. "
            "Give the table of one year, or use this one as the [population]."
        )
    return table.ultimate if isinstance(table, SelectTable) else table


def _finished(given: Given, source: str) -> pd.DataFrame:
    """Scaled, cut at the final age, closed there if it gets so far, and rounded."""
    table: TableSettings = given.settings("table", TableSettings)
    factor = given.settings("base_table", BaseTableSettings).factor
    rates = _given_table(given, source)
    if rates.first_age >= table.final_age:
        raise InputError(
            f"The base table starts at age {rates.first_age}, and final_age is {table.final_age}. "
            "Raise final_age."
        )
    closes = table.decrement == "death"
    frame = rates.scaled(factor).to_frame().assign(source="given")
    frame = frame[frame["age"] <= table.final_age - closes]
    last = frame.iloc[-1]
    ends_earlier = rates.last_age < table.final_age and rates.q[-1] == 1
    if closes and last["age"] == table.final_age - 1 and not ends_earlier:
        final = pd.DataFrame({"age": [table.final_age], "q": [1.0], "source": ["final"]})
        frame = pd.concat([frame, final], ignore_index=True)
    return frame.assign(q=round_half_up(frame["q"], table.decimals))


def compute_second_order(given: Given) -> Result:
    frame = _finished(given, SECOND_ORDER)
    figures = {"given_ages": spans(frame["age"][frame["source"] == "given"])}
    return Result(frame, figures | table_figures(frame))


def compute_first_order(given: Given) -> Result:
    frame, ages = _finished(given, FIRST_ORDER), given.frame("second_order_table")["age"]
    if missing := set(ages) - set(frame["age"]):
        raise InputError(
            f"The first-order table lacks age {spans(missing)}, which the second-order table has. "
            "Give two tables of the same ages."
        )
    frame = frame[frame["age"].isin(ages)]
    return Result(frame[["age", "q"]], table_figures(frame))


def _explain(source: str, given: Given, result: Result, cell: Cell) -> Step:
    q = float(rows_at(result.frame, age=cell.age)["q"].iloc[0])
    table: TableSettings = given.settings("table", TableSettings)
    if cell.age == table.final_age and table.decrement == "death":
        return Step(q, FORMULA, [f"Age {cell.age} is the final age: q = 1"])
    factor = given.settings("base_table", BaseTableSettings).factor
    rates = _given_table(given, source)
    rate, scaled = float(rates.rate(cell.age)), float(rates.scaled(factor).rate(cell.age))
    part = "ultimate " if "duration" in given.frame(source) else ""
    working = [f"The given {part}rate is {rate:.12g}"]
    if factor != 1:
        working.append(
            "q stays or is held at 1" if scaled == 1 else f"× {factor:g} = {scaled:.12g}"
        )
    return Step(q, FORMULA, working + rounding_step(scaled, q, table.decimals), [Trace(source)])


def _charts(given: Given, result: Result) -> list[Chart]:
    tables = {"Second order": result.frame}
    if "second_order_table" in given:
        tables = {"Second order": given.frame("second_order_table"), "First order": result.frame}
    series = [Series(label, frame["age"], frame["q"]) for label, frame in tables.items()]
    return [Chart("The given table", series, y_scale="log")]


def second_order_stage(table: TableSettings) -> Stage:
    return Stage(
        name="second_order_table",
        group="table",
        description=f"The best estimate, from the table that [base_table] names: {FORMULA}.",
        columns={
            "age": "Age in completed years",
            "q": "The second-order rate",
            "source": "Where the rate comes from: given or final",
        },
        needs=[SECOND_ORDER, settings_of("base_table"), settings_of("table")],
        compute=compute_second_order,
        explain=partial(_explain, SECOND_ORDER),
        charts=_charts,
        checks=second_order_checks(table) + [REACHES_FINAL_AGE] * (table.decrement == "death"),
    )


FIRST_ORDER_TABLE = Stage(
    name="first_order_table",
    group="margins",
    description=f"The table with margins, as [base_table] names it: {FORMULA}.",
    columns={"age": "Age in completed years", "q": "The first-order rate"},
    needs=[FIRST_ORDER, "second_order_table", settings_of("base_table"), settings_of("table")],
    compute=compute_first_order,
    explain=partial(_explain, FIRST_ORDER),
    charts=_charts,
    checks=FIRST_ORDER_CHECKS,
)
