"""What a stage shows, as data: charts, and the formulas and tables among its sentences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import pandas as pd

#: ``reference`` is another's table, such as the population's. ``change`` colours bars by sign.
Role = Literal[
    "observed", "graduated", "second_order", "first_order", "reference", "in_force", "change"
]


@dataclass(frozen=True, eq=False)
class Series:
    """``low`` and ``high`` give a line a band, and points or bars an interval."""

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points", "bars", "steps"] = "line"
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    #: What it shows, if that has the same colour in every chart.
    role: Role | None = None


@dataclass(frozen=True, eq=False)
class Surface:
    """Colours behind the series: ``z[y, x]``."""

    label: str
    x: ArrayLike
    y: ArrayLike
    z: ArrayLike
    log: bool = False
    #: The neutral value, such as 0 for residuals: above and below it get opposite colours.
    centre: float | None = None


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


@dataclass(frozen=True)
class Formula:
    """In the notation of Typst's mathematics, without words: ``q_x = d_x / E_x``."""

    typeset: str


@dataclass(frozen=True, eq=False)
class Listing:
    """A small table. ``columns`` gives those to print their headings, and ``formats`` their digits.

    A format is as in a message, such as ``.1%`` or ``,.0f``.
    """

    caption: str
    frame: "pd.DataFrame"
    columns: Mapping[str, str]
    formats: Mapping[str, str] = field(default_factory=dict)
    #: Printed in the appendix, for its length.
    appendix: bool = False


@dataclass(frozen=True)
class Headline:
    """A sentence for the report's first page, under the question that it answers.

    ``safety`` is that of the table in force, and ``margins`` that of the new table.
    """

    question: Literal["table", "basis", "safety", "margins", "cost"]
    sentence: str


#: A part of a stage's summary. Text is a sentence, and an empty text starts a new paragraph.
Statement = str | Formula | Listing | Headline
