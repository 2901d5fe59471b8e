"""Ages and years, as people and statistical offices write them."""

import re
from typing import NamedTuple

from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR
from mortality_assets.sources.core.names import SEX_HEADERS

KEY_HEADERS = {
    "sex": SEX_HEADERS,
    "age": (
        *(
            "x",
            "y",
            "Alter",
            "Alter x",
            "age x",
            "ages",
            "attained age",
            "age last birthday",
            "agex",
        ),
        *("age in years", "age years", "Altersjahr", "Altersjahre", "vollendetes Alter"),
        *("Alter in Jahren", "erreichtes Alter", "Lebensalter"),
    ),
    "year": (
        *("calendar year", "observation year", "Jahr", "Kalenderjahr", "Beobachtungsjahr"),
        *("Berichtsjahr", "period", "Zeitraum", "Beobachtungszeitraum", "Stichtag", "année"),
    ),
    "birth_year": ("year of birth", "yob", "cohort", "Geburtsjahr", "Jahrgang", "Geburtsjahrgang"),
    "policy_year": ("Versicherungsjahr", "Vertragsjahr", "Policenjahr", "select year"),
}

_YEARS = r"(?:\s?-?\s?(?:j(?:ä|ae)hrige?r?|jahre?|j\.|years?(?: old)?|yrs?|ans?))?"
_WHOLE = r"'?\+?(\d{1,4})(?:[.,]0+)?"
_SINGLE_AGE = re.compile(rf"(?:y|age |alter )?{_WHOLE}{_YEARS}\.?")
_FIRST_AGE = re.compile(rf"y_lt1|(?:<|unter|under|less than) ?1{_YEARS}")
_OPEN_AGE = re.compile(
    rf"(\d{{1,3}}){_YEARS} ?(?:\+|(?:und|u\.|oder|and|or|&) ?"
    rf"(?:mehr|älter|aelter|ä\.|over|older|more|above)){_YEARS}"
    rf"|(?:y_ge|>=|≥|ab) ?(\d{{1,3}}){_YEARS}"
)
_AGE_BAND = re.compile(rf"y?(\d{{1,3}}){_YEARS} ?(?:-|–|to|bis( unter)?) ?(\d{{1,3}}){_YEARS}")
_UNKNOWN_AGE = {"unk", "unknown", "unbekannt", "alter unbekannt", "ohne angabe", "not stated"}
_SPAN = re.compile(r"(\d{4}) ?[-–/] ?(\d{4}|\d\d)")
_YEAR_END = re.compile(r"31[./]12[./](\d{4})|(\d{4})-12-31|12/31/(\d{4})")
_YEAR_START = re.compile(r"0?1[./]0?1[./](\d{4})|(\d{4})-01-01")


class Age(NamedTuple):
    """``kind`` is ``single``, ``open``, ``band`` or ``unknown``."""

    years: int
    kind: str = "single"


class Years(NamedTuple):
    first: int
    last: int
    #: ``start`` or ``end`` for a day of counting; ``-`` or ``+`` around a change of territory.
    mark: str = ""


def whole_number(text: str) -> int | None:
    if re.fullmatch(r"\d(?:[.,]\d{1,20})?[eE]\+?0{0,2}[0-3]", text):
        number = float(text.replace(",", "."))
        return int(number) if number.is_integer() else None
    found = re.fullmatch(_WHOLE, text)
    return int(found[1]) if found else None


def age_of(label: str) -> Age | None:
    text = " ".join(label[:60].lower().split())
    if (years := whole_number(text)) is not None:
        return Age(years)
    if found := _SINGLE_AGE.fullmatch(text):
        return Age(int(found[1]))
    if _FIRST_AGE.fullmatch(text):
        return Age(0)
    if found := _OPEN_AGE.fullmatch(text):
        return Age(int(found[1] or found[2]), "open")
    if text == "y_open":
        return Age(-1, "open")
    if found := _AGE_BAND.fullmatch(text):
        width = int(found[3]) - int(found[1]) + (not found[2])
        return Age(int(found[1]), "single" if width == 1 else "band")
    return Age(-1, "unknown") if text in _UNKNOWN_AGE else None


def years_of(label: str) -> Years | None:
    """A calendar year, a day at its edge, or a span such as ``2022/24``."""
    text, years = label.strip().removesuffix(" 00:00:00"), None
    if (year := whole_number(text)) is not None:
        years = Years(year, year)
    elif found := re.fullmatch(r"(\d{4})([-+])", text):
        years = Years(int(found[1]), int(found[1]), found[2])
    elif found := re.fullmatch(r"([12])[.,' \xa0](\d{3})", text):
        years = Years(int(found[1] + found[2]), int(found[1] + found[2]))
    elif found := _SPAN.fullmatch(text):
        first, last = int(found[1]), int(found[2])
        years = Years(first, last if len(found[2]) == 4 else first + (last - first) % 100)
    elif found := _YEAR_END.fullmatch(text) or _YEAR_START.fullmatch(text):
        year = int(next(filter(None, found.groups())))
        years = Years(year, year, "end" if found.re is _YEAR_END else "start")
    plausible = years and FIRST_YEAR <= years.first <= years.last <= min(
        LAST_YEAR, years.first + 30
    )
    return years if plausible else None
