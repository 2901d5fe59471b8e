"""The keys that say where data are and how to read them."""

import codecs
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, ValidationError, model_validator

from mortality_assets.errors import InputError
from mortality_assets.model.basis import AgeBasis, AgeChange, Basis
from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR
from mortality_assets.study.base import Age, OneOrMore, Section, Year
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


UnitName = Literal[
    "one",
    "percent",
    "permille",
    "per-10000",
    "per-100000",
    "thousands",
    "millions",
    "years",
    "months",
    "weeks",
    "days",
]
_Map = Annotated[dict[str, str], Field(max_length=1000)]


class Reading(Section):
    """How to read a file where the file itself does not settle it."""

    #: Our name to the file's header: ``{ age = "Alter VP" }``.
    columns: _Map = {}
    #: For each column, the file's codes and their meaning: ``{ sex = { "1" = "male" } }``.
    codes: Annotated[dict[str, _Map], Field(max_length=1000)] = {}
    #: Keeps only the rows that have these labels: ``{ geo = "DE" }``.
    where: _Map = {}
    #: A sheet or a list of sheets; in XTbML, a table's number. Left out, it is found.
    sheet: OneOrMore[str] | None = None
    #: Sheets and columns that are not to be read: names, headers, or positions like ``"#5"``.
    leave_out: OneOrMore[str] | None = None
    #: The encoding of a text file, such as ``cp850``. Left out, it is found.
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    #: What stands between the cells of a text file. Left out, it is found.
    separator: Literal[",", ";", "\t", "|", " "] | None = None
    #: The decimal mark, where the file does not settle it.
    decimal: Literal[".", ","] | None = None
    #: The order of day, month and year, where the file does not settle it.
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    #: The day count of dates written as plain numbers. A workbook states its own.
    serial_dates: Literal["excel", "excel-1904", "sas", "unix"] | None = None
    #: The earliest year that a two-digit year can mean.
    two_digit_years_from: Year | None = None
    #: The unit of rates that carry none in their cells or their header.
    unit: Literal["one", "percent", "permille", "per-100000"] | None = None
    #: The unit of single columns, whatever the file says: ``{ exposure = "months" }``.
    units: Annotated[dict[str, UnitName], Field(max_length=100)] = {}
    #: What the numbers that head the columns are.
    across: Literal["year", "birth_year"] | None = None
    #: Whether ages such as 0, 1, 5, 10 are the first of bands.
    abridged: bool | None = None
    #: Whether the rows of a select table with a column for each duration are issue ages.
    select_ages: Literal["issue", "attained"] | None = None
    #: What to do with rows of totals that are not the sum of the other rows.
    totals: Literal["check", "leave-out", "keep"] = "check"
    #: What to do with aggregated rows for the same cell.
    repeated_rows: Literal["refuse", "add"] = "refuse"

    def reading(self) -> "Reading":
        """These keys alone, so that a section's other keys cause no file to be read again."""
        return Reading(**{key: getattr(self, key) for key in Reading.reading_keys})


Reading.reading_keys = frozenset(Reading.model_fields) - {"reason"}


class Files(Reading):
    """A section that names data files: a path, a folder, a glob, a URL, or a list of them."""

    reading_keys: ClassVar[frozenset[str]] = Reading.reading_keys | {"file"}

    #: A path, a folder, a glob, a URL, or a list of them.
    file: OneOrMore[str] | None = None


class TableChoice(Reading):
    """A section that names a table: ``soa:N``, a file or a study's folder."""

    reading_keys: ClassVar[frozenset[str]] = Reading.reading_keys | {
        "table",
        "order",
        "period",
        "kind",
        "segment",
        "join",
        "age_basis",
        "age_changes_on",
        "decrement",
        "base_year",
    }

    #: The table: ``soa:N``, a file or the folder of a study.
    table: str | None = None
    #: The first or the second order, where the source has both.
    order: Literal[1, 2] = 1
    #: The observation period or the years, where the source has several.
    period: str | None = None
    #: Which kind of table to take, where the source has several.
    kind: Literal["period", "generation", "select"] | None = None
    #: The segment of a study whose table is meant.
    segment: str | None = None
    #: Another table that follows from an age on.
    join: "Join | None" = None
    #: How the table counts age, where its source does not say so, or does so wrongly.
    age_basis: AgeBasis | None = None
    #: The day on which its age changes, where its source does not say.
    age_changes_on: AgeChange | None = None
    #: What its rates measure, such as death or lapse, where its source does not say.
    decrement: str | None = Field(default=None, min_length=1, max_length=100)
    #: The calendar year that its rates are for, where its source does not say.
    base_year: float | None = Field(default=None, ge=FIRST_YEAR, le=LAST_YEAR)

    @property
    def stated_order(self) -> Literal[1, 2] | None:
        """None where ``order`` is only the default."""
        return self.order if "order" in self.model_fields_set else None

    def stated_basis(self) -> Basis:
        """What these keys say of the table's basis. It overrides what the source says."""
        return Basis(self.decrement, None, self.base_year, self.age_basis, self.age_changes_on)

    @model_validator(mode="after")
    def _age_keys_agree(self) -> Self:
        self.stated_basis()
        return self


class Join(TableChoice):
    """From this age on, that table follows."""

    #: The first age of the table that follows.
    age: Age
    #: The table that follows.
    table: str


TableChoice.model_rebuild()

_Reading = TypeVar("_Reading", bound=Reading)


def section_from(kind: type[_Reading], keys: dict[str, Any]) -> _Reading:
    """A section from the keys that a function or a command was given."""
    try:
        return kind.model_validate(keys)
    except ValidationError as failure:
        raise InputError("\n".join(describe(failure, keys, [kind]))) from None
