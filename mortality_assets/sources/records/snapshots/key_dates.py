"""The day on which each snapshot was taken."""

import re
from calendar import monthrange
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.exposure.calendars import Days
from mortality_assets.model.arrays import Ints
from mortality_assets.sources.core.batch import Batch
from mortality_assets.sources.core.remarks import assume
from mortality_assets.sources.records.layout import RecordLayout
from mortality_assets.sources.records.rows import Rows
from mortality_assets.sources.records.scan import FilePart
from mortality_assets.sources.records.times import times_of

_YEAR = r"(?P<year>(?:19|20)\d\d)"
#: The most telling first.
_FORMS = (
    rf"{_YEAR}(?P<mark>[-_.]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)",
    rf"(?P<day>\d\d)(?P<mark>[-_.]?)(?P<month>\d\d)(?P=mark){_YEAR}",
    rf"{_YEAR}[-_.]?(?P<month>0[1-9]|1[0-2])",
    rf"(?P<month>0[1-9]|1[0-2])[-_.]{_YEAR}",
    rf"{_YEAR}[-_. ]?[Qq](?P<quarter>[1-4])",
    _YEAR,
)


def boundaries(days: Ints) -> Ints:
    """The first tick after each snapshot. It is of the end of its day, or of the start of a 1st."""
    return np.asarray(days + (Days().day_of_month(days) != 0))


def _date_in(name: str) -> tuple[date, bool] | None:
    """The date, and whether its day is written. A year, a quarter or a month means its end."""
    for form in _FORMS:
        found = set()
        for match in re.finditer(rf"(?<!\d){form}(?!\d)", name):
            parts = match.groupdict()
            year, month = (
                int(parts["year"]),
                int(parts.get("month", 3 * int(parts.get("quarter", 4)))),
            )
            with suppress(ValueError):
                found.add(date(year, month, int(parts.get("day", monthrange(year, month)[1]))))
        if found:
            return (found.pop(), "<day>" in form) if len(found) == 1 else None
    return None


def named_date(rows: Rows) -> tuple[date, bool] | None:
    """From the name of the sheet, else of the file, else of its nearest folder with a date."""
    names = [rows.sheet or "", *reversed(re.split(r"[/\\]", rows.file.name))]
    return next(filter(None, map(_date_in, names)), None) if rows.file.is_file else None


def named_boundary(rows: Rows) -> int:
    if (found := named_date(rows)) is None:
        raise InputError(
            f"{rows.place}: this snapshot has no key date. Add a column 'as_of', or put the date "
            "in the file's name, like in_force_2024-12-31.csv."
        )
    day, is_written = found
    if not is_written:
        said = say("The key date is the last day of the year, quarter or month in the name.")
        assume(rows.place, said, harmless=True)
    return int(boundaries(np.array([Days().start_of(day)]))[0])


def boundaries_of(batch: Batch, layout: RecordLayout) -> Ints:
    """From the column ``as_of``."""
    as_of = times_of(batch, replace(layout, times={"as_of": "as_of"}))["as_of"]
    if not as_of.given.all():
        complaint = "is no key date. Give every row of a snapshot one, like 2024-12-31."
        raise batch.fault("as_of", int(as_of.given.argmin()), complaint)
    return boundaries(as_of.ticks)


def distinct_boundaries(_shared: None, part: FilePart) -> set[int]:
    found: set[int] = set()
    for batch in part.layout.rows.read(part.part, ["as_of"], batch_rows=1 << 18):
        ticks = boundaries_of(batch, part.layout)
        found.update(np.unique(ticks[np.diff(ticks, prepend=-1) != 0]).tolist())
    return found
