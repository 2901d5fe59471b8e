"""The keys that say where data are and how to read them."""

from typing import ClassVar, Literal

from mortality_assets.study.base import OneOrMore, Section


class Reading(Section):
    """How to read a file where the file itself does not settle it."""

    reading_keys: ClassVar[frozenset[str]] = frozenset({"columns", "sheet"})

    columns: dict[str, str] = {}
    sheet: str | None = None


class Files(Reading):
    """A section that names data files: a path, a folder, a glob, a URL, or a list of them."""

    reading_keys: ClassVar[frozenset[str]] = Reading.reading_keys | {"file"}

    file: OneOrMore[str] | None = None


class TableChoice(Reading):
    """A section that names a table: ``soa:N``, a file or a study's folder."""

    reading_keys: ClassVar[frozenset[str]] = Reading.reading_keys | {
        "table",
        "order",
        "period",
        "kind",
    }

    table: str | None = None
    #: The next three choose among a study's tables.
    order: Literal[1, 2] = 1
    period: str | None = None
    kind: Literal["period", "generation", "select"] | None = None
