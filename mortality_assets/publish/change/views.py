"""Reads a change from its frame: the overview and the charts."""

import numpy as np
import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.publish.change.measures import COHORT, RESERVE
from mortality_assets.publish.change.split import NOT_SPLIT, TOTAL
from mortality_assets.stages.chart import Chart, Series

HOW = say(
    "The earlier inputs are replaced by the later ones, one cause after another in the order "
    "shown, and the table is derived again at each step. The parts add up to the whole change; "
    "another order would share it out differently."
)
LEVEL_AND_TREND = ("level", "trend")
_CAUSES = {
    "experience": say("experience"),
    "population": say("population"),
    "base year": say("base year"),
    "top-level settings": say("top-level settings"),
    "code": say("code"),
    "recomputation": say("recomputation"),
    NOT_SPLIT: say("not split"),
    TOTAL: say("total"),
}


def cause_in_words(cause: str) -> Message:
    """A section of the settings keeps its name, such as ``[margins]``."""
    parts = [
        say("data of {section}", section=part.removeprefix("data of "))
        if part.startswith("data of ")
        else _CAUSES.get(part, part)
        for part in cause.split(" + ")
    ]
    return joined(parts, " + ")


def causes_in(frame: pd.DataFrame) -> list[str]:
    return [cause for cause in frame["cause"].unique() if cause != TOTAL]


def wide(frame: pd.DataFrame) -> pd.DataFrame:
    """A row for each figure, and a column for each cause."""
    cause, change = frame["cause"].to_numpy(), frame["change"].to_numpy()
    totals = frame[cause == TOTAL].drop(columns="cause").reset_index(drop=True)
    parts = {own: change[cause == own] for own in causes_in(frame)}
    # An earlier version's result has no level and trend.
    absent = {name: float("nan") for name in LEVEL_AND_TREND if name not in totals}
    return totals.assign(**absent, **parts)


def name_of(row: pd.Series) -> Message:
    if row["measure"] == "present_value":
        return say("Present value, {point}", point=row["model_point"])
    if row["measure"] == "net_premium":
        return say("Net premium, {point}", point=row["model_point"])
    if row["measure"] == RESERVE:
        return say("Reserve of the portfolio")
    if row["measure"] == COHORT:
        return say("Life expectancy at {age}, {point}", age=row["age"], point=row["model_point"])
    if row["measure"] == "life_expectancy":
        return say("Period life expectancy at {age}", age=row["age"])
    return say("q at {age}", age=row["age"])


def from_to(row: pd.Series) -> Message:
    figures = {"figure": name_of(row), "before": row["before"], "after": row["after"]}
    if row["measure"].endswith("life_expectancy"):
        return say("{figure}: from {before:.2f} to {after:.2f} years", **figures)
    if abs(row["before"]) >= 1000:
        return say("{figure}: from {before:,.0f} to {after:,.0f}", **figures)
    return say("{figure}: from {before:.5g} to {after:.5g}", **figures)


def overview(frame: pd.DataFrame) -> pd.DataFrame:
    """Life expectancies and model points."""
    rows = wide(frame[~frame["measure"].isin(["q", RESERVE])])
    # The premium of an annuity that starts now is its present value, and is not told twice.
    rows = rows.dropna(axis="columns", how="all") if len(rows) else rows
    rows = rows.drop_duplicates(["age", "model_point", "before", "after"])
    names = [name_of(row) for _, row in rows.iterrows()]
    return (
        rows.drop(columns=["measure", "age", "model_point"])
        .set_axis(names)
        .reset_index(names="figure")
    )


def headline(frame: pd.DataFrame) -> pd.Series:
    """The figure of the waterfall: life expectancy near age 65, and a cohort's if there is a trend.

    Where that does not move, it is a model point, and at last a rate.
    """
    measures = frame["measure"].to_numpy()
    moved = set(measures[frame["change"].to_numpy() != 0]) or set(measures)
    order = (COHORT, "life_expectancy", "present_value", "q", RESERVE, "net_premium")
    rows = wide(frame[measures == next(name for name in order if name in moved)])
    is_still = ~rows[["change", *causes_in(frame)]].to_numpy().any(axis=1)
    return rows.iloc[np.lexsort((np.abs(rows["age"].to_numpy() - 65), is_still))[0]]


def leading(frame: pd.DataFrame) -> list[pd.DataFrame]:
    """The rows of the headline's measure, of the present values and of the reserve, if moved."""
    first = headline(frame)["measure"]
    others = [name for name in ("present_value", RESERVE) if name != first]
    rows = [frame[frame["measure"] == name] for name in (first, *others)]
    return [rows[0], *(own for own in rows[1:] if own["change"].any())]


def waterfall(frame: pd.DataFrame) -> Chart:
    row, causes = headline(frame), causes_in(frame)
    parts = row[causes].astype(float)
    starts = (parts.cumsum() - parts).to_numpy()
    form = "+z,.0f" if parts.abs().max() >= 100 or abs(row["change"]) >= 100 else "+z.3g"
    names = [f"{cause_in_words(cause)}\n{part:{form}}" for cause, part in parts.items()]
    whole = f"{TOTAL}\n{row['change']:{form}}"
    series = [Series("", names, parts.to_numpy(), "bars", starts, role="change")] if causes else []
    series.append(Series("", [whole], [row["change"]], "bars", [0.0], role="change"))
    title = from_to(row)
    unit = say("Change in years") if row["measure"].endswith("life_expectancy") else say("Change")
    return Chart(title, series, "", unit, levels=[0.0])


def by_age(frame: pd.DataFrame) -> Chart:
    rows, causes = wide(frame[frame["measure"] == "q"]), causes_in(frame)
    base = rows["before"].where(rows["before"] > 0)
    causes = [cause for cause in causes if rows[cause].any()]
    series = [Series(say("Whole change"), rows["age"], rows["change"] / base, role="observed")]
    if len(causes) > 1:
        series += [Series(cause_in_words(c), rows["age"], rows[c] / base, "dashed") for c in causes]
    title = say("Change in q by age")
    return Chart(title, series, y_label=say("Change"), y_scale="percent", levels=[0.0])


def charts(frame: pd.DataFrame) -> list[Chart]:
    """A waterfall of each leading figure, and the rates by age."""
    if frame.empty:
        return []
    return [*map(waterfall, leading(frame)), by_age(frame)]
