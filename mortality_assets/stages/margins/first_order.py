"""The asset ``first_order_table``."""

import numpy as np

from mortality_assets.methods.rounding import round_half_up
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Given, Stage, Step, Trace, settings_of
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import rounding_step, row_at, table_figures
from mortality_assets.stages.table.checks import FIRST_ORDER_CHECKS, RISING_RATES
from mortality_assets.study.settings import Settings
from mortality_assets.study.table import TableSettings

_FORMULA = (
    "q¹ = q²·(1 ± total margin), with plus for death risk and minus for survival risk, "
    "capped at 1 and rounded half up in decimal"
)


def compute(given: Given) -> Result:
    margins = given.frame("margins")
    q = round_half_up(margins["q_loaded"], given.settings("table", TableSettings).decimals)
    frame = margins[["age"]].assign(q=q)
    return Result(frame, table_figures(frame))


def _charts(given: Given, result: Result) -> list[Chart]:
    second = given.frame("second_order_table")
    series = [
        Series("First order", result.frame["age"], result.frame["q"]),
        Series("Second order", second["age"], second["q"], "dashed"),
    ]
    return [Chart("The table in both orders", series, y_scale="log")]


def _explain(given: Given, result: Result, cell: Cell) -> Step:
    q = float(row_at(result, cell.age, "first_order_table")["q"])
    second = row_at(given["second_order_table"], cell.age, "second_order_table")["q"]
    if second == 1:
        return Step(q, _FORMULA, ["A rate of 1 stays 1"], [Trace("second_order_table")])
    table = given.settings("table", TableSettings)
    total, loaded = row_at(given["margins"], cell.age, "margins")[["total", "q_loaded"]]
    sign, mark = (1, "+") if table.risk == "death" else (-1, "−")
    if np.isnan(total):
        working = [f"q² = 0, so the rate is the margin alone: q¹ = {loaded:.12g}"]
    else:
        product = second * (1 + sign * total)
        working = [f"q¹ = {second:.12g} × (1 {mark} {total:.12g}) = {product:.12g}"]
        working += ["Capped at 1"] * bool(product > 1)
    working += rounding_step(loaded, q, table.decimals)
    return Step(q, _FORMULA, working, [Trace("second_order_table"), Trace("margins")])


def first_order_stage(settings: Settings) -> Stage:
    margins = settings.margins
    form = getattr(margins.fluctuation, "form", "flat")
    # Margins that differ by age can make rates fall where those of the second order rise.
    may_fall = settings.decrement == "death" and bool(
        form != "flat" or margins.age_factors or margins.loading
    )
    return Stage(
        name="first_order_table",
        group="margins",
        description=f"The table with safety margins: {_FORMULA}. The closing 1 stays 1.",
        columns={"age": "Age in completed years", "q": "The first-order rate"},
        needs=["second_order_table", "margins", settings_of("table")],
        compute=compute,
        checks=[*FIRST_ORDER_CHECKS, *[RISING_RATES] * may_fall],
        charts=_charts,
        explain=_explain,
    )
