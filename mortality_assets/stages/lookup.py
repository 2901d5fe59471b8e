"""Finds the rows of a result that an explanation or a chart is about."""

from typing import Any

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.stages.asset import Cell
from mortality_assets.stages.result import Result
from mortality_assets.text import spans


def rows_at(frame: pd.DataFrame, **keys: Any) -> pd.DataFrame:
    """The rows with these values. The error names those that the result has."""
    for key, value in keys.items():
        rows, word = frame[frame[key] == value], key.replace("_", " ")
        if value is None:
            raise InputError(f"Give a {word} as well: one of {spans(frame[key])}.")
        if rows.empty:
            raise InputError(
                f"This result has no {word} {value}. Choose one of {spans(frame[key])}."
            )
        frame = rows
    return frame


def row_at(result: Result, age: int) -> pd.Series:
    return rows_at(result.frame, age=age).iloc[0]


def rows_of(result: Result, cell: Cell) -> pd.DataFrame:
    """A result by birth year needs one, and any other takes any."""
    rows = rows_at(result.frame, age=cell.age)
    return rows_at(rows, birth_year=cell.birth_year) if "birth_year" in rows else rows


def nearest_cell(cells: pd.DataFrame, age: int, birth_year: int | None = None) -> Cell:
    """Where to trace a figure that rests on all cells: the observed one that is closest."""
    if birth_year is not None:
        birth_year = int(min(cells["birth_year"].unique(), key=lambda g: abs(g - birth_year)))
        cells = cells[cells["birth_year"] == birth_year]
    return Cell(int(min(cells["age"].unique(), key=lambda x: abs(x - age))), birth_year)


def middle_cohort(frame: pd.DataFrame) -> pd.DataFrame:
    if "birth_year" not in frame:
        return frame
    return frame[frame["birth_year"] == int(frame["birth_year"].median())]
