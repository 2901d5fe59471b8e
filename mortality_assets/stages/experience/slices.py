"""What the deliveries cover, and the part of them that belongs to a sex and a period."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.exposure.aggregated import measures
from mortality_assets.methods.exposure.coverage import Movements, Span, part_year
from mortality_assets.methods.exposure.estimators import summed
from mortality_assets.model.partition import Period, Sex
from mortality_assets.sources.records.account import reconciliation
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import RecordReading
from mortality_assets.text import spans

_AXES = ("year", "last_year", "age", "birth_year", "policy_year")


class Years(NamedTuple):
    #: The years that a listed period may have, and those that are safe to take unasked.
    usable: frozenset[int]
    complete: frozenset[int]


def movements_of(data: Result) -> Movements:
    noted = data.notes["movements"]
    return Movements(
        noted["first_month"], *(np.array(noted[name]) for name in ("entries", "exits", "deaths"))
    )


def _stated(span: Span, reading: RecordReading) -> Span:
    """The span with the edges that the settings give. A part of a month does not count."""
    if day := reading.complete_from:
        span = span._replace(first=day.year * 12 + day.month - 1 + (day.day > 1))
    if day := reading.complete_until:
        span = span._replace(last=day.year * 12 + day.month - 1 - (day.day < 31))
    return span


def of_sex(data: Result, sex: Sex) -> pd.DataFrame:
    """The sex ``all`` pools the others, unless aggregates give it themselves."""
    frame = data.frame
    own = frame[frame["sex"] == sex]
    if sex != "all" or len(own) == len(frame) or (len(own) and data.figures["kind"] != "records"):
        return own.drop(columns="sex")
    keys = [name for name in frame if name in (*data.figures["groups"], *_AXES)]
    return summed(frame.drop(columns="sex"), keys)


def years_of(data: Result, sex: Sex, reading: RecordReading) -> Years | None:
    if "year" not in data.frame:
        return None
    if data.figures["kind"] == "records":
        movements = movements_of(data)
        span = movements.span()
        # A small portfolio may be silent by chance. Only a movement in December proves the year.
        proven = span._replace(last=min(span.last, movements.last_month))
        return Years(*(frozenset(_stated(each, reading).years) for each in (span, proven)))
    cells = of_sex(data, sex)
    if not (years := delivered_years(cells)):
        return Years(years, years)
    usable = years & frozenset(_stated(Span(min(years) * 12, max(years) * 12 + 11), reading).years)
    if reading.complete_until or "last_year" in cells:
        return Years(usable, usable)
    return Years(usable, usable - {part_year(cells.groupby("year")[measures(cells)].sum())})


def delivered_years(cells: pd.DataFrame) -> frozenset[int]:
    """The years in aggregates. A row may stand for several."""
    pairs = set(zip(cells["year"], cells.get("last_year", cells["year"]), strict=True))
    return frozenset(year for first, last in pairs for year in range(first, last + 1))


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


def missing_years(period: Period, years: frozenset[int]) -> str:
    """Empty, or the start of a sentence that names the years of the period that are lacking."""
    if not (lacking := set(period.years) - years):
        return ""
    return f"the data do not cover {spans(lacking)} in full (complete: {spans(years) or 'none'})"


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
    seen = movements_of(data).lives_seen(period if "year" in data.frame else None)
    return reconciliation(data.notes["account"], seen)
