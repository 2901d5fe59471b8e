"""The asset ``generation_table``."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_assets.methods.generations.diagonals import generation_table, next_observed
from mortality_assets.methods.life import curtate_expectation
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.fit import band
from mortality_assets.methods.trend.history import History
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.tables import GenerationTable, PeriodTable
from mortality_assets.stages.calibration.cohorts import birth_year_factor
from mortality_assets.stages.chart import Chart, Series, Surface
from mortality_assets.stages.contract import Cell, Given, Stage, Step, Trace, settings_of
from mortality_assets.stages.projection.generation_checks import (
    COHORTS_RISE,
    RATES_CAPPED,
    SAFE_SIDE,
)
from mortality_assets.stages.projection.recorded import ORDERS, rows_at
from mortality_assets.stages.result import Result
from mortality_assets.study.generations import GenerationsSettings
from mortality_assets.study.settings import Settings

FORMULA = "q(x, born G) = q(x, B) · exp(−Σ F(x, u)), summed from the base year B to the year G + x"


def compute(given: Given) -> Result:
    settings: GenerationsSettings = given.settings("generations", GenerationsSettings)
    base_year = given["trend_factors"].figures["base_year"]
    year = math.floor(base_year)
    first, last = settings.birth_years or (year - 100, year + 20)
    born = np.arange(first, last + 1)
    second_order, first_order = (
        generation_table(
            _base(given, order),
            Trend.from_frame(given.frame("trend_factors"), order),
            base_year,
            born,
            observed=_observed(given),
            birth_year_factors=_birth_year_factors(given, born),
            cap=True,
        )
        for order in ORDERS
    )
    frame = second_order.to_frame().rename(columns={"q": "q_second_order"})
    frame["q_first_order"] = first_order.rate(frame["age"], birth_year=frame["birth_year"])
    figures = {"base_year": base_year, "birth_years": [first, last], "past": settings.past}
    return Result(frame.assign(**_band(given["trend_factors"], frame)), figures)


def _base(given: Given, order: str) -> PeriodTable:
    """The table of the base year. A jump-off moves both orders by the same ratio."""
    table = PeriodTable.from_frame(given.frame(f"{order}_table"))
    q = np.minimum(table.q * _jump_off_ratio(given, table.ages), 1)
    return PeriodTable(np.where(table.q == 1, 1.0, q), table.first_age)


def _jump_off_ratio(given: Given, ages: Ints) -> Floats:
    trend = given.frame("trend_factors")
    if "jump_off" not in trend:
        return np.ones(ages.size)
    table = given.frame("second_order_table").set_index("age")["q"]
    ratio = trend.groupby("age")["jump_off"].first() / table[(table > 0) & (table < 1)]
    return np.asarray(ratio.reindex(ages).fillna(1.0), dtype=float)


def _observed(given: Given) -> History | None:
    if "population_history" not in given:
        return None
    return History.from_frame(given.frame("population_history"))


def _birth_year_factors(given: Given, born: Ints) -> Floats:
    if "birth_year_factors" not in given:
        return np.ones(born.size)
    return birth_year_factor(given["birth_year_factors"], born)


def _band(trend: Result, frame: pd.DataFrame) -> dict[str, Floats]:
    """Lee-Carter's prediction band around the second order, opening from its starting point."""
    if "volatility" not in trend.frame:
        return {}
    figures, q = trend.figures, frame["q_second_order"].to_numpy()
    start = figures["last_year" if "jump_off" in figures else "base_year"]
    horizon = frame["birth_year"] + frame["age"] - start
    volatility = frame["age"].map(trend.frame.groupby("age")["volatility"].first()).to_numpy()
    width = band(horizon, figures["last_year"] - figures["first_year"], figures["level"])
    spread = np.exp(np.where(q == 1, 0, np.minimum(volatility * width, 700)))
    return {"q_low": q / spread, "q_high": np.minimum(q * spread, 1)}


def explain(given: Given, result: Result, cell: Cell) -> Step:
    row = rows_at(result.frame, age=cell.age, birth_year=cell.birth_year).iloc[0]
    born, age = int(row["birth_year"]), cell.age
    start = result.figures["base_year"]
    working = [f"Born in {born}, a life is {age} in {born + age}. The base year is {start:g}."]
    uses = [Trace(f"{order}_table", Cell(age)) for order in ORDERS]
    if rows_at(given.frame("second_order_table"), age=age)["q"].iloc[0] == 1:
        return Step(1.0, FORMULA, [*working, "The rate 1 closes the table, and stays 1."], uses)

    factors = {
        "jump-off": _jump_off_ratio(given, np.array([age]))[0],
        "birth-year factor": _birth_year_factors(given, np.array([born]))[0],
    }
    scaled = "".join(f" × {value:.8f} ({name})" for name, value in factors.items() if value != 1)
    rates = {o: rows_at(given.frame(f"{o}_table"), age=age)["q"].iloc[0] for o in ORDERS}
    if "birth_year_factors" in given:
        uses.append(Trace("birth_year_factors"))
    if history := _observed(given):
        year, rate = next_observed(history, start, age, born + age)
        if not np.isnan(year):
            start, scaled, uses = float(year), "", [Trace("population_history", Cell(age))]
            rates = {order: 1.0 if rates[order] == 1 else float(rate) for order in ORDERS}
            working.append(f"Before the base year, the population's rate of {start:g} serves.")
    for order in ORDERS:
        fall = Trend.from_frame(given.frame("trend_factors"), order).fall(age, start, born + age)
        q = row[f"q_{order}"]
        working.append(
            f"{order.replace('_', ' ').capitalize()}: Σ F from {start:g} to {born + age} is "
            f"{fall + 0.0:.8f}, so q = {rates[order]:.8g}{scaled} × exp({0.0 - fall:.8f})"
            + (", held at 1" if q == 1 else f" = {q:.8g}")
        )
    working.append("The figure shown is the second order's.")
    return Step(float(row["q_second_order"]), FORMULA, working, [*uses, Trace("trend_factors")])


def charts(_given: Given, result: Result) -> list[Chart]:
    second, first = (GenerationTable.from_frame(result.frame, f"q_{order}") for order in ORDERS)
    base_year = result.figures["base_year"]
    age = 65 if second.first_age <= 65 < second.last_age else second.first_age
    retiring = int(np.clip(round(base_year) - age, *result.figures["birth_years"]))
    drawn = [_cohorts(second, first), _surface(result.frame, retiring, base_year)]
    return [*drawn, _life_expectancy(result.frame, age)] if second.is_closed else drawn


def _cohorts(second: GenerationTable, first: GenerationTable) -> Chart:
    rows = sorted({0, len(second.q) // 2, len(second.q) - 1})
    series = [Series(f"Born {second.birth_years[r]}", second.ages, second.q[r]) for r in rows]
    youngest = Series(
        f"Born {first.birth_years[-1]}, first order", first.ages, first.q[-1], "dashed"
    )
    return Chart("The cohorts", [*series, youngest], y_scale="log")


def _surface(frame: pd.DataFrame, born: int, base_year: float) -> Chart:
    by_year = frame.assign(year=frame["birth_year"] + frame["age"])
    q = by_year.pivot(index="age", columns="year", values="q_second_order")
    return Chart(
        "Second-order rates by age and year",
        [Series(f"Born {born}", born + q.index, q.index)],
        "Year",
        "Age",
        marks={"Base year": base_year},
        surface=Surface("q", q.columns, q.index, q.to_numpy(), log=True),
    )


def _life_expectancy(frame: pd.DataFrame, age: int) -> Chart:
    def complete(column: str) -> Floats:
        table = GenerationTable.from_frame(frame, column)
        return curtate_expectation(table.q)[:, age - table.first_age] + 0.5

    born = frame["birth_year"].unique()
    second = Series("Second order", born, complete("q_second_order"))
    if "q_low" in frame:
        label = "Second order, with the prediction band"
        second = replace(second, label=label, low=complete("q_high"), high=complete("q_low"))
    first = Series("First order", born, complete("q_first_order"), "dashed")
    return Chart(f"Life expectancy at {age} by birth year", [second, first], "Birth year", "Years")


def stage(settings: Settings) -> Stage:
    needs = ["second_order_table", "first_order_table", "trend_factors", settings_of("generations")]
    if settings.generations.past == "observed":
        needs.append("population_history")
    if settings.calibration and settings.calibration.has_birth_year_factors:
        needs.append("birth_year_factors")
    return Stage(
        name="generation_table",
        group="projection",
        description=f"The rates that each birth year meets, in both orders: {FORMULA}. "
        "Rates are not rounded. They are held at 1, and a closing 1 stays 1.",
        columns={
            "birth_year": "Year of birth",
            "age": "Age in completed years, reached in the year birth_year + age",
            "q_second_order": "The best estimate",
            "q_first_order": "With the margins on the table and on the trend",
            "q_low": "The lower end of Lee-Carter's prediction band for the second order",
            "q_high": "Its upper end",
        },
        needs=needs,
        compute=compute,
        explain=explain,
        charts=charts,
        checks=[RATES_CAPPED, COHORTS_RISE, SAFE_SIDE],
    )
