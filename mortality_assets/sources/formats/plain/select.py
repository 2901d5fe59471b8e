"""Select tables with a column for each duration."""

import re
from dataclasses import replace

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.sources.core.layout import SELECT_YEAR, UNUSED, Column
from mortality_assets.sources.core.names import shown
from mortality_assets.sources.core.remarks import Question, assume
from mortality_assets.sources.core.units import split_unit
from mortality_assets.sources.formats.plain.headers import Headers

_Q = r"q_?[({]?"
#: q[x]+1 is by issue age, and q[x−1]+1 by attained age.
_SYMBOL = re.compile(rf"{_Q}\[[xy](?P<attained>[-−–]\d+)?\](?:\+(?P<years>\d+))?[)}}]?")
_NUMBERED = re.compile(
    r"(?:q_?)?(?P<word>(?:select|policy)?_?(?:year|duration|dur\.?|dauer|jahr|vj|t=?)s?)?_?"
    r"(?P<years>\d{1,2})(?P<open>\+|andover|andlater)?"
)
_ULTIMATE_SYMBOL = re.compile(rf"{_Q}[xy](?:\+(\d+))?[)}}]?")
_ULTIMATE = re.compile(rf"(?:q_?)?(?:ult\.?|ultimate|ultimo)|{_ULTIMATE_SYMBOL.pattern}")
_ISSUE_AGE = re.compile(r"iss(ue|\.)?\W*_?age|entry|at (issue|selection)|eintritt|\[[xy]\]$", re.I)
_ATTAINED_AGE = re.compile(r"att(ained|\.)?\W*_?age|erreicht|^x ?\+ ?\d+$", re.I)


def _bare(parts: list[str]) -> str:
    return re.sub(r"[\s()]", "", split_unit(parts[-1]).rest.lower()) if parts else ""


def with_durations(
    place: str, columns: list[Column], parts: list[list[str]], headers: Headers
) -> list[Column]:
    """The columns, with those of a select table labelled by their policy years."""
    texts = [_bare(each) for each in parts]
    symbols = {i: m for i, text in enumerate(texts) if (m := _SYMBOL.fullmatch(text))}
    found = symbols or {i: m for i, text in enumerate(texts) if (m := _NUMBERED.fullmatch(text))}
    ultimate = [i for i, text in enumerate(texts) if _ULTIMATE.fullmatch(text)]
    ultimate += [i for i in found if not symbols and found[i]["open"]]
    years = {i: int(match["years"] or 0) for i, match in found.items() if i not in ultimate}
    first = min(years.values(), default=None)
    # A lone q[x] is an ordinary rate, and a lone number is no run of durations.
    if first not in (0, 1) or len(set(years.values())) + bool(ultimate) < 2:
        return columns
    others = [c for c in columns if c.position not in years and c.position not in ultimate]
    issue = [c.position for c in others if _ISSUE_AGE.search(c.header)]
    attained = [c.position for c in others if _ATTAINED_AGE.search(c.header)]
    stated = "issue" if issue else "attained" if attained and attained[0] < min(years) else None
    if symbols:
        stated = "attained" if any(match["attained"] for match in symbols.values()) else "issue"
    rows = headers.reading.select_ages or stated or _unstated(place, first)
    ages = issue if rows == "issue" else attained
    changed = {}
    for column in others:
        if column.position in ages:
            changed[column.position] = Column(column.position, "age", column.header)
        elif column.position in attained:
            changed[column.position] = Column(column.position, UNUSED, column.header)
    for position in [*years, *ultimate]:
        year = years[position] - first + 1 if position in years else 0
        label = (
            {SELECT_YEAR: str(year)}
            if rows == "issue"
            else {"duration": str(year - 1) if year else ""}
        )
        if rows == "issue" and (symbol := _ULTIMATE_SYMBOL.fullmatch(texts[position])):
            offset = int(symbol[1] or 0)
            if offset not in (0, max(years.values()) - first + 1):
                raise InputError(
                    f"{place}: the column {shown(columns[position].header)} does not follow the "
                    "last select year. Give a column for each year before it."
                )
            label = label if offset else {}  # Plain qx is the rate at the row's own age.
        sex = {name: text for name, text in columns[position].labels.items() if name == "sex"}
        rate = Column(position, "q", columns[position].header, sex | label)
        changed[position] = headers.qualified(rate, parts[position], []) or replace(rate, name="")
    return [changed.get(column.position, column) for column in columns]


def _unstated(place: str, first: int) -> str:
    """American tables count policy years from 1 along the issue age. Others differ."""
    if first == 0:
        raise Question(
            place,
            "the rows of this select table could be ages at issue or attained ages.",
            {"select_ages": "issue"},
            {"select_ages": "attained"},
        )
    assume(
        place,
        say(
            "The rows of the select table are taken as ages at issue. If they are attained ages, "
            'set select_ages = "attained".'
        ),
    )
    return "issue"
