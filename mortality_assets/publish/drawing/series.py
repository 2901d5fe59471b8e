"""Lines, points and bars."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mortality_assets.publish.drawing.frame import FALL, RISE, Frame, colours_of, floats
from mortality_assets.stages.chart import Chart, Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_series(axes: "Axes", chart: Chart, categories: list[str], frame: Frame) -> dict[str, Any]:
    """Draws every series, and returns what stands for each label in the legend."""
    bars = [series for series in chart.series if series.style == "bars"]
    # Bars that start somewhere, as in a waterfall, stand in line and not side by side.
    beside = [] if any(b.low is not None and b.high is None for b in bars) else bars
    width = 0.8 / max(len(beside), 1)
    if categories and not bars:
        beside = [series for series in chart.series if series.style == "points"]
        width = min(0.15, 0.8 / max(len(beside), 1))
    colours = frame.colours or colours_of(chart.series)
    handles: dict[str, Any] = {}
    for series in chart.series:
        x = np.asarray(series.x)
        x = np.array([categories.index(str(v)) for v in x]) if categories else x.astype(float)
        if series in beside:
            x = x + (beside.index(series) - (len(beside) - 1) / 2) * width
        handle = _draw(axes, series, x, colours[series.label], width, frame)
        if series.label and not _is_signed(series):
            handles.setdefault(series.label, handle)
    return handles


def _is_signed(series: Series) -> bool:
    return series.role == "change" and series.style == "bars"


def _draw(axes: "Axes", series: Series, x: Any, colour: str, width: float, frame: Frame) -> Any:
    log = axes.get_yscale() == "log"
    y = floats(series.y, log)
    interval = series.low is not None and series.high is not None
    handle: Any
    if series.style == "bars":
        bottom = 0 if interval or series.low is None else floats(series.low, log)
        fills = np.where(y < 0, FALL, RISE) if _is_signed(series) else np.full(len(y), colour)
        handle = _draw_bars(axes, x, bottom, y, fills, width)
    elif series.style == "points":
        size = (3 if len(x) > 20 else 5) * (0.75 if frame.is_narrow else 1)
        (handle,) = axes.plot(x, y, "o", color=colour, markersize=size, alpha=0.8, mew=0.3)
    else:
        (handle,) = axes.plot(
            x,
            y,
            color=colour,
            linewidth=1.3 if frame.is_narrow else 1.6,
            linestyle="--" if series.style == "dashed" else "-",
            drawstyle="steps-mid" if series.style == "steps" else "default",
            marker="o" if len(x) == 1 else "",
        )
    if interval:
        low, high = floats(series.low, log), floats(series.high, log)
        if series.style in ("bars", "points"):
            axes.vlines(x, low, high, color="#333" if series.style == "bars" else colour, lw=0.8)
        else:
            axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
    return handle


def _draw_bars(axes: "Axes", x: Any, bottom: Any, height: Any, fills: Any, width: float) -> Any:
    """One collection, since ``Axes.bar`` makes an artist of every bar and is slow."""
    from matplotlib.collections import PolyCollection

    left, right, top = x - width / 2, x + width / 2, bottom + height
    corners = np.stack(np.broadcast_arrays(left, bottom, left, top, right, top, right, bottom), 1)
    whole = np.isfinite(corners).all(axis=1)
    shapes = list(corners[whole].reshape(-1, 4, 2))
    bars = PolyCollection(shapes, facecolor=fills[whole].tolist() or "none", alpha=0.85, lw=0)
    bars.sticky_edges.y.append(0)
    axes.add_collection(bars)
    axes.autoscale_view()
    return bars
