"""The asset ``select_table``."""

import numpy as np

from mortality_assets.methods.actual_expected.selection import select_table
from mortality_assets.methods.rounding import round_half_up
from mortality_assets.model.tables import PeriodTable
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Given, Stage, Step, Trace, settings_of
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import row_at
from mortality_assets.stages.table.checks import RATES_IN_BOUNDS, SAFE_SIDE
from mortality_assets.study.table import TableSettings

FORMULA = "q_[x]+t = factor_(t+1) · q_(x+t), capped at 1"
ORDERS = ("second_order", "first_order")


def compute(given: Given) -> Result:
    factors = given.frame("select_factors")["factor"]
    decimals = given.settings("table", TableSettings).decimals
    orders = []
    for order in ORDERS:
        ultimate = PeriodTable.from_frame(given.frame(f"{order}_table"))
        rows = select_table(ultimate, factors).to_frame()
        orders.append(rows.assign(**{f"q_{order}": round_half_up(rows.pop("q"), decimals)}))
    frame = orders[0].merge(orders[1], on=["age", "duration"])
    return Result(frame, {"select_years": len(factors)})


def charts(_given: Given, result: Result) -> list[Chart]:
    frame = result.frame[result.frame["q_second_order"] > 0]
    ultimate, issue_age = frame[frame["duration"].isna()], frame["age"] - frame["duration"]
    series = [Series("Ultimate", ultimate["age"], ultimate["q_second_order"], "dashed")]
    for age in np.unique(np.quantile(ultimate["age"], [0.2, 0.35, 0.5, 0.65], method="lower")):
        rows = frame[issue_age == age]
        series.append(Series(f"Issued at {age}", rows["age"], rows["q_second_order"], "points"))
    return [Chart("Select and ultimate rates, second order", series, y_scale="log")]


def explain(given: Given, result: Result, cell: Cell) -> Step:
    """Every duration at this attained age. The value is the first-order rate at duration 0."""
    row_at(result, cell.age, "select_table")
    rows = result.frame[result.frame["age"] == cell.age].dropna().sort_values("duration")
    factors = given.frame("select_factors")["factor"]
    working = []
    for order in ORDERS:
        ultimate = row_at(given[f"{order}_table"], cell.age, f"{order}_table")["q"]
        for duration, q in zip(rows["duration"].astype(int), rows[f"q_{order}"], strict=True):
            product = (
                "the closing 1" if ultimate == 1 else f"{factors[duration]:.8g} · {ultimate:.8g}"
            )
            working.append(
                f"{order.replace('_', ' ').capitalize()}, issued at {cell.age - duration}, "
                f"policy year {duration + 1}: {product} gives {q:.8g}"
            )
    working.append("The figure shown is the first order's, in policy year 1.")
    uses = [Trace("select_factors"), *(Trace(f"{order}_table") for order in ORDERS)]
    return Step(rows["q_first_order"].iloc[0], FORMULA, working, uses)


STAGE = Stage(
    name="select_table",
    group="selection",
    description=f"Both orders with selection: {FORMULA}, and rounded as the table is. After the "
    "select period a life follows the ultimate rates at its attained age.",
    columns={
        "age": "Attained age",
        "duration": "Completed policy years; empty in the ultimate rows",
        "q_second_order": "The best estimate",
        "q_first_order": "With margins",
    },
    needs=["select_factors", "second_order_table", "first_order_table", settings_of("table")],
    compute=compute,
    explain=explain,
    charts=charts,
    checks=[RATES_IN_BOUNDS, SAFE_SIDE],
)
