"""Which columns a file of records has, and how it writes time."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.methods.exposure.calendars import Calendar, Days, EvenYears
from mortality_assets.sources.core.names import SEX_HEADERS, Vocabulary, listed, own_name, words
from mortality_assets.sources.core.numbers import matches
from mortality_assets.sources.core.rows import Rows, open_rows
from mortality_assets.study.experience import RecordReading

_HEADERS = {
    "policy_id": "id, policy, policy number, policy no, policy nr, pol num, pol id, contract id, "
    "contract number, contract no, Police, Policennummer, Policen-Nr, Vertragsnummer, "
    "Vertrags-Nr, Vertrag, Versicherungsnummer, Versicherungsscheinnummer, VSNR",
    "birth_date": "birth, born, dob, date of birth, birthday, Geburtsdatum, Geburtstag, Geburt, "
    "Geb-Datum, Geb-Dat, geboren",
    "issue_date": "issue, issued, date of issue, start, start date, inception, inception date, "
    "commencement date, effective date, Beginn, Beginndatum, Versicherungsbeginn, Vertragsbeginn",
    "entry_date": "entry, date of entry, Eintritt, Eintrittsdatum, Zugang, Zugangsdatum",
    "exit_date": "exit, date of exit, end, end date, termination date, term date, Austritt, "
    "Austrittsdatum, Abgang, Abgangsdatum, Ende, Endedatum, Enddatum",
    "exit_reason": "reason, status, exit cause, cause of exit, termination reason, policy status, "
    "Abgangsgrund, Abgangsart, Abgangsursache, Austrittsgrund, Grund",
    "death": "died, dead, death indicator, death flag, Tod, tot, verstorben",
    "death_date": "date of death, dod, Todesdatum, Todestag, Sterbedatum",
    "report_date": "reported, date reported, reporting date, notification date, Meldedatum",
    "sum_insured": "sum assured, amount, face amount, Versicherungssumme, Summe, VS",
    "entry_age": "age at entry, Eintrittsalter",
    "exit_age": "age at exit, Austrittsalter, Abgangsalter",
    "entry_age_months": "entry age in months, Eintrittsalter Monate",
    "exit_age_months": "exit age in months, Austrittsalter Monate",
}
RECORDS = Vocabulary(
    {"sex": SEX_HEADERS} | {name: others.split(", ") for name, others in _HEADERS.items()}
)

#: The columns that any experience can be split by, where the records have dates.
AXES = ("year", "birth_year", "policy_year")
AMOUNT_BAND = "amount_band"

_DATES = ("birth_date", "issue_date", "entry_date", "exit_date", "death_date")
_TAKEN = (
    "(q|time|rest|fatal(_next_.*)?|deaths|reached|opening|closing|(central_)?exposure)(_amount.*)?"
)
_DECIMAL_YEAR = r"^(1[6-9]|2[0-3])\d\d([.,]\d+(e0)?)?$"


@dataclass(frozen=True, eq=False)
class Layout:
    """One file, and the names of the columns to read from it."""

    rows: Rows
    calendar: Calendar
    #: The column of each time that the file gives: ``birth_date``, ``exit_date`` and so on.
    times: dict[str, str]
    groups: tuple[str, ...]
    #: The label that each of these columns must have.
    where: dict[str, str]
    amounts: bool

    @property
    def coded(self) -> list[str]:
        present = [name for name in ("sex", "exit_reason", "death") if name in self.rows]
        return [*present, *self.groups, *self.where]

    @property
    def columns(self) -> list[str]:
        wanted = ["policy_id"] * ("policy_id" in self.rows) + [*self.times.values(), *self.coded]
        return list(dict.fromkeys(wanted + ["sum_insured"] * self.amounts))

    def in_months(self, column: str) -> bool:
        said = words(f"{column} {self.rows.headers[column]}")
        return not {"months", "month", "monate", "monaten"}.isdisjoint(said)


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


def group_name(name: str) -> str:
    """What a column that the user names is called in results."""
    return RECORDS.name(name) or own_name(name)


def _column(rows: Rows, name: str) -> str:
    found = name if name in rows else group_name(name)
    if found not in rows:
        raise InputError(
            f"{rows.place}: no column {name!r} among {listed(rows.headers.values(), 20)}. "
            f"Name one of them. Records can also be split by {', '.join(AXES)}."
        )
    return found


def _group(rows: Rows, name: str) -> str:
    column = _column(rows, name)
    if column in ("policy_id", *_DATES):
        raise InputError(
            f"{rows.place}: results by {name!r} would show single lives. Choose another column."
        )
    if re.fullmatch(_TAKEN, column):
        raise InputError(
            f"{rows.place}: results have a column {column!r} of their own. Rename this one with "
            f'columns = {{ my_{column} = "{rows.headers[column]}" }}.'
        )
    return column


def _has_decimal_years(rows: Rows, reading: RecordReading, names: list[str]) -> bool:
    """Whether the first dates are all like 1940.256. Whole numbers alone are no decimal years."""
    if reading.serial_dates:
        return False
    first = next(rows.parts(), None)
    batch = None if first is None else next(rows.read(first, names, batch_rows=1000), None)
    if batch is None:
        return False
    columns = [batch.column(name)[:1000].drop_null().cast(pa.string()) for name in names]
    cells = pa.concat_arrays(columns)
    is_year = matches(cells, _DECIMAL_YEAR)
    return bool((is_year & matches(cells, r"[.,]0*[1-9]")).any() and np.mean(is_year) > 0.5)


def _ages(rows: Rows) -> dict[str, str]:
    times = {}
    for time, age in (("entry_date", "entry_age"), ("exit_date", "exit_age")):
        times[time] = f"{age}_months" if f"{age}_months" in rows and age not in rows else age
    rows.require(*times.values())
    return times


def _dates(rows: Rows, reading: RecordReading) -> dict[str, str]:
    rows.require("birth_date")
    if "entry_date" not in rows:
        rows.require("issue_date")
    if "death_date" not in rows:
        rows.require("exit_date")
    if reading.reported_by and "report_date" not in rows:
        raise InputError(
            f"{rows.place}: 'reported_by' needs a column 'report_date'. Add it, or end the "
            "observation before the late reports with 'complete_until'."
        )
    names = [*_DATES, *["report_date"] * bool(reading.reported_by)]
    return {name: name for name in names if name in rows}


def layout_of(file: Location, reading: RecordReading, amounts: bool | None) -> Layout:
    """``amounts``: whether to read the sums insured; None reads them if they are there."""
    rows = open_rows(file, reading, RECORDS)
    calendar: Calendar = Days(reading.leap_day)
    has_ages = "exit_age" in rows or "exit_age_months" in rows
    if has_ages and not ("birth_date" in rows and "exit_date" in rows):
        times, calendar = _ages(rows), EvenYears(dated=False)
    else:
        times = _dates(rows, reading)
        with convertible(rows.place):
            if _has_decimal_years(rows, reading, list(times)[:2]):
                calendar = EvenYears()
    if "death" not in rows and "death_date" not in times:
        rows.require("exit_reason")
    if amounts or reading.amount_bands:
        rows.require("sum_insured")
    named = [n for n in reading.by or () if group_name(n) not in ("sex", "age", AMOUNT_BAND, *AXES)]
    return Layout(
        rows,
        calendar,
        times,
        groups=tuple(dict.fromkeys(_group(rows, name) for name in named)),
        where={_column(rows, name): label for name, label in reading.where.items()},
        amounts="sum_insured" in rows and (amounts is not False or bool(reading.amount_bands)),
    )
