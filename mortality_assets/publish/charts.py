"""Draws a chart, for the UI and the report."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from mortality_assets.publish.drawing.frame import ALONE, Frame, limits_of
from mortality_assets.publish.drawing.series import draw_series
from mortality_assets.publish.drawing.surface import draw_surface, labels_in
from mortality_assets.stages.chart import Chart
from mortality_assets.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STYLE: Any = {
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
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.35,
}
_LONGEST_LABEL, _MOST_LABELS, _MOST_LINES = 30, 30, 4
#: The width of a letter, in inches for each point of its size.
_LETTER = 0.0078


def _font_size(frame: Frame) -> float:
    return 8 if frame.is_narrow else 9.5


def _shortened(label: str) -> str:
    lines = printable(label).splitlines()
    return "\n".join(
        s if len(s) <= _LONGEST_LABEL else s[: _LONGEST_LABEL - 1] + "…" for s in lines
    )


def _longest(labels: list[str]) -> int:
    return max((len(line) for label in labels for line in _shortened(label).split("\n")), default=0)


def _wrapped(labels: list[str], room: int) -> list[str]:
    """In lines of so many letters, if a few lines will do for each."""
    lines = [
        [
            line
            for own in label.split("\n")
            for line in textwrap.wrap(own, max(room, 1), break_long_words=False)
        ]
        for label in labels
    ]
    fits = all(len(own) <= _MOST_LINES and all(len(s) <= room for s in own) for own in lines)
    return ["\n".join(own) for own in lines] if fits else labels


def _set_labels(axis: Any, labels: list[str], **options: Any) -> None:
    every = len(labels) // _MOST_LABELS + 1
    axis.set_ticks(range(0, len(labels), every), map(_shortened, labels[::every]), **options)


def _label_x(axes: "Axes", chart: Chart, labels: list[str], slanted: bool, frame: Frame) -> None:
    from matplotlib import ticker

    axes.set_xlabel(printable(chart.x_label))
    if labels:
        edge = 0.5 if chart.surface else 0.6
        axes.set_xlim(-edge, len(labels) - 1 + edge)
        slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        _set_labels(axes.xaxis, labels, **slant)
    else:
        most = 7 if frame.is_narrow else 9
        axes.xaxis.set_major_locator(ticker.MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(frame.number)


def _label_y(axes: "Axes", chart: Chart, frame: Frame) -> None:
    from matplotlib import ticker

    axes.set_ylabel(printable(chart.y_label))
    if chart.y_scale == "percent":
        axes.yaxis.set_major_formatter(lambda value, _: f"{frame.number(value * 100)} %")
    else:
        axes.yaxis.set_major_formatter(frame.amount if chart.surface is None else frame.number)
    if chart.surface is not None:
        axes.yaxis.set_major_locator(ticker.MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
        if labels := labels_in(chart.surface.y):
            _set_labels(axes.yaxis, labels)
    elif frame.limits:
        axes.set_ylim(frame.limits)
    if chart.y_scale == "log":
        low, high = axes.get_ylim()
        if high / low < 4:
            axes.yaxis.set_major_locator(ticker.MaxNLocator(6))
        elif high / low < 200:
            axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axes.minorticks_off()


def _tick_width(chart: Chart, frame: Frame) -> int:
    """About how many letters the longest label of the y axis has."""
    if chart.surface is not None:
        return max(4, _longest(labels_in(chart.surface.y)))
    low, high = frame.limits or limits_of([chart]) or (0.0, 1.0)
    if chart.y_scale == "log":
        return max(4, len(frame.number(10.0 ** math.ceil(math.log10(low)))))
    digits = 1 - math.floor(math.log10(high - low))
    return max(6, *(len(frame.amount(round(end, digits))) + (end < 0) for end in (low, high)))


def _draw_marks(axes: "Axes", chart: Chart, size: float) -> None:
    """A label stands left of its line, or right of it where the line before is close."""
    before, near = -math.inf, 0.05 * (axes.get_xlim()[1] - axes.get_xlim()[0])
    for name, x in sorted(chart.marks.items(), key=lambda mark: mark[1]):
        axes.axvline(x, color="#888", linewidth=0.8, linestyle=":")
        side, place = "left" if x - before < near else "right", axes.get_xaxis_transform()
        axes.text(x, 0.02, printable(name), transform=place, rotation=90, ha=side, size=size)
        before = x


def _figure(chart: Chart, frame: Frame = ALONE) -> "Figure":
    """Margins are set by rule, in inches: matplotlib's automatic layout would double the time."""
    from matplotlib.figure import Figure

    size, width, surface = _font_size(frame), frame.width, chart.surface
    letter, line = size * _LETTER, size / 48
    columns = [series.x for series in chart.series] + ([surface.x] if surface else [])
    categories = list(dict.fromkeys(label for x in columns for label in labels_in(x)))
    left = 2.2 * line + letter * _tick_width(chart, frame)
    right = 6 * line if surface else 0.12
    each = int((width - left - right) / letter / (len(categories) + 0.2))
    shown = _wrapped(categories, each)
    slanted = _longest(shown) > each
    lines = max((label.count("\n") for label in shown), default=0)
    labels = list(dict.fromkeys(series.label for series in chart.series if series.label))
    has_legend = bool(labels) and (max(len(labels), len(frame.colours)) > 1 or surface is not None)
    room = int(width / letter) - 8
    longest = min(max(map(len, labels), default=0), room)
    across = max(1, min(len(labels), (room + 6) // (longest + 6)))
    above = 1.9 * line + (1.05 * line * -(-len(labels) // across) if has_legend else 0)
    below = 2.7 * line + (0.55 * letter * _longest(shown) if slanted else 0.8 * line * lines)
    plot = 1.65 if frame.is_narrow else 2.6
    height = above + plot + below
    figure = Figure(figsize=(width, height), facecolor="white")

    def add_axes(start: float, extent: float) -> "Axes":
        return figure.add_axes((start / width, below / height, extent / width, plot / height))

    axes = add_axes(left, width - left - right)
    axes.grid(True, axis="y" if categories else "both")
    if chart.y_scale == "log":
        axes.set_yscale("log")
    if surface is not None:
        draw_surface(axes, add_axes(width - right + 0.08, 0.1), surface, frame)
    handles = draw_series(axes, chart, categories, frame)
    for level in chart.levels:
        axes.axhline(level, color="#555", linewidth=0.8)
    _draw_marks(axes, chart, size - 1.5)
    _label_x(axes, chart, shown, slanted, frame)
    _label_y(axes, chart, frame)
    title = printable(chart.title)
    title_size = min(size + 1.5, (width - 0.2) / (max(len(title), 1) * _LETTER * 1.12))
    figure.text(0.1 / width, 1 - 1.2 * line / height, title, size=title_size, weight="bold")
    if has_legend and handles:
        names = [printable(label)[:room] for label in handles]
        corner = (0.05 / width, 1 - 1.25 * line / height)
        figure.legend(
            handles.values(), names, loc="upper left", bbox_to_anchor=corner, ncols=across
        )
    return figure


@contextmanager
def _styled(frame: Frame) -> Iterator[None]:
    import matplotlib

    with (
        matplotlib.rc_context(_STYLE | {"font.size": _font_size(frame)}),
        warnings.catch_warnings(),
    ):
        # Letters that the measuring font lacks, or a series with nothing to show on a log scale.
        warnings.simplefilter("ignore", UserWarning)
        yield


def figure(chart: Chart) -> "Figure":
    """The chart as matplotlib's figure, to be changed or saved."""
    with _styled(ALONE):
        return _figure(chart)


def png_of(drawn: "Figure") -> bytes:
    buffer = io.BytesIO()
    with _styled(ALONE):
        drawn.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()


def svg(chart: Chart, frame: Frame = ALONE) -> str:
    buffer = io.StringIO()
    with _styled(frame):
        _figure(chart, frame).savefig(
            buffer, format="svg", metadata={"Date": None, "Creator": None}
        )
    text = buffer.getvalue()
    return text[text.index("<svg") :]


def image(chart: Chart, suffix: str) -> bytes:
    """The content of a file that ends in .png or .svg."""
    return png_of(figure(chart)) if suffix.lower() == ".png" else svg(chart).encode()
