"""Convergence to a long-term rate, by the method of the Society of Actuaries' MP scales."""

import numpy as np

from mortality_assets.errors import InputError
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.shaping import ByAge, by_age
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.partition import MAX_AGE


def progress(share_of_period: Floats) -> Floats:
    """s(u) = 3u² − 2u³, which leaves 0 and reaches 1 without a kink."""
    u = np.minimum(share_of_period, 1)
    return np.asarray(3 * u**2 - 2 * u**3)


def converged_trend(
    trend: Trend,
    from_year: int,
    long_term: ByAge,
    *,
    age_years: int = 10,
    cohort_years: int = 20,
    cohort_weight: float = 0.5,
    cohort_part: Trend | None = None,
) -> Trend:
    """The trend up to ``from_year``, then from its improvement into that year to ``long_term``.

    The result is the weighted mean of a path along each age and one along each cohort. If the
    trend names its ``cohort_part``, there is no mean: that part fades along the cohorts, and the
    rest converges along the ages.
    """
    if min(age_years, cohort_years) < 1 or not 0 <= cohort_weight <= 1:
        raise InputError("Convergence needs periods of a year or more, and a weight in [0, 1].")
    ages, n = np.arange(MAX_AGE + 1)[:, None], np.arange(1, max(age_years, cohort_years) + 1)
    target = by_age(long_term, ages)
    if np.abs(target).max() > 0.1:
        raise InputError(f"The long-term rate {long_term} is too large. Give 0.01 for 1 % a year.")
    on_age, on_cohort = progress(n / age_years), progress(n / cohort_years)

    def improvement(age: Ints) -> Floats:
        return -np.expm1(-trend.factor(age, from_year - 1))

    if cohort_part is None:
        own, cohorts = improvement(ages), improvement(ages - n)
        cohorts_target = by_age(long_term, ages + np.maximum(cohort_years - n, 0))
        along_age = own + (target - own) * on_age
        along_cohort = cohorts + (cohorts_target - cohorts) * on_cohort
        later = -np.log1p(-((1 - cohort_weight) * along_age + cohort_weight * along_cohort))
    else:
        rest = trend.factor(ages, from_year - 1) - cohort_part.factor(ages, from_year - 1)
        own = -np.expm1(-rest)
        fading = cohort_part.factor(ages, from_year - 1 + n) * (1 - on_cohort)
        later = -np.log1p(-(own + (target - own) * on_age)) + fading
    first = min(trend.first_year or from_year, from_year - 1)
    earlier = trend.factor(ages, np.arange(first, from_year))
    return Trend(np.hstack([earlier, later]), 0, first)
