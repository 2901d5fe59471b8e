"""A life on a period, select or generation table."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.methods import life
from mortality_assets.methods.valuation.arguments import (
    Whole,
    combinations,
    common_shape,
    distinct,
    not_negative,
    positions,
    result,
    whole,
)
from mortality_assets.methods.valuation.bases import not_of_deaths, shared_basis, warn_if_unlike
from mortality_assets.methods.valuation.curves import Curves
from mortality_assets.methods.valuation.fractional import (
    Assumption,
    check_assumption,
    force_of_mortality,
    part_year_survival,
)
from mortality_assets.methods.valuation.status import Status
from mortality_assets.methods.valuation.stress import Stress
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.basis import Basis
from mortality_assets.model.interest import SpotRates, yearly_discount
from mortality_assets.model.tables import GenerationTable, PeriodTable, SelectTable, Table


class LifeCurves(Curves):
    """``q[row, t]`` is the rate at ``age + t``, of which year ``fraction`` has passed at t = 0."""

    def __init__(
        self, rows: Whole, q: Floats, age: Ints, fraction: Floats, assumption: Assumption
    ) -> None:
        self.rows, self.age, self.fraction, self.assumption = rows, age, fraction, assumption
        # The added column stands for all years after the tables' end.
        self.q = np.pad(q, [(0, 0), (0, 1)], constant_values=np.nan)
        self.reach = np.isnan(self.q).argmax(axis=1)
        ended = np.zeros(self.q.shape, bool)
        ended[:, 1:] = np.logical_or.accumulate(q == 1, axis=1)
        self._at_birthdays = np.where(ended, 0.0, life.survival(self.q))
        self._now = part_year_survival(q[:, 0], fraction, assumption)
        if not self._now.all():
            self.refuse(
                self._now[rows] == 0,
                f"Under the assumption '{assumption}' nobody lives into a year with q = 1: {{}}. "
                "Use the assumption 'uniform'.",
            )

    def year_of_age(self, rows: Whole, years: Floats) -> tuple[Ints, Floats]:
        """The column that a time lies in, and the part of that year of age that has passed."""
        # Rounding keeps 35.1 + 0.9 from falling just short of, or beyond, a birthday.
        time = np.round(np.minimum(self.fraction[rows] + years, self.q.shape[1]), 12)
        column = np.minimum(time.astype(np.int64), self.q.shape[1] - 1)
        return column, time - column

    def alive(self, rows: Whole, years: Floats) -> Floats:
        column, part = self.year_of_age(rows, years)
        before = self._at_birthdays[rows, column]
        within = part_year_survival(self.q[rows, column], part, self.assumption)
        return np.minimum(np.where(before == 0, 0.0, before * within) / self._now[rows], 1.0)

    def within_years(self, fraction: float) -> Floats:
        if fraction == 0 and not self.fraction.any():
            return self._at_birthdays[:, : self.reach.max() + 1]
        return super().within_years(fraction)

    def describe(self, row: int) -> str:
        last = self.reach[row] - 1
        return (
            f"a life aged {self.age[row] + self.fraction[row]:g} has rates up to age "
            f"{self.age[row] + last}, where q = {self.q[row, last]:g}"
        )


class Life(Status):
    """A life aged ``age`` now, or an array of them.

    ``table`` is one table, or one for each ``sex``: ``{"male": …, "female": …}``. A generation
    table needs ``birth_year``. On a select table ``duration`` counts the whole years since
    selection. ``assumption`` says how deaths spread within a year of age. ``age`` is counted
    as the table counts it.
    """

    curves: LifeCurves
    #: That of its table, or what its tables have in common.
    basis: Basis

    def __init__(
        self,
        table: Table | Mapping[Any, Table],
        age: ArrayLike,
        *,
        sex: ArrayLike | None = None,
        birth_year: ArrayLike | None = None,
        duration: ArrayLike = 0,
        assumption: Assumption = "uniform",
    ) -> None:
        check_assumption(assumption)
        tables, choice = _tables(table, sex)
        ages, part, fractions = _split_ages(age)
        born = whole(0 if birth_year is None else birth_year, "birth year")
        self.basis = shared_basis([one.basis for one in tables])
        _warn_of_bases(table, None if birth_year is None else born)
        since = whole(duration, "duration")
        shape = common_shape(age=ages, sex=choice, birth_year=born, duration=since)

        # What makes no difference to these tables must not multiply the curves.
        if not any(isinstance(one, GenerationTable) for one in tables):
            born = np.asarray(0)
        select_years = [one.select_period for one in tables if isinstance(one, SelectTable)]
        since = np.minimum(since, max(select_years)) if select_years else np.asarray(0)

        # If every combination of sex and age is a valid life, there is no need to find those used.
        all_valid = len(fractions) == 1 and all(_covers(one, ages) for one in tables)
        numbered = combinations if all_valid else distinct
        rows, (choice_of, age_of, part_of, born_of, since_of) = numbered(
            choice, ages, part, born, since
        )
        q = _rates_ahead(
            tables, choice_of, age_of, None if birth_year is None else born_of, since_of
        )
        rows = rows if rows.shape == shape else np.broadcast_to(rows, shape)
        super().__init__(LifeCurves(rows, q, age_of, fractions[part_of], assumption))

    def stressed(self, stress: Stress) -> Self:
        """The same lives, with the stress on their rates from the present year of age on."""
        old, stressed = self.curves, copy.copy(self)
        q = old.q[:, :-1]
        q = stress.apply(q, old.age[:, None] + np.arange(q.shape[1]))
        stressed.curves = LifeCurves(old.rows, q, old.age, old.fraction, old.assumption)
        return stressed

    def force(self, years: ArrayLike = 0) -> Floats | float:
        """μ: the force of mortality so many years from now, under the assumption."""
        curves, times = self.curves, not_negative(years, "number of years").astype(np.float64)
        common_shape(lives=curves.rows, years=times)
        column, part = curves.year_of_age(curves.rows, times)
        q = curves.q[curves.rows, column]
        curves.refuse(np.isnan(q), "The table does not reach so far: {}. Ask for fewer years.")
        return result(force_of_mortality(q, part, curves.assumption))

    def life_table(self, radix: float = life.RADIX) -> pd.DataFrame:
        """From this age on: q, p, l, d, μ = −ln p, and the expectations if the table is closed."""
        if self.shape or self.curves.fraction.any():
            raise InputError("A life table follows one life from a whole age. Give a single age.")
        q = self.curves.q[0, : self.curves.reach[0]]
        alive = not_negative(radix, "radix") * life.survival(q)
        closes_later = np.logical_or.accumulate(q[::-1] == 1)[::-1]
        curtate = np.where(closes_later, life.curtate_expectation(q), np.nan)
        return pd.DataFrame(
            {
                "age": self.curves.age[0] + np.arange(len(q)),
                "q": q,
                "p": 1 - q,
                "l": alive,
                "d": alive * q,
                "mu": force_of_mortality(q, np.zeros(1), "constant-force"),
                "curtate_expectation": curtate,
                "expectation": curtate + 0.5,
            }
        )

    def commutation(self, interest: float, radix: float = life.RADIX) -> pd.DataFrame:
        """Dₓ = vˣlₓ and Cₓ = vˣ⁺¹dₓ, their sums N and M, and the sums of those, S and R."""
        table = self.life_table(radix)
        self.curves.span(term=None)  # the sums are for life, so the table must be closed
        if isinstance(interest, SpotRates):
            raise InputError(
                "Commutation columns discount by age, so they need one rate of interest. "
                "With spot rates, use annuity, assurance or value."
            )
        v = yearly_discount(interest)
        columns = {"age": table["age"]}
        for names, first in (("DNS", table["l"]), ("CMR", v * table["d"])):
            column = first * v ** table["age"]
            for name in names:
                columns[name] = column
                column = column[::-1].cumsum()[::-1]
        return pd.DataFrame(columns)


def _tables(table: Table | Mapping[Any, Table], sex: ArrayLike | None) -> tuple[list[Table], Any]:
    """The tables, and which of them each life uses."""
    tables = list(table.values()) if isinstance(table, Mapping) else [table]
    if not tables or not all(isinstance(one, Table) for one in tables):
        raise InputError(
            "A life needs a table. Read one with load_table, or make one with PeriodTable(q)."
        )
    if isinstance(table, Mapping) != (sex is not None):
        raise InputError(
            "A sex goes with a table for each sex. Give both, as in "
            "Life({'male': men, 'female': women}, 40, sex='male'), or one table and no sex."
        )
    if isinstance(table, Mapping) and sex is not None:
        return tables, positions(sex, list(table), "table for the sex")
    return tables, np.asarray(0)


def _warn_of_bases(table: Table | Mapping[Any, Table], born: Whole | None) -> None:
    named = table if isinstance(table, Mapping) else {"": table}
    bases = {str(name): own.basis for name, own in named.items()}
    warn_if_unlike(bases, ["order", "age_basis", "select"])
    for basis in bases.values():
        for sentence in not_of_deaths(basis):
            warnings.warn(sentence, stacklevel=3)
        if basis.birth_year and born is not None and (born != basis.birth_year).any():
            warnings.warn(
                f"These are the rates of those born in {basis.birth_year}, so another birth year "
                "has no effect. Use the whole generation table.",
                stacklevel=3,
            )


def expectation_of(table: Table) -> Literal["cohort", "period"]:
    """Whether a life expectancy on this table follows a birth year, or is one calendar year's."""
    return "cohort" if isinstance(table, GenerationTable) or table.basis.birth_year else "period"


def _covers(table: Table, ages: Whole) -> bool:
    is_period = isinstance(table, PeriodTable)
    return is_period and bool(table.first_age <= ages.min() and ages.max() <= table.last_age)


def _split_ages(age: ArrayLike) -> tuple[Whole, Whole, Floats]:
    """The whole ages, each one's position among the fractions, and the fractions that occur."""
    ages = not_negative(age, "age", most=1000)
    if ages.dtype.kind != "f":
        return ages.astype(np.int16), np.asarray(0), np.zeros(1)
    parts, completed = np.modf(np.round(ages.astype(np.float64), 12))
    position, fractions = pd.factorize(np.round(parts, 12).ravel())
    return np.asarray(completed, np.int64), position.reshape(ages.shape), fractions


def _rates_ahead(
    tables: Sequence[Table], choice: Ints, age: Ints, birth_year: Ints | None, duration: Ints
) -> Floats:
    """``[life, t]``, NaN from where the life's table ends."""
    years = max(max(table.last_age for table in tables) - int(age.min()) + 1, 1)
    q = np.full((len(age), years), np.nan)
    for position, table in enumerate(tables):
        own = choice == position
        if own.any():
            born = None if birth_year is None else birth_year[own]
            ahead = table.rates_ahead(age[own], birth_year=born, duration=duration[own])
            q[own, : ahead.shape[1]] = ahead
    return q
