"""Heubeck's population model, as states and moves for the general recursion."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.decrements.prevalence import surviving_entry
from mortality_assets.methods.pension.states import expected_payments
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.interest import Interest, discount_factors
from mortality_assets.text import spans

STATES = ("active", "disabled", "retired")
BENEFITS = ("retirement", "disability", "survivor")
_ACTIVE, _DISABLED, _RETIRED, _FIRST_SURVIVOR = range(4)
_RETIREMENT, _DISABILITY, _SURVIVOR = range(3)
#: Two more "benefits" count the years that a member, or a survivor, spends without a rate.
_MEMBER_LACKS, _SURVIVOR_LACKS = 3, 4


@dataclass(frozen=True, eq=False)
class PensionRates:
    """Dependent rates as ``[birth year, age]``, from age 0, and NaN where a table has none.

    Without ``birth_years`` there is one row, which serves all. ``survivor`` goes by the
    survivor's own birth year and age, and ``spouse_age`` by the member's age alone.
    """

    retirement_age: int
    active: Floats
    incidence: Floats
    disabled: Floats
    retired: Floats
    married: Floats
    spouse_age: Floats
    survivor: Floats
    birth_years: Ints | None = None

    def __post_init__(self) -> None:
        leaving = (self.active + self.incidence)[:, : self.retirement_age]
        if (wrong := (leaving > 1 + 1e-12).any(axis=0)).any():
            raise InputError(
                "Active mortality and incidence add up to more than 1 at age "
                f"{spans(np.flatnonzero(wrong))}. Check the two tables."
            )

    @cached_property
    def _differences(self) -> Ints:
        """Each difference between a survivor's and a member's age is a state of its own."""
        differences = self.spouse_age - np.arange(len(self.spouse_age))
        return np.unique(differences[~np.isnan(differences)]).astype(np.int64)

    @cached_property
    def _survivor_for_life(self) -> Floats:
        """A spouse who would be older than the table's last age is no survivor."""
        return np.where(np.logical_or.accumulate(self.survivor == 1, axis=1), 1.0, self.survivor)

    @cached_property
    def _survivors_by_cohort(self) -> bool:
        return not all(np.array_equal(row, self.survivor[0], True) for row in self.survivor)

    @property
    def years(self) -> int:
        """Until the youngest survivor has reached the tables' end."""
        return int(self.retired.shape[1] - self._differences.min(initial=0))

    def _at(self, rates: Floats, age: int) -> Floats:
        return rates[:, age] if 0 <= age < rates.shape[1] else np.full(len(rates), np.nan)

    def _of_survivors(self, age: int, difference: int) -> Floats:
        """For each birth year of members, the rate of those who are older by the difference."""
        q = self._at(self._survivor_for_life, min(age + difference, self.survivor.shape[1] - 1))
        return np.asarray(pd.Series(q).shift(difference)) if self._survivors_by_cohort else q

    def _year(self, age: int) -> tuple[Floats, Floats]:
        q_active, i, q_disabled, q_retired, married = (
            self._at(rates, age)
            for rates in (self.active, self.incidence, self.disabled, self.retired, self.married)
        )
        states = _FIRST_SURVIVOR + len(self._differences)
        moves, paid = np.zeros((len(i), states, states)), np.zeros((len(i), states, 5))
        disabled_now = np.where(i == 0, 0, i * surviving_entry(q_disabled))
        stays_as = _ACTIVE if age + 1 < self.retirement_age else _RETIRED
        moves[:, _ACTIVE, stays_as] = np.maximum(1 - q_active - i, 0)
        moves[:, _ACTIVE, _DISABLED] = disabled_now
        moves[:, _DISABLED, _DISABLED], moves[:, _RETIRED, _RETIRED] = 1 - q_disabled, 1 - q_retired
        deaths = np.column_stack([q_active + i - disabled_now, q_disabled, q_retired])
        paid[:, _RETIRED, _RETIREMENT] = paid[:, _DISABLED, _DISABILITY] = 1
        paid[:, _FIRST_SURVIVOR:, _SURVIVOR] = 1
        paid[:, :_FIRST_SURVIVOR, _MEMBER_LACKS] = np.isnan(deaths)
        leaves = np.where(married == 0, 0.0, np.nan)
        for state, difference in enumerate(self._differences, _FIRST_SURVIVOR):
            q = self._of_survivors(age, difference)
            moves[:, state, state], paid[:, state, _SURVIVOR_LACKS] = 1 - q, np.isnan(q)
            if age < len(self.spouse_age) and self.spouse_age[age] == age + difference:
                leaves = np.where(married == 0, 0, married * surviving_entry(q))
                moves[:, :_FIRST_SURVIVOR, state] = deaths * leaves[:, None]
        paid[:, :_FIRST_SURVIVOR, _SURVIVOR_LACKS] = np.isnan(leaves)[:, None] & (deaths > 0)
        if age >= self.retirement_age:
            moves[:, _ACTIVE], paid[:, _ACTIVE] = moves[:, _RETIRED], paid[:, _RETIRED]
        return np.nan_to_num(moves), paid

    def cash_flows(self, youngest: int = 0) -> Iterator[tuple[int, Floats]]:
        """For each age, the oldest first: ``[birth year, state, benefit, years from now]``.

        These are the expected payments of pensions of 1 a year. They are NaN where they rest on a
        rate that the tables lack. An active life past the retirement age retires at once.
        """
        for age, flows in expected_payments(self._year, self.years + 1):
            if age < youngest:
                return
            if age < self.retired.shape[1]:
                flows = flows[:, :_FIRST_SURVIVOR]
                lacks = flows[:, :, _MEMBER_LACKS:].sum(axis=-1) > 0
                unknown = np.stack([lacks[..., 0], lacks[..., 0], lacks.any(axis=-1)], axis=-1)
                yield age, np.where(unknown[..., None], np.nan, flows[:, :, : len(BENEFITS)])

    def payments_to(self, entering: Floats) -> Iterator[tuple[int, Floats]]:
        """For each age, ``[birth year, benefit]``: the expected payments to the lives that start in
        ``entering[age, birth year, state]``, and to their survivors.
        """
        lives = np.zeros((entering.shape[1], _FIRST_SURVIVOR + len(self._differences)))
        for age in range(int(entering.any(axis=(1, 2)).argmax()), len(entering)):
            moves, paid = self._year(age)
            lives[:, :_FIRST_SURVIVOR] += entering[age]
            yield age, np.einsum("rs,rsb->rb", lives, paid[..., : len(BENEFITS)])
            lives = np.einsum("rs,rst->rt", lives, moves)

    def values(self, interest: Interest) -> pd.DataFrame:
        """The present values of the three pensions, for each state and age that has them."""
        v = discount_factors(interest, np.arange(self.years + 1))
        by_age = {age: flows @ v[: flows.shape[-1]] for age, flows in self.cash_flows()}
        values = np.stack([by_age[age] for age in sorted(by_age)]).transpose(2, 1, 0, 3)
        born = [0] if self.birth_years is None else self.birth_years
        names = ["state", "birth_year", "age"]
        index = pd.MultiIndex.from_product([STATES, born, sorted(by_age)], names=names)
        frame = pd.DataFrame(values.reshape(-1, len(BENEFITS)), index, BENEFITS).reset_index()
        is_past = (frame["state"] == "active") & (frame["age"] > self.retirement_age)
        frame = frame[~is_past & frame["retirement"].notna()].reset_index(drop=True)
        return frame.drop(columns="birth_year") if self.birth_years is None else frame
