"""Gives cells of experience the rates of a table."""

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.actual_expected.ratios import Amounts
from mortality_assets.methods.actual_expected.table_rates import table_rates
from mortality_assets.model.tables import Table
from mortality_assets.stages.contract import Cell
from mortality_assets.text import spans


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


def with_rates(cells: pd.DataFrame, table: Table, year: float | None, setting: str) -> pd.DataFrame:
    """Adds ``q``. ``year`` serves cells that have neither a birth year nor a calendar year."""
    try:
        q = table_rates(
            table,
            cells["age"],
            birth_year=birth_years(cells),
            policy_year=cells.get("policy_year"),
            year=year,
        )
    except InputError as error:
        remedy = f"Restrict the ages with {setting}"
        raise InputError(str(error).replace("Restrict the ages", remedy)) from None
    return cells.assign(q=q)


def amounts_of(cells: pd.DataFrame) -> Amounts | None:
    if "exposure_amount" not in cells:
        return None
    squares = cells.get("exposure_amount_squared")
    known = squares is not None and not squares.hasnans
    return Amounts(cells["deaths_amount"], cells["exposure_amount"], squares if known else None)


def nearest_cell(cells: pd.DataFrame, age: int, birth_year: int | None = None) -> Cell:
    """Where to trace a figure that rests on all cells: the observed one that is closest."""
    if birth_year is not None:
        birth_year = int(min(cells["birth_year"].unique(), key=lambda g: abs(g - birth_year)))
        cells = cells[cells["birth_year"] == birth_year]
    return Cell(int(min(cells["age"].unique(), key=lambda x: abs(x - age))), birth_year)
