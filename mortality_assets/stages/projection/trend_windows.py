"""The asset ``trend_windows``."""

import numpy as np
import pandas as pd

from mortality_assets.message import say
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.windows import rolling_windows, trend_by_window
from mortality_assets.stages.chart import Chart, Series, Statement
from mortality_assets.stages.contract import Cell, Step, Trace, stage
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.projection.inputs import TrendInputs
from mortality_assets.stages.projection.trend_charts import FALL
from mortality_assets.stages.result import Result


def _explain(inputs: TrendInputs, result: Result, cell: Cell) -> Step:
    rows = rows_at(result.frame, age=cell.age)
    working = [
        say("{first}–{last}: F = {f:.8f}", first=row.first_year, last=row.last_year, f=row.factor)
        for row in rows.itertuples()
    ]
    uses = [Trace("population_history")]
    return Step(float(rows["factor"].iloc[0]), inputs.trend.formula, working, uses)


def _charts(result: Result) -> list[Chart]:
    latest, rolling = (result.frame[result.frame["kind"] == k] for k in ("latest", "rolling"))
    drawn = []
    if len(latest):
        series = [
            Series(f"{first}–{last}", rows["age"], rows["factor"])
            for (first, last), rows in latest.groupby(["first_year", "last_year"], sort=False)
        ]
        drawn.append(
            Chart(say("The trend by window"), series, say("Age"), FALL, "percent", levels=[0])
        )
    if len(rolling):
        ages = np.clip([40, 65, 85], rolling["age"].min(), rolling["age"].max())
        series = [
            Series(say("Age {age}", age=age), rows["last_year"], rows["factor"])
            for age, rows in rolling[rolling["age"].isin(ages)].groupby("age")
        ]
        drawn.append(
            Chart(say("Rolling windows"), series, say("Window's end"), FALL, "percent", levels=[0])
        )
    return drawn


def _summary(result: Result) -> list[Statement]:
    means = result.frame.groupby(["first_year", "last_year"])["factor"].mean()
    return [
        say(
            "Over {count} other windows of years, the same model gives a mean F between "
            "{low:.2%} and {high:.2%}.",
            count=len(means),
            low=means.min(),
            high=means.max(),
        )
    ]


@stage(
    group="projection",
    title=say("How stable the trend is"),
    description=say(
        "The same trend model over shorter, longer and rolling windows, before any smoothing. "
        "It shows how stable the trend is. No rate depends on it."
    ),
    columns={
        "kind": "latest: a window that ends with the last year; rolling: one that moves",
        "first_year": "The window's first calendar year",
        "last_year": "Its last",
        "age": "Age in completed years",
        "factor": "The yearly fall in ln q; its mean over the window where it changes with time",
    },
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def trend_windows(inputs: TrendInputs) -> Result:
    trend, history = inputs.trend.fitting, inputs.data().history
    assert trend is not None and history is not None

    def fit(window: History) -> TrendFit:
        return trend.fit_to(window.weighted(trend.year_weights))

    history = history.between_ages(*trend.ages)
    history = history.window(last=trend.window[1] if trend.window else None)
    last = history.last_year
    for years in trend.compare_years:
        history.latest(years)  # refuses a window that starts before the data
    windows = {"latest": [(last - years + 1, last) for years in sorted(set(trend.compare_years))]}
    if trend.rolling_years:
        usable = history.weighted(trend.year_weights)
        windows["rolling"] = rolling_windows(usable, trend.rolling_years)
    frame = pd.concat(
        trend_by_window(history, fit, spans).assign(kind=kind)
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
