"""Reads a change from its frame: the overview and the charts."""

import pandas as pd

from mortality_assets.publish.change.split import TOTAL
from mortality_assets.publish.presentation import label
from mortality_assets.stages.chart import Chart, Series

HOW = (
    "The earlier inputs are replaced by the later ones, one cause after another in the order "
    "shown, and the table is derived again at each step. The parts add up to the whole change; "
    "another order would share it out a little differently."
)


def causes_in(frame: pd.DataFrame) -> list[str]:
    return [cause for cause in frame["cause"].unique() if cause != TOTAL]


def wide(frame: pd.DataFrame) -> pd.DataFrame:
    """A row for each figure, and a column for each cause."""
    totals = frame[frame["cause"] == TOTAL].drop(columns="cause").reset_index(drop=True)
    parts = {c: frame["change"][frame["cause"] == c].to_numpy() for c in causes_in(frame)}
    return totals.assign(**parts)


def name_of(row: pd.Series) -> str:
    if row["model_point"]:
        return f"{label(row['measure'])}, {row['model_point']}"
    return f"{label(row['measure'])} at {row['age']}"


def overview(frame: pd.DataFrame) -> pd.DataFrame:
    """Life expectancies and model points."""
    rows = wide(frame[frame["measure"] != "q"])
    # The premium of an annuity that starts now is its present value, and is not told twice.
    rows = rows.drop_duplicates(["age", "model_point", "before", "after"])
    names = [name_of(row) for _, row in rows.iterrows()]
    return (
        rows.drop(columns=["measure", "age", "model_point"])
        .set_axis(names)
        .reset_index(names="figure")
    )


def headline(frame: pd.DataFrame) -> pd.Series:
    """The figure of the waterfall: life expectancy nearest to age 65, or else that rate."""
    expectations = frame[frame["measure"] == "life_expectancy"]
    rows = wide(expectations if len(expectations) else frame[frame["measure"] == "q"])
    return rows.loc[(rows["age"] - 65).abs().idxmin()]


def waterfall(frame: pd.DataFrame) -> Chart:
    row, causes = headline(frame), causes_in(frame)
    parts = row[causes].astype(float)
    starts = parts.cumsum() - parts
    series = [Series("Part", causes, parts.to_numpy(), "bars", low=starts.to_numpy())]
    series.append(Series("Whole change", [TOTAL], [row["change"]], "bars", low=[0.0]))
    title = f"{name_of(row).capitalize()}: from {row['before']:.5g} to {row['after']:.5g}"
    unit = "Change in q" if row["measure"] == "q" else "Change in years"
    return Chart(title, series[not causes :], "", unit, levels=[0.0])


def by_age(frame: pd.DataFrame) -> Chart:
    rows, causes = wide(frame[frame["measure"] == "q"]), causes_in(frame)
    base = rows["before"].where(rows["before"] > 0)
    series = [Series(c, rows["age"], rows[c] / base, "dashed") for c in causes if len(causes) > 1]
    series.insert(0, Series("Whole change", rows["age"], rows["change"] / base))
    return Chart("Change in q by age", series, y_label="Change", y_scale="percent", levels=[0.0])


def charts(frame: pd.DataFrame) -> list[Chart]:
    return [waterfall(frame), by_age(frame)] if len(frame) else []
