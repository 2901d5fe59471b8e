"""Charts as data. ``publish.charts`` draws them for the UI and the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Series:
    """``low`` and ``high`` give a line a band, and points or bars an interval."""

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points", "bars", "steps"] = "line"
    low: ArrayLike | None = None
    high: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Surface:
    """Colours behind the series: ``z[y, x]``."""

    label: str
    x: ArrayLike
    y: ArrayLike
    z: ArrayLike
    log: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    """Text in a series' ``x`` makes a categorical axis. Bars with ``low`` only start there."""

    title: str
    series: Sequence[Series]
    x_label: str = "Age"
    y_label: str = "q"
    y_scale: Literal["linear", "log", "percent"] = "linear"
    #: Labelled vertical lines, such as the joins.
    marks: Mapping[str, float] = field(default_factory=dict)
    #: Horizontal lines, such as 100 % for actual against expected.
    levels: Sequence[float] = ()
    surface: Surface | None = None
