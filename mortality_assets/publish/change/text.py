"""A comparison as plain text, with the waterfall drawn in characters."""

import textwrap
from collections.abc import Iterator

import pandas as pd

from mortality_assets.publish.change import views
from mortality_assets.publish.change.compare import Comparison
from mortality_assets.publish.change.measures import RESERVE
from mortality_assets.publish.change.split import Change
from mortality_assets.publish.wording import decimals_for
from mortality_assets.text import spans

_BAR_WIDTH = 44
_LONGEST_CAUSE = 30


def as_text(comparison: Comparison, all_ages: bool = False) -> str:
    lines = [f"Before: {comparison.before}", f"After:  {comparison.after}"]
    if any(change.parts for change in comparison.changes.values()):
        lines += textwrap.wrap(views.HOW, 100)
    for sex, change in comparison.changes.items():
        lines += ["", sex.capitalize(), "=" * len(sex)] if sex else []
        before, after = comparison.bases[sex]
        same = before == after
        lines += (
            [f"Basis: {after}"] if same else [f"Basis before: {before}", f"Basis after:  {after}"]
        )
        for warning in comparison.warnings.get(sex, ()):
            lines += textwrap.wrap(f"Warning: {warning} Nothing was converted.", 100)
        lines += _one(change, comparison.interest[sex], all_ages, comparison.birth_year)
    return "\n".join(lines)


def _one(change: Change, interest: float | str, all_ages: bool, born: int | None) -> Iterator[str]:
    frame = change.to_frame()
    for when, own, other in (
        ("before", change.before, change.after),
        ("after", change.after, change.before),
    ):
        if ages := [m.age for m in own if m.name == "q" and m not in other]:
            yield f"Only {when}: ages {spans(ages)}."
    if not frame["change"].any():
        yield "No figure differs" + (
            f", despite: {', '.join(change.parts)}." if change.parts else "."
        )
        return
    long = (cause for cause in change.parts if len(cause) > _LONGEST_CAUSE)
    short = {cause: f"group {position}" for position, cause in enumerate(long, 1)}
    for cause, name in short.items():
        yield textwrap.fill(f"{name.capitalize()}: {cause}", 100, subsequent_indent="  ")
    frame["cause"] = frame["cause"].replace(short)
    if change.parts:
        for position, rows in enumerate(views.leading(frame)):
            if position == 0 or (rows["measure"] == RESERVE).all():
                yield from ["", *_waterfall(rows, born)]
    if len(overview := views.overview(frame)):
        at = interest if isinstance(interest, str) else f"{interest * 100:g} %"
        yield f"\nLife expectancy, and the model points at {at}"
        overview["figure"] = [_called(name, born) for name in overview["figure"]]
        yield from _table(overview, 4)
    if not (frame["measure"] == "life_expectancy").any():
        yield "Life expectancy needs rates of death that end in q = 1. --close adds that rate."
    yield from _rates(views.wide(frame[frame["measure"] == "q"]), all_ages)


def _called(figure: str, born: int | None) -> str:
    """With a birth year, the rates that are compared are a cohort's."""
    cohort = f"Life expectancy, born {born},"
    return figure if born is None else figure.replace("Period life expectancy", cohort)


def _rates(rows: pd.DataFrame, all_ages: bool) -> Iterator[str]:
    rows = rows.drop(columns=["measure", "model_point", *views.LEVEL_AND_TREND])
    relative = 100 * rows["change"] / rows["before"].where(rows["before"] > 0)
    rows.insert(4, "in %", relative.map("{:+z.2f}".format).where(relative.notna(), ""))
    moved = rows["age"][rows["change"] != 0]
    yield f"\nRates differ at ages {spans(moved)}." if len(moved) else "\nNo rate differs."
    if len(moved):
        largest = relative.fillna(0).abs().idxmax()
        few = rows["age"].isin(moved) if len(moved) <= 15 else rows["age"] % 10 == 0
        shown = rows if all_ages else rows[few | (rows.index == largest)]
        yield from _table(shown, max(decimals_for(rows["before"]), decimals_for(rows["after"])))
        if not moved.isin(shown["age"]).all():
            yield f"The largest relative change is at {rows['age'][largest]}. --all-ages lists all."


def _table(frame: pd.DataFrame, decimals: int) -> Iterator[str]:
    columns = []
    for name, column in frame.items():
        sign = "" if name in ("before", "after") else "+"
        form = f"{{:{sign}z,.{decimals}f}}" if column.dtype.kind == "f" else "{}"
        cells = [
            str(name),
            *("" if pd.isna(value) else " ".join(form.format(value).split()) for value in column),
        ]
        width = max(map(len, cells))
        columns.append([c.ljust(width) if name == "figure" else c.rjust(width) for c in cells])
    return ("  ".join(row) for row in zip(*columns, strict=True))


def _waterfall(frame: pd.DataFrame, born: int | None) -> Iterator[str]:
    row, causes = views.headline(frame), views.causes_in(frame)
    ends = row[causes].astype(float).cumsum()
    bars = {cause: (ends[cause] - row[cause], ends[cause]) for cause in causes}
    bars["whole change"] = (0.0, row["change"])
    low, high = min(0.0, ends.min()), max(0.0, ends.max())
    scale = _BAR_WIDTH / (high - low) if high > low else 0
    decimals, width = {"q": 6, RESERVE: 0}.get(row["measure"], 4), max(map(len, bars))
    name = _called(views.name_of(row), born)
    name = name[:1].lower() + name[1:]
    yield f"Change in {name}: from {row['before']:,.{decimals}f} to {row['after']:,.{decimals}f}"
    for cause, (first, last) in bars.items():
        left, right = sorted(round((end - low) * scale) for end in (first, last))
        bar = " " * left + (("+" if last > first else "-") * (right - left) or "|")
        yield f"  {cause:<{width}}  {last - first:>+z{10 if decimals else 15},.{decimals}f}  {bar}"
    if pd.notna(row["level"]):
        level, trend = row["level"], row["trend"]
        yield f"Of this, {level:+z.4f} is the level of the table and {trend:+z.4f} its trend."
