"""Ages and years, as people and statistical offices write them."""

import re
from collections.abc import Sequence
from functools import lru_cache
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
        *("age nearest birthday", "age next birthday", "age nearest", "age ANB", "age ALB"),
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

_YEARS = (
    r"(?:\s?-?\s?(?:j(?:ä|ae)hrige?r?|jahren?|jahr|j\.|years?(?: old)?|yrs?|y|ans?|jaar|år"
    r"|anni|anno|años?|anos?|lat|let))?"
)
_WHOLE = r"'?\+?(\d{1,4})(?:[.,]0+)?"
_SINGLE_AGE = re.compile(rf"(?:y|age |alter )?{_WHOLE}{_YEARS}\.?")
_FIRST_AGE = re.compile(rf"y_lt1|(?:<|unter|under|less than) ?1{_YEARS}")
_OPEN_AGE = re.compile(
    rf"(\d{{1,3}}){_YEARS} ?(?:\+|(?:und|u\.|oder|and|or|&|of|en|et|ou|e|y) ?"
    rf"(?:mehr|älter|aelter|ä\.|over|older|more|above|ouder|plus|più|oltre|más)){_YEARS}"
    rf"|(?:y_ge|>=|≥|ab) ?(\d{{1,3}}){_YEARS}"
)
_UP_TO_AGE = re.compile(
    rf"(?:<=|≤|up to|bis) ?(\d{{1,3}}){_YEARS}"
    rf"|(\d{{1,3}}){_YEARS} (?:and|or|und|&) (?:under|younger|less|below|jünger)"
)
_BELOW_AGE = re.compile(rf"(?:y_lt|<|unter|under|less than) ?([1-9]\d?){_YEARS}")
_AGE_BAND = re.compile(
    rf"(?:y|from |age |\[)?(\d{{1,3}}){_YEARS} ?(?:[-‐‑–—−]|to|bis|tot|à|(?=,.*\)),)"
    rf"( unter| under| ?<|(?=.*\)$))? ?(\d{{1,3}}){_YEARS}[\])]?"
)
_UNKNOWN_AGE = {"unk", "unknown", "unbekannt", "alter unbekannt", "ohne angabe", "not stated"}
_SPAN = re.compile(r"(\d{4}) ?[-–/] ?(\d{4}|\d\d)")
_YEAR_END = re.compile(r"31[./]12[./](\d{4})|(\d{4})-12-31|12/31/(\d{4})")
_YEAR_START = re.compile(r"0?1[./]0?1[./](\d{4})|(\d{4})-01-01")


class Age(NamedTuple):
    """``kind`` is ``single``, ``open``, ``up_to``, ``band`` or ``unknown``."""

    years: int
    kind: str = "single"
    #: The last age of a band.
    last: int | None = None


class YearLabel(NamedTuple):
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


@lru_cache(maxsize=4096)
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
    if found := _UP_TO_AGE.fullmatch(text):
        return Age(int(found[1] or found[2]), "up_to")
    if found := _BELOW_AGE.fullmatch(text):
        return Age(0, "band", int(found[1]) - 1)
    if text in ("y_open", "open-ended age class"):
        return Age(-1, "open")
    if found := _AGE_BAND.fullmatch(text):
        first, last = int(found[1]), int(found[3]) - (found[2] is not None)
        return Age(first) if first == last else Age(first, "band", last) if first < last else None
    return Age(-1, "unknown") if text in _UNKNOWN_AGE else None


def ages_of(labels: Sequence[str]) -> list[Age | None]:
    """The ages of one column. In ``60–61`` beside ``61–62``, each band ends below its last age."""
    ages = [age_of(label) for label in labels]
    bands = [(age.years, age.last) for age in ages if age and age.last is not None]
    firsts = {age.years for age in ages if age and age.kind != "single"}
    touching = sum(last in firsts for _, last in bands)
    if touching <= sum(last + 1 in firsts and last not in firsts for _, last in bands):
        return ages
    return [_without_last(age) if age else None for age in ages]


def _without_last(age: Age) -> Age:
    if age.last is None:
        return age
    return Age(age.years) if age.last <= age.years + 1 else age._replace(last=age.last - 1)


@lru_cache(maxsize=4096)
def years_of(label: str) -> YearLabel | None:
    """A calendar year, a day at its edge, or a span such as ``2022/24``."""
    text, years = label.strip().removesuffix(" 00:00:00"), None
    if (year := whole_number(text)) is not None:
        years = YearLabel(year, year)
    elif found := re.fullmatch(r"(\d{4})([-+])", text):
        years = YearLabel(int(found[1]), int(found[1]), found[2])
    elif found := re.fullmatch(r"([12])[.,' \xa0](\d{3})", text):
        years = YearLabel(int(found[1] + found[2]), int(found[1] + found[2]))
    elif found := _SPAN.fullmatch(text):
        first, last = int(found[1]), int(found[2])
        years = YearLabel(first, last if len(found[2]) == 4 else first + (last - first) % 100)
    elif found := _YEAR_END.fullmatch(text) or _YEAR_START.fullmatch(text):
        year = int(next(filter(None, found.groups())))
        years = YearLabel(year, year, "end" if found.re is _YEAR_END else "start")
    plausible = years and FIRST_YEAR <= years.first <= years.last <= min(
        LAST_YEAR, years.first + 30
    )
    return years if plausible else None
