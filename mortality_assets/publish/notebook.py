"""Tables and fits in a notebook: what ``plot()`` draws, and what a cell's last line shows."""

from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortality_assets.model.tables import GenerationTable, SelectTable
from mortality_assets.publish import charts
from mortality_assets.publish.chart_cache import data_uri
from mortality_assets.publish.presentation import label, number
from mortality_assets.stages.chart import Chart, Series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES, _MOST_ROWS, _LONGEST_TITLE = 5, 14, 70
_OBSERVED = ("q_raw", "raw", "observed")
_OUTER = ("birth_year", "year", "duration")


def _spread(values: Any, most: int) -> list[Any]:
    """The first, the last and others evenly between."""
    distinct = sorted(set(values))
    positions = np.linspace(0, len(distinct) - 1, min(most, len(distinct))).round().astype(int)
    return [distinct[position] for position in positions]


def _lines(frame: pd.DataFrame, x: str) -> list[Series]:
    """The rates if there are any, else every column of fractions."""
    names = [str(name) for name in frame.select_dtypes("float") if name not in (x, *_OUTER)]
    names = [name for name in names if name in _OBSERVED or name.split("_")[0] == "q"] or names
    outer = next((name for name in _OUTER if name in frame and name != x), None)
    if outer is None or frame[x].is_unique:
        return [
            Series(label(name), frame[x], frame[name], "points", role="observed")
            if name in _OBSERVED
            else Series(label(name), frame[x], frame[name])
            for name in names
        ]
    y = "q" if "q" in names else names[0]
    parts = {
        f"{label(outer)} {value:.0f}": frame[frame[outer] == value]
        for value in _spread(frame[outer].dropna(), _MOST_LINES)
    }
    parts["ultimate"] = frame[frame[outer].isna()]
    return [Series(name, rows[x], rows[y]) for name, rows in parts.items() if len(rows)]


def chart_of(thing: Any) -> Chart:
    """Its own ``chart()`` if it has one, else its frame by age."""
    if hasattr(thing, "chart"):
        own: Chart = thing.chart()
        return own
    frame = thing.to_frame()
    x = "age" if "age" in frame else str(frame.columns[0])
    are_rates = any(str(name).split("_")[0] == "q" for name in frame)
    title = (getattr(thing, "name", "") or type(thing).__name__)[:_LONGEST_TITLE]
    y_label, x_label = "q" if are_rates else "", label(x).capitalize()
    return Chart(title, _lines(frame, x), x_label, y_label, "log" if are_rates else "linear")


def plot(thing: Any) -> "Figure":
    """A figure that shows itself in a notebook, whether or not pyplot is in use."""
    figure = charts.figure(chart_of(thing))
    figure._repr_png_ = partial(charts.png_of, figure)  # type: ignore[attr-defined]
    return figure


def _extract(thing: Any) -> pd.DataFrame:
    frame: pd.DataFrame = thing.to_frame()
    if isinstance(thing, GenerationTable | SelectTable):
        outer = "birth_year" if "birth_year" in frame else "duration"
        chosen = _spread(frame[outer].dropna(), _MOST_LINES)
        rows = frame[frame[outer].isin(chosen) | frame[outer].isna()]
        names = rows[outer].map(lambda v: "ultimate" if pd.isna(v) else f"{label(outer)} {v:.0f}")
        frame = rows.assign(name=names).pivot(index="age", columns="name", values="q")
        frame = frame.rename_axis(columns=None).reset_index()
    return frame.iloc[_spread(range(len(frame)), _MOST_ROWS)]


def html(thing: Any) -> str:
    """What it is, its basis, its chart and some of its rows."""
    basis: Any = getattr(thing, "basis", None)
    described = f"<br>Basis: {escape(basis.describe())}" if hasattr(basis, "describe") else ""
    heading = repr(thing) if len(repr(thing)) < 200 else type(thing).__name__
    rows = _extract(thing).to_html(index=False, na_rep="", float_format=number, border=0)
    return (
        f"<div><p><b>{escape(heading)}</b>{described}</p>"
        '<div style="display: flex; flex-wrap: wrap; gap: 1em; align-items: start">'
        f'<img src="{data_uri(chart_of(thing))}" alt="Chart" style="max-width: 100%">{rows}</div>'
        "<p><small>An extract. <code>to_frame()</code> gives every row.</small></p></div>"
    )
