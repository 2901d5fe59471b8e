"""The assets ``longevity_risk`` and ``longevity_paths``."""

from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.message import say
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.simulated_values import LinearValue, values_on
from mortality_assets.methods.trend.simulation import Paths
from mortality_assets.model.arrays import Floats
from mortality_assets.model.tables import GenerationTable
from mortality_assets.stages.contract import Cell, Step, Trace, stage
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.projection import longevity_account as account
from mortality_assets.stages.projection.recorded import ORDERS
from mortality_assets.stages.projection.simulated import Simulation
from mortality_assets.stages.projection.trend_checks import trend_identified
from mortality_assets.stages.result import Result

#: The fan charts rest on so many of the paths, and show these quantiles.
_FAN_PATHS, _FAN_LEVELS = 2000, (0.025, 0.25, 0.5, 0.75, 0.975)
_FAN_YEARS = 40


@stage(
    group="projection",
    title=say("Longevity risk"),
    description=say(
        "The model points of [impact] on simulated paths: {formula}. No rate depends on it.",
        formula=account.FORMULA,
    ),
    columns={
        "model_point": "The model point",
        "level": "The share of the paths with a lower value",
        "present_value": "The quantile of the present value of the benefits",
        "life_expectancy": "The same quantile of the complete cohort life expectancy",
        "shock": "The relative change of all second-order rates that gives this present value",
        "trend_margin": "The trend margin that gives it, as `margin` in [trend] counts it",
    },
    explain=account.explain,
    charts=account.charts,
    summary=account.summary,
    checks=[account.first_order_level, account.values_selection, trend_identified],
    costly=True,
)
def longevity_risk(
    generation_table: Result, trend_factors: Result, simulation: Simulation
) -> Result:
    second, loaded = (GenerationTable.from_frame(generation_table.frame, f"q_{o}") for o in ORDERS)
    paths, points = simulation.paths(), simulation.values(second)
    levels, year = sorted(set(simulation.settings.levels)), generation_table.figures["base_year"]
    rows, figures = [], {}
    for point, charged, values, years in zip(
        points, simulation.values(loaded), *values_on(paths, points), strict=True
    ):
        for level, value in zip(levels, np.quantile(values, levels), strict=True):
            rows.append(
                {
                    "model_point": point.point.label,
                    "level": level,
                    "present_value": value,
                    "life_expectancy": np.quantile(years, level),
                    "shock": point.shock_for(value),
                    "trend_margin": simulation.margin_for(point, value, year),
                }
            )
        trend_alone = _with_first_order_trend(point, trend_factors.frame, year)
        figures[point.point.label] = _point_figures(point, values, charged.value(), trend_alone)
    fans = _fans(paths.first(_FAN_PATHS), simulation.valued(second), points[0])
    figures = {**simulation.figures(paths), "model_points": figures, "fans": fans}
    return Result(pd.DataFrame(rows), figures, basis=generation_table.basis.but(order=2))


def _with_first_order_trend(point: LinearValue, trend: pd.DataFrame, base_year: float) -> float:
    """The value with the trend's margin, and none on the table of the base year."""
    ages = point.point.age + np.arange(point.q.size)
    second, loaded = (
        Trend.from_frame(trend, order).fall(ages, base_year, point.birth_year + ages)
        for order in ORDERS
    )
    return point.value_times(np.exp(second - loaded))


def _point_figures(
    point: LinearValue, values: Floats, first_order: float, trend_alone: float
) -> dict[str, Any]:
    stressed = float(np.quantile(values, account.SOLVENCY_LEVEL))

    def level(value: float) -> float:
        return float(np.mean(values <= value + 1e-12 * abs(value)))

    return {
        "age": point.point.age,
        "birth_year": point.birth_year,
        "best_estimate": point.value(),
        "first_order": first_order,
        "first_order_level": level(first_order),
        "trend_margin_level": level(trend_alone),
        "solvency_quantile": stressed,
        "solvency_shock": point.shock_for(stressed),
    }


def _fans(paths: Paths, table: GenerationTable, point: LinearValue) -> dict[str, Any]:
    """At the first model point's age: quantiles of the rate and of the cohort life expectancy."""
    age = point.point.age
    born = np.arange(
        point.birth_year, min(point.birth_year + _FAN_YEARS, table.birth_years[-1]) + 1
    )
    rates = np.minimum(table.rate(age, birth_year=born) * paths.ratios(age, born + age), 1)
    fans = {"age": age, "born": born, "q": np.quantile(rates, _FAN_LEVELS, axis=0)}
    if not table.is_closed:
        return fans
    q = (table.cohort(year).rate(np.arange(age, table.last_age + 1)) for year in born[::2])
    lives = [
        LinearValue(point.point, year, own, 0, 0 * own)
        for year, own in zip(born[::2], q, strict=True)
    ]
    years = values_on(paths, lives).life_expectancy
    return fans | {"life_expectancy": np.quantile(years, _FAN_LEVELS, axis=1)}


def _explain_paths(result: Result, cell: Cell) -> Step:
    born = cell.birth_year or int(result.frame["birth_year"].min())
    q = rows_at(result.frame, birth_year=born, age=cell.age)["q"]
    spread = say(
        "On {count:,} paths, the rate of those born in {born} lies between {low:.6g} and "
        "{high:.6g}. The figure shown is the first path's.",
        count=len(q),
        born=born,
        low=q.min(),
        high=q.max(),
    )
    uses = [Trace("generation_table", Cell(cell.age, born))]
    return Step(float(q.iloc[0]), account.FORMULA, [spread], uses)


def _paths_summary(result: pd.DataFrame) -> list[str]:
    return [
        say(
            "The exports hold the rates on {count:,} of the paths, for the birth years {born}.",
            count=result["path"].nunique(),
            born=sorted(set(result["birth_year"].tolist())),
        )
    ]


@stage(
    group="projection",
    title=say("Simulated paths"),
    description=say(
        "The second-order rates of the model points' birth years on the first of the paths behind "
        "longevity_risk, for use in other systems."
    ),
    columns={
        "path": "The number of the path, from 1",
        "birth_year": "Year of birth",
        "age": "Age in completed years",
        "q": "The simulated rate",
    },
    explain=_explain_paths,
    summary=_paths_summary,
    costly=True,
)
def longevity_paths(generation_table: Result, simulation: Simulation) -> Result:
    table = GenerationTable.from_frame(generation_table.frame, "q_second_order")
    paths = simulation.paths().first(simulation.settings.export_paths)
    # Of the model points of one birth year, the youngest comes last, and counts.
    points = sorted(simulation.values(table), key=lambda own: (own.birth_year, -own.point.age))
    ages = {own.birth_year: own.point.age for own in points}
    frame = pd.concat(
        paths.to_frame(simulation.valued(table), born, age) for born, age in ages.items()
    )
    return Result(frame, simulation.figures(paths), basis=generation_table.basis.but(order=2))
