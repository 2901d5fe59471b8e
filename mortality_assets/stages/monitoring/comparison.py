"""Actual against expected for cells that carry a table's rate ``q``: the asset and the command."""

import re
from collections.abc import Sequence

import pandas as pd

from mortality_assets.errors import InputError, suggestion
from mortality_assets.methods.actual_expected.ratios import (
    ActualExpected,
    actual_expected,
    actual_expected_by,
)
from mortality_assets.methods.goodness_of_fit.battery import GoodnessOfFit, goodness_of_fit
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.monitoring.expected import amounts_of, birth_years
from mortality_assets.study.monitoring import ActualExpectedSettings

TOTAL, AGE_BAND = "total", "age_band"
#: More labels than this cannot be read on a chart's axis.
MOST_LABELS = 60
_MEASURES = ("exposure", "central_exposure", "deaths", "q")
_AMOUNTS = ("exposure_amount", "deaths_amount", "exposure_amount_squared")


def overall(cells: pd.DataFrame, level: float) -> ActualExpected:
    return actual_expected(
        cells["deaths"], cells["exposure"], cells["q"], amounts=amounts_of(cells), level=level
    )


def band_of(age: int, width: int) -> str:
    first = age // width * width
    return f"{first}–{first + width - 1}" if width > 1 else str(age)


def split(cells: pd.DataFrame, by: Sequence[str], chosen: ActualExpectedSettings) -> pd.DataFrame:
    """The total, which is never suppressed, then the age bands, then each column of ``by``."""
    bands = {age: band_of(age, chosen.age_band) for age in cells["age"].unique()}
    parts = {TOTAL: pd.Series("all", cells.index), AGE_BAND: cells["age"].map(bands)}
    for name in by:
        if name not in parts:
            parts[name] = _labels(cells, name)
        elif name in cells:
            parts[f"{name} (column)"] = cells[name]
    frames = []
    for name, values in parts.items():
        rows = actual_expected_by(
            values,
            cells["deaths"],
            cells["exposure"],
            cells["q"],
            amounts=amounts_of(cells),
            level=chosen.level,
            min_deaths=0 if name == TOTAL else chosen.min_deaths,
        )
        rows["label"] = rows["label"].astype("str").fillna("")
        rows.insert(0, "by", name)
        frames.append(rows.sort_values("label", key=lambda c: c.map(_natural), kind="stable"))
    return pd.concat(frames, ignore_index=True)


def _labels(cells: pd.DataFrame, name: str) -> pd.Series:
    columns = {str(key): cells[key] for key in cells if key not in (*_MEASURES, *_AMOUNTS)}
    if (born := birth_years(cells)) is not None:
        columns["birth_year"] = born
    if name not in columns:
        raise InputError(
            f"The experience has no column {name!r} to split by. {suggestion(name, columns)} "
            "In a study, a column of records must be listed under 'by' in [experience]."
        )
    return columns[name]


def _natural(label: str) -> tuple[str | float, ...]:
    """Sorts 9 before 10, and 50,000–99,999 before 100,000+."""
    parts = re.split(r"([0-9]+(?:,[0-9]{3})*(?:\.[0-9]+)?)", label)
    return tuple(float(p.replace(",", "")) if i % 2 else p for i, p in enumerate(parts))


def by_age(cells: pd.DataFrame) -> pd.DataFrame:
    sums = cells.assign(expected=cells["exposure"] * cells["q"])
    return sums.groupby("age", as_index=False)[["exposure", "deaths", "expected"]].sum()


def run_tests(cells: pd.DataFrame, level: float) -> GoodnessOfFit:
    """The deaths of each age, by count, against the table as it is."""
    rows = by_age(cells).query("exposure > 0")
    q = (rows["expected"] / rows["exposure"]).clip(upper=1)
    significance = min(round(1 - level, 12), 0.5)
    return goodness_of_fit(
        rows["age"], rows["deaths"], rows["exposure"], q, significance=significance
    )


def ratio_chart(rows: pd.DataFrame, by: str, level: float) -> Chart:
    """The rows of one split that are not suppressed, with their intervals."""
    labels, word = rows["label"].tolist(), by.replace("_", " ")
    series = [
        Series(name, labels, rows[f"ratio{end}"], "points", rows[f"low{end}"], rows[f"high{end}"])
        for name, end in (("By count", ""), ("By amount", "_amount"))
        if f"ratio{end}" in rows
    ]
    title = f"Actual against expected by {word}, with {100 * level:g} % intervals"
    return Chart(title, series, word.capitalize(), "A/E", "percent", levels=[1.0])


def ratio_charts(frame: pd.DataFrame, level: float) -> list[Chart]:
    """One for each split that has something to show. The age bands stand beside the total."""
    shown = frame[~frame["suppressed"]]
    splits = {AGE_BAND: pd.concat([shown[shown["by"] == AGE_BAND], shown.iloc[:1]])}
    for by, rows in shown.iloc[1:].groupby("by", sort=False):
        if len(rows) <= MOST_LABELS:
            splits.setdefault(str(by), rows)
    return [ratio_chart(rows, by, level) for by, rows in splits.items()]


def deaths_chart(cells: pd.DataFrame) -> Chart:
    rows = by_age(cells)
    series = [
        Series("Actual", rows["age"], rows["deaths"], "points"),
        Series("Expected", rows["age"], rows["expected"]),
    ]
    return Chart("Actual and expected deaths by age", series, y_label="Deaths")
