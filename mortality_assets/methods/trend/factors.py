"""Trend factors: F(x), or F(x, u) where the trend changes with the calendar year."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.methods.trend.history import by_age_and_year
from mortality_assets.model.arrays import Floats, Ints, frozen
from mortality_assets.model.display import Displayed
from mortality_assets.model.tables import GenerationTable
from mortality_assets.text import spans


@dataclass(frozen=True, eq=False, repr=False)
class Trend(Displayed):
    """The fall in ln q from year u to year u + 1: ``factors[age]`` or ``factors[age, year]``.

    Beyond the first and the last age or year, the nearest factor holds.
    """

    factors: Floats
    first_age: int
    #: None where the trend is the same in every year.
    first_year: int | None

    def __init__(
        self, factors: ArrayLike, first_age: int = 0, first_year: int | None = None
    ) -> None:
        f = frozen(np.atleast_1d(factors))
        if f.size == 0 or f.ndim != (1 if first_year is None else 2):
            raise InputError(
                "Give one trend factor for each age, or with 'first_year' a row for each age and "
                "a column for each year."
            )
        if not np.isfinite(f).all():
            missing = first_age + np.nonzero(~np.isfinite(f))[0]
            raise InputError(f"The trend has no factor at age {spans(missing)}. Fill the gap.")
        vars(self).update(factors=f, first_age=int(first_age), first_year=first_year)

    @classmethod
    def from_improvement(
        cls, improvement: ArrayLike, first_age: int = 0, first_year: int | None = None
    ) -> Self:
        """From an improvement scale: q(x, y) = q(x, y − 1)·(1 − f(x, y)).

        As in the Society of Actuaries' scales, a year's rate leads into that year.
        """
        f = np.asarray(improvement, dtype=float)
        if np.any(f >= 1):
            raise InputError(
                f"An improvement of {np.nanmax(f):g} a year leaves no mortality. "
                "Give fractions: 0.015 for 1.5 %."
            )
        return cls(-np.log1p(-f), first_age, None if first_year is None else first_year - 1)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, factor: str = "factor") -> Self:
        """From the columns ``age``, ``factor`` and, if it changes with time, ``year``."""
        keys = ["age", "year"] if "year" in frame else ["age"]
        if frame.empty or frame.duplicated(keys).any():
            raise InputError(f"A trend needs exactly one factor for each {' and '.join(keys)}.")
        places = frame[keys].to_numpy(np.int64)
        first = places.min(axis=0)
        factors = np.full(np.ptp(places, axis=0) + 1, np.nan)
        factors[tuple((places - first).T)] = frame[factor]
        return cls(factors, *first.tolist())

    @classmethod
    def from_generations(
        cls, table: GenerationTable, beyond: Literal["hold", "none"] = "hold"
    ) -> Self:
        """The trend within a generation table. Beyond its birth years it holds, or is none."""
        log_q = np.log(np.where(table.q > 0, table.q, np.nan))
        falls = log_q[:-1] - log_q[1:]
        if np.isnan(falls).all():
            raise InputError("A generation table needs two consecutive birth years for a trend.")
        cohorts, ages = np.indices(falls.shape)
        by_year = np.full((falls.shape[1], sum(falls.shape) + 1), np.nan)
        by_year[ages, 1 + cohorts + ages] = falls
        if beyond == "hold":
            by_year = pd.DataFrame(by_year.T).ffill().bfill().to_numpy().T
        first_year = table.first_birth_year + table.first_age - 1
        return cls(np.nan_to_num(by_year), table.first_age, first_year)

    @property
    def ages(self) -> Ints:
        return self.first_age + np.arange(len(self.factors))

    @property
    def years(self) -> Ints:
        """The years that have factors of their own: none if the trend is constant."""
        if self.first_year is None:
            return np.arange(0)
        return self.first_year + np.arange(self.factors.shape[1])

    def factor(self, age: ArrayLike, year: ArrayLike | None = None) -> Floats:
        """F at these ages, from these years to the next."""
        if self.first_year is None:
            return self.factors[self._rows(age)] + np.zeros(np.shape(0 if year is None else year))
        if year is None:
            raise InputError("This trend changes with time. Give the year as well as the age.")
        return self.factors[self._rows(age), self._columns(year)]

    def fall(self, age: ArrayLike, start: ArrayLike, end: ArrayLike) -> Floats:
        """Σ F(x, u) from the year ``start`` to the year ``end``; part of a year counts in part.

        So q(x, end) = q(x, start)·exp(−fall), backwards as well as forwards.
        """
        start, end = np.asarray(start, dtype=float), np.asarray(end, dtype=float)
        if self.first_year is None:
            return self.factor(age) * (end - start)
        rows = self._rows(age)
        before = np.cumsum(self.factors, axis=1) - self.factors

        def up_to(year: Floats) -> Floats:
            columns = self._columns(year)
            rest = year - self.years[columns]
            return before[rows, columns] + self.factors[rows, columns] * rest

        return up_to(end) - up_to(start)

    def on(self, ages: Ints, years: Ints) -> Self:
        """The same trend, laid out on consecutive ages and years (none, for a constant trend)."""
        if years.size == 0:
            return type(self)(self.factor(ages), ages[0])
        return type(self)(self.factor(ages[:, None], years), ages[0], int(years[0]))

    def to_frame(self) -> pd.DataFrame:
        if self.first_year is None:
            return pd.DataFrame({"age": self.ages, "factor": self.factors})
        return by_age_and_year(self.ages, self.years, factor=self.factors)

    def _rows(self, age: ArrayLike) -> Ints:
        return _nearest(age, self.first_age, len(self.factors))

    def _columns(self, year: ArrayLike) -> Ints:
        return _nearest(year, int(self.years[0]), self.years.size)

    def __repr__(self) -> str:
        by_year = "" if self.first_year is None else f", years {spans(self.years)}"
        return f"Trend(ages {spans(self.ages)}{by_year})"


def _nearest(values: ArrayLike, first: int, count: int) -> Ints:
    return np.clip(np.floor(np.asarray(values)) - first, 0, count - 1).astype(np.int64)


def aligned(*trends: Trend, years: tuple[int, ...] = ()) -> list[Trend]:
    """The trends on the ages and years that any of them has, and on those between ``years``."""
    all_ages = np.concatenate([trend.ages for trend in trends])
    all_years = np.concatenate([np.array(years, dtype=np.int64), *(t.years for t in trends)])
    span = np.arange(all_years.min(), all_years.max() + 1) if all_years.size else all_years
    return [trend.on(np.arange(all_ages.min(), all_ages.max() + 1), span) for trend in trends]
