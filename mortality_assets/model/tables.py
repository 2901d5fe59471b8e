"""Period, select and generation tables: small, immutable, and read through the same call."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.basis import UNKNOWN, Basis
from mortality_assets.model.display import Displayed
from mortality_assets.model.rates import (
    ahead,
    by_age,
    checked_rates,
    matrix_of,
    positions,
    present,
    require_columns,
    scaled_rates,
)
from mortality_assets.text import spans


class _HasBasis(Displayed):
    basis: Basis

    def with_basis(self, basis: Basis | None = None, **parts: Any) -> Self:
        """The same rates, stated to have this basis or these parts of one. Nothing is converted."""
        stated = (self.basis if basis is None else basis).but(**parts)
        return replace(self, basis=stated)  # type: ignore[type-var]


@dataclass(frozen=True, eq=False, repr=False)
class PeriodTable(_HasBasis):
    """One rate for each age from ``first_age`` on."""

    q: Floats
    first_age: int = 0
    name: str = ""
    basis: Basis = UNKNOWN

    def __init__(
        self, q: ArrayLike, first_age: int = 0, name: str = "", basis: Basis = UNKNOWN
    ) -> None:
        rates = checked_rates(q, 1, first_age)
        vars(self).update(q=rates, first_age=int(first_age), name=name, basis=basis)

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, q: str = "q", name: str = "", basis: Basis = UNKNOWN
    ) -> Self:
        """From the columns ``age`` and ``q``."""
        first_age, rates = by_age(frame, q)
        return cls(rates, first_age, name, basis)

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.q) - 1

    @property
    def ages(self) -> Ints:
        return np.arange(self.first_age, self.last_age + 1)

    def rate(
        self,
        age: ArrayLike,
        *,
        birth_year: ArrayLike | None = None,
        duration: ArrayLike | None = None,
    ) -> Floats:
        """q at these ages. Birth year and duration make no difference to a period table."""
        return self.q[self._columns(age)]

    def rates_ahead(
        self, age: Ints, *, birth_year: Ints | None = None, duration: Ints | None = None
    ) -> Floats:
        """``[life, t]``: the rate that each life meets t years on; NaN where there is none."""
        return ahead(self.q[None, :], np.zeros_like(age), self._columns(age))

    def _columns(self, age: ArrayLike) -> Ints:
        return positions(age, self.first_age, len(self.q), "age")

    @property
    def is_closed(self) -> bool:
        """Whether the table ends in q = 1."""
        return bool(self.q[-1] == 1)

    def closed(self) -> Self:
        """With q = 1 at one more age, unless the table ends in 1 already."""
        return self if self.is_closed else replace(self, q=np.append(self.q, 1.0))

    def scaled(self, factor: float) -> Self:
        """Every rate times a factor, capped at 1. A closing 1 stays 1."""
        return replace(self, q=scaled_rates(self.q, factor))

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"age": self.ages, "q": self.q})

    def __repr__(self) -> str:
        return f"PeriodTable({self.name!r}, ages {self.first_age}–{self.last_age})"


@dataclass(frozen=True, eq=False, repr=False)
class SelectTable(_HasBasis):
    """``select[duration, issue age]`` for the first years after entry, then the ultimate table.

    Duration counts completed years, so the first policy year is duration 0.
    """

    select: Floats
    first_issue_age: int
    ultimate: PeriodTable
    name: str = ""
    basis: Basis = UNKNOWN

    def __post_init__(self) -> None:
        basis = (self.basis or self.ultimate.basis).but(select=True)
        vars(self).update(
            select=checked_rates(self.select, 2, self.first_issue_age),
            ultimate=self.ultimate.with_basis(basis, select=False),
            basis=basis,
        )

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, q: str = "q", name: str = "", basis: Basis = UNKNOWN
    ) -> Self:
        """From ``age`` (attained), ``duration`` (empty in the ultimate rows) and ``q``."""
        require_columns(frame, "age", "duration", q)
        is_ultimate = frame["duration"].isna()
        select = frame[~is_ultimate].assign(issue_age=lambda f: f["age"] - f["duration"])
        first_duration, first_issue_age, matrix = matrix_of(select, "duration", "issue_age", q)
        if first_duration != 0:
            raise InputError("A select table's durations must start at 0, the first policy year.")
        ultimate = PeriodTable.from_frame(frame[is_ultimate], q)
        return cls(matrix, first_issue_age, ultimate, name, basis)

    @property
    def select_period(self) -> int:
        return len(self.select)

    @property
    def first_age(self) -> int:
        return min(self.first_issue_age, self.ultimate.first_age)

    @property
    def last_age(self) -> int:
        return self.ultimate.last_age

    def rate(
        self,
        age: ArrayLike,
        *,
        birth_year: ArrayLike | None = None,
        duration: ArrayLike | None = None,
    ) -> Floats:
        """q at these attained ages and durations; without a duration, the ultimate rate."""
        if duration is None:
            return self.ultimate.rate(age)
        ages, durations = np.broadcast_arrays(np.asarray(age), np.asarray(duration))
        early = durations < self.select_period  # an empty duration is ultimate, as in to_frame
        q = np.empty(ages.shape)
        q[~early] = self.ultimate.rate(ages[~early])
        issue_ages = ages[early] - durations[early]
        q[early] = self.select[
            positions(durations[early], 0, self.select_period, "duration"),
            positions(issue_ages, self.first_issue_age, self.select.shape[1], "issue age"),
        ]
        return present(q, age)[()]

    def rates_ahead(
        self, age: Ints, *, birth_year: Ints | None = None, duration: Ints | None = None
    ) -> Floats:
        """``[life, t]``: the rate that each life meets t years on; NaN where there is none."""
        if duration is None:
            return self.ultimate.rates_ahead(age)
        self.rate(age, duration=duration)
        positions(age, self.first_age, self.last_age - self.first_age + 1, "age")
        years = np.arange(self.last_age - int(age.min()) + 1)
        ages, durations = age[:, None] + years, duration[:, None] + years
        issue = np.clip(ages - durations - self.first_issue_age, 0, self.select.shape[1] - 1)
        select = self.select[np.minimum(durations, self.select_period - 1), issue]
        ultimate = pd.Series(self.ultimate.q, self.ultimate.ages).reindex(ages.ravel()).to_numpy()
        q = np.where(durations < self.select_period, select, ultimate.reshape(ages.shape))
        return np.where(ages <= self.last_age, q, np.nan)

    def for_issue_age(self, age: int) -> PeriodTable:
        """The rates that a life selected at this age meets."""
        q = self.rates_ahead(np.array([age]), duration=np.array([0]))[0]
        return PeriodTable(q, age, f"{self.name} selected at {age}".strip(), self.basis)

    @property
    def is_closed(self) -> bool:
        """Whether the ultimate table ends in q = 1."""
        return self.ultimate.is_closed

    def closed(self) -> Self:
        """With q = 1 at one more age, unless the table ends in 1 already."""
        if self.is_closed:
            return self
        durations, issues = np.indices(self.select.shape)
        closing = self.first_issue_age + issues + durations == self.last_age + 1
        return replace(
            self, select=np.where(closing, 1.0, self.select), ultimate=self.ultimate.closed()
        )

    def scaled(self, factor: float) -> Self:
        """Every rate times a factor, capped at 1. A closing 1 stays 1."""
        return replace(
            self, select=scaled_rates(self.select, factor), ultimate=self.ultimate.scaled(factor)
        )

    def to_frame(self) -> pd.DataFrame:
        """The select rows by issue age, then the ultimate rows with an empty duration."""
        issue, duration = np.nonzero(~np.isnan(self.select.T))
        select = pd.DataFrame(
            {
                "age": self.first_issue_age + issue + duration,
                "duration": duration.astype(float),
                "q": self.select[duration, issue],
            }
        )
        return pd.concat([select, self.ultimate.to_frame()], ignore_index=True)

    def __repr__(self) -> str:
        return (
            f"SelectTable({self.name!r}, {self.select_period} select years, "
            f"ages {self.first_age}–{self.last_age})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class GenerationTable(_HasBasis):
    """``q[birth year, age]``. A cell that the table does not cover is NaN."""

    q: Floats
    first_birth_year: int
    first_age: int = 0
    name: str = ""
    basis: Basis = UNKNOWN

    def __post_init__(self) -> None:
        vars(self).update(q=checked_rates(self.q, 2, self.first_age))

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, q: str = "q", name: str = "", basis: Basis = UNKNOWN
    ) -> Self:
        """From the columns ``birth_year``, ``age`` and ``q``."""
        first_birth_year, first_age, matrix = matrix_of(frame, "birth_year", "age", q)
        return cls(matrix, first_birth_year, first_age, name, basis)

    @property
    def last_age(self) -> int:
        return self.first_age + int(self.q.shape[1]) - 1

    @property
    def ages(self) -> Ints:
        return np.arange(self.first_age, self.last_age + 1)

    @property
    def birth_years(self) -> Ints:
        return self.first_birth_year + np.arange(len(self.q))

    def rate(
        self,
        age: ArrayLike,
        *,
        birth_year: ArrayLike | None = None,
        duration: ArrayLike | None = None,
    ) -> Floats:
        """q at these ages for these birth years."""
        if birth_year is None:
            raise InputError(
                f"A generation table needs a birth year. Give one of {spans(self.birth_years)}."
            )
        rows = positions(birth_year, self.first_birth_year, len(self.q), "birth year")
        return present(self.q[rows, positions(age, self.first_age, self.q.shape[1], "age")], age)

    def rates_ahead(
        self, age: Ints, *, birth_year: Ints | None = None, duration: Ints | None = None
    ) -> Floats:
        """``[life, t]``: the rate that each life meets t years on; NaN where there is none."""
        self.rate(age, birth_year=birth_year)
        rows = np.asarray(birth_year) - self.first_birth_year
        return ahead(self.q, rows, age - self.first_age)

    @property
    def is_closed(self) -> bool:
        """Whether every birth year's rates end in q = 1."""
        return bool((self.q[:, -1] == 1).all())

    def closed(self) -> Self:
        """With q = 1 at one more age. A birth year that stops before the last age stays open."""
        if not (self.q[:, -1] < 1).any():
            return self
        closing = np.where(np.isnan(self.q[:, -1]), np.nan, 1.0)
        return replace(self, q=np.column_stack([self.q, closing]))

    def cohort(self, birth_year: int) -> PeriodTable:
        """The rates that one birth year meets, at the ages that the table covers for it."""
        q = self.q[positions(birth_year, self.first_birth_year, len(self.q), "birth year")]
        frame = pd.DataFrame({"age": self.ages, "q": q}).dropna()
        if frame.empty:
            raise InputError(f"The table has no rates for the birth year {birth_year}.")
        name = f"{self.name} born {birth_year}".strip()
        # A cohort meets each age in another year, so its rates belong to no base year.
        basis = self.basis.but(base_year=None, birth_year=int(birth_year))
        return PeriodTable.from_frame(frame, name=name, basis=basis)

    def scaled(self, factor: float) -> Self:
        """Every rate times a factor, capped at 1. A closing 1 stays 1."""
        return replace(self, q=scaled_rates(self.q, factor))

    def to_frame(self) -> pd.DataFrame:
        rows, columns = np.nonzero(~np.isnan(self.q))
        return pd.DataFrame(
            {
                "birth_year": self.first_birth_year + rows,
                "age": self.first_age + columns,
                "q": self.q[rows, columns],
            }
        )

    def __repr__(self) -> str:
        return (
            f"GenerationTable({self.name!r}, born {spans(self.birth_years)}, "
            f"ages {self.first_age}–{self.last_age})"
        )


Table = PeriodTable | SelectTable | GenerationTable


def table_from_frame(
    frame: pd.DataFrame, q: str = "q", name: str = "", basis: Basis = UNKNOWN
) -> Table:
    """The inverse of any table's ``to_frame``."""
    if "birth_year" in frame:
        return GenerationTable.from_frame(frame, q, name, basis)
    if "duration" in frame:
        return SelectTable.from_frame(frame, q, name, basis)
    return PeriodTable.from_frame(frame, q, name, basis)
