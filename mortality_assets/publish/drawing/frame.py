"""What charts that stand side by side have in common: their size, their scale and their colours."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mortality_assets.stages.chart import Chart, Series

# Okabe and Ito's colours and then Paul Tol's, which stay apart for colour-blind readers.
_ROLES = {
    "observed": "#555555",
    "graduated": "#009E73",
    "second_order": "#0072B2",
    "first_order": "#D55E00",
    "reference": "#CC79A7",
    "in_force": "#E69F00",
    "change": "#332288",
}
_OTHERS = (
    *("#332288", "#56B4E9", "#999933", "#882255", "#44AA99", "#AA4499"),
    *("#000000", "#DDCC77", "#117733", "#EE8866", "#99AABB", "#663311"),
)
RISE, FALL = "#44AA99", "#882255"
_WIDE, _NARROW = 7.2, 3.7
_MARGIN = 0.05

Limits = tuple[float, float]


@dataclass(frozen=True)
class Frame:
    """``limits`` are those of the y axis or, under a surface, of its colours."""

    width: float = _WIDE
    limits: Limits | None = None
    colours: Mapping[str, str] = field(default_factory=dict)
    decimal_comma: bool = False

    @property
    def is_narrow(self) -> bool:
        return self.width < _WIDE

    def number(self, value: float, _position: object = None) -> str:
        large = abs(value) >= 10_000
        text = f"{value:,.0f}" if large else f"{value:z.10f}".rstrip("0").rstrip(".")
        return self.localised(text)

    def amount(self, value: float, _position: object = None) -> str:
        """A number that is no year, so that its thousands are always marked."""
        is_whole = abs(value) >= 1000 and value == round(value)
        return self.localised(f"{value:,.0f}") if is_whole else self.number(value)

    def localised(self, number: str) -> str:
        marks = str.maketrans(",.-", ".,−") if self.decimal_comma else str.maketrans("-", "−")
        return number.translate(marks)


ALONE = Frame()


def frame_for(charts: Sequence[Chart], decimal_comma: bool = False) -> Frame:
    if len(charts) == 1:
        return Frame(decimal_comma=decimal_comma)
    every = [series for chart in charts for series in chart.series]
    colours = colours_of(every)
    for chart in charts:  # A role has its colour in each chart, whatever that calls it.
        own = colours_of(chart.series)
        colours |= {series.label: own[series.label] for series in chart.series if series.role}
    return Frame(_NARROW, limits_of(charts), colours, decimal_comma)


def floats(values: Any, log: bool) -> Any:
    numbers = np.asarray(values, dtype=float)
    return np.where(numbers > 0, numbers, np.nan) if log else numbers


def colours_of(every: Sequence[Series]) -> dict[str, str]:
    """By label. Series of one role and style get shades of its colour, and all others their own."""
    first = {series.label: series for series in reversed(every)}
    labels = list(dict.fromkeys(series.label for series in every))
    plain = [label for label in labels if first[label].role is None]
    colours = {}
    for label in labels:
        series = first[label]
        if series.role is None:
            rounds, position = divmod(plain.index(label), len(_OTHERS))
            colours[label] = _paler(_OTHERS[position], 1 - 0.6**rounds)
        else:
            kind = series.role, series.style
            alike = [own for own in labels if (first[own].role, first[own].style) == kind]
            colours[label] = _paler(_ROLES[series.role], 0.85 * alike.index(label) / len(alike))
    return colours


def _paler(colour: str, share: float) -> str:
    parts = bytes.fromhex(colour[1:])
    return "#" + bytes(round(part + (255 - part) * share) for part in parts).hex()


def _values(chart: Chart) -> Iterator[Any]:
    if chart.surface is not None:
        yield floats(chart.surface.z, chart.surface.log)
        return
    log = chart.y_scale == "log"
    yield floats(chart.levels, log)
    for series in chart.series:
        ends = [floats(own, log) for own in (series.low, series.high) if own is not None]
        stacked = series.style == "bars" and len(ends) == 1
        yield from (floats(series.y, log) + (ends[0] if stacked else 0), *ends)
        if series.style == "bars" and not log:
            yield np.zeros(1)


def limits_of(charts: Sequence[Chart]) -> Limits | None:
    values = np.concatenate([own.ravel() for chart in charts for own in _values(chart)])
    values = values[np.isfinite(values)]
    if not values.size or values.min() == values.max():
        return None
    low, high = float(values.min()), float(values.max())
    if charts[0].surface is not None:
        return low, high
    if charts[0].y_scale == "log":
        factor = (high / low) ** _MARGIN
        return low / factor, high * factor
    margin = _MARGIN * (high - low)
    return low and low - margin, high + margin
