"""From a fitted trend to one fit for projection: smoothed, bounded, damped, with a margin."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.graduation.whittaker import whittaker_smooth
from mortality_assets.methods.trend.factors import Trend, aligned
from mortality_assets.methods.trend.fit import require_choice
from mortality_assets.model.arrays import Floats
from mortality_assets.model.partition import Risk


def smoothed_trend(trend: Trend, smoothing: float, *, order: int = 2) -> Trend:
    """Whittaker-Henderson over age, with equal weights that sum to 1."""
    if trend.ages.size <= order:  # There is no difference of that order to make smaller.
        return trend
    factors = np.apply_along_axis(
        lambda column: whittaker_smooth(column, order=order, smoothing=smoothing), 0, trend.factors
    )
    return replace(trend, factors=factors)


def bounded_trend(trend: Trend, floor: float | None = None, cap: float | None = None) -> Trend:
    """No factor below the floor or above the cap."""
    low, high = -np.inf if floor is None else floor, np.inf if cap is None else cap
    if not low <= high:
        raise InputError(f"The trend's floor {floor} lies above its cap {cap}. Swap them.")
    return replace(trend, factors=np.clip(trend.factors, low, high))


def damped_trend(
    start: Trend, target: Trend | float, base_year: float, between: tuple[int, int]
) -> Trend:
    """Linear damping (DAV 2004 R), between T1 and T2 years after the base year.

    The step that starts n years after the base year gives the start trend the weight
    (T2 − n)/(T2 − T1), within [0, 1]. The mean of these weights is the guideline's G(n).
    """
    t1, t2 = between
    if not 0 <= t1 < t2:
        raise InputError(f"Damping needs 0 ≤ T1 < T2, not {t1} and {t2} years.")
    if not isinstance(target, Trend):
        target = Trend(target, start.first_age)
    changing = math.floor(base_year + t1), math.ceil(base_year + t2)
    start, target = aligned(start, target, years=changing)
    weight = np.clip((t2 - (start.years - base_year)) / (t2 - t1), 0, 1)
    return replace(start, factors=weight * start.factors + (1 - weight) * target.factors)


def two_stage_trend(
    trend: Trend, base_year: float, *, extra: float = 0.0025, years: int = 10
) -> Trend:
    """More yearly improvement for some years either side of the base year (Heubeck 2005 G)."""
    if years < 1:
        raise InputError(f"The first stage must last at least one year, not {years}.")
    first, last = base_year - years, base_year + years
    (trend,) = aligned(trend, years=(math.floor(first) - 1, math.ceil(last)))
    inside = np.clip(np.minimum(trend.years + 1, last) - np.maximum(trend.years, first), 0, 1)
    raised = _more_improvement(trend.factors, extra)
    return replace(trend, factors=inside * raised + (1 - inside) * trend.factors)


def trend_with_margin(
    trend: Trend, margin: float, risk: Risk, *, on: Literal["factor", "improvement"] = "factor"
) -> Trend:
    """A faster trend for survival risk, a slower one for death risk.

    The margin applies to F, or to the yearly improvement 1 − exp(−F) as in the DAV 2004 R.
    """
    if not 0 <= margin < 1:
        raise InputError(f"The trend margin must lie in [0, 1), such as 0.0025, not {margin}.")
    survival = require_choice("risk", risk, "death", "survival") == "survival"
    change = margin if survival else -margin
    if require_choice("kind of margin", on, "factor", "improvement") == "factor" or margin == 0:
        return replace(trend, factors=trend.factors + change)
    return replace(trend, factors=_more_improvement(trend.factors, change))


def faster_trend(one: Trend, other: Trend) -> Trend:
    """The greater factor at each age and in each year."""
    one, other = aligned(one, other)
    return replace(one, factors=np.maximum(one.factors, other.factors))


def _more_improvement(factors: Floats, extra: float) -> Floats:
    remaining = np.exp(-factors) - extra
    if np.any(remaining <= 0):
        raise MethodError(
            f"Adding {extra:g} takes the yearly improvement to 100 %, and rates below 0. "
            "Give fractions: 0.0025 for a quarter of a percentage point."
        )
    return -np.log(remaining)
