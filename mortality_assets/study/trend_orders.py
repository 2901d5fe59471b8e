"""From a method's estimate to the shaped trend of each order."""

from dataclasses import dataclass, replace

from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.shaping import faster_trend, trend_with_margin
from mortality_assets.model.partition import Risk
from mortality_assets.study.trend_method import (
    BLENDED,
    FIRST_ORDER,
    TARGET,
    Estimate,
    TrendData,
    TrendMethod,
)
from mortality_assets.study.trend_shaping import Blend, Damping


@dataclass(frozen=True)
class Shaped:
    """``steps`` holds the trend after each step before damping, and ``start`` after the last."""

    steps: dict[str, Trend]
    start: Trend
    target: Trend | None
    trend: Trend


def _other(
    method: TrendMethod, keys: Blend | Damping, asset: str, data: TrendData
) -> Estimate | None:
    """The trend that a blend or a damping names."""
    if keys.factor is not None:
        return Estimate(Trend(keys.factor))
    if keys.years and method.fitting and data.history:
        fit = method.fitting.over_years(keys.years, data.history)
        return Estimate(fit.trend, fit=fit)
    return Estimate(Trend.from_frame(data.frames[asset])) if asset in method.tables() else None


def shaped(method: TrendMethod, estimate: Estimate, data: TrendData, base_year: float) -> Shaped:
    """The second-order trend. A fitted target is shaped by age as the start is, but not blended."""
    blended = _other(method, method.blend, BLENDED, data) if method.blend else None
    other = blended.trend if blended else None
    steps = method.steps_by_age(estimate.trend, other, estimate.fit, base_year)
    start, target = [*steps.values()][-1], None
    if method.damping:
        named = _other(method, method.damping, TARGET, data)
        target = named.trend if named else start
        if named and named.fit:
            target = [*method.steps_by_age(target, None, named.fit, base_year).values()][-1]
        target = replace(target, factors=method.damping.share * target.factors)
    return Shaped(steps, start, target, method.over_time(start, target, base_year))


def first_order_trend(
    method: TrendMethod,
    estimate: Estimate,
    second: Shaped,
    data: TrendData,
    base_year: float,
    risk: Risk,
) -> Trend:
    """Given, none, or with the margin: the source's own first order, else the second order."""
    if method.first_order is not None:
        return Trend.from_frame(data.frames[FIRST_ORDER])
    if method.in_first_order is False:
        return Trend(0.0)
    if estimate.first_order is not None:
        second = shaped(method, Estimate(estimate.first_order), data, base_year)
    trend = second.trend
    if risk == "survival" and method.damping:
        # Not damped, except where the target is the faster trend, and so the safer one.
        trend = faster_trend(method.over_time(second.start, None, base_year), trend)
    return trend_with_margin(trend, method.margin, risk, on=method.margin_on)
