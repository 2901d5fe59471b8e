"""Units, as headers, titles and footnotes state them."""

import re
from functools import lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    """A figure is multiplied by 10 ** ``power``, and divided by ``per_year``."""

    power: int = 0
    per_year: float = 1.0


#: By their names in the settings ``unit`` and ``units``.
UNITS = {
    "one": Unit(),
    "percent": Unit(-2),
    "permille": Unit(-3),
    "per-10000": Unit(-4),
    "per-100000": Unit(-5),
    "thousands": Unit(3),
    "millions": Unit(6),
    "years": Unit(),
    "months": Unit(0, 12),
    "weeks": Unit(0, 365.25 / 7),
    "days": Unit(0, 365.25),
}

_TEN = (
    r"(1(?:[ ,.'’\xa0]?0){2,6}(?![,.'’]?\d| 0)|10 ?(?:\^|\*\*) ?[-−]?[2-6]|10⁻?[²³⁴⁵⁶]|1e-?[2-6])"
)
_START, _END = r"(?<![^\W\d_])", r"(?![^\W\d_])"
_PER = rf"{_START}(?:per|je|pro|pour|auf)[ _-]?"
_TIME = rf"{_START}(?:person|life|policy|personen|vertrags)?[ _-]?"
#: A number whose meaning is "times", which scales rates down and counts up.
_TIMES = (
    rf"^{_TEN} ?[*·×x]? ?(?=[qmµμ]{_END}|[qm][xy]|death (?:rate|prob))",
    rf"(?:[*·×]|{_START}(?:x|times|mal|multiplied by|multipliziert mit)|(?<=\bq[xy])x)[ _]?{_TEN}",
    rf"(?:(?<=^q)|(?<=^q[xy]))_?{_TEN}$",
    rf"(?:{_START}in[ _]{_TEN}s?|\( ?{_TEN}s? ?\))",
)
_PATTERNS = {
    "permille": rf"‰|promille|(?:per|pour)[ _-]?mille?{_END}|{_PER}(?:thousand|tausend)|\bo/oo\b",
    "percent": rf"%|prozent|per[ _-]?cent(?:age)?|{_START}pct{_END}|\bv\. ?H\.",
    "per-10000": rf"basis[ _]?(?:points|punkten?)|{_START}bps{_END}",
    "thousands": rf"{_START}(?:thousands?|tausend(?:en)?|tsd\.?){_END}|['’]000s?\b|\(000s?\)"
    rf"|{_START}[kt](?:eur|euro|usd|chf|gbp|[€$£]){_END}|[€$£] ?000s?\b",
    "millions": rf"{_START}(?:millions?|millionen|mio\.?){_END}",
    "months": rf"{_TIME}(?:months|monaten?){_END}",
    "weeks": rf"{_TIME}(?:weeks|wochen){_END}",
    "days": rf"{_TIME}(?:days|tagen?){_END}",
}


def _exponent(text: str) -> int:
    if text[-1] == "0":
        return text.count("0")
    return int(text[-1].translate(str.maketrans("²³⁴⁵⁶", "23456")))


def _cut(pattern: str, text: str) -> tuple[str, re.Match[str] | None]:
    found = re.search(rf"(?:{_START}in[ _])?(?:{pattern})", text, re.I)
    return (f"{text[: found.start()]} {text[found.end() :]}" if found else text), found


class Stated(NamedTuple):
    """A text without its unit, and what the unit means for a rate and for a count."""

    rest: str
    #: None if the unit cannot be a rate's, or a count's.
    of_rate: Unit | None
    of_count: Unit | None

    @property
    def has_unit(self) -> bool:
        return (self.of_rate, self.of_count) != (Unit(), Unit())

    def unit(self, is_rate: bool) -> Unit | None:
        return self.of_rate if is_rate else self.of_count


@lru_cache(maxsize=4096)
def split_unit(text: str) -> Stated:
    rate: Unit | None = Unit()
    count: Unit | None = Unit()
    for pattern in (rf"(?:{_PER}|/ ?){_TEN}", rf"{_PER}(million)", *_TIMES):
        rest, found = _cut(pattern, text)
        if found:
            power = _exponent(next(filter(None, found.groups())).replace("illion", "6")[-9:])
            rate, count = Unit(-power), Unit(power) if pattern in _TIMES else None
            text = rest
            break
    for name, pattern in _PATTERNS.items():
        text, found = _cut(pattern, text)
        if found and (unit := UNITS[name]).power < 0:
            rate, count = unit, None
        elif found:
            rate = None
            count = count and Unit(unit.power or count.power, max(unit.per_year, count.per_year))
    return Stated(text.strip(), rate, count)
