"""The asset ``trend_factors``."""

from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.methods.trend.cohorts import CohortFit
from mortality_assets.methods.trend.factors import Trend, aligned
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.lee_carter_model import LeeCarterFit
from mortality_assets.methods.trend.shaping import faster_trend, trend_with_margin
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.partition import Risk
from mortality_assets.stages.contract import Check, Given, Rule, Stage, Verdict, settings_of
from mortality_assets.stages.projection import fitting
from mortality_assets.stages.projection.recorded import base_year_of
from mortality_assets.stages.projection.trend_account import charts, explain
from mortality_assets.stages.result import Node, Result
from mortality_assets.study.table import TableSettings
from mortality_assets.study.trend import FittedTrend, LeeCarterTrend, TrendMethod, TrendSettings
from mortality_assets.text import spans


def compute(given: Given) -> Result:
    trend = given.settings("trend", TrendSettings)
    table: TableSettings = given.settings("table", TableSettings)
    base_table = given.results.get(Node("base_table", given.partition))
    base_year = base_year_of(trend, given.partition.period, base_table)
    history = fit = None
    if isinstance(trend, FittedTrend):
        history = fitting.population(given)
        fit = fitting.fit_model(trend, fitting.window(history, trend))
    raw = fit.trend if fit else fitting.unfitted(trend, given)
    start = fitting.over_age(raw, trend)
    target = fitting.target_trend(start, trend, given, history)
    second = fitting.over_time(start, target, trend, base_year)
    first = _first_order(given, trend, table.risk, start, second, base_year)

    trends = {"second_order": second, "first_order": first, "unshaped": raw}
    if target:
        trends |= {"start": start, "target": target}
    frame = _frame(trends, np.arange(table.final_age + 1))
    figures = {"method": trend.method, "base_year": base_year}
    if trend.method != "none":
        figures["ages"] = spans(raw.ages) if raw.ages.size > 1 or fit else "all"
    if fit is None:
        return Result(frame, figures)
    frame = frame.assign(**_fit_columns(fit, trend, second, base_year, frame["age"].to_numpy()))
    notes = {"years": fit.history.years, "k": fit.k} if isinstance(fit, LeeCarterFit) else {}
    return Result(frame, figures | _fit_figures(fit, trend), notes)


def _first_order(
    given: Given, trend: TrendMethod, risk: Risk, start: Trend, second: Trend, base_year: float
) -> Trend:
    if trend.first_order is not None:
        return Trend.from_frame(given.frame(fitting.FIRST_ORDER))
    if not trend.in_first_order:
        return Trend(0.0)
    if risk == "survival" and trend.damping:
        # Not damped, except where the target is the faster trend, and so the safer one.
        second = faster_trend(fitting.over_time(start, None, trend, base_year), second)
    return trend_with_margin(second, trend.margin, risk, on=trend.margin_on)


def _frame(trends: dict[str, Trend], ages: Ints) -> pd.DataFrame:
    years = aligned(*trends.values())[0].years
    frames = {name: trend.on(ages, years).to_frame() for name, trend in trends.items()}
    keys = frames["second_order"].drop(columns="factor")
    return keys.assign(**{name: frame["factor"] for name, frame in frames.items()})


def _fit_columns(
    fit: TrendFit, trend: FittedTrend, second: Trend, base_year: float, ages: Ints
) -> dict[str, Floats]:
    fitted_ages = fit.history.ages

    def within(values: Floats) -> Floats:
        return np.interp(ages, fitted_ages, values, left=np.nan, right=np.nan)

    columns = {}
    if isinstance(fit, CohortFit):
        columns["by_age"] = within(fit.by_age)
    if isinstance(fit, LeeCarterFit):
        columns |= {"a": within(fit.a), "b": within(fit.b)}
    if fit.volatility is not None:
        columns["volatility"] = np.interp(ages, fitted_ages, fit.volatility)
    if trend.jump_off != "table":
        to_base_year = second.fall(fitted_ages, fit.history.last_year, base_year)
        columns["jump_off"] = within(fit.start(trend.jump_off) * np.exp(-to_base_year))
    return columns


def _fit_figures(fit: TrendFit, trend: FittedTrend) -> dict[str, Any]:
    years = fit.history.years
    figures: dict[str, Any] = {
        "years": fit.history.year_list,
        "first_year": years[0],
        "last_year": years[-1],
    }
    if trend.jump_off != "table":
        figures["jump_off"] = trend.jump_off
    if fit.interpolated.size:
        figures["interpolated_ages"] = spans(fit.interpolated)
    if fit.half_deaths:
        figures["cells_with_half_a_death"] = fit.half_deaths
    if isinstance(fit, CohortFit):
        figures["birth_years"] = spans(fit.birth_years)
    if isinstance(fit, LeeCarterFit) and isinstance(trend, LeeCarterTrend):
        figures |= {"scale": fit.scale, "drift": fit.drift, "sigma": fit.sigma}
        figures |= {"level": trend.level}
        if fit.deviance is not None:
            figures["deviance"] = fit.deviance
    return figures


def _trend_size(_given: Given, result: Result, rule: Rule) -> Verdict:
    frame = result.frame[result.frame["age"].between(*rule.ages)]
    size = frame[["second_order", "first_order"]].abs().max(axis=1)
    largest = float(size.max()) if len(size) else 0.0
    if largest <= rule.limit:
        return Verdict(True, f"Rates change by at most {largest:.2%} a year.", {"largest": largest})
    return Verdict(
        False,
        f"At age {spans(frame['age'][size > rule.limit])} rates change by up to {largest:.1%} a "
        f"year, beyond the limit of {rule.limit:.1%}. Give factors as fractions; for a fitted "
        "trend, lengthen the window or set 'ages', 'smoothing', 'floor' or 'cap' in [trend].",
        {"largest": largest},
    )


TREND_SIZE = Check("trend_size", "No rate changes implausibly fast.", _trend_size, Rule(limit=0.15))


def stage(trend: TrendMethod, has_base_table: bool) -> Stage:
    given_first = [fitting.FIRST_ORDER] if trend.first_order else []
    inputs = fitting.trend_inputs([trend]) + given_first
    if has_base_table and trend.moves_rates and trend.base_year is None:
        inputs.append("base_table")
    return Stage(
        name="trend_factors",
        group="projection",
        description=f"The yearly fall F in ln q. {trend.formula}. It is then smoothed, bounded and "
        "damped as the settings say. The first order has the trend margin.",
        columns={
            "year": "F leads from this calendar year to the next. Only where the trend changes "
            "with time; before the first and after the last year, the nearest holds",
            "age": "Age in completed years",
            "second_order": "The best estimate of F",
            "first_order": "F with the trend margin",
            "unshaped": "F as fitted or given",
            "start": "F before damping",
            "target": "F after damping",
            "by_age": "The part of F that depends on age alone",
            "a": "Lee-Carter's level",
            "b": "Lee-Carter's response to k",
            "volatility": "The standard deviation of one year's change in ln q",
            "jump_off": "The rate of the window's last year, carried to the base year",
        },
        needs=[settings_of("trend"), settings_of("table"), *inputs],
        compute=compute,
        explain=explain,
        charts=charts,
        checks=[TREND_SIZE] if trend.moves_rates else [],
    )
