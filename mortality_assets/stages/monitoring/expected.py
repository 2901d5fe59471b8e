"""Gives cells of experience the rates of a table."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.actual_expected.ratios import Amounts
from mortality_assets.methods.actual_expected.table_rates import table_rates
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.model.age_basis import on_age_basis
from mortality_assets.model.arrays import Floats
from mortality_assets.model.basis import UNKNOWN, Basis
from mortality_assets.model.partition import Period
from mortality_assets.model.rates import multiplied
from mortality_assets.model.tables import GenerationTable, SelectTable, Table
from mortality_assets.text import spans

GenerationBy = Literal["calendar-year", "birth-year"]


def observed(cells: pd.DataFrame, ages: tuple[int, int] | None, setting: str) -> pd.DataFrame:
    """The cells with experience at these ages. ``setting`` is where the ages were given."""
    cells = cells[(cells["exposure"] > 0) | (cells["deaths"] > 0)]
    if cells.empty:
        raise InputError("There is no exposure. Check the data, the period and the filters.")
    chosen = cells[cells["age"].between(*ages)] if ages else cells
    if chosen.empty:
        raise InputError(
            f"There is no exposure at the chosen ages, only at {spans(cells['age'].unique())}. "
            f"Change {setting}."
        )
    return chosen.reset_index(drop=True)


def birth_years(cells: pd.DataFrame) -> pd.Series | None:
    """As given, or else the calendar year less the age, as a generation table counts."""
    if "birth_year" in cells:
        return cells["birth_year"]
    return cells["year"] - cells["age"] if "year" in cells else None


def calendar_years(
    cells: pd.DataFrame, period: Period | float | None, basis: Basis = UNKNOWN
) -> pd.Series | None:
    """Each cell's mean calendar year. ``period`` may be given as its middle.

    Lives born in G are x years old half in the year G + x, and half in the next.
    """
    if "year" in cells:
        return cells["year"]
    if "birth_year" in cells:
        years = cells["birth_year"] + cells["age"] + 0.5 + (basis.age_start or 0.0)
        return years.clip(period.first, period.last) if isinstance(period, Period) else years
    middle = period.middle if isinstance(period, Period) else period
    return None if middle is None else pd.Series(middle, cells.index)


def age_shift(table: Basis, experience: Basis) -> float:
    """By how much later the experience's years of age start than the table's, if that is known."""
    if table.age_start is None or experience.age_start is None:
        return 0.0
    return experience.age_start - table.age_start


def with_rates(
    cells: pd.DataFrame,
    table: Table,
    year: Period | float | None,
    setting: str,
    *,
    basis: Basis = UNKNOWN,
    generation_by: GenerationBy = "calendar-year",
    improvement: Trend | None = None,
) -> pd.DataFrame:
    """Adds ``q``, for ages counted as in the experience's ``basis``. ``year`` is its period.

    ``setting`` is where the ages can be restricted.
    """
    ages, shift = cells["age"], age_shift(table.basis, basis)
    if shift and basis.age_basis:
        table = on_age_basis(table, basis.age_basis, basis.age_changes_on)
    if isinstance(table, SelectTable) and "policy_year" not in cells:
        table = table.ultimate
    years = calendar_years(cells, year, basis)
    if generation_by == "birth-year" and years is not None:
        mean = years - ages - 0.5 - (basis.age_start or 0.0)
        years = cells.get("birth_year", mean) + ages + shift
    try:
        q = table_rates(
            _with_edges(table, basis),
            ages,
            birth_year=None if years is None else years - ages - shift,
            policy_year=cells.get("policy_year"),
        )
    except InputError as error:
        remedy = f"Restrict the ages with {setting}"
        raise InputError(str(error).replace("Restrict the ages", remedy)) from None
    if improvement is not None:
        if years is None:
            raise InputError(
                "An improvement scale needs the calendar years of the experience. "
                "Add a column year, or give the period."
            )
        fall = improvement.fall(ages, table.basis.base_year or np.nan, years)
        q = multiplied(q, np.exp(-fall))
    return cells.assign(q=q)


def _with_edges(table: Table, basis: Basis) -> Table:
    """The table with one more birth year, or issue age, at each end.

    Calendar year less age can miss a life's birth year by one. Age less policy years can miss its
    issue age by one, unless age changes on the anniversary.
    """
    if isinstance(table, GenerationTable):
        return replace(table, q=_continued(table.q), first_birth_year=table.first_birth_year - 1)
    if not isinstance(table, SelectTable) or basis.age_changes_on == "anniversary":
        return table
    first = max(table.first_issue_age - 1, 0)
    select = _continued(table.select.T).T[:, first - table.first_issue_age + 1 :]
    return replace(table, select=select, first_issue_age=first)


def _continued(q: Floats) -> Floats:
    """One more row at each end, in the proportion of the two rows before it."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ends, steps = q[[0, -1]], q[[0, -1]] / q[[min(1, len(q) - 1), max(len(q) - 2, 0)]]
    before, after = np.minimum(ends * np.where(np.isfinite(steps), steps, 1.0), 1.0)
    return np.vstack([before, q, after])


def amounts_of(cells: pd.DataFrame) -> Amounts | None:
    if "exposure_amount" not in cells:
        return None
    squares = cells.get("exposure_amount_squared")
    known = squares is not None and not squares.hasnans
    return Amounts(cells["deaths_amount"], cells["exposure_amount"], squares if known else None)


def claim_size(cells: pd.DataFrame) -> float:
    """Σa²q / Σaq, times the ``variance_factor``. In this unit, amounts vary as counts of deaths do.

    Without amounts, a is 1. Where their squares are not known, a cell's amounts count as equal.
    """
    amounts = squares = cells["exposure"]
    if "exposure_amount" in cells:
        amounts = cells["exposure_amount"]
        equal = amounts**2 / cells["exposure"]
        squares = cells.get("exposure_amount_squared", equal).fillna(equal)
    variance = (squares * cells["q"] * cells.get("variance_factor", 1.0)).sum()
    return float(variance / (amounts * cells["q"]).sum())
