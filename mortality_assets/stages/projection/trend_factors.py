"""The asset ``trend_factors``."""

from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.message import say
from mortality_assets.methods.trend.factors import Trend, aligned
from mortality_assets.methods.trend.fit import TrendFit, walk_variance
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.basis import Basis
from mortality_assets.stages.contract import stage
from mortality_assets.stages.projection.trend_account import explain, summary
from mortality_assets.stages.projection.trend_charts import charts
from mortality_assets.stages.projection.trend_needs import TrendNeeds
from mortality_assets.stages.result import Result
from mortality_assets.study.trend import FittedTrend
from mortality_assets.study.trend_orders import first_order_trend
from mortality_assets.text import spans

_COLUMNS = {
    "year": "F leads from this calendar year to the next. Only where the trend changes with "
    "time; before the first and after the last year, the nearest holds",
    "age": "Age in completed years",
    "second_order": "The best estimate of F",
    "first_order": "F with the trend margin",
    "unshaped": "F as fitted or given",
    "start": "F before damping",
    "target": "F after damping",
    "by_age": "The part of F that depends on age alone",
    "a": "The model's level",
    "b": "The model's response to k, or to time",
    "volatility": "The standard deviation of one year's lasting change in ln q",
    "spread": "The standard deviation of ln q in this year, seen from the last fitted one",
    "jump_off": "The rate of the window's last year, carried to the base year",
}


@stage(
    group="projection",
    title=say("The trend"),
    description=say(
        "The yearly fall F in ln q, fitted or given, and then shaped as the settings say. "
        "The first order has the trend margin."
    ),
    columns=_COLUMNS,
    explain=explain,
    charts=charts,
    summary=summary,
)
def trend_factors(needs: TrendNeeds) -> Result:
    return trend_result(needs)


def trend_result(needs: TrendNeeds) -> Result:
    trend, table, base_year = needs.trend, needs.table, needs.base_year
    estimate, second = needs.second_order()
    first = first_order_trend(trend, estimate, second, needs.inputs.data(), base_year, table.risk)
    raw, fit = estimate.trend, estimate.fit
    trends = {"second_order": second.trend, "first_order": first, "unshaped": raw}
    if second.target:
        trends |= {"start": second.start, "target": second.target}
    frame = _frame(trends, np.arange(table.final_age + 1))

    figures: dict[str, Any] = {"method": trend.method, "base_year": base_year}
    if raw.ages.size > 1 or raw.factors.any() or fit:
        figures["ages"] = spans(raw.ages) if raw.ages.size > 1 or fit else "all"
    if trend.convergence:
        figures["converges_from"] = trend.convergence.start(raw, fit, base_year)
    if needs.trend_margin is not None:
        figures["margin"] = trend.margin
    # Without a trend any year will do, so the table is not asked for its own.
    basis = Basis(table.decrement, base_year=base_year if trend.moves_rates else trend.base_year)
    if fit is None or trend.fitting is None:
        return Result(frame, figures, basis=basis)
    frame = frame.assign(**_fit_columns(fit, trend.fitting, second.trend, base_year, frame))
    parameters = {own.name: {own.axis: own.labels, "value": own.values} for own in fit.parameters}
    notes = {"parameters": parameters} if parameters else {}
    return Result(frame, figures | _fit_figures(fit, trend.fitting), notes, basis=basis)


def _frame(trends: dict[str, Trend], ages: Ints) -> pd.DataFrame:
    years = aligned(*trends.values())[0].years
    frames = {name: trend.on(ages, years).to_frame() for name, trend in trends.items()}
    keys = frames["second_order"].drop(columns="factor")
    return keys.assign(**{name: frame["factor"] for name, frame in frames.items()})


def _fit_columns(
    fit: TrendFit, keys: FittedTrend, second: Trend, base_year: float, frame: pd.DataFrame
) -> dict[str, Floats]:
    history, ages = fit.history, frame["age"].to_numpy()
    rows = np.clip(ages - history.ages[0], 0, history.ages.size - 1)

    def within(values: Floats) -> Floats:
        return np.where(np.isin(ages, history.ages), values[rows], np.nan)

    by_age = (own for own in fit.parameters if own.axis == "age" and own.name in _COLUMNS)
    columns = {own.name: within(own.values) for own in by_age}
    if fit.trend.years.size:
        years, places = np.unique(frame["year"], return_inverse=True)
        if (spread := fit.spread(years)) is not None:
            columns["spread"] = spread[rows, places]
    elif (spread := fit.spread([history.origin + 1])) is not None:
        columns["volatility"] = spread[rows, 0] / np.sqrt(walk_variance(1, fit.span))
    if keys.jump_off != "table":
        # A last year of little weight was reached by the unshaped trend, so that is undone first.
        back = fit.trend.fall(history.ages, history.origin, history.last_year)
        to_base_year = second.fall(history.ages, history.origin, base_year)
        columns["jump_off"] = within(fit.start(keys.jump_off) * np.exp(back - to_base_year))
    return columns


def _fit_figures(fit: TrendFit, keys: FittedTrend) -> dict[str, Any]:
    history, goodness = fit.history, fit.goodness._asdict()
    del goodness["residuals"]
    years = {
        "years": history.year_list,
        "first_year": history.years[0],
        "last_year": history.years[-1],
    }
    figures = {**years, **fit.figures, **goodness}
    if keys.jump_off != "table":
        figures["jump_off"] = keys.jump_off
    if fit.interpolated.size:
        figures["interpolated_ages"] = spans(fit.interpolated)
    if fit.half_deaths:
        figures["cells_with_half_a_death"] = fit.half_deaths
    if fit.dynamics is not None or fit.volatility is not None:
        figures |= {"level": keys.band_level, "origin": history.origin, "span": fit.span}
    return figures
