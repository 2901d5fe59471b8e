"""A stage with a section of its own."""

import pandas as pd

from mortality_assets.plugin_api import (
    Cell,
    Chart,
    Result,
    Section,
    Series,
    Step,
    Trace,
    say,
    stage,
)


class SurvivorsSettings(Section):
    radix: int = 100_000


def explain(result: pd.DataFrame, cell: Cell) -> Step:
    lives = result.set_index("age")["lives"].get(cell.age)
    working = [say("Those who died before the age {age} are deducted.", age=cell.age)]
    return Step(lives, "l(x + 1) = l(x)·(1 − q(x))", working, [Trace("second_order_table")])


def charts(result: pd.DataFrame) -> list[Chart]:
    return [Chart("Survivors", [Series("Lives", result["age"], result["lives"])], y_label="Lives")]


@stage(
    group="valuation",
    description="The lives that reach each age, on the second-order table.",
    columns={"age": "Age", "lives": "The lives that reach it"},
    explain=explain,
    charts=charts,
)
def survivors(second_order_table: pd.DataFrame, settings: SurvivorsSettings) -> Result:
    alive = (1 - second_order_table["q"]).cumprod().shift(fill_value=1)
    return Result(second_order_table[["age"]].assign(lives=settings.radix * alive))
