"""Active lives, who leave by death or disability and do not return."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.decrements.conversion import impossible
from mortality_assets.methods.decrements.prevalence import active_mortality_of
from mortality_assets.methods.decrements.table import common_rates
from mortality_assets.methods.life import RADIX, survival
from mortality_assets.methods.valuation.bases import ALL_CAUSES, not_of_deaths, shared_basis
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


def _warn_of_decrements(incidence: PeriodTable, *mortality: PeriodTable) -> None:
    sentences = [sentence for table in mortality for sentence in not_of_deaths(table.basis)]
    for sentence in sentences:
        warnings.warn(sentence, stacklevel=3)
    if incidence.basis.decrement == "death":
        warnings.warn("The incidence is a table of deaths. Check the arguments.", stacklevel=3)


def active_lives(mortality: PeriodTable, incidence: PeriodTable) -> ActiveLives:
    """lᵃₓ₊₁ = lᵃₓ(1 − qᵃₓ − iₓ), from dependent rates, at the ages that both tables have."""
    ages, rates, bases = common_rates({"mortality": mortality, "incidence": incidence})
    _warn_of_decrements(incidence, mortality)
    if (wrong := impossible(rates)).any():
        raise InputError(
            f"Mortality and incidence add up to more than 1 at age {spans(ages[wrong])}. "
            "If they are independent rates, combine them with decrement_table."
        )
    of_both = shared_basis(bases).but(decrement=ALL_CAUSES)
    return ActiveLives(
        PeriodTable(rates[0], ages[0], "mortality of active lives", bases[0]),
        PeriodTable(rates[1], ages[0], "incidence", bases[1]),
        PeriodTable(np.minimum(rates.sum(axis=0), 1), ages[0], "death or disability", of_both),
    )


def active_mortality(
    *, total: PeriodTable, disabled: PeriodTable, incidence: PeriodTable
) -> PeriodTable:
    """The dependent mortality qᵃ of active lives, from that of all and of disabled lives.

    Solves lᵍqᵍ = lᵃ(qᵃ + i·h) + lⁱqⁱ age by age, where h = (qⁱ/2)/(1 − qⁱ/2) is the chance of
    dying in the year of disablement. All are active at the first age that the tables share.
    """
    tables = {"total": total, "disabled": disabled, "incidence": incidence}
    ages, rates, bases = common_rates(tables)
    _warn_of_decrements(incidence, total, disabled)
    solved = active_mortality_of(ages, *rates)
    return PeriodTable(solved, ages[0], "mortality of active lives", bases[0])
