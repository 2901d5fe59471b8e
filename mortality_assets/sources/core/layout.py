"""What each column of a grid holds. A format's only job is to work this out."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.names import Vocabulary

#: The measure of a column whose header names only a sex or a year.
UNNAMED = "value"

_UNITS = {
    -5: r"(?:per|je|pro)[ _-]?100[ ,.']?000",
    -3: r"‰|promille|per[ _-]?mille?"
    r"|(?:per|je|pro)[ _-]?(?:1[ ,.']?000(?![ ,.']?\d)|thousand|tausend)"
    r"|^1[ ,.]?000 ?[*·×x]? ?(?=q)|[*·×] ?1[ ,.]?000(?![ ,.]?\d)",
    -2: r"%|prozent|per[ _-]?cent",
    3: r"in[ _](?:1[ ,.]?000(?![ ,.]?\d)|thousands|tausend|tsd\.?)|\(thousands\)",
}
POWERS = {"one": 0, "percent": -2, "permille": -3, "per-100000": -5}


def split_unit(header: str) -> tuple[str, int | None]:
    """The header without its unit, and the unit as a power of ten."""
    for power, pattern in _UNITS.items():
        rest, found = re.subn(rf"(?:(?<![a-z])in[ _])?(?:{pattern})", " ", header, flags=re.I)
        if found:
            return rest.strip(), power
    return header, None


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


@dataclass(frozen=True)
class Column:
    position: int
    name: str
    header: str
    #: The labels that the header gives to all its figures, such as the sex.
    labels: Mapping[str, str] = field(default_factory=dict)
    #: Its unit as a power of ten, if the header states one.
    power: int | None = None


@dataclass(frozen=True, eq=False)
class Layout:
    #: The rows below the header.
    body: Grid
    columns: list[Column]
    #: The labels that a title gives to all figures.
    labels: Mapping[str, str] = field(default_factory=dict)
    form: str = "plain"
    decimal: str | None = None
    #: ``central`` or ``initial``, if the file says.
    exposure_kind: str | None = None

    @property
    def names(self) -> set[str]:
        return {column.name for column in self.columns}
