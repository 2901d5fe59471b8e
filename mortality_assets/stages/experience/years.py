"""Which calendar years the deliveries cover in full."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.message import Message, say
from mortality_assets.methods.exposure.aggregated import measures
from mortality_assets.methods.exposure.coverage import Movements, Span, part_year
from mortality_assets.model.partition import Period
from mortality_assets.sources.selection import covered_years
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import RecordReading
from mortality_assets.text import spans

_PART_YEAR = say(
    "They look like a part-year. Complete them or, if they are whole, say so with "
    "'complete_until' in [experience]."
)
_FEW_EXITS = say(
    "Lives are in force then, but exits are missing, so the rates are too low. Add the exits, "
    "or correct 'complete_from' and 'complete_until'."
)
_NO_MOVEMENT = say(
    "No record begins or ends so late. If the data end earlier, the rates are too low: "
    "correct 'complete_until'."
)


class Years(NamedTuple):
    #: The years that a listed period may have, and those that are safe to take unasked.
    usable: frozenset[int]
    complete: frozenset[int]
    #: The years in which anything happens, complete or not.
    present: frozenset[int]
    #: Why a usable year may be incomplete all the same.
    warnings: Mapping[int, Message]

    def warnings_in(self, period: Period) -> list[Message]:
        years: dict[Message, list[int]] = {}
        for year in sorted(self.warnings.keys() & set(period.years)):
            years.setdefault(self.warnings[year], []).append(year)
        return [
            say("The data for {years} may be incomplete. {why}", years=spans(own), why=why)
            for why, own in years.items()
        ]


def movements_of(data: Result) -> Movements:
    noted = data.notes["movements"]
    return Movements(
        noted["first_month"], *(np.array(noted[name]) for name in ("entries", "exits", "deaths"))
    )


def _stated(span: Span, first: date | None, last: date | None) -> Span:
    """The span with the edges that are stated. A part of a month does not count."""
    if first:
        span = span._replace(first=first.year * 12 + first.month - 1 + (first.day > 1))
    if last:
        span = span._replace(last=last.year * 12 + last.month - 1 - (last.day < 31))
    return span


def of_records(data: Result, reading: RecordReading) -> Years:
    """What is stated counts, unless the year has not ended or the records show that it is empty."""
    first, last = reading.complete_from, reading.known_until
    if observed := data.notes.get("observed"):
        first, last = map(date.fromisoformat, observed)
    movements, today = movements_of(data), date.today()
    span = movements.span()
    # A small portfolio may be silent by chance. Only a movement in December proves the year.
    proven = span._replace(last=min(span.last, movements.last_month))
    usable, complete = (
        frozenset(year for year in _stated(each, first, last).years if year < today.year)
        for each in (span, proven)
    )
    by_year = movements.by_year()
    moving = [*by_year.index[by_year.any(axis=1)], *data.notes.get("later_years", ())]
    present = frozenset(year for year in moving if year <= today.year)
    begun = {year for year in usable if year >= movements.first_month // 12}
    silent = begun - set(span.years)
    # Beyond the last movement, silence counts only if chance cannot explain it.
    beyond = {year for year in silent if year > movements.last_month // 12}
    silent -= beyond & set(movements.span(through=max(beyond, default=0)).years)
    ended = by_year["deaths" if by_year["deaths"].any() else "exits"]
    empty = silent - set(ended.index[ended > 0])
    warnings = dict.fromkeys(usable - complete, _PART_YEAR)
    if not observed:
        warnings |= dict.fromkeys(beyond, _NO_MOVEMENT)
    warnings |= dict.fromkeys(silent, _FEW_EXITS)
    # Entries reach back before the years that an extract is meant to cover.
    present = frozenset(year for year in present if year >= min(usable, default=0))
    return Years(usable - empty, complete - empty, present, warnings)


def of_aggregates(cells: pd.DataFrame, reading: RecordReading) -> Years:
    if not (years := covered_years(cells)):
        return Years(years, years, years, {})
    until = reading.known_until
    whole = Span(min(years) * 12, max(years) * 12 + 11)
    usable = years & frozenset(_stated(whole, reading.complete_from, until).years)
    if until or "last_year" in cells:
        return Years(usable, usable, years, {})
    part = usable & {part_year(cells.groupby("year")[measures(cells)].sum())}
    return Years(usable, usable - part, years, dict.fromkeys(part, _PART_YEAR))


def missing_years(period: Period, years: frozenset[int]) -> str:
    """Empty, or the start of a sentence that names the years of the period that are lacking."""
    if not (lacking := set(period.years) - years):
        return ""
    return f"the data do not cover {spans(lacking)} in full (complete: {spans(years) or 'none'})"
