"""The rates that any kind of table gives to cells of experience."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.methods.actual_expected.cells import per_cell, whole_per_cell
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.model.tables import GenerationTable, PeriodTable, SelectTable, Table
from mortality_assets.text import spans


def table_rates(
    table: Table,
    age: ArrayLike,
    *,
    birth_year: ArrayLike | None = None,
    policy_year: ArrayLike | None = None,
    year: float | None = None,
) -> Floats:
    """q for each cell.

    A select table gives its ultimate rates unless there are policy years (1 is the first).
    A generation table needs the birth years, or the one calendar ``year`` of all cells. Either
    may lie between two whole years. The ages are taken to be counted as the table counts them.
    """
    ages = whole_per_cell(age, "age", None, MAX_AGE)
    if isinstance(table, SelectTable) and policy_year is None:
        warnings.warn(
            "Without policy years the select rates are left out. "
            "Give policy_year, or pass table.ultimate.",
            stacklevel=2,
        )
        table = table.ultimate
    remedy = "Restrict the ages, or use a table that covers them."
    _require(ages, table.first_age, table.last_age, "age", remedy)
    if isinstance(table, SelectTable) and policy_year is not None:
        durations = whole_per_cell(policy_year, "policy_year", len(ages), MAX_AGE + 1) - 1
        if (durations < 0).any():
            raise InputError("There is no policy year 0. Count the first policy year as 1.")
        return table.rate(ages, duration=durations)
    if not isinstance(table, GenerationTable):
        return table.rate(ages)
    if birth_year is not None:
        return _cohort_rates(table, ages, per_cell(birth_year, "birth_year"))
    if year is None:
        raise InputError(
            "A generation table needs the lives' birth years or the calendar year. "
            "Add a column birth_year or year, or give the period."
        )
    return _cohort_rates(table, ages, np.asarray(year - ages, np.float64))


def rates_in_year(table: Table, year: float) -> PeriodTable:
    """The period table of one calendar year, which may lie between two whole years.

    At an age where a generation table lacks that year's cohort, its nearest one stands in.
    """
    if isinstance(table, SelectTable):
        return table.ultimate
    if isinstance(table, PeriodTable):
        return table

    def diagonal(whole_year: int) -> Floats:
        distance = np.abs(table.birth_years[:, None] - (whole_year - table.ages))
        nearest = np.where(np.isnan(table.q), np.inf, distance).argmin(axis=0)
        return table.q[nearest, np.arange(len(table.ages))]

    q = _between(diagonal(math.floor(year)), diagonal(math.ceil(year)), year)
    return PeriodTable(q, table.first_age, table.name, table.basis.but(base_year=year))


def _between(earlier: Floats, later: Floats, year: Floats | float) -> Floats:
    """Geometric interpolation, which is exact under a constant trend."""
    share = year - np.floor(year)
    return np.where(earlier == later, earlier, earlier ** (1 - share) * later**share)


def _cohort_rates(table: GenerationTable, ages: Ints, born: Floats) -> Floats:
    """Between two birth years of which the table has a rate for one only, that one serves."""
    if len(born) != len(ages):
        raise InputError(f"Give {len(ages)} birth years, one for each age.")
    remedy = "Restrict the ages, or use a table with more (in a study, widen 'birth_years')."
    sides = np.array([np.floor(born), np.ceil(born)], dtype=np.int64)
    _require(sides, table.birth_years[0], table.birth_years[-1], "birth year", remedy)
    rates = table.q[sides - table.first_birth_year, ages - table.first_age]
    earlier, later = np.where(np.isnan(rates), rates[::-1], rates)
    q = _between(earlier, later, born)
    if (lacking := np.isnan(q)).any():
        raise InputError(
            f"The table has no rates for {spans(np.unique((born + ages)[lacking]))} at age "
            f"{spans(np.unique(ages[lacking]))}, where there is experience. Use a table that "
            "covers those years, or choose the table of one period."
        )
    return q


def _require(values: Ints, first: int, last: int, what: str, remedy: str) -> None:
    outside = values[(values < first) | (values > last)]
    if outside.size:
        raise InputError(
            f"The table covers the {what}s {first}–{last}, but there is experience at {what} "
            f"{spans(np.unique(outside))}. {remedy}"
        )
