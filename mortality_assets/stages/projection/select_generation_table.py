"""The asset ``select_generation_table``."""

import numpy as np
import pandas as pd

from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Given, Stage, Step, Trace
from mortality_assets.stages.projection.recorded import ORDERS, rows_at
from mortality_assets.stages.result import Result

FORMULA = "q([x] + t, born G) = the factor of policy year t + 1 · q(x + t, born G)"
_RATES = [f"q_{order}" for order in ORDERS]


def compute(given: Given) -> Result:
    ultimate = given.frame("generation_table")[["birth_year", "age", *_RATES]]
    factors = given.frame("select_factors").set_index("policy_year")["factor"]
    parts = []
    for policy_year, factor in factors.items():
        rows = ultimate[ultimate["age"] >= ultimate["age"].min() + policy_year - 1]
        scaled = (rows[_RATES] * factor).clip(upper=1).where(rows[_RATES] < 1, 1.0)
        parts.append(rows.assign(duration=policy_year - 1.0, **scaled))
    frame = pd.concat([*parts, ultimate]).sort_values(["birth_year", "age"], kind="stable")
    return Result(frame[["birth_year", "age", "duration", *_RATES]], {"factors": factors.tolist()})


def explain(_given: Given, result: Result, cell: Cell) -> Step:
    rows = rows_at(result.frame, age=cell.age, birth_year=cell.birth_year)
    ultimate = rows.iloc[-1]
    working = []
    for (_, row), factor in zip(rows.iloc[:-1].iterrows(), result.figures["factors"], strict=False):
        products = (
            "1" if row[rate] == 1 else f"{factor:.8g} × {ultimate[rate]:.8g} = {row[rate]:.8g}"
            for rate in _RATES
        )
        working.append(
            "Policy year {:g}: second order {}; first order {}".format(
                row["duration"] + 1, *products
            )
        )
    working.append("Later years take the generation table's rates. A rate of 1 stays 1.")
    working.append("The figure shown is the second order's, in policy year 1.")
    uses = [Trace("generation_table"), Trace("select_factors")]
    return Step(float(rows["q_second_order"].iloc[0]), FORMULA, working, uses)


def charts(_given: Given, result: Result) -> list[Chart]:
    born = int(result.frame["birth_year"].median())
    rows = result.frame[result.frame["birth_year"] == born]
    ultimate = rows[rows["duration"].isna() & (rows["q_second_order"] < 1)]
    issue_age = rows["age"] - rows["duration"]
    entries = np.unique(np.clip([50, 60, 70], rows["age"].min(), rows["age"].max()))
    shown = ultimate[ultimate["age"].between(entries[0] - 5, entries[-1] + 15)]
    series = [Series("Ultimate", shown["age"], shown["q_second_order"])]
    for entry in entries:
        path = rows[issue_age == entry]
        series.append(Series(f"Entry at {entry}", path["age"], path["q_second_order"], "points"))
    return [Chart(f"Select and ultimate rates, born {born}", series, y_scale="log")]


SELECT_GENERATION_TABLE = Stage(
    name="select_generation_table",
    group="projection",
    description=f"The generation table with select factors: {FORMULA}, held at 1.",
    columns={
        "birth_year": "Year of birth",
        "age": "Attained age in completed years",
        "duration": "Completed policy years; empty in the ultimate rows",
        "q_second_order": "The best estimate",
        "q_first_order": "With margins",
    },
    needs=["generation_table", "select_factors"],
    compute=compute,
    explain=explain,
    charts=charts,
)
