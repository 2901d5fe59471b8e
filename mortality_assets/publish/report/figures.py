"""Charts as the report's figures: in the reader's language, and the sexes on one scale."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mortality_assets.model.partition import Sex
from mortality_assets.publish.chart_cache import cached_svg, content_of
from mortality_assets.publish.drawing.frame import Frame, colours_of, frame_for
from mortality_assets.publish.drawing.surface import labels_in
from mortality_assets.publish.language import Language
from mortality_assets.publish.report.blocks import Figure
from mortality_assets.publish.wording import SEX_WORDS
from mortality_assets.stages.chart import Chart, Series

#: Gives a chart as SVG, or the address at which it will be drawn.
Draw = Callable[[Chart, Frame], str]
#: A ratio of rounded rates varies by so much where the exact ratio is flat.
_ROUNDING = 0.025


def says_something(chart: Chart) -> bool:
    """A chart of flat lines says no more than a sentence."""
    if chart.surface is not None:
        return True
    for series in chart.series:
        values = np.asarray(series.y, dtype=float)
        values = values[np.isfinite(values)]
        if not values.size:
            continue
        noise = _ROUNDING * np.abs(values).mean() if chart.y_scale == "percent" else 1e-12
        if series.style in ("bars", "points") or np.ptp(values) > noise:
            return True
    return False


def values_of(chart: Chart) -> set[bytes]:
    """What it shows, whatever it calls that."""
    shown = [series.y for series in chart.series] + ([chart.surface.z] if chart.surface else [])
    arrays = (np.asarray(values, dtype=float) for values in shown)
    return {values[np.isfinite(values)].tobytes() for values in arrays}


def _axis(values: Any, words: Language) -> Any:
    if not labels_in(values):
        return values
    return [
        "\n".join(map(words, t.split("\n"))) if "\n" in t else words(t) for t in map(_text, values)
    ]


def _text(value: Any) -> str:
    return value if isinstance(value, str) else str(value)


def _worded(chart: Chart, words: Language) -> Chart:
    if words.code == "en":
        return chart
    surface = chart.surface
    if surface is not None:
        axes = {"x": _axis(surface.x, words), "y": _axis(surface.y, words)}
        surface = replace(surface, label=words(surface.label), **axes)
    return replace(
        chart,
        title=words(chart.title),
        series=[replace(s, label=words(s.label), x=_axis(s.x, words)) for s in chart.series],
        x_label=words(chart.x_label),
        y_label=words(chart.y_label),
        marks={words(name): x for name, x in chart.marks.items()},
        surface=surface,
    )


def _frame(charts: Sequence[Chart], recurring: Sequence[Series], words: Language) -> Frame:
    frame = frame_for(charts, words.has_decimal_comma)
    every = [series for chart in charts for series in chart.series]
    plain = [series for series in every if series.role is None]
    first = [replace(series, label=words(series.label)) for series in recurring]
    if {series.label for series in first}.isdisjoint(series.label for series in plain):
        return frame
    usual, colours = frame.colours or colours_of(every), colours_of([*first, *plain])
    kept = {**usual, **{series.label: colours[series.label] for series in plain}}
    return frame if kept == usual else replace(frame, colours=kept)


def recurring_series(figures: Iterable[Mapping[Sex, Chart]]) -> list[Series]:
    """Those without a role that several of these figures show."""
    labelled = [
        {own.label: own for chart in by_sex.values() for own in chart.series if own.role is None}
        for by_sex in figures
    ]
    counts = Counter(label for figure in labelled for label in figure)
    return [own for figure in labelled for label, own in figure.items() if counts[label] > 1]


def figure_of(
    by_sex: Mapping[Sex, Chart],
    words: Language,
    of_several: bool,
    draw: Draw | None,
    recurring: Sequence[Series] = (),
) -> Figure:
    """``of_several`` says that the report has other sexes, so that a lone chart names its own.

    The ``recurring`` series have the same colour in each figure that is given them.
    """
    draw = draw or cached_svg
    charts = {sex: _worded(chart, words) for sex, chart in by_sex.items()}
    (sex, first), *others = charts.items()
    if all(content_of(chart) == content_of(first) for _, chart in others):
        if of_several and not others:
            first = replace(first, title=f"{words(SEX_WORDS[sex])}: {first.title}")
        image = draw(first, _frame([first], recurring, words))
        return Figure(first.title, [image], titled=True)
    titles = list(dict.fromkeys(chart.title for chart in charts.values()))
    panels = [replace(chart, title=words(SEX_WORDS[sex])) for sex, chart in charts.items()]
    frame = _frame(panels, recurring, words)
    named = (f"{words(SEX_WORDS[sex])}: {chart.title}" for sex, chart in charts.items())
    caption = titles[0] if len(titles) == 1 else ". ".join(named)
    return Figure(caption, [draw(panel, frame) for panel in panels])
