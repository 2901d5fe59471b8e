"""Labels and codes: sexes, totals, and the marks for a missing value."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mortality_assets.model.partition import Sex
from mortality_assets.sources.core.names import folded, key, words

#: Ends the text of a fraction that a workbook stored as a number, so it has a decimal point
#: whatever the text cells around it have.
STORED = "e0"
#: Ends a number that its cell's format shows in another unit, such as 0.0085 as 0.85 %. The
#: header's unit then speaks of what is shown, and does not apply again.
SCALED = "e-000"
_STORED = re.compile(rf"(-?\d+\.\d+){STORED}|(-?[\d.]+){SCALED}")
#: Stands for a formula that was saved without its value.
UNCALCULATED = "=formula"

#: In lower case.
MISSING = frozenset(
    {"", ".", "..", "...", "…", ":", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "<na>"}
    | {"#n/a", "#nv", "\\n", "k.a.", "k. a.", "(null)"}
)
DASHES = frozenset({"-", "–", "—", "--"})

_TOTALS = frozenset(
    {"total", "totals", "grandtotal", "subtotal", "sum", "summe", "zwischensumme", "gesamt"}
    | {"insgesamt", "zusammen", "gesamtsumme", "gesamtergebnis", "ergebnis", "allages"}
    | {"all", "alle"}
)
_ALL = _TOTALS | {"any", "both", "beide", "overall", "combined", "aggregate", "unismoke"}
_SEX_CODES: dict[Sex, str] = {
    "male": "m male males men maennlich mannlich maennl maenner mann herr homme hommes man "
    "maennliches maennliche maennlicher mannen",
    "female": "f w female females woman women weiblich weibl frauen frau femme femmes "
    "weibliches weibliche weiblicher vrouwen",
    "all": "all t total both bothsexes unisex insgesamt gesamt zusammen alle",
}
_SEXES = {code: sex for sex, codes in _SEX_CODES.items() for code in codes.split()}


class Labels(NamedTuple):
    """A column as its distinct texts, and each row's position among them. Empty is ``""``."""

    positions: NDArray[np.int32]
    texts: list[str]


def as_written(text: str) -> str:
    stored = text.endswith((STORED, SCALED)) and _STORED.fullmatch(text)
    return stored[1] or stored[2] if stored else text


def labels(column: pa.Array) -> Labels:
    """Two positions may hold the same text, where cells differed only in their padding."""
    if not pa.types.is_dictionary(column.type):
        column = pc.dictionary_encode(column)
    values = column.dictionary.cast(pa.string()).to_pylist()
    texts = [as_written((value or "").strip()) for value in values]
    positions = column.indices.cast(pa.int32())
    if positions.null_count:
        positions = positions.fill_null(len(texts))
        texts.append("")
    return Labels(positions.to_numpy(), texts)


def codes_for(maps: Mapping[str, Mapping[str, str]], *names: str) -> dict[str, str]:
    """The user's codes for a column, which ``codes`` may call by any of its names."""
    wanted = {key(name) for name in names}
    return {c: m for name, codes in maps.items() if key(name) in wanted for c, m in codes.items()}


def decoded(text: str, codes: Mapping[str, str]) -> str:
    """What the user's map says a code means; else the code itself."""
    if text in codes:
        return codes[text]
    return next((meaning for code, meaning in codes.items() if _same(code, text)), text)


def _same(code: str, text: str) -> bool:
    """Case makes no difference, nor do the zeros in ``01`` and ``1.0``."""
    numbers = [re.fullmatch(r"0*(\d+?)(?:[.,]0+)?", each) for each in (code, text)]
    if numbers[0] and numbers[1]:
        return numbers[0][1] == numbers[1][1]
    return folded(code) == folded(text)


def sex_of(text: str, codes: Mapping[str, str] | None = None) -> Sex | None:
    """The sex that a code stands for, if we or the user's map know it."""
    return _SEXES.get(key(decoded(text, codes or {})))


def sex_named_in(*titles: str) -> Sex | None:
    """The sex that titles speak of, if they name one and not the other."""
    found = {word for title in titles for word in words(title[:300]) if len(word) > 2}
    named = {_SEXES.get(word) for word in found - {"man", "mann", "herr", "frau"}}
    named -= {None, "all"}
    return named.pop() if len(named) == 1 else None


def sexes_of_heading(text: str) -> Sex | None:
    """The one sex that a heading names, or ``all`` if it names both together."""
    said = {_SEXES.get(word) for word in words(text[:300]) if len(word) > 3 or word == "men"}
    is_both = {"male", "female"} <= said or re.search("unisex|both sexes", text, re.I)
    return "all" if is_both else sex_named_in(text)


def may_be_total(label: str) -> bool:
    """Whether a label could stand for all others of its column, such as ``All products``."""
    is_blank = label.lower() in MISSING | DASHES or label == "*"
    said = words(label[:100])
    return is_blank or is_total(label) or any(w in _ALL or w.startswith("gesamt") for w in said)


def is_total(text: str) -> bool:
    """Such as ``Total``, ``Summe Männer`` or ``Insgesamt (2020)``."""
    found = words(text[:100])
    others = [w for w in found if w not in _TOTALS and w not in _SEXES and not w.isdigit()]
    return key(text[:100]) in _TOTALS or (not others and not _TOTALS.isdisjoint(found))
