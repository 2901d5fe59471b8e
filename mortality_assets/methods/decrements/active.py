"""Active lives, who leave by death or disability and do not return."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.decrements.conversion import ROUNDING, impossible
from mortality_assets.methods.decrements.table import common_rates
from mortality_assets.methods.life import RADIX, survival
from mortality_assets.model.tables import PeriodTable
from mortality_assets.text import spans


@dataclass(frozen=True, eq=False)
class ActiveLives:
    """The dependent rates of active lives, and ``total``, their sum: a table for ``Life``."""

    mortality: PeriodTable
    incidence: PeriodTable
    total: PeriodTable

    def to_frame(self, radix: float = RADIX) -> pd.DataFrame:
        active = radix * survival(self.total.q)
        return pd.DataFrame(
            {
                "age": self.total.ages,
                "q_active": self.mortality.q,
                "incidence": self.incidence.q,
                "l_active": active,
                "deaths": active * self.mortality.q,
                "disablements": active * self.incidence.q,
            }
        )


def active_lives(mortality: PeriodTable, incidence: PeriodTable) -> ActiveLives:
    """lᵃₓ₊₁ = lᵃₓ(1 − qᵃₓ − iₓ), from dependent rates, at the ages that both tables have."""
    ages, rates = common_rates({"mortality": mortality, "incidence": incidence})
    if (wrong := impossible(rates)).any():
        raise InputError(
            f"Mortality and incidence add up to more than 1 at age {spans(ages[wrong])}. "
            "If they are independent rates, combine them with decrement_table."
        )
    return ActiveLives(
        PeriodTable(rates[0], ages[0], "mortality of active lives"),
        PeriodTable(rates[1], ages[0], "incidence"),
        PeriodTable(np.minimum(rates.sum(axis=0), 1), ages[0], "death or disability"),
    )


def active_mortality(
    *, total: PeriodTable, disabled: PeriodTable, incidence: PeriodTable
) -> PeriodTable:
    """The dependent mortality qᵃ of active lives, from that of all and of disabled lives.

    Solves lᵍqᵍ = lᵃ(qᵃ + i·h) + lⁱqⁱ age by age, where h = (qⁱ/2)/(1 − qⁱ/2) is the chance of
    dying in the year of disablement. All are active at the first age that the tables share.
    """
    ages, rates = common_rates({"total": total, "disabled": disabled, "incidence": incidence})
    everybody = active = 1.0
    solved = []
    for age, q_total, q_disabled, i in zip(ages, *rates, strict=True):
        if active <= 0:
            raise MethodError(f"No active life reaches age {age}. End the incidence before it.")
        h = (q_disabled / 2) / (1 - q_disabled / 2)
        q_active = (everybody * q_total - (everybody - active) * q_disabled) / active - i * h
        if not -ROUNDING <= q_active <= 1 - i + ROUNDING:
            raise MethodError(
                f"The three tables contradict each other at age {age}: active lives would die at "
                f"a rate of {q_active:.6f}. Check them, or end the incidence before that age."
            )
        solved.append(q_active)
        everybody *= 1 - q_total
        active *= 1 - q_active - i
    return PeriodTable(np.clip(solved, 0, 1), ages[0], "mortality of active lives")
