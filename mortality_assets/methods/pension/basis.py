"""From linked tables to the rates of the pension model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.decrements.conversion import Method, impossible, to_dependent
from mortality_assets.methods.life import probabilities
from mortality_assets.methods.pension.model import PensionRates
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.interest import Interest
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.model.tables import GenerationTable, PeriodTable, SelectTable
from mortality_assets.text import spans

AGES = np.arange(MAX_AGE + 1)
#: A table, one rate for all ages, or rates at some ages with straight lines between them.
Rates = PeriodTable | GenerationTable | float | Mapping[int, float]


def birth_years_of(tables: Iterable[object]) -> Ints | None:
    """From the first to the last birth year of any generation table among these."""
    years = [y for one in tables if isinstance(one, GenerationTable) for y in one.birth_years]
    return np.arange(min(years), max(years) + 1) if years else None


def on_grid(rates: Rates, birth_years: Ints | None) -> Floats:
    """``[birth year, age]`` from age 0, with NaN where the table has no rate."""
    if isinstance(rates, SelectTable):
        raise InputError("A pension basis takes no select table. Give its .ultimate rates.")
    if isinstance(rates, GenerationTable):
        frame = pd.DataFrame(rates.q, rates.birth_years, rates.ages)
        return np.asarray(frame.reindex(index=birth_years, columns=AGES).to_numpy())
    if isinstance(rates, PeriodTable):
        row = pd.Series(rates.q, rates.ages).reindex(AGES).to_numpy()
    else:
        ages, values = zip(
            *sorted(rates.items() if isinstance(rates, Mapping) else [(0, rates)]), strict=True
        )
        row = np.interp(AGES, ages, probabilities(values))
    return np.tile(row, (1 if birth_years is None else len(birth_years), 1))


def spouse_ages(given: int | Mapping[int, float]) -> Floats:
    """The survivor's whole age for each age of a member. Beyond a table the difference is held."""
    if isinstance(given, Mapping):
        ages, spouses = np.array(sorted(given.items()), np.float64).T
        ages_of_spouses = np.floor(AGES + np.interp(AGES, ages, spouses - ages) + 0.5)
    elif given % 1:
        raise InputError(f"Give the spouse's age as a whole difference in years, not {given}.")
    else:
        ages_of_spouses = AGES + float(given)
    return np.asarray(ages_of_spouses)


def dependent(active: Floats, incidence: Floats, method: Method, until: int) -> Floats:
    """The dependent mortality and incidence of active lives, below the retirement age."""
    independent = np.where(until > AGES, np.array([active, incidence]), np.nan)
    is_known = ~np.isnan(independent).any(axis=0)
    rates = np.where(is_known, to_dependent(np.nan_to_num(independent), method), np.nan)
    if (wrong := impossible(rates).any(axis=0)).any():
        raise MethodError(
            f"The method '{method}' fails for the high rates at age {spans(AGES[wrong])}. "
            "Use 'constant-force'."
        )
    return rates


@dataclass(frozen=True, eq=False, kw_only=True)
class PensionBasis:
    """The tables of a pension scheme, for members of one sex.

    ``active`` and ``incidence`` are independent rates that ``method`` makes dependent, or with
    ``"none"`` dependent already. ``married`` is the probability that a death leaves a survivor,
    and ``spouse_age`` that survivor's age: a difference, or a table by the member's age.
    ``survivor`` is the table of the survivors' own sex. With ``disabled_retire``, disabled lives
    die as retired ones from the retirement age on.
    """

    retirement_age: int
    active: Rates
    incidence: Rates
    disabled: Rates
    retired: Rates
    survivor: Rates
    married: Rates
    spouse_age: int | Mapping[int, float] = 0
    method: Method | Literal["none"] = "approximate"
    disabled_retire: bool = False

    def rates(self) -> PensionRates:
        """The dependent rates of all tables, on one grid of birth years and ages."""
        born, z = birth_years_of(vars(self).values()), self.retirement_age
        if z not in range(1, MAX_AGE):
            raise InputError(f"{z} is no retirement age. Give a whole age, such as 65.")
        names = "active", "incidence", "disabled", "retired", "survivor", "married"
        grids = {name: on_grid(getattr(self, name), born) for name in names}
        if self.method != "none":
            both = dependent(grids["active"], grids["incidence"], self.method, z)
            grids["active"], grids["incidence"] = both
        for name in ("active", "incidence"):
            grids[name] = np.where(z > AGES, grids[name], np.nan)
        if self.disabled_retire:
            grids["disabled"] = np.where(z > AGES, grids["disabled"], grids["retired"])
        _require_rates_for_life(grids, z)
        return PensionRates(z, spouse_age=spouse_ages(self.spouse_age), birth_years=born, **grids)

    def values(self, interest: Interest) -> pd.DataFrame:
        """Each state's present values of a retirement, a disability and a survivor's pension of 1.

        They are paid yearly in advance. An age for which a table lacks rates has no row, or no
        survivor's value.
        """
        return self.rates().values(interest)


def _require_rates_for_life(grids: Mapping[str, Floats], z: int) -> None:
    for name, age in (("active", z - 1), ("incidence", z - 1), ("retired", z)):
        if np.isnan(grids[name][:, age]).all():
            raise InputError(
                f"With retirement at {z}, the tables of active lives must reach age {z - 1}, and "
                f"that of retired lives must have age {z}. '{name}' has no rate at {age}."
            )
    in_use = {"retired": True, "disabled": True, "survivor": (grids["married"] > 0).any()}
    for name, is_used in in_use.items():
        if is_used and not (grids[name] == 1).any():
            raise InputError(
                f"The table '{name}' does not end in q = 1, so it gives no pension for life. "
                "Give it a tail, or close it on purpose."
            )
