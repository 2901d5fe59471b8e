"""Choosing one sex, one group and one period from what a file holds."""

from dataclasses import replace

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.model.partition import Period, Sex
from mortality_assets.sources.core.account import leave_out_columns
from mortality_assets.sources.core.codes import is_total
from mortality_assets.sources.core.names import listed, shown
from mortality_assets.sources.core.remarks import Question, leave_out
from mortality_assets.sources.figures import AGE_KIND, MEASURE, VALUE, Figures
from mortality_assets.sources.labels import holds_numbers
from mortality_assets.text import spans


class SeveralSexes(InputError):
    """A file has figures for several sexes, and none is chosen."""


def of_sex(figures: Figures, sex: Sex | None) -> Figures:
    """Figures without a sex, and a table for both sexes together, serve either sex."""
    if "sex" not in figures.frame:
        return figures
    column = figures.frame["sex"]
    present = sorted(column.dropna().unique())
    if len(present) == 1 and (sex is None or (present == ["all"] and figures.forms == ("plain",))):
        return figures
    if sex is None:
        raise SeveralSexes(
            f"{figures.files}: has figures for {' and '.join(present)}. Choose one, with --sex."
        )
    if sex not in present:
        raise InputError(
            f"{figures.files}: has no figures for sex '{sex}', only for {' and '.join(present)}. "
            "Choose one of those, or name another file."
        )
    return figures.only(column.isna() | (column == sex))


def _are_figures(column: pd.Series) -> bool:
    """One whole number throughout is a label."""
    return column.nunique() > 1 or not column.dropna().iloc[0].isdigit()


def whole_population(figures: Figures, keys: list[str]) -> Figures:
    """Where a cell is split by a further label, take its total, or ask which part is meant."""
    for name in [name for name in figures.groups if name not in keys]:
        column = figures.frame[name]
        labels = list(column.dropna().unique())
        totals = [label for label in labels if is_total(label)]
        if totals and figures.frame.duplicated([*keys, MEASURE]).any():
            reason = say("the total over {name} is taken", name=shown(name))
            figures = figures.only(column.isna() | column.isin(totals), reason, harmless=True)
    frame = figures.frame
    repeated = frame[frame.duplicated([*keys, MEASURE], keep=False)]
    groups = [name for name in figures.groups if name not in keys]
    cells = repeated.groupby([*keys, MEASURE], dropna=False)
    telling = [name for name in groups if (cells[name].nunique(dropna=False) > 1).any()]
    if telling:
        name = min(telling, key=lambda n: repeated[n].nunique())
        labels = list(repeated[name].dropna().unique())
        raise Question(
            figures.files,
            f"has figures for each {name}: {listed(labels)}.",
            *({"where": {**figures.where, name: label}} for label in labels),
        )
    if unused := [n for n in groups if holds_numbers(frame[n]) and _are_figures(frame[n])]:
        leave_out_columns(figures.files, [figures.names.get(name, name) for name in unused])
    return replace(figures, frame=frame.drop(columns=groups))


def check_rates(figures: Figures) -> None:
    q = figures.frame[VALUE]
    figures.refuse(q < 0, "is negative. Give one-year probabilities.")
    figures.refuse(
        q > 1,
        'is no probability. If the rates have a unit, set unit = "percent", "permille" or '
        '"per-100000".',
    )


def years_in(place: str, frame: pd.DataFrame, period: Period, remedy: str) -> pd.DataFrame:
    """The rows of the table for exactly this period; else of all the tables that make it up."""
    first, last = frame["year"], frame["last_year"]
    exact = (first == period.first) & (last == period.last)
    if exact.any():
        return frame[exact]
    rows = frame[(first >= period.first) & (last <= period.last)]
    missing = set(period.years) - covered_years(rows)
    if missing:
        present = sorted(set(map(Period, first, last)), reverse=True)
        has = spans(first) if (first == last).all() else listed(present, 5)
        raise InputError(
            f"{place}: has no figures for {spans(missing)} within {period}; it has {has}. {remedy}"
        )
    return rows


def account_for_blank_ages(figures: Figures, first: int, last: int) -> None:
    """Warn of empty cells at the ages before ``first`` and after ``last``, which are read."""
    frame = figures.frame
    ages = frame["age"][frame[VALUE].isna() & frame[AGE_KIND].isin(["single", "band"])]
    if len(before := ages[ages < first]):
        message = say(
            "The figure for age {ages} is empty, so the table starts at age {first}.",
            ages=spans(before),
            first=first,
        )
        leave_out(figures.files, message)
    if len(after := ages[ages > last]):
        message = say(
            "The figure for age {ages} is empty, so the table ends at age {last}.",
            ages=spans(after),
            last=last,
        )
        leave_out(figures.files, message)


def covered_years(frame: pd.DataFrame) -> frozenset[int]:
    """A row stands for its ``year``, and for all up to its ``last_year`` if it has one."""
    pairs = set(zip(frame["year"], frame.get("last_year", frame["year"]), strict=True))
    return frozenset(year for first, last in pairs for year in range(int(first), int(last) + 1))
