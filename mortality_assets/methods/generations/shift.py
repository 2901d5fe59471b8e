"""Rueff's age shift: one cohort's table, read at age x + Δ(G), stands in for all."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.life import annuity_due
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.display import Displayed
from mortality_assets.model.interest import Interest, SpotRates
from mortality_assets.model.tables import GenerationTable, PeriodTable
from mortality_assets.text import spans


@dataclass(frozen=True, eq=False, repr=False)
class AgeShift(Displayed):
    """``exact`` and ``shifted`` are annuity values by birth year and by age; NaN if not matched."""

    base: PeriodTable
    base_cohort: int
    birth_years: Ints
    shifts: Ints
    ages: Ints
    exact: Floats
    shifted: Floats

    def cohort(self, birth_year: int) -> PeriodTable:
        """The table that stands in for this birth year."""
        if birth_year not in self.birth_years:
            raise InputError(
                f"There is no age shift for {birth_year}. Give one of {spans(self.birth_years)}."
            )
        first_age = self.base.first_age - int(self.shifts[birth_year - self.birth_years[0]])
        q, basis = self.base.q[max(-first_age, 0) :], self.base.basis.but(birth_year=birth_year)
        return PeriodTable(q, max(first_age, 0), self.base.name, basis)

    def to_frame(self) -> pd.DataFrame:
        """Each birth year's shift, and its worst relative error among the matched ages."""
        errors = self.shifted / self.exact - 1
        worst = np.arange(len(errors)), np.nanargmax(np.abs(errors), axis=1)
        return pd.DataFrame(
            {
                "birth_year": self.birth_years,
                "shift": self.shifts,
                "worst_error": errors[worst],
                "worst_age": self.ages[worst[1]],
                "annuity_exact": self.exact[worst],
                "annuity_shifted": self.shifted[worst],
            }
        )

    def __repr__(self) -> str:
        return f"AgeShift(base cohort {self.base_cohort}, born {spans(self.birth_years)})"


def age_shift(
    table: GenerationTable,
    base_cohort: int,
    *,
    interest: Interest,
    ages: tuple[int, int] = (60, 90),
    from_year: float | None = None,
) -> AgeShift:
    """The whole shifts that best match the annuities due at these ages.

    They minimise the sum of the squared relative errors, among all that are 0 for the base
    cohort and never rise with the birth year. With ``from_year``, a cohort is not matched at the
    ages that it has passed by then; the last age is always matched.
    """
    base = table.cohort(base_cohort)
    if not base.first_age <= ages[0] <= ages[1] <= base.last_age:
        raise InputError(
            f"The ages {ages[0]}–{ages[1]} to match must lie within the table's ages "
            f"{base.first_age}–{base.last_age}. Choose other ages."
        )
    if not base.is_closed:
        raise InputError(
            f"The table ends with q = {base.q[-1]:g} at age {base.last_age}, so it gives no "
            "annuities for life. Close it: with table.closed(), or in a study at its final_age."
        )
    x = np.arange(ages[0], ages[1] + 1)
    exact = _annuities(table.q, interest)[:, x - table.first_age]
    if np.isnan(exact).any():
        raise InputError(
            f"The table lacks rates from age {ages[0]} on for the birth years "
            f"{spans(table.birth_years[np.isnan(exact).any(axis=1)])}. Leave those out."
        )
    if from_year is not None:
        passed = (table.birth_years[:, None] + x < from_year) & (x < x[-1])
        exact = np.where(passed, np.nan, exact)
    # The smaller shift comes first, and so wins a tie.
    candidates = np.array(sorted(range(base.first_age - x[0], base.last_age - x[0] + 1), key=abs))
    read_at = np.minimum(x + candidates[:, None], base.last_age) - base.first_age
    values = _annuities(base.q, interest)[read_at]
    cost = np.nansum((values / exact[:, None] - 1) ** 2, axis=2)
    row = base_cohort - table.first_birth_year
    older = _cheapest_path(cost[row::-1], candidates)[::-1]
    younger = _cheapest_path(cost[row:], -candidates)
    chosen = np.concatenate([older, younger[1:]])
    shifted = np.where(np.isnan(exact), np.nan, values[chosen])
    return AgeShift(base, base_cohort, table.birth_years, candidates[chosen], x, exact, shifted)


def _annuities(q: Floats, interest: Interest) -> Floats:
    """Due from each age along the last axis. A curve starts anew at each of them."""
    if not isinstance(interest, SpotRates):
        return annuity_due(q, interest)
    factors = interest.discount(np.arange(1, q.shape[-1] + 1))
    later = (
        np.cumprod(1 - q[..., x:], axis=-1) @ factors[: len(factors) - x]
        for x in range(len(factors))
    )
    return 1 + np.stack(list(later), axis=-1)


def _cheapest_path(cost: Floats, shifts: Ints) -> Ints:
    """A column for each row: the first column at first, then never one of a lower shift."""
    barred = np.where(shifts >= shifts[:, None], 0.0, np.inf)  # [from, to]
    remaining, choices = np.zeros(shifts.size), []
    for row in cost[:0:-1]:
        options = barred + row + remaining
        choices.append(options.argmin(axis=1))
        remaining = options.min(axis=1)
    path = [0]
    for choice in reversed(choices):
        path.append(choice[path[-1]])
    return np.array(path)
