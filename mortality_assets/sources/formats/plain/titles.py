"""What titles, footnotes and the brackets in a header say of the figures."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mortality_assets.message import say
from mortality_assets.sources.core.codes import sex_of
from mortality_assets.sources.core.keys import years_of
from mortality_assets.sources.core.layout import UNNAMED, Column
from mortality_assets.sources.core.names import BRACKETS, key, listed, shown, words
from mortality_assets.sources.core.remarks import Question, assume
from mortality_assets.sources.core.units import UNITS, Unit, split_unit
from mortality_assets.sources.formats.plain.headers import ACROSS, Headers, is_plain
from mortality_assets.sources.formats.stated import age_basis_in

_OF_ALL = re.compile(
    r"^\W{0,3}(in|per|je|pro|x|×|unit|einheit)\b|values|figures|angaben|werte", re.I
)
_OF_RATES = re.compile(
    r"\bq[xy]?\b|rates?\b|mortality|probabilit|taux|sterb|trend|improvem|table|tafel", re.I
)
#: Such as "80 % of the table" or "at 2.3 percent interest".
_A_SHARE = re.compile(r"\d\s?(?:[%‰]|per\s?cent|prozent)|interest|zins", re.I)
_A_DURATION = re.compile(
    r"\d\s?-?\s?(?:months|monate|weeks|wochen|days|tage|mio|million|thousand)", re.I
)
_BIRTH = re.compile(
    r"(year of birth|birth.?year|born|cohort|generation|geburtsjahr|jahrg[aä]ng|kohorte)", re.I
)
_MAY_BE_A_UNIT = re.compile(
    r"000|10\W|\b(per|je|pro|log|ln|bp|basis points)\b|\d\W?(year|jahr)|month|[cz]entral", re.I
)

_USUAL_AGE = re.compile(
    r"completed|vollendet|exact|attained|erreicht|x-ten geburtstag|last birthday", re.I
)
_SCALED = re.compile(
    r"(scaled|factor|faktor|divided|multipl)\D{0,20}1[ ,.]?000(?![ ,.]?\d)|mille\b", re.I
)
_OTHER_SPAN = re.compile(
    r"\b(monthly|quarterly|monatliche?) (\w+ )?(rates?|probabilit|sterb)", re.I
)


def speaks_of_birth_years(texts: Sequence[str]) -> bool:
    return any(_BIRTH.search(text[:300]) for text in texts)


def exposure_kind(columns: Sequence[Column], texts: Sequence[str]) -> str | None:
    """``central`` or ``initial``, if the header says so, or else a title or a footnote."""
    headers = " ".join(column.header for column in columns if column.name == "exposure")
    phrases = re.findall(r"(?i)\w+ expos|expos\w+ (?:is|are) \w+", " ".join(texts))
    for text in (headers, " ".join(phrases)):
        kinds = {
            found.lower().replace("z", "c") for found in re.findall(r"(?i)[cz]entral|initial", text)
        }
        if len(kinds) == 1:
            return kinds.pop()
    return None


def year_in(texts: Sequence[str]) -> str | None:
    """The year or period that the last of these texts with any names, if it names only one."""
    for text in reversed(texts):
        found = re.findall(r"(?<![\d.])\d{4}(?: ?[-–/] ?(?:\d{4}|\d\d))?(?!\d)", text[:300])
        if years := {each for each in found if years_of(each)}:
            return years.pop() if len(years) == 1 else None
    return None


def with_years(
    place: str, columns: list[Column], texts: Sequence[str], headers: Headers
) -> list[Column]:
    """Years that head columns are calendar years or birth years."""
    years = [column.labels[ACROSS] for column in columns if ACROSS in column.labels]
    stated = "birth_year" if speaks_of_birth_years(texts) else headers.request.across
    across = headers.reading.across or stated
    if years and not across:
        raise Question(
            place,
            f"the columns {listed(years, 3)} could be calendar years or birth years.",
            {"across": "year"},
            {"across": "birth_year"},
        )
    return [
        replace(c, labels={str(across) if k == ACROSS else k: v for k, v in c.labels.items()})
        for c in columns
    ]


def _names_in(clause: str, headers: Headers) -> set[str]:
    said = words(clause)
    phrases = (" ".join(said[i : i + n]) for n in (1, 2, 3) for i in range(len(said)))
    names = (headers.request.vocabulary.exact_name(p) for p in phrases if len(p) > 2)
    found = {name for name in names if name in headers.request.measures}
    return (
        {f"{n}_amount" for n in ("exposure", "deaths")}
        if {"amounts", "summen", "betraege", "eur", "usd"} & set(said)
        else found
    )


def _is_unit_of(clause: str, column: Column, headers: Headers) -> bool | None:
    """Whether the unit in a clause is this column's. None if the clause does not tell."""
    stated = split_unit(clause)
    if headers.request.is_rate(column.name):
        is_bare = is_plain(" ".join(word for word in words(stated.rest) if not sex_of(word)))
        return bool(is_bare or _OF_ALL.search(clause) or _OF_RATES.search(clause)) or None
    names = _names_in(stated.rest, headers)
    is_time = stated.of_count is not None and stated.of_count.per_year != 1
    if _A_DURATION.search(clause) or (is_time and column.name != "exposure"):
        return False
    if names or is_time or _OF_RATES.search(clause):
        return column.name in names
    return None if _OF_ALL.search(clause) or is_plain(stated.rest) or not stated.of_rate else False


def _unit_in(place: str, texts: Sequence[str], column: Column, headers: Headers) -> Unit | None:
    """The unit that a title or a footnote gives to this column. The last one holds."""
    request = headers.request
    for text in reversed([text for text in texts if len(text) < 300]):
        unsure = None
        for clause in reversed([text, *re.split(r"[;,] |\. ", text)]):
            unit = split_unit(clause).unit(request.is_rate(column.name))
            if unit in (None, Unit()) or _A_SHARE.search(clause):
                continue
            if applies := _is_unit_of(clause, column, headers):
                return unit
            unsure = unsure or (unit if applies is None else None)
        is_rate = request.is_rate(column.name)
        if is_rate and not split_unit(text).has_unit and _SCALED.search(text):
            unsure = UNITS["permille"]
        if unsure and not _A_SHARE.search(text) and not _names_in(text, headers) - {column.name}:
            name = column.header if column.name == UNNAMED else column.name
            choices = [*(each for each, unit in UNITS.items() if unit == unsure), "one"]
            raise Question(
                place,
                f"{shown(text)} states a unit, but not whether it is that of {shown(name)}.",
                *({"units": {**headers.reading.units, name: each}} for each in choices),
            )
    return None


def account_for_words(
    place: str, columns: Sequence[Column], titles: Sequence[str], headers: Headers
) -> None:
    """Warn of words that may mean other ages, or rates for another span of time."""
    request = headers.request
    for column in (column for column in columns if column.name == request.axis):
        said = " ".join(BRACKETS.findall(column.header))
        if not (is_plain(said) or _USUAL_AGE.search(said) or age_basis_in(column.header)):
            message = say(
                "The ages are read as they stand, though their header is {header}. If they are "
                "not completed years, see that 'age_basis' says so.",
                header=shown(column.header),
            )
            assume(place, message)
    for title in titles if any(request.is_rate(column.name) for column in columns) else ():
        if _OTHER_SPAN.search(title[:300]):
            message = say(
                "The rates are read as yearly ones, though the title is {title}.",
                title=shown(title),
            )
            assume(place, message)


def _account_for_qualifier(place: str, column: Column, headers: Headers) -> None:
    is_rate = headers.request.is_rate(column.name)
    if is_rate and not _MAY_BE_A_UNIT.search(column.qualifier):
        message = say(
            "The column {header} is read as plain rates, though {words} is not understood.",
            header=shown(column.header),
            words=shown(column.qualifier),
        )
        assume(place, message)
    elif not (is_rate and headers.reading.unit):
        raise Question(
            place,
            f"in the header {shown(column.header)}, {shown(column.qualifier)} is not understood. "
            f"If the column holds something other than '{column.name}', name the right one in "
            "'columns'. Otherwise give its unit, which is \"one\" for plain figures.",
            {"units": {**headers.reading.units, column.name: "one"}},
        )


def with_units(
    place: str, columns: list[Column], texts: Sequence[str], headers: Headers
) -> list[Column]:
    """A header's own unit comes first, then the setting ``unit``, then a title's."""
    request, reading = headers.request, headers.reading
    settled = {key(name) for name in reading.units}
    changed = []
    for column in columns:
        names = {column.name, column.header, *(request.rates if column.name == UNNAMED else ())}
        if request.is_figure(column.name) and settled.isdisjoint(map(key, names)):
            if column.qualifier:
                _account_for_qualifier(place, column, headers)
            has_unit = column.power or column.per_year != 1
            if not has_unit and not (reading.unit and request.is_rate(column.name)):
                unit = _unit_in(place, texts, column, headers) or Unit()
                column = replace(column, power=unit.power or None, per_year=unit.per_year)
        changed.append(column)
    return changed
