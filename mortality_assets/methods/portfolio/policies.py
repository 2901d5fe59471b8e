"""Expected payments and reserves of groups of policies on one life each.

Every policy is valued as on an anniversary, just before that year's payments. Death benefits fall
due at the end of the year.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.portfolio.groups import FOR_LIFE, KINDS, NET, UNKNOWN, numbered
from mortality_assets.methods.valuation.stress import Stress
from mortality_assets.model.age_basis import on_age_basis
from mortality_assets.model.arrays import Bools, Floats, Ints
from mortality_assets.model.interest import Interest, discount_factors
from mortality_assets.model.tables import SelectTable, Table

#: A table, or the one for each birth year, as a select table with a trend needs it.
Tables = Table | Callable[[int], Table]
YEARS = np.arange(FOR_LIFE + 1)
FLOWS = ("deaths", "maturities", "annuities", "premiums")


class DistinctLives(NamedTuple):
    """Distinct lives, and the one of each group."""

    of_group: Ints
    age: Ints
    birth_year: Ints
    duration: Ints

    @classmethod
    def of(cls, age: Any, birth_year: Any, duration: Any, by_duration: bool) -> "DistinctLives":
        duration = np.where(duration == UNKNOWN, FOR_LIFE, duration) * by_duration
        of_group, rows = numbered(age, birth_year, duration)
        return cls(of_group, *(own[rows].astype(np.int64) for own in (age, birth_year, duration)))

    def rates(self, tables: Tables) -> Floats:
        """``[life, t]``, by exact age. NaN where the table has ended."""
        q = np.full((len(self.age), len(YEARS)), np.nan)
        for born in np.unique(self.birth_year) if callable(tables) else [None]:
            table = tables(int(born or 0)) if callable(tables) else tables
            table = on_age_basis(table, "exact") if table.basis.age_start else table
            own = np.ones(len(q), bool) if born is None else self.birth_year == born
            since = self.duration[own] if isinstance(table, SelectTable) else None
            ahead = table.rates_ahead(
                self.age[own], birth_year=self.birth_year[own], duration=since
            )
            q[own, : ahead.shape[1]] = ahead[:, : len(YEARS)]
        return q


def is_select(tables: Tables, birth_year: int) -> bool:
    return isinstance(tables(birth_year) if callable(tables) else tables, SelectTable)


def survival(q: Floats) -> Floats:
    """``[…, t]``: the probability of living t years. NaN where an open table has ended."""
    q = np.where(np.logical_or.accumulate(q == 1, axis=-1), 1.0, q)
    alive = np.ones(q.shape)
    np.cumprod(1 - q[..., :-1], axis=-1, out=alive[..., 1:])
    return alive


class Discounting(NamedTuple):
    """A year's annuity of 1 is worth ``start`` × the lives then + ``end`` × those a year later."""

    v: Floats
    start: Floats
    end: Floats

    @classmethod
    def at(cls, interest: Interest, payments: int) -> "Discounting":
        parts = np.arange(payments) / payments
        within = discount_factors(interest, YEARS[:, None] + parts) / payments
        return cls(discount_factors(interest, YEARS), within @ (1 - parts), within @ parts)

    def units(self, alive: Floats) -> dict[str, Floats]:
        """``[…, t]``: the value now of each kind of payment of 1 in the year t."""
        later = np.zeros(alive.shape)
        later[..., :-1] = alive[..., 1:]
        return {
            "deaths": (alive - later) * np.append(self.v[1:], 0),
            "maturities": alive * self.v,
            "annuities": alive * self.start + (later * self.end if self.end.any() else 0),
            "premiums": alive * self.v,
        }


@dataclass(frozen=True, eq=False)
class Contracts:
    """Groups of policies on their lives. Years count from now."""

    lives: DistinctLives
    kind: Ints
    start: Ints
    end: Ints
    paying: Ints
    sum_insured: Floats
    premium: Floats

    def _is(self, *kinds: str) -> Bools:
        return np.asarray(np.isin(KINDS, kinds).take(self.kind))

    @cached_property
    def _spans(self) -> dict[str, tuple[Ints, Ints, Floats]]:
        """For each kind of payment: its span in ``[life, t]``, and its amount."""
        now = self.lives.of_group * (len(YEARS) + 1)
        end, sums = now + self.end, self.sum_insured
        return {
            "deaths": (now, end, sums * self._is("term", "endowment", "whole-life")),
            "maturities": (end, end + 1, sums * self._is("endowment", "pure-endowment")),
            "annuities": (now + self.start, end, sums * self._is("annuity")),
            "premiums": (now, now + self.paying, self.premium),
        }

    @cached_property
    def amounts(self) -> dict[str, Floats]:
        """``[life, t]``: what is due in the year t, if the life is alive or, for deaths, dies."""
        size, found = len(self.lives.age) * (len(YEARS) + 1), {}
        for name, (first, stop, amount) in self._spans.items():
            changes = np.bincount(first, amount, size) - np.bincount(stop, amount, size)
            due = np.cumsum(changes.reshape(len(self.lives.age), -1), axis=1)[:, :-1]
            # Additions and subtractions leave a trace of rounding after the last policy has ended.
            found[name] = np.where(due > 1e-9 * due.max(axis=1, keepdims=True), due, 0)
        return found

    def _require_rates(self, units: dict[str, Floats]) -> None:
        for name, unit in units.items():
            if (lacking := (np.isnan(unit) & (self.amounts[name] > 0)).any(axis=1)).any():
                raise InputError(
                    f"The table ends before a policy on a life aged {self.lives.age[lacking][0]} "
                    "does, and not in q = 1. Set close = true in [impact], or give it a tail."
                )

    def by_year(self, alive: Floats, discounting: Discounting) -> pd.DataFrame:
        """The value now of each year's payments of each kind."""
        units = discounting.units(alive)
        self._require_rates(units)
        return pd.DataFrame({n: np.nansum(units[n] * self.amounts[n], axis=0) for n in FLOWS})

    def present_values(self, alive: Floats, discounting: Discounting) -> tuple[Floats, Floats]:
        """For each group, the value of its benefits and that of its premiums."""
        values = {}
        for name, unit in discounting.units(alive).items():
            first, stop, amount = self._spans[name]
            sums = np.zeros((len(unit), len(YEARS) + 1))
            if amount.any():
                np.cumsum(np.nan_to_num(unit), axis=1, out=sums[:, 1:])
            values[name] = amount * (sums.take(stop) - sums.take(first)) if amount.any() else amount
        return values["deaths"] + values["maturities"] + values["annuities"], values["premiums"]


def contracts_of(
    groups: pd.DataFrame, by_duration: bool, premium: Floats | None = None
) -> Contracts:
    names = ("age", "birth_year", "duration", "start", "end", "paying", "sum_insured", "premium")
    age, born, duration, start, end, paying, sums, given = (groups[n].to_numpy() for n in names)
    kind = pd.Categorical(groups["kind"], KINDS).codes
    lives = DistinctLives.of(age, born, duration, by_duration)
    return Contracts(lives, kind, start, end, paying, sums, given if premium is None else premium)


def needs_net_premium(groups: pd.DataFrame) -> pd.Series:
    return (groups["premium_class"] == NET) & (groups["paying"] > 0) & (groups["duration"] >= 0)


def with_net_premiums(groups: pd.DataFrame, tariff: Tables, discounting: Discounting) -> Floats:
    """The given premiums, and else the level net premiums that the tariff's table gave at issue."""
    premium, lacking = groups["premium"].to_numpy().copy(), needs_net_premium(groups).to_numpy()
    if not lacking.any():
        return premium
    own = {
        name: groups[name].to_numpy()[lacking]
        for name in ("age", "birth_year", "duration", "start", "end", "paying", "sum_insured")
    }
    since, kind = own["duration"], pd.Categorical(groups["kind"], KINDS).codes[lacking]
    start, end, paying = (np.minimum(own[n] + since, FOR_LIFE) for n in ("start", "end", "paying"))
    lives = DistinctLives.of(
        np.maximum(own["age"] - since, 0), own["birth_year"], np.zeros_like(since), False
    )
    at_issue = Contracts(lives, kind, start, end, paying, own["sum_insured"], np.ones(len(kind)))
    try:
        benefits, annuity = at_issue.present_values(survival(lives.rates(tariff)), discounting)
    except InputError as error:
        raise InputError(
            f"For the net premiums at issue: {error} Or add a column 'premium'."
        ) from None
    premium[lacking] = benefits / annuity
    return premium


class Valued(NamedTuple):
    """``flows`` has a row for each year: the expected payments, and their ``present_value``."""

    flows: pd.DataFrame
    #: Of each group, where they were asked for.
    reserves: Floats | None


def valued(
    contracts: Contracts,
    q: Floats,
    interest: Interest,
    payments: int = 1,
    stress: Stress | None = None,
    by_group: bool = False,
) -> Valued:
    """``q`` holds the rates of the contracts' lives."""
    alive = survival(stress.apply(q, contracts.lives.age[:, None] + YEARS) if stress else q)
    discounting = Discounting.at(interest, payments)
    flows, values = (
        contracts.by_year(alive, own) for own in (Discounting.at(0, payments), discounting)
    )
    flows["value_of_benefits"] = values.drop(columns="premiums").sum(axis=1)
    flows["value_of_premiums"] = values["premiums"]
    if not by_group:
        return Valued(flows, None)
    benefits, premiums = contracts.present_values(alive, discounting)
    return Valued(flows, benefits - premiums)
