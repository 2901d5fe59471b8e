"""What each column of a grid holds. A format's only job is to work this out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.names import Vocabulary

#: The measure of a column whose header names only a sex or a year.
UNNAMED = "value"
#: The name of a column that only repeats what others say, or that a setting leaves out.
UNUSED = "#unused"
#: The label of a select table's columns: the policy year from 1, or 0 for the ultimate rates.
SELECT_YEAR = "#select_year"
#: The label that holds the title or the sheet under which figures stand.
HEADING = "#heading"


@dataclass(frozen=True)
class Request:
    """What a reader looks for."""

    #: Such as "aggregates", for messages.
    kind: str
    vocabulary: Vocabulary
    #: The names that are figures. All others are labels.
    measures: frozenset[str]
    #: The measures that are rates: ``unit`` applies to them, and a dash is never zero.
    rates: frozenset[str]
    #: The first column that is missing from these, if any.
    lacks: Callable[[set[str]], str | None]
    #: Known names that are neither wanted nor labels.
    ignored: frozenset[str] = frozenset()
    #: The label that every row of data has.
    axis: str = "age"
    #: What years that head columns are, if that goes without saying.
    across: str | None = "year"
    #: A pattern for the names of the sheets to take, if a workbook has them.
    sheets: str = ""
    #: Whether the reader can spread bands of ages over single ages.
    bands: bool = False
    #: Measures that are read only where the file lacks the measure that each stands in for.
    stand_ins: Mapping[str, str] = field(default_factory=dict)

    def is_figure(self, name: str) -> bool:
        return name in self.measures or name == UNNAMED

    def is_rate(self, name: str) -> bool:
        return name in self.rates or name == UNNAMED


@dataclass(frozen=True)
class Column:
    position: int
    name: str
    header: str
    #: The labels that the header gives to all its figures, such as the sex.
    labels: Mapping[str, str] = field(default_factory=dict)
    #: Its unit as a power of ten, if the header states one.
    power: int | None = None
    #: How many of its units make a year, for exposure in months or days.
    per_year: float = 1.0
    #: What the header says besides, which is not understood.
    qualifier: str = ""


@dataclass(frozen=True, eq=False)
class GridLayout:
    #: The rows below the header.
    body: Grid
    columns: list[Column]
    #: The labels that a title gives to all figures.
    labels: Mapping[str, str] = field(default_factory=dict)
    form: str = "plain"
    decimal: str | None = None
    #: ``central`` or ``initial``, if the file says.
    exposure_kind: str | None = None
    #: The titles and footnotes.
    texts: tuple[str, ...] = ()
    #: The headers in the settings ``columns`` and ``leave_out`` that were found here.
    found: frozenset[str] = frozenset()

    @property
    def names(self) -> set[str]:
        return {column.name for column in self.columns}
