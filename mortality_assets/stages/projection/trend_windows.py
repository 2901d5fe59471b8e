"""The asset ``trend_windows``."""

from functools import partial

import numpy as np
import pandas as pd

from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.windows import rolling_windows, trend_by_window
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Given, Stage, Step, Trace, settings_of
from mortality_assets.stages.projection import fitting
from mortality_assets.stages.projection.recorded import rows_at
from mortality_assets.stages.result import Result
from mortality_assets.study.trend import FittedTrend, TrendSettings


def compute(given: Given) -> Result:
    trend: FittedTrend = given.settings("trend", TrendSettings)
    history = fitting.population(given).between_ages(*trend.ages)
    history = history.window(last=trend.window[1] if trend.window else None)
    last = history.last_year
    for years in trend.compare_years:
        history.latest(years)  # refuses a window that starts before the data
    windows = {"latest": [(last - years + 1, last) for years in sorted(set(trend.compare_years))]}
    if trend.rolling_years:
        usable = history.weighted(trend.year_weights)
        windows["rolling"] = rolling_windows(usable, trend.rolling_years)
    frame = pd.concat(
        trend_by_window(history, partial(_fit, trend), spans).assign(kind=kind)
        for kind, spans in windows.items()
        if spans
    )
    means = frame.groupby(["kind", "first_year", "last_year"])["factor"].mean()
    figures = {
        f"mean_factor_{first}_{end}": means["latest", first, end]
        for first, end in windows["latest"]
    }
    if trend.rolling_years:
        figures["rolling_mean_factor"] = [means["rolling"].min(), means["rolling"].max()]
    return Result(frame[["kind", "first_year", "last_year", "age", "factor"]], figures)


def _fit(trend: FittedTrend, history: History) -> TrendFit:
    return fitting.fit_model(trend, history.weighted(trend.year_weights))


def explain(given: Given, result: Result, cell: Cell) -> Step:
    rows = rows_at(result.frame, age=cell.age)
    working = [f"{r.first_year}–{r.last_year}: F = {r.factor:.8f}" for r in rows.itertuples()]
    formula = given.settings("trend", TrendSettings).formula
    return Step(float(rows["factor"].iloc[0]), formula, working, [Trace("population_history")])


def charts(_given: Given, result: Result) -> list[Chart]:
    latest, rolling = (result.frame[result.frame["kind"] == k] for k in ("latest", "rolling"))
    drawn, label = [], "Yearly fall in ln q"
    if len(latest):
        series = [
            Series(f"{first}–{last}", rows["age"], rows["factor"])
            for (first, last), rows in latest.groupby(["first_year", "last_year"], sort=False)
        ]
        drawn.append(Chart("The trend by window", series, "Age", label, "percent", levels=[0]))
    if len(rolling):
        ages = np.clip([40, 65, 85], rolling["age"].min(), rolling["age"].max())
        series = [
            Series(f"Age {age}", rows["last_year"], rows["factor"])
            for age, rows in rolling[rolling["age"].isin(ages)].groupby("age")
        ]
        drawn.append(Chart("Rolling windows", series, "Window's end", label, "percent", levels=[0]))
    return drawn


TREND_WINDOWS = Stage(
    name="trend_windows",
    group="projection",
    description="The same trend model over shorter, longer and rolling windows, before any "
    "smoothing. It shows how stable the trend is. No rate depends on it.",
    columns={
        "kind": "latest: a window that ends with the last year; rolling: one that moves",
        "first_year": "The window's first calendar year",
        "last_year": "Its last",
        "age": "Age in completed years",
        "factor": "The yearly fall in ln q; its mean over the window where it changes with time",
    },
    needs=[settings_of("trend"), "population_history"],
    compute=compute,
    explain=explain,
    charts=charts,
)
