"""Draws a chart, for the UI and the report."""

import io
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from mortality_assets.stages.chart import Chart, Series, Surface
from mortality_assets.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_STYLE: Any = {
    "font.size": 9.5,
    "font.family": "sans-serif",
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "mortality",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "xtick.bottom": False,
    "ytick.left": False,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
}
_WIDTH, _PLOT_HEIGHT = 7.2, 2.75


def _plain(value: float, _position: object = None) -> str:
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.10f}".rstrip("0").rstrip(".")


def _floats(values: Any, log: bool) -> Any:
    numbers = np.asarray(values, dtype=float)
    return np.where(numbers > 0, numbers, np.nan) if log else numbers


def _categories(chart: Chart) -> list[str]:
    columns = [np.asarray(series.x) for series in chart.series]
    return list(dict.fromkeys(str(x) for c in columns if c.dtype.kind in "OUT" for x in c))


def _draw_bars(axes: "Axes", x: Any, bottom: Any, height: Any, colour: str, width: float) -> Any:
    """One collection, since ``Axes.bar`` makes an artist of every bar and is slow."""
    from matplotlib.collections import PolyCollection

    left, right, top = x - width / 2, x + width / 2, bottom + height
    corners = np.stack(np.broadcast_arrays(left, bottom, left, top, right, top, right, bottom), 1)
    corners = corners[np.isfinite(corners).all(axis=1)].reshape(-1, 4, 2)
    bars = PolyCollection(list(corners), facecolor=colour, alpha=0.85, linewidth=0)
    bars.sticky_edges.y.append(0)
    axes.add_collection(bars)
    axes.autoscale_view()
    return bars


def _draw_series(axes: "Axes", series: Series, x: Any, colour: str, width: float) -> Any:
    log = axes.get_yscale() == "log"
    y = _floats(series.y, log)
    interval = series.low is not None and series.high is not None
    handle: Any
    if series.style == "bars":
        bottom = 0 if interval or series.low is None else _floats(series.low, log)
        handle = _draw_bars(axes, x, bottom, y, colour, width)
    elif series.style == "points":
        (handle,) = axes.plot(
            x, y, "o", color=colour, markersize=3 if len(x) > 20 else 5, alpha=0.8
        )
    else:
        (handle,) = axes.plot(
            x,
            y,
            color=colour,
            linewidth=1.6,
            linestyle="--" if series.style == "dashed" else "-",
            drawstyle="steps-mid" if series.style == "steps" else "default",
            marker="o" if len(x) == 1 else "",
        )
    if interval:
        low, high = _floats(series.low, log), _floats(series.high, log)
        if series.style in ("bars", "points"):
            axes.vlines(x, low, high, color="#333" if series.style == "bars" else colour, lw=1)
        else:
            axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
    return handle


def _draw_surface(figure: "Figure", axes: "Axes", surface: Surface) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    x, y = np.asarray(surface.x, dtype=float), np.asarray(surface.y, dtype=float)
    colours = axes.imshow(
        _floats(surface.z, surface.log),
        origin="lower",
        aspect="auto",
        interpolation="none",
        extent=(x[0] - 0.5, x[-1] + 0.5, y[0] - 0.5, y[-1] + 0.5),
        norm="log" if surface.log else "linear",
        cmap="viridis",
    )
    bar = figure.colorbar(colours, ax=axes, pad=0.02, format=FuncFormatter(_plain))
    bar.set_label(printable(surface.label))
    bar.minorticks_off()
    axes.yaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    axes.grid(False)


def _draw_all_series(axes: "Axes", chart: Chart, categories: list[str]) -> list[Any]:
    bars = [series for series in chart.series if series.style == "bars"]
    # Bars that start somewhere, as in a waterfall, stand in line and not side by side.
    beside = [] if any(b.low is not None and b.high is None for b in bars) else bars
    width = 0.8 / max(len(beside), 1)
    if categories and not bars:
        beside, width = [series for series in chart.series if series.style == "points"], 0.15
    handles = []
    for position, series in enumerate(chart.series):
        x = np.asarray(series.x)
        x = np.array([categories.index(str(v)) for v in x]) if categories else x.astype(float)
        if series in beside:
            x = x + (beside.index(series) - (len(beside) - 1) / 2) * width
        colour = _COLOURS[(position + bool(chart.surface)) % len(_COLOURS)]
        handles.append(_draw_series(axes, series, x, colour, width))
    return handles


def _label_axes(axes: "Axes", chart: Chart, categories: list[str], slanted: bool) -> None:
    from matplotlib import ticker

    axes.set_xlabel(printable(chart.x_label))
    axes.set_ylabel(printable(chart.y_label))
    if chart.y_scale == "percent":
        axes.yaxis.set_major_formatter(lambda value, _: f"{_plain(value * 100)} %")
    else:
        axes.yaxis.set_major_formatter(_plain)
    if chart.y_scale == "log":
        low, high = axes.get_ylim()
        if high / low < 4:
            axes.yaxis.set_major_locator(ticker.MaxNLocator(6))
        elif high / low < 200:
            axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axes.minorticks_off()
    if categories:
        every = len(categories) // 30 + 1
        names = [printable(name if len(name) < 25 else name[:23] + "…") for name in categories]
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if slanted else {}
        axes.set_xlim(-0.6, len(names) - 0.4)
        axes.set_xticks(range(0, len(names), every), names[::every], **slant)
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(9, integer=True, steps=[1, 2, 5, 10]))


def _figure(chart: Chart) -> "Figure":
    """Margins are set by rule: matplotlib's automatic layout would double the time."""
    from matplotlib.figure import Figure

    categories = _categories(chart)
    longest = min(max(map(len, categories), default=0), 24)
    slanted = longest * len(categories) > 70
    labels = [printable(series.label)[:70] for series in chart.series]
    columns = max(1, min(len(labels), 84 // (max(map(len, labels), default=0) + 7)))
    has_legend = len(labels) > 1 or (bool(labels) and chart.surface is not None)
    above = 0.45 + (0.22 * -(-len(labels) // columns) if has_legend else 0)
    below = 0.55 + (0.04 * longest if slanted else 0)
    height = above + _PLOT_HEIGHT + below
    figure = Figure(figsize=(_WIDTH, height), facecolor="white")
    axes = figure.add_axes((0.125, below / height, 0.85, _PLOT_HEIGHT / height))
    axes.grid(True, axis="y" if categories else "both")
    if chart.y_scale == "log":
        axes.set_yscale("log")
    if chart.surface is not None:
        _draw_surface(figure, axes, chart.surface)
        axes.set_autoscale_on(False)
    handles = _draw_all_series(axes, chart, categories)
    for level in chart.levels:
        axes.axhline(level, color="#555", linewidth=0.8)
    for name, x in chart.marks.items():
        axes.axvline(x, color="#888", linewidth=0.8, linestyle=":")
        place = axes.get_xaxis_transform()
        axes.text(x, 0.02, printable(name), transform=place, rotation=90, ha="right", size=8)
    _label_axes(axes, chart, categories, slanted)
    figure.text(0.015, 1 - 0.25 / height, printable(chart.title), size=11, weight="bold")
    if has_legend:
        corner = (0.115, 1 - 0.3 / height)
        figure.legend(handles, labels, loc="upper left", bbox_to_anchor=corner, ncols=columns)
    return figure


def _render(chart: Chart, **options: Any) -> bytes:
    import matplotlib

    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # Letters that the measuring font lacks, or a series with nothing to show on a log scale.
        warnings.simplefilter("ignore", UserWarning)
        _figure(chart).savefig(buffer, **options)
    return buffer.getvalue()


def svg(chart: Chart) -> str:
    text = _render(chart, format="svg", metadata={"Date": None, "Creator": None}).decode()
    return text[text.index("<svg") :]


def image(chart: Chart, suffix: str) -> bytes:
    """The content of a file that ends in .png or .svg."""
    if suffix.lower() == ".png":
        return _render(chart, format="png", dpi=110)
    return svg(chart).encode()
