"""The part of the deliveries that belongs to a sex and a period."""

from typing import Any

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.exposure.estimators import summed
from mortality_assets.model.partition import LAST_YEAR, Period, Sex
from mortality_assets.sources.records.account import reconciliation
from mortality_assets.stages.experience import years
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import RecordReading

_AXES = ("year", "last_year", "age", "birth_year", "policy_year")


def of_sex(data: Result, sex: Sex) -> pd.DataFrame:
    """The sex ``all`` pools the others, unless aggregates give it themselves."""
    frame = data.frame
    own = frame[frame["sex"] == sex]
    if sex != "all" or len(own) == len(frame) or (len(own) and data.figures["kind"] != "records"):
        return own.drop(columns="sex")
    keys = [name for name in frame if name in (*data.figures["groups"], *_AXES)]
    return summed(frame.drop(columns="sex"), keys)


def _is_dated(data: Result) -> bool:
    return "year" in data.frame or "pooled" in data.notes


def years_of(data: Result, sex: Sex, reading: RecordReading) -> years.Years | None:
    if not _is_dated(data):
        return None
    if data.figures["kind"] == "records":
        return years.of_records(data, reading)
    return years.of_aggregates(of_sex(data, sex), reading)


def _of_several_years(cells: pd.DataFrame, period: Period) -> pd.DataFrame:
    cells = cells[(cells["last_year"] >= period.first) & (cells["year"] <= period.last)]
    across = cells[(cells["year"] < period.first) | (cells["last_year"] > period.last)]
    if len(across):
        pooled = Period(across["year"].iloc[0], across["last_year"].iloc[0])
        raise InputError(
            f"the data pool the years {pooled}, which do not all lie in {period}. "
            "Choose periods made of whole deliveries."
        )
    if (cells["year"] == cells["last_year"]).all():
        return cells.drop(columns="last_year")
    return cells.drop(columns=["year", "last_year"])


def of_period(cells: pd.DataFrame, period: Period, looks_back: bool) -> pd.DataFrame:
    """Nothing that happened outside the period is left, so nothing outside can change it.

    Only the ``death-year`` estimator looks back, at the lives who reached an age the year before.
    """
    if "year" not in cells:
        return cells
    if "last_year" in cells:
        return _of_several_years(cells, period)
    cells = cells[cells["year"].between(period.first - looks_back, period.last)]
    if "time" not in cells:
        return cells
    components = [name for name in cells if cells[name].dtype.kind == "f"]
    next_year = [n for n in components if n.startswith(("fatal_next_year", "fatal_next_both"))]
    cells.loc[cells["year"] == period.last, next_year] = 0.0
    cells.loc[cells["year"] < period.first, [n for n in components if "reached" not in n]] = 0.0
    return cells[(cells[components] != 0).any(axis=1)]


def reconciled(data: Result, period: Period | None) -> dict[str, Any]:
    """The account of all records, of both sexes, for one period."""
    if "used" in data.notes:
        first, last = (period.first, period.last) if period else (0, LAST_YEAR)
        seen = sum(count for a, b, count in data.notes["used"] if a <= last and b >= first)
    else:
        seen = years.movements_of(data).lives_seen(period if _is_dated(data) else None)
    return reconciliation(data.notes["account"], seen)
