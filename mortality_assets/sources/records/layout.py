"""Which columns of a table of records are read, and how they give time."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.exposure.ages import EXACT, AgeRule
from mortality_assets.methods.exposure.calendars import Calendar, Days, EvenYears
from mortality_assets.sources.core.batch import Batch
from mortality_assets.sources.core.names import headers_listed, words
from mortality_assets.sources.core.numbers import matches
from mortality_assets.sources.core.remarks import Question, assume
from mortality_assets.sources.formats.stated import age_basis_in
from mortality_assets.sources.records.headers import (
    AMOUNT_BAND,
    AXES,
    EXIT_COLUMNS,
    group_name,
)
from mortality_assets.sources.records.money import money_unit
from mortality_assets.sources.records.rows import Rows
from mortality_assets.study.experience import RecordReading

#: Stands among the groups for the age at issue, where it is worked out and not read.
ISSUE_AGE = "issue_age"

_DATES = ("birth_date", "issue_date", "entry_date", "exit_date", "death_date")
_TAKEN = (
    "(q|time|rest|fatal(_next_.*)?|deaths|reached|opening|closing|(central_)?exposure)(_amount.*)?"
)
_DECIMAL_YEAR = r"^(1[6-9]|2[0-3])\d\d([.,]\d+(e0)?)?$"
_UNITS = {"days": "day days tage tagen", "months": "month months monate monaten"}
_UNITS["years"] = "year years jahre jahren"
#: Nobody is followed for more months than this.
_MOST_MONTHS = 1500


@dataclass(frozen=True, eq=False)
class RecordLayout:
    """One table, and the names of the columns to read from it."""

    rows: Rows
    calendar: Calendar
    #: The column that gives each time: ``birth_date``, ``exit_date`` and so on. An age at issue
    #: may give the birth, and a follow-up the exit.
    times: dict[str, str]
    groups: tuple[str, ...] = ()
    #: The label that each of these columns must have.
    where: dict[str, str] = field(default_factory=dict)
    amounts: bool = False
    age_rule: AgeRule = EXACT
    #: The column of whole ages at issue, from which age counts.
    issue_age: str | None = None
    #: ``days``, ``months`` or ``years``, for the columns of ages and of follow-up.
    units: dict[str, str] = field(default_factory=dict)
    identifiers: tuple[str, ...] = ()
    #: What a sum insured is multiplied by.
    amount_unit: float = 1.0

    @property
    def coded(self) -> list[str]:
        present = [name for name in ("sex", "exit_reason", "death") if name in self.rows]
        numbers = self.times.values()
        return [
            *present,
            *(n for n in self.groups if n in self.rows and n not in numbers),
            *self.where,
        ]

    @property
    def columns(self) -> list[str]:
        wanted = [*self.identifiers, *self.times.values(), *self.coded]
        return list(dict.fromkeys(wanted + ["sum_insured"] * self.amounts))


@contextmanager
def convertible(place: str) -> Iterator[None]:
    """Parquet can hold types and bytes that are no text, number or date."""
    try:
        yield
    except (pa.ArrowException, UnicodeError) as error:
        raise InputError(
            f"{place}: a column holds neither text nor numbers nor dates "
            f"({type(error).__name__}). Export the file again with plain columns."
        ) from None


def _column(rows: Rows, name: str) -> str:
    found = name if name in rows else group_name(name)
    if found not in rows:
        raise InputError(
            f"{rows.place}: no column {name!r} among {headers_listed(rows.headers.values())}. "
            f"Name one of them. Records can also be split by {', '.join(AXES)}."
        )
    return found


def _group(rows: Rows, name: str) -> str:
    if group_name(name) == ISSUE_AGE:
        return ISSUE_AGE
    column = _column(rows, name)
    if column in ("policy_id", "life_id", *_DATES):
        raise InputError(
            f"{rows.place}: results by {name!r} would show single lives. Choose another column."
        )
    if re.fullmatch(_TAKEN, column):
        raise InputError(
            f"{rows.place}: results have a column {column!r} of their own. Rename this one with "
            f'columns = {{ my_{column} = "{rows.headers[column]}" }}.'
        )
    return column


def _first_rows(rows: Rows, names: list[str]) -> Batch | None:
    first = next(rows.parts(), None)
    return None if first is None else next(rows.read(first, names, batch_rows=1000), None)


def _has_decimal_years(rows: Rows, names: list[str]) -> bool:
    """Whether the first dates are all like 1940.256. Whole numbers alone are no decimal years."""
    if rows.reading.serial_dates or (batch := _first_rows(rows, names)) is None:
        return False
    columns = [batch.column(name)[:1000].drop_null().cast(pa.string()) for name in names]
    cells = pa.concat_arrays(columns)
    is_year = matches(cells, _DECIMAL_YEAR)
    return bool((is_year & matches(cells, r"[.,]0*[1-9]")).any() and np.mean(is_year) > 0.5)


def _is_whole(rows: Rows, name: str) -> bool:
    batch = _first_rows(rows, [name])
    return batch is None or not (batch.numbers(name).values % 1 > 0).any()


def _stated_unit(rows: Rows, column: str) -> str | None:
    given = (unit for name, unit in rows.reading.units.items() if rows.means(name, column))
    if unit := next(given, None):
        return unit
    said = set(words(f"{column} {rows.headers[column]}"))
    return next((unit for unit, names in _UNITS.items() if said & set(names.split())), None)


def _follow_up_unit(rows: Rows, reading: RecordReading) -> str:
    if unit := _stated_unit(rows, "follow_up"):
        return unit
    if any(
        (b.numbers("follow_up").values > _MOST_MONTHS).any() for b in rows.batches(["follow_up"])
    ):
        said = say("The follow-up is taken as days, since it is too long for months or years.")
        assume(rows.place, said, harmless=True)
        return "days"
    cause = f"the column {rows.headers['follow_up']!r} does not say in what unit it counts."
    raise Question(
        rows.place, cause, *({"units": {**reading.units, "follow_up": unit}} for unit in _UNITS)
    )


def _ask_for_age(rows: Rows, reading: RecordReading) -> None:
    """A column ``age`` could be the age at issue, at exit or today."""
    if header := rows.headers.get("age") or rows.headers.get("alter"):
        cause = f"has no birth date, and {header!r} does not say when the life had that age."
        cause += " Is it the age at issue?"
        raise Question(rows.place, cause, {"columns": {**reading.columns, "issue_age": header}})


def _ages(rows: Rows, reading: RecordReading) -> dict[str, str]:
    """Records without dates."""
    entry = next((n for n in ("entry_age", "entry_age_months", "issue_age") if n in rows), None)
    if entry is None:
        _ask_for_age(rows, reading)
        rows.require("entry_age")
    exit_ = next(name for name in ("exit_age", "exit_age_months", "follow_up") if name in rows)
    return {"entry_date": entry or "", "exit_date": exit_}


def _exit_dates(rows: Rows, reading: RecordReading) -> dict[str, str]:
    times = {name: name for name in ("exit_date", "death_date") if name in rows}
    if not times and "follow_up" in rows:
        times["exit_date"] = "follow_up"
    if times and reading.reported_by:
        if "report_date" not in rows:
            raise InputError(
                f"{rows.place}: 'reported_by' needs a column 'report_date'. Add it, or end the "
                "observation before the late reports with 'complete_until'."
            )
        times["report_date"] = "report_date"
    return times


def _dates(rows: Rows, reading: RecordReading) -> dict[str, str]:
    births = ["birth_date", "birth_year", "issue_age"]
    if "issue_date" not in rows or "entry_date" not in rows:
        births.append("entry_age")
    if (birth := next((name for name in births if name in rows), None)) is None:
        _ask_for_age(rows, reading)
        rows.require("birth_date")
    if birth == "birth_year" and "issue_age" in rows:
        birth = "issue_age"
    if "entry_date" not in rows:
        rows.require("issue_date")
    entries = {name: name for name in ("issue_date", "entry_date") if name in rows}
    return {"birth_date": birth or "", **entries, **_exit_dates(rows, reading)}


def _age_rule(rows: Rows, reading: RecordReading, dated: bool, whole_ages: str | None) -> AgeRule:
    """``whole_ages`` is the column of whole ages at issue, if age counts from one."""
    basis, change = rule = reading.age_rule
    if whole_ages and not (reading.age_basis or reading.age_changes_on):
        if (named := age_basis_in(rows.headers[whole_ages])) and named != "exact":
            return named, "anniversary"
        said = say(
            "Without birth dates, the age at issue is taken as the age last birthday, and changes "
            "on the anniversary. Set age_basis to 'last', 'nearest', 'next' or 'year-difference'."
        )
        assume(rows.place, said)
        return "last", "anniversary"
    if whole_ages and change != "anniversary" and rule != ("year-difference", "new-year"):
        raise InputError(
            f"{rows.place}: has the age at issue and no birth date, so age can only change on the "
            'anniversary. Set age_basis = "nearest", "last", "next" or "year-difference" alone.'
        )
    if not dated and (change == "new-year" or (basis == "year-difference" and not whole_ages)):
        raise InputError(
            f"{rows.place}: has ages and no dates, so age cannot follow the calendar year. "
            "Change 'age_basis' and 'age_changes_on'."
        )
    return rule


def layout_of(
    rows: Rows, reading: RecordReading, amounts: bool | None, needs_exits: bool = True
) -> RecordLayout:
    """``amounts``: whether to read the sums insured; None reads them if they are there."""
    calendar: Calendar = Days(reading.leap_day)
    has_exit_age = "exit_age" in rows or "exit_age_months" in rows
    is_undated = "follow_up" in rows and "issue_date" not in rows and "entry_date" not in rows
    with convertible(rows.place):
        if is_undated or (has_exit_age and not ("birth_date" in rows and "exit_date" in rows)):
            times, calendar = _ages(rows, reading), EvenYears(dated=False)
            age = times["entry_date"]
            may_be_whole = age == "issue_age" or (age == "entry_age" and not has_exit_age)
        else:
            times = _dates(rows, reading)
            age = times["birth_date"]
            may_be_whole = age.endswith("_age")
            if _has_decimal_years(rows, [name for name in times.values() if name in _DATES][:2]):
                calendar = EvenYears()
        units = {c: _stated_unit(rows, c) or "years" for c in times.values() if "_age" in c}
        if "follow_up" in times.values():
            units["follow_up"] = _follow_up_unit(rows, reading)
        is_whole = may_be_whole and units[age] == "years" and _is_whole(rows, age)
    if EXIT_COLUMNS.isdisjoint(times.values()):
        rows.require(*["exit_date"] * needs_exits)
    elif needs_exits and "death" not in rows and "death_date" not in times:
        rows.require("exit_reason")
    if amounts or reading.amount_bands:
        rows.require("sum_insured")
    by_life = reading.several_policies in ("once", "inflate")
    rows.require(*["life_id"] * by_life)
    named = [n for n in reading.by or () if group_name(n) not in ("sex", "age", AMOUNT_BAND, *AXES)]
    has_amounts = "sum_insured" in rows and (amounts is not False or bool(reading.amount_bands))
    return RecordLayout(
        rows,
        calendar,
        times,
        groups=tuple(dict.fromkeys(_group(rows, name) for name in named)),
        where={_column(rows, name): label for name, label in reading.where.items()},
        amounts=has_amounts,
        age_rule=_age_rule(rows, reading, calendar.dated, age if is_whole else None),
        issue_age=age if is_whole else None,
        units=units,
        identifiers=("policy_id",) * ("policy_id" in rows) + ("life_id",) * by_life,
        amount_unit=money_unit(rows, "sum_insured") if has_amounts else 1.0,
    )


def claims_layout(rows: Rows, reading: RecordReading) -> RecordLayout:
    """Beside snapshots, a claim needs no more than its policy's number and its date."""
    rows.require("policy_id", *["exit_date"] * ("death_date" not in rows))
    named = ((name if name in rows else group_name(name), v) for name, v in reading.where.items())
    where = {name: label for name, label in named if name in rows}
    times = _exit_dates(rows, reading)
    return RecordLayout(
        rows, Days(reading.leap_day), times, where=where, identifiers=("policy_id",)
    )
