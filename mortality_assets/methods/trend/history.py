"""Observed rates by age and calendar year: what every trend is fitted to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.trend.weights import last_counted, presence
from mortality_assets.model.arrays import Bools, Floats, Ints, frozen
from mortality_assets.model.display import Displayed
from mortality_assets.text import spans

#: Two years fix a line, and say nothing about how well it fits.
MIN_YEARS = 3

#: Integers, unless a table of several years belongs to a year such as 2002.5.
Years = NDArray[Any]


@dataclass(frozen=True, eq=False, repr=False)
class History(Displayed):
    """``q[age, year]``, or ``deaths`` and central ``exposure``, or all three. NaN is missing.

    Ages are consecutive. Years ascend and may be unevenly spaced; each has a weight.
    """

    ages: Ints
    years: Years
    q: Floats
    deaths: Floats
    exposure: Floats
    weights: Floats
    #: How many calendar years each table pools. It belongs to the middle of them.
    lengths: Ints
    #: A larger population, for a model that leans on one. It keeps all its ages and years.
    pooled: "History | None"

    def __init__(
        self,
        ages: ArrayLike,
        years: ArrayLike,
        q: ArrayLike | None = None,
        *,
        deaths: ArrayLike | None = None,
        exposure: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        lengths: ArrayLike = 1,
        pooled: "History | None" = None,
    ) -> None:
        x, t = _axis(ages, "ages"), _axis(years, "years", step=0.5)
        if np.any(np.diff(x) != 1):
            raise InputError("The ages must be consecutive. Give NaN for an age without data.")
        if q is None and (deaths is None or exposure is None):
            raise InputError("A history needs 'q', or both 'deaths' and 'exposure'.")
        d, time = _cells(deaths, "deaths", x, t), _cells(exposure, "exposure", x, t)
        from_counts = -np.expm1(-d / np.where(time > 0, time, np.nan))
        rates = frozen(from_counts) if q is None else _cells(q, "q", x, t, most=1)
        w = frozen(np.ones(t.size) if weights is None else weights)
        if w.shape != t.shape or not np.all((w > 0) & np.isfinite(w)):
            raise InputError("Give one weight above 0 for each year; 'weighted' leaves years out.")
        vars(self).update(ages=x, years=t, q=rates, deaths=d, exposure=time, weights=w)
        vars(self).update(lengths=np.broadcast_to(lengths, t.shape), pooled=pooled)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, pooled: "History | None" = None) -> Self:
        """From the columns ``age``, ``year`` and ``q``, or ``deaths`` and ``exposure``."""
        if frame.empty or not {"age", "year"} <= set(frame) or frame["year"].isna().any():
            raise InputError("A trend needs rates by 'age' and 'year'. Give data of several years.")
        if frame.duplicated(["age", "year"]).any():
            raise InputError("An age and year is given more than once. Give the rows of one sex.")
        first = _axis(np.unique(frame["age"]), "ages")[0]
        rows = frame["age"].to_numpy(np.int64) - first
        years, columns = np.unique(frame["year"], return_inverse=True)
        cells = {}
        for name in {"q", "deaths", "exposure"} & set(frame):
            cells[name] = np.full((rows.max() + 1, years.size), np.nan)
            cells[name][rows, columns] = frame[name]
        lengths = frame.groupby("year")["years"].max().to_numpy(np.int64) if "years" in frame else 1
        return cls(
            first + np.arange(rows.max() + 1), years, **cells, lengths=lengths, pooled=pooled
        )

    @property
    def last_year(self) -> float:
        return self.years.item(-1)

    @property
    def origin(self) -> float:
        """The last year that counts: years of little weight at the end are passed over."""
        return self.years.item(last_counted(self.weights))

    @property
    def year_list(self) -> str:
        """The years in short, for messages."""
        if self.years.dtype.kind == "i":
            return spans(self.years)
        return ", ".join(f"{year:g}" for year in self.years)

    @property
    def has_counts(self) -> bool:
        """Whether deaths and exposure are known wherever a rate is."""
        known = ~np.isnan(self.deaths + self.exposure)
        return bool(known.any() and known[self.q < 1].all())

    @property
    def half_deaths(self) -> Bools:
        """The cells without deaths, for which ``log_q`` counts half a death."""
        return (self.q == 0) & (self.exposure > 0)

    @property
    def log_q(self) -> Floats:
        """ln q. A rate of 0 counts as half a death, or as missing where the exposure is unknown.

        A rate of 1 closes a table and is no observation.
        """
        q = np.array(self.q)
        q[self.half_deaths] = -np.expm1(-0.5 / self.exposure[self.half_deaths])
        return np.log(np.where((q > 0) & (q < 1), q, np.nan))

    def window(self, first: float | None = None, last: float | None = None) -> Self:
        """The years from ``first`` to ``last``."""
        first = self.years[0] if first is None else first
        last = self.last_year if last is None else last
        keep = (self.years >= first) & (self.years <= last)
        if not keep.any():
            raise MethodError(
                f"There are no rates from {first} to {last}: the data cover {self.year_list}. "
                "Choose a window within those years."
            )
        return self._part(slice(None), keep, self.weights)

    def latest(self, years: int) -> Self:
        """The window of so many calendar years that ends with the last year."""
        first = self.last_year - years + 1
        if first < self.years[0]:
            raise MethodError(
                f"A window of {years} years starts in {first}, but the data have too few years: "
                f"{self.year_list}. Shorten it to {int(np.ptp(self.years)) + 1} years "
                "or fewer, or add earlier data."
            )
        return self.window(first)

    def between_ages(self, first: int, last: int) -> Self:
        keep = (self.ages >= first) & (self.ages <= last)
        if not keep.any():
            raise MethodError(
                f"There are no rates at ages {first}–{last}: the data cover {spans(self.ages)}. "
                "Choose ages within those."
            )
        return self._part(keep, slice(None), self.weights)

    def weighted(self, weights: Mapping[Any, float]) -> Self:
        """With these weights for calendar years. A year of weight 0 is left out.

        A table of several years has the mean weight of its years.
        """
        w = np.array(
            [
                np.mean([weights.get(year, own) for year in t + np.arange(n) - (n - 1) / 2])
                for t, n, own in zip(self.years, self.lengths, self.weights, strict=True)
            ]
        )
        if not np.all(w >= 0) or not np.any(w > 0):
            raise InputError(
                f"The weights of the years {self.year_list} must not be negative, nor all 0."
            )
        return self._part(slice(None), w > 0, w)

    def without_years(self, years: Years) -> Self:
        return self._part(slice(None), ~np.isin(self.years, years), self.weights)

    def clipped(self, cohorts: int) -> Self:
        """Without the birth years at either end that have so many cells or fewer."""
        if cohorts == 0:
            return self
        self.require_whole_years("Clipping birth years")
        born = self.years - self.ages[:, None]
        born -= born.min()
        cells = np.bincount(born.ravel(), np.tile(presence(self.weights), self.ages.size))
        enough = np.flatnonzero(cells >= cohorts + 0.5)
        if enough.size == 0:
            raise MethodError(
                f"No birth year is seen more than {cohorts} times at ages {spans(self.ages)} in "
                f"{self.year_list}: too few years or ages. Fit more, or lower 'clip_cohorts'."
            )
        kept = np.where((born >= enough[0]) & (born <= enough[-1]), 1, np.nan)
        return replace(
            self, q=self.q * kept, deaths=self.deaths * kept, exposure=self.exposure * kept
        )

    def require_whole_years(self, what: str) -> None:
        if self.years.dtype.kind != "i":
            raise MethodError(
                f"{what} needs rates for whole calendar years, and these belong to "
                f"{self.year_list}. Use data for single years, or another trend model."
            )

    def require_years(self) -> None:
        if self.years.size < MIN_YEARS:
            raise MethodError(
                f"The window has too few years for a trend: {self.year_list}, where at least "
                f"{MIN_YEARS} are needed. Lengthen it, or add data of more years."
            )

    def require_counts(self, what: str) -> None:
        if not self.has_counts:
            raise InputError(
                f"{what} needs deaths and exposure for every year, and these data give rates "
                "only. Give the counts, or choose a fit by least squares or SVD."
            )

    def to_frame(self) -> pd.DataFrame:
        return by_age_and_year(
            self.ages, self.years, q=self.q, deaths=self.deaths, exposure=self.exposure
        )

    def _part(self, rows: Bools | slice, columns: Bools | slice, weights: Floats) -> Self:
        return type(self)(
            self.ages[rows],
            self.years[columns],
            self.q[rows][:, columns],
            deaths=self.deaths[rows][:, columns],
            exposure=self.exposure[rows][:, columns],
            weights=weights[columns],
            lengths=self.lengths[columns],
            pooled=self.pooled,
        )

    def __repr__(self) -> str:
        return f"History(ages {spans(self.ages)}, years {self.year_list})"


def by_age_and_year(ages: Ints, years: Years, **matrices: Floats) -> pd.DataFrame:
    """Matrices ``[age, year]`` as columns, ordered by year and then age."""
    keys = {"year": np.repeat(years, ages.size), "age": np.tile(ages, years.size)}
    return pd.DataFrame(keys | {name: matrix.T.ravel() for name, matrix in matrices.items()})


def _axis(values: ArrayLike, name: str, step: float = 1) -> Years:
    given = np.asarray(values, dtype=float)
    whole = np.all(
        np.isfinite(given) & (np.nan_to_num(given, posinf=0, neginf=0) % step == 0) & (given >= 0)
    )
    if given.ndim != 1 or given.size == 0 or not whole or np.any(np.diff(given) <= 0):
        raise InputError(f"Give the {name} as a list of whole numbers in ascending order.")
    axis = np.array(given) if np.any(given % 1) else given.astype(np.int64)
    axis.flags.writeable = False
    return axis


def _cells(
    values: ArrayLike | None, name: str, ages: Ints, years: Years, most: float = np.inf
) -> Floats:
    shape = (ages.size, years.size)
    cells = frozen(np.full(shape, np.nan) if values is None else values)
    if cells.shape != shape:
        raise InputError(
            f"'{name}' has the shape {cells.shape}. Give a row for each age and a column for "
            f"each year: {shape}."
        )
    wrong = (cells < 0) | (cells > most) | np.isinf(cells)
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"'{name}' cannot be {cells[row, column]:g}, as it is at age {ages[row]} in "
            f"{years[column]}. Correct it, or give NaN for a missing value."
        )
    return cells
