"""Reads a change from its frame: the overview and the charts."""

import pandas as pd

from mortality_assets.publish.change.split import TOTAL
from mortality_assets.publish.presentation import label, number
from mortality_assets.stages.chart import Chart, Series

HOW = (
    "The earlier inputs are replaced by the later ones, one cause after another in the order "
    "shown, and the table is derived again at each step. The parts add up to the whole change; "
    "another order would share it out differently."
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
    """The figure of the waterfall: life expectancy nearest to age 65.

    Where that does not move, as under a new trend, it is a model point, and at last a rate.
    """
    moved = frame[frame["change"] != 0]
    for measure in ("life_expectancy", "present_value", "q"):
        if (moved["measure"] == measure).any() or (
            moved.empty and measure in set(frame["measure"])
        ):
            break
    rows = wide(frame[frame["measure"] == measure])
    changed = rows[rows[["change", *causes_in(frame)]].any(axis="columns")]
    rows = changed if len(changed) else rows
    return rows.loc[(rows["age"] - 65).abs().idxmin()]


def waterfall(frame: pd.DataFrame) -> Chart:
    row, causes = headline(frame), causes_in(frame)
    parts = row[causes].astype(float)
    starts = (parts.cumsum() - parts).to_numpy()
    names = [f"{cause}\n{part:+z.3g}" for cause, part in parts.items()]
    whole = f"{TOTAL}\n{row['change']:+z.3g}"
    series = [Series("Part", names, parts.to_numpy(), "bars", low=starts)] if causes else []
    series.append(Series("Whole change", [whole], [row["change"]], "bars", low=[0.0]))
    name = name_of(row)
    title = f"{name[:1].upper()}{name[1:]}" if row["measure"] != "q" else name
    title += f": from {number(row['before'])} to {number(row['after'])}"
    unit = "Change in years" if row["measure"] == "life_expectancy" else "Change"
    return Chart(title, series, "", unit, levels=[0.0, row["change"]])


def by_age(frame: pd.DataFrame) -> Chart:
    rows, causes = wide(frame[frame["measure"] == "q"]), causes_in(frame)
    base = rows["before"].where(rows["before"] > 0)
    causes = [cause for cause in causes if rows[cause].any()]
    series = [Series(c, rows["age"], rows[c] / base, "dashed") for c in causes if len(causes) > 1]
    series.insert(0, Series("Whole change", rows["age"], rows["change"] / base))
    return Chart("Change in q by age", series, y_label="Change", y_scale="percent", levels=[0.0])


def charts(frame: pd.DataFrame) -> list[Chart]:
    """The trend and its base year show only in the values, so those get a waterfall too."""
    if frame.empty:
        return []
    values = frame[frame["measure"] == "present_value"]
    also_values = len(values) and headline(frame)["measure"] == "life_expectancy"
    return [waterfall(frame), *([waterfall(values)] if also_values else []), by_age(frame)]
