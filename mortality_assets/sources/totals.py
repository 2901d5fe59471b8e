"""Subtotals among aggregates, which would count every life twice."""

import re

import numpy as np
import pandas as pd

from mortality_assets.message import say
from mortality_assets.sources.core.codes import MISSING, is_total, may_be_total
from mortality_assets.sources.core.names import shown
from mortality_assets.sources.core.remarks import Question, assume
from mortality_assets.sources.core.sums import sums
from mortality_assets.sources.figures import LAST_YEAR, MEASURE, VALUE, Figures
from mortality_assets.sources.labels import holds_numbers, needed_labels
from mortality_assets.study.reading import Reading

#: A label is taken for a total by its figures alone only if so many of them agree.
_ENOUGH_FIGURES = 6
#: A row called "Total" may differ by this share from the sum of the rows that the file shows.
_TOLERANCE = 0.005
_A_PART = re.compile(r"\W*(of which|thereof|darunter)\b", re.I)


def _with_half(frame: pd.DataFrame, name: str) -> set[str]:
    """The label that has half of all the exposure, as a total under any name has."""
    shares = frame[frame[MEASURE] == "exposure"].groupby(name)[VALUE].sum()
    halves = shares.index[np.isclose(2 * shares, shares.sum(), rtol=1e-3)]
    return set(halves) if len(shares) > 2 and len(halves) == 1 else set()


def _is_sum(
    figures: Figures, labels: pd.DataFrame, name: str, label: str, reading: Reading
) -> bool:
    if reading.totals == "leave-out" and may_be_total(label):
        return True
    frame = figures.frame
    values = frame[VALUE].to_numpy()
    found = sums(labels, values, pd.DataFrame({name: (labels[name] == label).to_numpy()}))
    compared, agree = found.has_parts & ~np.isnan(values), found.agree(values)
    if not compared.any():
        return False
    if not may_be_total(label):
        is_sum = bool(agree[compared].all())
        if is_sum and compared.sum() < _ENOUGH_FIGURES and reading.totals == "check":
            raise Question(
                figures.place(frame[compared].iloc[0]),
                f"{name} {shown(label)} is the sum of the other rows. It may be their total, or "
                "lives of its own.",
                {"totals": "leave-out"},
                {"totals": "keep"},
            )
        return is_sum
    gaps = pd.DataFrame({"gap": np.abs(values - found.of_parts), "size": values})[compared]
    gaps = gaps.groupby(frame[MEASURE].to_numpy()[compared]).sum()
    if agree[compared].all() or (
        is_total(label) and (gaps["gap"] <= _TOLERANCE * gaps["size"]).all()
    ):
        return True
    exposed = compared & (frame[MEASURE] == "exposure").to_numpy() & (values > 0)
    is_large = (
        label.lower() not in MISSING
        and values[exposed].sum() >= 0.9 * found.of_parts[exposed].sum()
    )
    mostly_agrees = exposed.any() and agree[exposed].mean() > 0.5 and found.parts.max() > 1
    if is_total(label) or is_large or mostly_agrees:
        at = int(np.flatnonzero(compared & ~agree)[0])
        raise Question(
            figures.place(frame.iloc[at]),
            f"{name} {shown(label)} looks like a total, but has {values[at]:.15g} where the other "
            f"rows add up to {found.of_parts[at]:.15g}. You can use the total alone, use the "
            "other rows alone, or keep all as different lives.",
            {"where": {**reading.where, name: label}},
            {"totals": "leave-out"},
            {"totals": "keep"},
        )
    return False


def _without_pooled_years(figures: Figures, keys: list[str]) -> Figures:
    """Rows for 2019-2020 that are the sum of those for 2019 and 2020."""
    frame = figures.frame
    is_span = frame["year"] != frame[LAST_YEAR]
    is_sum = np.zeros(len(frame), bool)
    others = [name for name in keys if name != LAST_YEAR]
    for first, last in set(zip(frame["year"][is_span], frame[LAST_YEAR][is_span], strict=True)):
        own = ((frame["year"] == first) & (frame[LAST_YEAR] == last)).to_numpy()
        rows = own | (~is_span & frame["year"].between(first, last)).to_numpy()
        values = frame[VALUE].to_numpy()[rows]
        agree = sums(frame[others][rows], values, pd.DataFrame({"year": own[rows]})).agree(values)
        is_sum |= own & agree[own[rows]].all()
    return figures.only(~is_sum, "total")


def _without_grand_totals(figures: Figures, keys: list[str]) -> Figures:
    """Sums over several columns at once, such as "Total" in one and nothing in the next."""
    frame = figures.frame
    names = [name for name in figures.groups if name in keys and frame[name].nunique() > 1]
    marks = pd.DataFrame(
        {name: frame[name].isin(list(filter(may_be_total, frame[name].unique()))) for name in names}
    )
    if len(names) < 2 or not (rows := (marks.sum(axis=1) > 1).to_numpy()).any():
        return figures
    values = frame[VALUE].to_numpy()
    found = sums(frame[keys], values, marks)
    rows = rows & found.has_parts
    return figures.only(~rows, "total") if found.agree(values)[rows].all() else figures


def _without_group_totals(figures: Figures, keys: list[str], reading: Reading) -> Figures:
    frame, marks = figures.frame, {}
    for name in (name for name in figures.groups if name in keys and frame[name].nunique() > 1):
        candidates = set(filter(may_be_total, frame[name].unique())) or _with_half(frame, name)
        totals = [
            each
            for each in sorted(candidates)
            if _is_sum(figures, frame[keys], name, each, reading)
        ]
        if totals:
            marks[name] = frame[name].isin(totals).to_numpy()
        for label in sorted(filter(is_total, candidates - set(totals))):
            message = say(
                "{name} {label} has no parts in the file, and is read as lives of its own.",
                name=name,
                label=shown(label),
            )
            assume(figures.files, message)
    if not marks:
        return figures
    values = frame[VALUE].to_numpy()
    has_parts = sums(frame[keys], values, pd.DataFrame(marks)).has_parts
    # Totals without parts stay, unless those of several columns could overlap.
    alone = [name for name, rows in marks.items() if (rows & ~has_parts & (values > 0)).any()]
    keeps_alone = len(alone) == 1 and reading.totals == "check"
    return figures.only(
        ~has_parts if keeps_alone else ~np.any(list(marks.values()), axis=0), "total"
    )


def without_totals(figures: Figures, keys: list[str], reading: Reading) -> Figures:
    """A total is no data row, unless it is all there is. ``keys`` are the labels that we know."""
    sexes = figures.frame["sex"]
    if (sexes != "all").any():
        figures = figures.only(sexes != "all", "total")
    if reading.totals == "keep":
        return figures
    numbers = [name for name in figures.groups if holds_numbers(figures.frame[name])]
    keys = [*keys, MEASURE, *(name for name in figures.groups if name not in numbers)]
    for name in figures.groups:
        present = list(figures.frame[name].unique())
        if 0 < len(parts := list(filter(_A_PART.match, present))) < len(present):
            reason = say("they are part of other rows")
            figures = figures.only(~figures.frame[name].isin(parts), reason)
    keys += needed_labels(figures.frame, keys, numbers)
    if "year" in keys:
        figures = _without_pooled_years(figures, keys)
    return _without_group_totals(_without_grand_totals(figures, keys), keys, reading)
