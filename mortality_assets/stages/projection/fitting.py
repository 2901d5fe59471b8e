"""From ``[trend]`` to a fit and its shaped trend, for the trend, its windows and the back-test."""

import math
from collections.abc import Iterable
from dataclasses import replace

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.trend.cohorts import cohort_trend, synthesis_trend
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.lee_carter_model import lee_carter
from mortality_assets.methods.trend.lines import log_linear
from mortality_assets.methods.trend.shaping import (
    bounded_trend,
    damped_trend,
    smoothed_trend,
    two_stage_trend,
)
from mortality_assets.methods.trend.stepwise import stepwise_trend
from mortality_assets.model.tables import GenerationTable
from mortality_assets.stages.contract import Given
from mortality_assets.study import trend as settings
from mortality_assets.study.trend import FittedTrend, TrendMethod

#: The sources of given trends, by their role.
START, TARGET, FIRST_ORDER = "given_trend", "given_target_trend", "given_first_order_trend"


def trend_inputs(trends: Iterable[TrendMethod]) -> list[str]:
    """The assets that these trends' second order comes from."""
    needs = set()
    for trend in trends:
        if isinstance(trend, FittedTrend):
            needs.add("population_history")
        if isinstance(trend, settings.ReferenceTrend):
            needs.add("reference_table")
        if isinstance(trend, settings.GivenTrend) and trend.factor is None:
            needs.add(START)
        if trend.damping and trend.damping.target:
            needs.add(TARGET)
    return sorted(needs)


def population(given: Given) -> History:
    return History.from_frame(given.frame("population_history"))


def window(history: History, trend: FittedTrend) -> History:
    """The ages and the weighted years that the settings choose."""
    if trend.years:
        history = history.latest(trend.years)
    elif trend.window:
        if trend.window[0] < math.floor(history.years[0]):
            raise MethodError(
                f"The window starts in {trend.window[0]}, but the data have too few years: "
                f"{history.year_list}. Start it later, or add earlier data."
            )
        history = history.window(*trend.window)
    return history.between_ages(*trend.ages).weighted(trend.year_weights)


def fit_model(trend: FittedTrend, history: History) -> TrendFit:
    match trend:
        case settings.LogLinearTrend():
            return log_linear(history, anchored=trend.anchored, fit=trend.fit)
        case settings.StepwiseTrend():
            return stepwise_trend(history)
        case settings.CohortTrend():
            return cohort_trend(history, min_changes=trend.min_changes)
        case settings.SynthesisTrend():
            return synthesis_trend(history, min_changes=trend.min_changes)
        case settings.LeeCarterTrend():
            return lee_carter(history, fit=trend.fit, scale=trend.scale)
    raise TypeError(f"no fit for {type(trend).__name__}")


def unfitted(trend: TrendMethod, given: Given) -> Trend:
    """The factors of a method that fits nothing."""
    if isinstance(trend, settings.GivenTrend):
        return Trend.from_frame(given.frame(START)) if trend.factor is None else Trend(trend.factor)
    if isinstance(trend, settings.ReferenceTrend):
        reference = given.frame("reference_table")
        if "birth_year" not in reference:
            raise InputError(
                "The calibration's reference is no generation table, so it has no trend. "
                "Choose the method 'given', or fit a trend to a [population]."
            )
        return Trend.from_generations(GenerationTable.from_frame(reference), beyond="none")
    return Trend(0.0)


def over_age(factors: Trend, trend: TrendMethod) -> Trend:
    """Smoothed, then floored and capped."""
    if trend.smoothing:
        factors = smoothed_trend(factors, trend.smoothing)
    return bounded_trend(factors, trend.floor, trend.cap)


def target_trend(
    start: Trend, trend: TrendMethod, given: Given, history: History | None
) -> Trend | None:
    """What the trend is damped to. A fitted target is shaped over age like the start."""
    damping = trend.damping
    if damping is None:
        return None
    if damping.target is not None:
        target = Trend.from_frame(given.frame(TARGET))
    elif damping.factor is not None:
        target = Trend(damping.factor, start.first_age)
    elif damping.years is not None:
        assert isinstance(trend, FittedTrend) and history is not None
        known = history.window(last=trend.window[1] if trend.window else None)
        longer = trend.model_copy(update={"years": damping.years, "window": None})
        target = over_age(fit_model(longer, window(known, longer)).trend, trend)
    else:
        target = start
    return replace(target, factors=damping.share * target.factors)


def over_time(start: Trend, target: Trend | None, trend: TrendMethod, base_year: float) -> Trend:
    """Damped to the target, if there is one, then raised in the first of two stages."""
    if trend.damping and target:
        start = damped_trend(start, target, base_year, trend.damping.between)
    if stages := trend.two_stages:
        start = two_stage_trend(start, base_year, extra=stages.extra, years=stages.years)
    return start
