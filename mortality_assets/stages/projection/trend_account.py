"""How ``trend_factors`` explains and draws itself."""

import math

import numpy as np
import pandas as pd

from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.fit import band
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Given, Step, Trace
from mortality_assets.stages.projection import fitting
from mortality_assets.stages.projection.recorded import rows_at
from mortality_assets.stages.result import Result
from mortality_assets.study import trend as settings
from mortality_assets.study.table import TableSettings
from mortality_assets.study.trend import FittedTrend, TrendMethod, TrendSettings


def in_year(result: Result, year: float) -> pd.DataFrame:
    """The rows that hold in a calendar year."""
    frame = result.frame
    if "year" not in frame:
        return frame
    return frame[frame["year"] == np.clip(math.floor(year), *frame["year"].agg(["min", "max"]))]


def explain(given: Given, result: Result, cell: Cell) -> Step:
    """A trend that changes with time is explained in the cohort's year, or in the base year."""
    trend = given.settings("trend", TrendSettings)
    base_year = result.figures["base_year"]
    year = math.floor(base_year) if cell.birth_year is None else cell.birth_year + cell.age
    row = rows_at(in_year(result, year), age=cell.age).iloc[0]
    working = [f"From {year} to {year + 1}:"] if "year" in row else []
    age = cell.age
    if isinstance(trend, FittedTrend):
        ages = fitting.population(given).between_ages(*trend.ages).ages
        age = int(np.clip(age, ages[0], ages[-1]))
        if age != cell.age:
            working.append(f"Beyond the fitted ages the trend of age {age} holds.")
        working += _fitted(given, result, trend, age, year)
    else:
        working += _unfitted(given, trend, row)
    working += _shaped(trend, row, year - base_year)
    working.append(f"Second order: F = {row['second_order']:.8f}")
    working.append(_first_order(trend, row, given.settings("table", TableSettings).risk))
    if not np.isnan(row.get("jump_off", np.nan)):
        working.append(
            f"Jump-off: the {trend.jump_off} rate of {result.figures['last_year']}, carried to "
            f"{base_year:g} by the trend, is {row['jump_off']:.8g}"
        )
    inputs = fitting.trend_inputs([trend]) + ([fitting.FIRST_ORDER] if trend.first_order else [])
    uses = [Trace(name, Cell(age) if name == "population_history" else None) for name in inputs]
    return Step(float(row["second_order"]), trend.formula, working, uses)


def _unfitted(given: Given, trend: TrendMethod, row: pd.Series) -> list[str]:
    factor = row["unshaped"]
    if isinstance(trend, settings.NoTrend):
        return ["No trend: F = 0"]
    if isinstance(trend, settings.ReferenceTrend):
        return [
            f"The reference's rate for the next birth year is {math.exp(-factor):.8f} times this "
            f"one's: F = −ln({math.exp(-factor):.8f}) = {factor:.8f}"
        ]
    lines = [f"Given: F = {factor:.8f}, a yearly improvement of {-math.expm1(-factor):.8f}"]
    if fitting.START in given and row["age"] not in given[fitting.START].frame["age"].to_numpy():
        lines.append("The given trend lacks this age, so that of its nearest age holds.")
    return lines


def _fitted(given: Given, result: Result, trend: FittedTrend, age: int, year: int) -> list[str]:
    history = fitting.window(fitting.population(given), trend).between_ages(age, age)
    row = rows_at(in_year(result, year), age=age).iloc[0]
    factor, figures = row["unshaped"], result.figures
    rates = ", ".join(
        f"{t}: {q:.6g}" + ("" if w == 1 else f" (weight {w:g})")
        for t, q, w in zip(history.years, history.q[0], history.weights, strict=True)
        if not np.isnan(q)
    )
    lines = [f"The population's rates at age {age} are {rates or 'missing'}"]
    if history.half_deaths.any() and "cells_with_half_a_death" in figures:
        lines.append("A year without deaths counts half a death.")
    if isinstance(trend, settings.CohortTrend | settings.SynthesisTrend):
        effect = factor - row["by_age"]
        lines.append(
            f"The birth years {figures['birth_years']} have a G of their own; others take the mean."
        )
        return [
            *lines,
            f"F + G({year + 1 - age}) = {row['by_age']:.8f} + {effect:.8f} = {factor:.8f}",
        ]
    if np.sum((history.q > 0) & (history.q < 1)) < 3:
        return [*lines, f"Too few have deaths, so F = {factor:.8f} comes from the nearest ages."]
    if isinstance(trend, settings.LeeCarterTrend):
        fall = -row["b"] * figures["drift"]
        lines.append(
            f"a = {row['a']:.6f}, b = {row['b']:.8f}; k({figures['last_year']}) = "
            f"{result.notes['k'][-1]:.6f}, drift = {figures['drift']:.6f}, "
            f"σ = {figures['sigma']:.6f}"
        )
        as_q = "" if figures["scale"] == "q" else f" in ln μ, which is {factor:.8f} in ln q"
        return [*lines, f"−b·drift = {fall:.8f}{as_q}"]
    if isinstance(trend, settings.StepwiseTrend):
        return [
            *lines,
            f"Least squares on q gives f = {-math.expm1(-factor):.8f}, F = {factor:.8f}",
        ]
    assert isinstance(trend, settings.LogLinearTrend)
    if trend.fit == "poisson":
        deaths = np.nansum(history.deaths)
        return [
            *lines,
            f"The Poisson likelihood of the {deaths:,.0f} deaths peaks at F = {factor:.8f}",
        ]
    usable = ~np.isnan(history.log_q[0])
    t, w = history.years[usable], history.weights[usable]
    pivot = t[-1] if trend.anchored else np.average(t, weights=w)
    squares = w @ (t - pivot) ** 2
    level = f"ln q({pivot})" if trend.anchored else "mean ln q"
    return [
        *lines,
        f"F = Σw(t − {pivot:g})({level} − ln q(t)) / Σw(t − {pivot:g})² = "
        f"{factor * squares:.6f} / {squares:.6g} = {factor:.8f}",
    ]


def _shaped(trend: TrendMethod, row: pd.Series, since_base_year: float) -> list[str]:
    lines = []
    shaping = {"smoothing over age": trend.smoothing, "floor": trend.floor, "cap": trend.cap}
    if steps := [f"{name} {value:g}" for name, value in shaping.items() if value is not None]:
        reached = row["start"] if "start" in row else row["second_order"]
        outcome = "" if trend.two_stages and "start" not in row else f": F = {reached:.8f}"
        lines.append(f"With {', '.join(steps)}{outcome}")
    if trend.damping:
        t1, t2 = trend.damping.between
        weight = np.clip((t2 - since_base_year) / (t2 - t1), 0, 1)
        damped = weight * row["start"] + (1 - weight) * row["target"]
        lines.append(
            f"Damped between {t1} and {t2} years after the base year: {weight:.6g} × "
            f"{row['start']:.8f} + {1 - weight:.6g} × {row['target']:.8f} = {damped:.8f}"
        )
    if trend.two_stages:
        lines.append(
            f"Within {trend.two_stages.years} years of the base year, the yearly improvement "
            f"1 − exp(−F) is {trend.two_stages.extra:g} higher."
        )
    return lines


def _first_order(trend: TrendMethod, row: pd.Series, risk: str) -> str:
    first = row["first_order"]
    if trend.first_order or not trend.in_first_order:
        return f"First order, {'given' if trend.first_order else 'without trend'}: F = {first:.8f}"
    name = "First order, not damped" if trend.damping and risk == "survival" else "First order"
    margin, plus, minus = trend.margin, "+", "−"
    if risk == "death":
        margin, plus, minus = -margin, minus, plus
    if trend.margin_on == "factor":
        return f"{name}: F = {first - margin:.8f} {plus} {trend.margin:g} = {first:.8f}"
    before = -math.log(math.exp(-first) + margin)
    return f"{name}: F = −ln(exp(−{before:.8f}) {minus} {trend.margin:g}) = {first:.8f}"


def charts(given: Given, result: Result) -> list[Chart]:
    base_year = result.figures["base_year"]
    rows = in_year(result, base_year)
    series = [
        Series("Second order", rows["age"], rows["second_order"]),
        Series("First order", rows["age"], rows["first_order"], "dashed"),
    ]
    if "target" in rows:
        series.append(Series("Target", rows["age"], rows["target"], "dashed"))
    if not np.allclose(rows["unshaped"], rows["second_order"]):
        own = rows
        if "population_history" in given:
            own = rows[rows["age"].between(*given.settings("trend", TrendSettings).ages)]
        series.append(Series("As fitted or given", own["age"], own["unshaped"], "points"))
    title = "The trend by age" + (f" in {math.floor(base_year)}" if "year" in rows else "")
    drawn = [Chart(title, series, y_label="Yearly fall in ln q", y_scale="percent", levels=[0])]
    if "year" in rows:
        drawn.append(_over_time(result))
    if "k" in result.notes:
        drawn.append(_period_index(result))
    return drawn


def _over_time(result: Result) -> Chart:
    trend, base_year = Trend.from_frame(result.frame, "second_order"), result.figures["base_year"]
    first, last = min(trend.years[0], int(base_year)), max(trend.years[-1], int(base_year))
    years = np.arange(first - 2, last + 6)
    series = [
        Series(f"Age {age}", years + 0.5, trend.factor(age, years), "steps")
        for age in np.unique(np.minimum([40, 65, 85], trend.ages[-1]))
    ]
    return Chart(
        "The second-order trend over time",
        series,
        "Year",
        "Yearly fall in ln q",
        "percent",
        marks={"Base year": base_year},
    )


def _period_index(result: Result) -> Chart:
    figures = result.figures
    years, k = result.notes["years"], result.notes["k"]
    ahead = np.arange(31)
    centre = k[-1] + figures["drift"] * ahead
    spread = figures["sigma"] * band(ahead, years[-1] - years[0], figures["level"])
    label = f"Projected, with the {figures['level'] * 100:g} % band"
    projected = Series(label, years[-1] + ahead, centre, "line", centre - spread, centre + spread)
    return Chart(
        "Lee-Carter's index", [Series("Fitted", years, k, "points"), projected], "Year", "k"
    )
