"""Charts of actual against expected."""

import pandas as pd

from mortality_assets.message import joined, say
from mortality_assets.stages.chart import Chart, Series, Surface
from mortality_assets.stages.monitoring.comparison import TOTAL, by_age
from mortality_assets.stages.monitoring.splits import AGE_BAND, CROSSED, as_labels, in_words

#: More labels than this cannot be read on a chart's axis.
MOST_LABELS = 60
WEIGHTS = {"": say("by count"), "_amount": say("by amount")}


def _ratio_chart(rows: pd.DataFrame, by: str, level: float) -> Chart:
    labels = rows["label"].tolist()
    series = [
        Series(name, labels, rows[f"ratio{end}"], "points", rows[f"low{end}"], rows[f"high{end}"])
        for end, name in WEIGHTS.items()
        if f"ratio{end}" in rows
    ]
    title = say(
        "Actual against expected by {column}, with {level:.0%} intervals",
        column=in_words(by),
        level=level,
    )
    return Chart(title, series, in_words(by), "A/E", "percent", levels=[1.0])


def _heat_maps(rows: pd.DataFrame, by: str) -> list[Chart]:
    *down, across = map(in_words, by.split(CROSSED))
    y, x = rows["row_label"].unique(), as_labels(rows["column_label"]).cat.categories
    if max(len(x), len(y)) > MOST_LABELS:
        return []
    charts = []
    for end, weight in WEIGHTS.items():
        if f"ratio{end}" in rows:
            z = rows.pivot_table(f"ratio{end}", "row_label", "column_label").reindex(y, columns=x)
            surface = Surface("A/E", list(x), list(y), z.to_numpy(), centre=1.0)
            title = say(
                "Actual against expected by {columns}, {weight}",
                columns=joined([*down, across], CROSSED),
                weight=weight,
            )
            charts.append(Chart(title, [], across, joined(down, CROSSED), surface=surface))
    return charts


def ratio_charts(frame: pd.DataFrame, level: float) -> list[Chart]:
    """One for each split that has something to show. The age bands stand beside the total."""
    shown = frame[~frame["suppressed"]]
    ages = pd.concat([shown[shown["by"] == AGE_BAND], shown[shown["by"] == TOTAL]])
    charts = [_ratio_chart(ages, AGE_BAND, level)]
    for by, rows in shown[~shown["by"].isin([TOTAL, AGE_BAND])].groupby("by", sort=False):
        if "row_label" in rows and rows["row_label"].notna().all():
            charts += _heat_maps(rows, str(by))
        elif 1 < len(rows) <= MOST_LABELS:
            charts.append(_ratio_chart(rows, str(by), level))
    return charts


def deaths_chart(cells: pd.DataFrame) -> Chart:
    rows = by_age(cells)
    series = [
        Series(say("Actual"), rows["age"], rows["deaths"], "points", role="observed"),
        Series(say("Expected"), rows["age"], rows["expected"], role="in_force"),
    ]
    return Chart(say("Actual and expected deaths by age"), series, y_label=say("Deaths"))
