"""What a file states of its basis: in columns, in keywords like ``order=1``, or in a title."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from mortality_assets.errors import InputError, placed
from mortality_assets.model.basis import AgeBasis, Basis
from mortality_assets.model.partition import FIRST_YEAR, LAST_YEAR
from mortality_assets.sources.core.names import shown, words

#: The columns that may state a part of the basis, and that part.
COLUMNS = {name: name for name in ("decrement", "order", "base_year", "age_basis")}
COLUMNS |= {"age_changes_on": "age_changes_on", "weighted_by": "weight"}
_CHOICES: dict[str, Mapping[str, Any]] = {
    "order": {"1": 1, "2": 2},
    "select": {"true": True, "false": False},
    "weight": {"count": "count", "amount": "amount"},
}
_YEARS = {"base_year": float, "birth_year": int}
PARTS = ("decrement", "age_basis", "age_changes_on", *_CHOICES, *_YEARS)
_AGE_WORDS: dict[AgeBasis, str] = {
    "nearest": r"\bANB\b|(?i:age\W+nearest\b|nearest birthday)",
    "last": r"\bALB\b|Basis: Age Last Birthday",
    "next": r"\bAN?XB\b|(?i:next birthday)",
    "exact": r"(?i:\bage exact\b)",
}


_RATES = r"(rates?|tables?|probabilit\w+)"
_DECREMENT_WORDS = {
    "death": r"mortalit|death|sterb|\btod",
    "lapse": rf"\b(lapse|surrender|withdrawal) {_RATES}|\bstorno ?(quote|rate|tafel|wahrsch)",
    "disability": r"\bdisability (incidence|inception)|\binvalidisierung",
}


def _value(part: str, text: str) -> Any:
    if part in _CHOICES:
        return _CHOICES[part][text.lower().removesuffix(".0")]
    if part in _YEARS:
        year = float(text.replace(",", "."))
        if not FIRST_YEAR <= year <= LAST_YEAR:
            raise ValueError(text)
        return _YEARS[part](year)
    return text


def basis_from(place: str, texts: Mapping[str, str]) -> Basis:
    """From the text of each part, under its name."""
    parts = {}
    for part, text in texts.items():
        try:
            parts[part] = _value(part, text.strip())
        except (KeyError, ValueError):
            wanted = " or ".join(_CHOICES.get(part, ["a calendar year"]))
            raise InputError(f"{place}: {part} is {shown(text)}. Give {wanted}.") from None
    with placed(place):
        return Basis(**parts)


def basis_in(place: str, texts: Iterable[str]) -> Basis:
    """From those of the texts that are like ``order=1``, or ``Basis: order=1; weight=count``."""
    items = (item for text in texts for item in text.removeprefix("Basis:").split(";"))
    found = filter(None, (re.fullmatch(r"(\w+)=(.+)", item.strip()) for item in items))
    named = {COLUMNS.get(item[1], item[1]): item[2] for item in found}
    return basis_from(place, {part: text for part, text in named.items() if part in PARTS})


def decrement_in(*places: Iterable[str]) -> str | None:
    """A decrement other than death, if the first of these places that names any names only it."""
    for texts in places:
        text = " ; ".join(" ".join(words(each[:500])) for each in texts)
        if named := [name for name, mark in _DECREMENT_WORDS.items() if re.search(mark, text)]:
            return named[0] if len(named) == 1 and named != ["death"] else None
    return None


def age_basis_in(*titles: str) -> AgeBasis | None:
    """The way of counting age that titles name, if they name one only.

    "Age last birthday" alone is also said of completed years, so it takes the abbreviation.
    """
    text = " ".join(title[:500] for title in titles).replace("_", " ")
    named = [basis for basis, mark in _AGE_WORDS.items() if re.search(mark, text)]
    return named[0] if len(named) == 1 else None
