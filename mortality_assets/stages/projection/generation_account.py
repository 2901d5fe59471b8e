"""How ``generation_table`` explains, draws and sums up itself."""

import numpy as np
import pandas as pd

from mortality_assets.message import joined, say
from mortality_assets.methods.generations.diagonals import next_observed
from mortality_assets.methods.life import curtate_expectation
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.model.arrays import Floats
from mortality_assets.model.tables import GenerationTable
from mortality_assets.stages.chart import Chart, Formula, Series, Statement, Surface
from mortality_assets.stages.contract import Cell, Step, Trace
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.projection.generation_needs import GenerationNeeds, jump_off_ratio
from mortality_assets.stages.projection.recorded import ORDER_NAMES, ORDERS, moves_rates
from mortality_assets.stages.result import Result

FORMULA = say(
    "q(x, born G) = q(x, B) · exp(−Σ F(x, u)), summed from the base year B to the year G + x"
)


def explain(needs: GenerationNeeds, result: Result, cell: Cell) -> Step:
    row = rows_at(result.frame, age=cell.age, birth_year=cell.birth_year).iloc[0]
    born, age, start = int(row["birth_year"]), cell.age, result.figures["base_year"]
    working = [
        say(
            "Born in {born}, a life is {age} in {year}. The base year is {base:g}.",
            born=born,
            age=age,
            year=born + age,
            base=start,
        )
    ]
    uses = [Trace(f"{order}_table", Cell(age)) for order in ORDERS]
    rates = {order: rows_at(needs.period_table(order), age=age)["q"].iloc[0] for order in ORDERS}
    if rates["second_order"] == 1:
        return Step(
            1.0, FORMULA, [*working, say("The rate 1 closes the table, and stays 1.")], uses
        )

    trend = needs.trend_factors.frame
    factors = {
        say("jump-off"): jump_off_ratio(trend, needs.second_order_table.frame, np.array([age]))[0],
        say("birth-year factor"): needs.by_birth_year(np.array([born]))[0],
    }
    scaled = [say(" × {f:.8f} ({name})", f=f, name=name) for name, f in factors.items() if f != 1]
    if needs.birth_year_factors is not None:
        uses.append(Trace("birth_year_factors"))
    if history := needs.observed:
        year, rate = next_observed(history, start, age, born + age)
        if not np.isnan(year):
            start, scaled, uses = float(year), [], [Trace("population_history", Cell(age))]
            rates = {order: 1.0 if rates[order] == 1 else float(rate) for order in ORDERS}
            working.append(
                say("Before the base year, the population's rate of {year:g} serves.", year=start)
            )
    for order in ORDERS:
        fall, q = Trend.from_frame(trend, order).fall(age, start, born + age), row[f"q_{order}"]
        line = say(
            "{order}: Σ F from {start:g} to {year} is {fall:.8f}, so q = {base:.8g}{scaled} × "
            "exp({change:.8f})",
            order=ORDER_NAMES[order],
            start=start,
            year=born + age,
            fall=fall + 0.0,
            base=rates[order],
            scaled=joined(scaled, ""),
            change=0.0 - fall,
        )
        working.append(line + (say(", held at 1") if q == 1 else say(" = {q:.8g}", q=q)))
    working.append(say("The figure shown is the second order's."))
    return Step(float(row["q_second_order"]), FORMULA, working, [*uses, Trace("trend_factors")])


def _tables(result: Result) -> tuple[GenerationTable, GenerationTable, int, int]:
    """Both orders, an age of retirement, and those who reach it in the base year."""
    second, first = (GenerationTable.from_frame(result.frame, f"q_{order}") for order in ORDERS)
    age = 65 if second.first_age <= 65 < second.last_age else second.first_age
    born = np.clip(round(result.figures["base_year"]) - age, *result.figures["birth_years"])
    return second, first, age, int(born)


def _expectation(table: GenerationTable, age: int) -> Floats:
    return np.asarray(curtate_expectation(table.q)[:, age - table.first_age] + 0.5)


def _is_flat(*tables: GenerationTable) -> bool:
    return not any(np.ptp(table.q, axis=0).any() for table in tables)


def summary(trend_factors: pd.DataFrame, result: Result) -> list[Statement]:
    second, first, age, born = _tables(result)
    if _is_flat(second, first):
        return []
    statements: list[Statement] = [
        say(
            "The trend carries the table from {year:.6g} to the years in which those born from "
            "{first} to {last} reach each age.",
            year=result.figures["base_year"],
            first=second.birth_years[0],
            last=second.birth_years[-1],
        ),
        Formula("q_x^G = q_(x, B) exp(-sum_(u = B)^(G + x - 1) F(x, u))"),
    ]
    if not moves_rates(trend_factors):
        statements = [say("Without a trend, the birth years differ by their factors alone.")]
    if not second.is_closed:
        return statements
    for cohort in dict.fromkeys([born, min(born + 25, second.birth_years[-1])]):
        row = cohort - second.first_birth_year
        statements.append(
            say(
                "Those born in {born} can expect {second:.1f} more years at age {age}, and "
                "{first:.1f} in the first order.",
                age=age,
                born=cohort,
                second=_expectation(second, age)[row],
                first=_expectation(first, age)[row],
            )
        )
    return statements


def charts(result: Result) -> list[Chart]:
    second, first, age, born = _tables(result)
    if _is_flat(second, first):
        return []
    drawn = [_cohorts(second, first), _surface(result.frame, born, result.figures["base_year"])]
    if not second.is_closed:
        return drawn
    series = [
        Series(
            say("Second order"), second.birth_years, _expectation(second, age), role="second_order"
        ),
        Series(
            say("First order"),
            first.birth_years,
            _expectation(first, age),
            "dashed",
            role="first_order",
        ),
    ]
    title = say("Cohort life expectancy at {age} by birth year", age=age)
    return [Chart(title, series, say("Birth year"), say("Years")), *drawn]


def _cohorts(second: GenerationTable, first: GenerationTable) -> Chart:
    born, rows = second.birth_years, sorted({0, len(second.q) // 2, len(second.q) - 1})
    series = [
        Series(say("Born {born}", born=born[row]), second.ages, second.q[row]) for row in rows
    ]
    label = say("Born {born}, first order", born=born[-1])
    youngest = Series(label, first.ages, first.q[-1], "dashed", role="first_order")
    return Chart(say("The cohorts"), [*series, youngest], y_scale="log")


def _surface(frame: pd.DataFrame, born: int, base_year: float) -> Chart:
    by_year = frame.assign(year=frame["birth_year"] + frame["age"])
    q = by_year.pivot(index="age", columns="year", values="q_second_order")
    return Chart(
        say("Second-order rates by age and year"),
        [Series(say("Born {born}", born=born), born + q.index, q.index)],
        say("Year"),
        say("Age"),
        marks={say("Base year"): base_year},
        surface=Surface("q", q.columns, q.index, q.to_numpy(), log=True),
    )
