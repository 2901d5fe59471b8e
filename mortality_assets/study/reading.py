"""The keys that say where data are and how to read them."""

import codecs
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from pydantic import AfterValidator, Field, ValidationError

from mortality_assets.errors import InputError
from mortality_assets.study.base import OneOrMore, Section, Year
from mortality_assets.study.messages import describe


def _text_encoding(name: str) -> str:
    try:
        "a".encode(name)
        codecs.getincrementaldecoder(name)
    except (LookupError, ValueError):
        raise ValueError(
            f"{name!r} is no text encoding. Give one such as utf-8, utf-16, cp1252 or cp850"
        ) from None
    return name


_Map = Annotated[dict[str, str], Field(max_length=1000)]


class Reading(Section):
    """How to read a file where the file itself does not settle it."""

    #: Our name to the file's header: ``{ age = "Alter VP" }``.
    columns: _Map = {}
    #: For each column, the file's codes and their meaning: ``{ sex = { "1" = "male" } }``.
    codes: Annotated[dict[str, _Map], Field(max_length=1000)] = {}
    #: Keeps the rows of a statistical table that have these labels: ``{ geo = "DE" }``.
    where: _Map = {}
    sheet: OneOrMore[str] | None = None
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    separator: Literal[",", ";", "\t", "|", " "] | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    #: The day count of dates written as plain numbers. A workbook states its own.
    serial_dates: Literal["excel", "excel-1904", "sas", "unix"] | None = None
    #: The earliest year that a two-digit year can mean.
    two_digit_years_from: Year | None = None
    #: The unit of rates that carry none in their cells or their header.
    unit: Literal["one", "percent", "permille", "per-100000"] | None = None
    #: What the numbers that head the columns are.
    across: Literal["year", "birth_year"] | None = None
    #: What to do with aggregated rows for the same cell.
    repeated_rows: Literal["refuse", "add"] = "refuse"

    def reading(self) -> "Reading":
        """These keys alone, so that a section's other keys cause no file to be read again."""
        return Reading(**{key: getattr(self, key) for key in Reading.reading_keys})


Reading.reading_keys = frozenset(Reading.model_fields) - {"reason"}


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
    #: The next three choose among the tables of a study or a file.
    order: Literal[1, 2] = 1
    period: str | None = None
    kind: Literal["period", "generation", "select"] | None = None


_Reading = TypeVar("_Reading", bound=Reading)


def section_from(kind: type[_Reading], keys: dict[str, Any]) -> _Reading:
    """A section from the keys that a function or a command was given."""
    try:
        return kind.model_validate(keys)
    except ValidationError as failure:
        raise InputError("\n".join(describe(failure, keys, [kind]))) from None
