"""Period, select and generation tables: small, immutable, and read through the same call."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Floats, Ints, frozen
from mortality_assets.text import spans


def _rates(values: ArrayLike, dimensions: int, first_age: int) -> Floats:
    """Validated rates whose last axis is the age. Only a matrix may have empty cells."""
    q = frozen(values)
    if q.ndim != dimensions or q.size == 0:
        raise InputError(f"The rates must be a non-empty array of {dimensions} dimension(s).")
    wrong = (q < 0) | (q > 1) | (np.isnan(q) & (dimensions == 1))
    if wrong.any():
        raise InputError(
            f"The rate at age {spans(first_age + np.nonzero(wrong)[-1])} is missing or outside "
            "[0, 1]. Give one-year probabilities, not per cent or per mille."
        )
    return q


def _positions(values: ArrayLike, first: int, count: int, what: str) -> Ints:
    wanted = np.asarray(values)
    if wanted.dtype.kind not in "iu" and np.any(wanted != np.floor(wanted)):
        raise InputError(f"The {what} must be a whole number.")
    outside = (wanted < first) | (wanted >= first + count)
    if outside.any():
        raise InputError(
            f"The table has no {what} {wanted[outside].flat[0]:g}: it covers "
            f"{first}–{first + count - 1}. Stay within that range, or use another table."
        )
    return wanted.astype(np.int64) - first


def _present(q: Floats, age: ArrayLike) -> Floats:
    if np.isnan(q).any():
        ages = np.broadcast_to(np.asarray(age), np.shape(q))[np.isnan(q)]
        raise InputError(f"The table has no rate for this life at age {spans(ages)}.")
    return q


def _matrix(frame: pd.DataFrame, row: str, column: str, q: str) -> tuple[int, int, Floats]:
    if frame.empty or frame.duplicated([row, column]).any():
        raise InputError(f"A table needs exactly one rate for each {row} and {column}.")
    rows, columns = frame[row].to_numpy(np.int64), frame[column].to_numpy(np.int64)
    matrix = np.full((np.ptp(rows) + 1, np.ptp(columns) + 1), np.nan)
    matrix[rows - rows.min(), columns - columns.min()] = frame[q]
    return int(rows.min()), int(columns.min()), matrix


def _scaled(q: Floats, factor: float) -> Floats:
    if not factor >= 0:
        raise InputError(f"A table cannot be scaled by {factor}. Give a factor of 0 or more.")
    return np.where(q == 1, 1.0, np.minimum(q * factor, 1.0))


@dataclass(frozen=True, eq=False, repr=False)
class PeriodTable:
    """One rate for each age from ``first_age`` on."""

    q: Floats
    first_age: int = 0
    name: str = ""

    def __init__(self, q: ArrayLike, first_age: int = 0, name: str = "") -> None:
        vars(self).update(q=_rates(q, 1, first_age), first_age=int(first_age), name=name)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, q: str = "q", name: str = "") -> Self:
        """From the columns ``age`` and ``q``."""
        if frame.empty or frame["age"].duplicated().any():
            raise InputError("A period table needs exactly one rate for each age.")
        by_age = frame.set_index("age")[q]
        first, last = int(by_age.index.min()), int(by_age.index.max())
        return cls(by_age.reindex(range(first, last + 1)).to_numpy(float), first, name)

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
        return self.q[_positions(age, self.first_age, len(self.q), "age")]

    def scaled(self, factor: float) -> Self:
        """Every rate times a factor, capped at 1. A closing 1 stays 1."""
        return replace(self, q=_scaled(self.q, factor))

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"age": self.ages, "q": self.q})

    def __repr__(self) -> str:
        return f"PeriodTable({self.name!r}, ages {self.first_age}–{self.last_age})"


@dataclass(frozen=True, eq=False, repr=False)
class SelectTable:
    """``select[duration, issue age]`` for the first years after entry, then the ultimate table.

    Duration counts completed years, so the first policy year is duration 0.
    """

    select: Floats
    first_issue_age: int
    ultimate: PeriodTable
    name: str = ""

    def __post_init__(self) -> None:
        vars(self).update(select=_rates(self.select, 2, self.first_issue_age))

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, q: str = "q", name: str = "") -> Self:
        """From ``age`` (attained), ``duration`` (empty in the ultimate rows) and ``q``."""
        is_ultimate = frame["duration"].isna()
        select = frame[~is_ultimate].assign(issue_age=lambda f: f["age"] - f["duration"])
        first_duration, first_issue_age, matrix = _matrix(select, "duration", "issue_age", q)
        if first_duration != 0:
            raise InputError("A select table's durations must start at 0, the first policy year.")
        return cls(matrix, first_issue_age, PeriodTable.from_frame(frame[is_ultimate], q), name)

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
        early = durations < self.select_period
        q = np.empty(ages.shape)
        q[~early] = self.ultimate.rate(ages[~early])
        issue_ages = ages[early] - durations[early]
        q[early] = self.select[
            _positions(durations[early], 0, self.select_period, "duration"),
            _positions(issue_ages, self.first_issue_age, self.select.shape[1], "issue age"),
        ]
        return _present(q, age)[()]

    def scaled(self, factor: float) -> Self:
        """Every rate times a factor, capped at 1. A closing 1 stays 1."""
        return replace(
            self, select=_scaled(self.select, factor), ultimate=self.ultimate.scaled(factor)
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
class GenerationTable:
    """``q[birth year, age]``. A cell that the table does not cover is NaN."""

    q: Floats
    first_birth_year: int
    first_age: int = 0
    name: str = ""

    def __post_init__(self) -> None:
        vars(self).update(q=_rates(self.q, 2, self.first_age))

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, q: str = "q", name: str = "") -> Self:
        """From the columns ``birth_year``, ``age`` and ``q``."""
        first_birth_year, first_age, matrix = _matrix(frame, "birth_year", "age", q)
        return cls(matrix, first_birth_year, first_age, name)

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
        rows = _positions(birth_year, self.first_birth_year, len(self.q), "birth year")
        return _present(self.q[rows, _positions(age, self.first_age, self.q.shape[1], "age")], age)

    def cohort(self, birth_year: int) -> PeriodTable:
        """The rates that one birth year meets, at the ages that the table covers for it."""
        q = self.q[_positions(birth_year, self.first_birth_year, len(self.q), "birth year")]
        frame = pd.DataFrame({"age": self.ages, "q": q}).dropna()
        return PeriodTable.from_frame(frame, name=f"{self.name} born {birth_year}".strip())

    def scaled(self, factor: float) -> Self:
        """Every rate times a factor, capped at 1. A closing 1 stays 1."""
        return replace(self, q=_scaled(self.q, factor))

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


def table_from_frame(frame: pd.DataFrame, q: str = "q", name: str = "") -> Table:
    """The inverse of any table's ``to_frame``."""
    if "birth_year" in frame:
        return GenerationTable.from_frame(frame, q, name)
    if "duration" in frame:
        return SelectTable.from_frame(frame, q, name)
    return PeriodTable.from_frame(frame, q, name)
