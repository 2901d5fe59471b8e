"""What total mortality, disabled mortality, incidence and prevalence say about each other.

Ages run along the last axis of the arrays. There is no recovery, and moves happen in mid-year.
"""

import numpy as np

from mortality_assets.errors import MethodError
from mortality_assets.methods.decrements.conversion import ROUNDING
from mortality_assets.methods.decrements.table import common_rates
from mortality_assets.model.arrays import Bools, Floats, Ints
from mortality_assets.model.basis import Basis
from mortality_assets.model.tables import PeriodTable


def surviving_entry(q: Floats) -> Floats:
    """p̃ = (1 − q)/(1 − q/2): a life that enters a state in mid-year survives the year's rest."""
    return np.asarray((1 - q) / (1 - q / 2))


def _refuse(wrong: Bools, ages: Ints, rates: Floats, what: str, remedy: str) -> None:
    if wrong.any():
        column = int(np.argmax(wrong.reshape(-1, len(ages)).any(axis=0)))
        rate = rates[..., column][wrong[..., column]].flat[0]
        raise MethodError(
            f"The tables contradict each other at age {ages[column]}: {what} would be "
            f"{rate:.6f}. {remedy}"
        )


def incidence_of(ages: Ints, prevalence: Floats, total: Floats, disabled: Floats) -> Floats:
    """The dependent incidence at all ages but the last.

    It solves P_{x+1}(1 − qᵍ) = P_x(1 − qⁱ) + (1 − P_x)·i·p̃ⁱ.
    """
    now, total, disabled = prevalence[..., :-1], total[..., :-1], disabled[..., :-1]
    entering = prevalence[..., 1:] * (1 - total) - now * (1 - disabled)
    with np.errstate(divide="ignore", invalid="ignore"):
        incidence = np.where(entering == 0, 0, entering / ((1 - now) * surviving_entry(disabled)))
    remedy = "Without recovery the prevalence cannot change so. Check the three, or smooth it."
    wrong = (incidence < -ROUNDING) | (incidence > 1 + ROUNDING)
    _refuse(wrong, ages[:-1], incidence, "the incidence", remedy)
    return np.asarray(np.clip(incidence, 0, 1))


def active_mortality_of(
    ages: Ints, total: Floats, disabled: Floats, incidence: Floats, prevalence: Floats | float = 0.0
) -> Floats:
    """The dependent mortality qᵃ, from lᵍqᵍ = lᵃ(qᵃ + i(1 − p̃ⁱ)) + lⁱqⁱ, age by age.

    ``prevalence`` is the share of disabled lives at the first age.
    """
    total, disabled, incidence = np.broadcast_arrays(total, disabled, incidence)
    share, active = np.zeros(total.shape[:-1]) + prevalence, np.empty(total.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        for x in range(len(ages)):
            q, q_disabled, i = total[..., x], disabled[..., x], incidence[..., x]
            entering = i * surviving_entry(q_disabled)
            active[..., x] = (q - share * q_disabled) / (1 - share) - (i - entering)
            share = (share * (1 - q_disabled) + (1 - share) * entering) / (1 - q)
    wrong = ~((active >= -ROUNDING) & (active <= 1 - incidence + ROUNDING))
    remedy = "Check them, or end the incidence before that age."
    _refuse(wrong, ages, active, "the mortality of active lives", remedy)
    return np.asarray(np.clip(active, 0, 1))


def incidence_from_prevalence(
    *, prevalence: PeriodTable, total: PeriodTable, disabled: PeriodTable
) -> PeriodTable:
    """The dependent incidence, from the share of disabled lives at each age and two mortalities."""
    ages, rates, _ = common_rates({"prevalence": prevalence, "total": total, "disabled": disabled})
    basis = Basis("disability", base_year=total.basis.base_year)
    return PeriodTable(incidence_of(ages, *rates), ages[0], "incidence", basis)
