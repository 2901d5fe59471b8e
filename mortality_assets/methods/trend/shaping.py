"""From a fitted trend to one fit for projection: smoothed, bounded, damped, with a margin."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.graduation.whittaker import whittaker_smooth
from mortality_assets.methods.trend.factors import Trend, aligned
from mortality_assets.methods.trend.fit import require_choice
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.partition import Risk
from mortality_assets.text import spans

#: One number for all ages, or values at some ages.
ByAge = float | Mapping[int, float]


def smoothed_trend(trend: Trend, smoothing: float, *, order: int = 2) -> Trend:
    """Whittaker-Henderson over age, with equal weights that sum to 1."""
    if trend.ages.size <= order:  # There is no difference of that order to make smaller.
        return trend
    factors = np.apply_along_axis(
        lambda column: whittaker_smooth(column, order=order, smoothing=smoothing), 0, trend.factors
    )
    return replace(trend, factors=factors)


def by_age(values: ByAge, ages: Ints) -> Floats:
    """One number, or straight lines between the given ages and constant beyond them."""
    if not isinstance(values, Mapping):
        return np.full(ages.shape, float(values))
    if not values:
        raise InputError("Give a number, or a value for at least one age, such as {65: 0.01}.")
    return np.interp(ages, sorted(values), [values[age] for age in sorted(values)])


def _laid_out(trend: Trend, *settings: ByAge) -> tuple[Trend, list[Floats]]:
    """The trend on all ages that the settings name, and each setting shaped like its factors."""
    named = [age for values in settings if isinstance(values, Mapping) for age in values]
    ages = np.arange(min([trend.first_age, *named]), max([trend.ages[-1], *named]) + 1)
    shape = (-1, 1) if trend.years.size else (-1,)
    return trend.on(ages, trend.years), [by_age(v, ages).reshape(shape) for v in settings]


def bounded_trend(trend: Trend, floor: ByAge | None = None, cap: ByAge | None = None) -> Trend:
    """No factor below the floor or above the cap. Each is a number, or given by age."""
    bounds = -np.inf if floor is None else floor, np.inf if cap is None else cap
    trend, (low, high) = _laid_out(trend, *bounds)
    if not np.all(low <= high):
        raise InputError(f"The trend's floor {floor} lies above its cap {cap}. Swap them.")
    return replace(trend, factors=np.clip(trend.factors, low, high))


def trend_with_addition(trend: Trend, addition: ByAge) -> Trend:
    """F plus a number or a curve by age, as for insured lives, whose rates fall faster."""
    trend, (added,) = _laid_out(trend, addition)
    return replace(trend, factors=trend.factors + added)


def blended_trend(trend: Trend, other: Trend, weight: ByAge) -> Trend:
    """(1 − weight)·trend + weight·other."""
    trend, (share,) = _laid_out(aligned(trend, other)[0], weight)
    if not np.all((share >= 0) & (share <= 1)):
        raise InputError(f"The weight of a blend must lie in [0, 1], not {weight}.")
    others = other.on(trend.ages, trend.years).factors
    return replace(trend, factors=(1 - share) * trend.factors + share * others)


def extended_trend(
    trend: Trend,
    ages: tuple[int, int],
    *,
    below: Mapping[int, float] | None = None,
    above: Mapping[int, float] | None = None,
) -> Trend:
    """From the first and the last of these ages, F runs straight to the factors given by age."""
    trend, _ = _laid_out(trend, below or 0, above or 0, dict.fromkeys(ages, 0.0))
    factors = np.array(trend.factors)
    for name, points, edge, side in (("below", below, ages[0], -1), ("above", above, ages[1], 1)):
        if not points:
            continue
        if wrong := [age for age in points if side * (age - edge) <= 0]:
            raise InputError(
                f"'{name}' gives a factor for age {spans(wrong)}, but the trend has its own at "
                f"ages {ages[0]}–{ages[1]}. Name ages {name} {edge}, or narrow 'ages'."
            )
        beyond = side * (trend.ages - edge) > 0
        own = by_age(dict.fromkeys(points, 0.0) | {edge: 1.0}, trend.ages[beyond])
        given = by_age({**points, edge: 0.0}, trend.ages[beyond])
        factors[beyond] = (np.multiply.outer(factors[edge - trend.first_age], own) + given).T
    return replace(trend, factors=factors)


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
