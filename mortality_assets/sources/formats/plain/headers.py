"""What a header says: a name, and perhaps a sex, a year and a unit. It may have several rows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from mortality_assets.sources.core.codes import sex_of, sexes_of_heading
from mortality_assets.sources.core.grid import is_figure
from mortality_assets.sources.core.keys import years_of
from mortality_assets.sources.core.layout import UNNAMED, UNUSED, Column, Request
from mortality_assets.sources.core.names import BRACKETS, key, words
from mortality_assets.sources.core.units import split_unit
from mortality_assets.study.reading import Reading

#: The label of a year in a header, until it is known whether it is a calendar or a birth year.
ACROSS = "#across"
#: A life table's functions and commutation columns. Their case matters.
SYMBOL = re.compile(r"(?:12|e°|°)?([a-zäA-Zµμ])[°˚]? ?[_(]? ?([xy])\)?")

#: Words that say nothing new of a column's figures.
_PLAIN = """a an in of the by per at and im der die des am je und x y n no nr years year jahre
jahren jahr yrs yr pa anzahl count counts number numbers personen person persons lives life policy
policies personyears stueck ziffer rate central zentral initial mean mittel mid raw roh crude
observed beobachtet actual graduated ausgeglichen smoothed total absolut absolute eur euro usd chf
gbp all causes age alter qx qy mx q probability annual"""
_PLAIN_WORDS = frozenset(_PLAIN.split())
_MONEY = re.compile(r"[€$£]|\b(eur|euro|usd|chf|gbp)\b", re.I)
_OTHER_FIGURES = re.compile(
    r"expected|erwartet|rechnungsm|cumul|kumul|amount|summe|\blog|\bln\b", re.I
)


def is_plain(text: str) -> bool:
    """Such as ``(years)``, ``Anzahl``, a footnote's number or a year."""
    return all(
        word in _PLAIN_WORDS or len(word) == 1 or (word.isdigit() and not word.endswith("000"))
        for word in words(text)
    )


def is_unit(cell: str) -> bool:
    """Whether a cell states a unit and nothing else."""
    stated = split_unit(cell)
    has_word = re.search(r"year|jahr|anzahl|count|number|person|lives", cell, re.I)
    return bool(stated.has_unit or has_word) and is_plain(stated.rest)


class Headers:
    def __init__(self, request: Request, reading: Reading) -> None:
        self.request, self.reading = request, reading
        self.mapped = request.vocabulary.facing(reading.columns)
        self._by_key = {key(h): name for name, h in self.mapped.items() if h[:1] != "#"}
        self._sexes = next((c for name, c in reading.codes.items() if key(name) == "sex"), None)
        self.cell = lru_cache(maxsize=4096)(self._cell)

    def score(self, cells: Sequence[str]) -> int:
        """How many of our columns a row names."""
        return len(self.names(cells))

    def names(self, cells: Sequence[str]) -> set[str]:
        texts = (cell for cell in cells if cell and not is_figure(cell))
        names = (self._mapped_name(c) or ((found := self.cell(c)) and found.name) for c in texts)
        return {name for name in names if name} - {UNUSED}

    def _mapped_name(self, cell: str) -> str | None:
        stems = self.stems(cell) if self._by_key and 0 < len(cell) <= 200 else ()
        return next(filter(None, (self._by_key.get(key(stem)) for stem in stems)), None)

    def stems(self, header: str) -> list[str]:
        """A header as it is, and without its unit and its sex."""
        rest = split_unit(header).rest
        return [header, rest, *(stem for stem, _ in self._splits(rest))]

    def _splits(self, text: str) -> list[tuple[str, dict[str, str]]]:
        """Each way to read a text as a name and a sex or a year, or both."""
        if SYMBOL.fullmatch(text):
            return []
        parts = words(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-z])(?=\d{4}$)", " ", text))
        years = [part for part in parts if len(part) == 4 and years_of(part)]
        ways: list[tuple[tuple[str, ...], dict[str, str]]] = [(parts, {})]
        if len(years) == 1:
            ways.append((tuple(part for part in parts if part != years[0]), {ACROSS: years[0]}))
        splits = []
        for rest, year in ways:
            sexes = [(i, sex_of(part, self._sexes)) for i, part in enumerate(rest)]
            splits += [
                (" ".join(rest[:i] + rest[i + 1 :]), {**year, "sex": s}) for i, s in sexes if s
            ]
            splits += [(" ".join(rest), year)] if year else []
        return splits

    def sex(self, cell: str) -> str | None:
        """The sex, if a cell names nothing else."""
        rest = re.sub(r"(?i)geschlecht|sex\b|gender|lives|personen", "", split_unit(cell).rest)
        only_sexes = all(sex_of(w) or w in ("and", "und", "unisex", "tafel") for w in words(rest))
        return (
            sex_of(cell, self._sexes)
            or sex_of(rest)
            or (only_sexes and sexes_of_heading(rest))
            or None
        )

    def _named(self, text: str) -> tuple[str, dict[str, str]] | None:
        name_of = self.request.vocabulary.exact_name
        if name := name_of(text):
            return name, {}
        for stem, labels in self._splits(text):
            name = name_of(stem) if stem else UNNAMED
            if name and self.request.is_figure(name):
                return name, labels
            if name == self.request.axis and "sex" in labels:
                return name, {}
        return (UNNAMED, {"sex": sex}) if (sex := self.sex(text)) else None

    def _cell(self, header: str) -> Column | None:
        """One cell's meaning by our vocabulary, at position 0."""
        if not header or len(header) > 200 or is_figure(header):
            return None
        text = re.sub(r"\s*(\d\)|[*†¹²³]+)$", "", header) if "(" not in header else header
        text = text if split_unit(text)[1:] == split_unit(header)[1:] else header
        rest, brackets = split_unit(text).rest, ""
        found = self._named(rest)
        if not found and not SYMBOL.fullmatch(rest):
            found, brackets = self._named(BRACKETS.sub(" ", rest)), " ".join(BRACKETS.findall(rest))
        if not found:
            return Column(0, UNUSED, header) if SYMBOL.fullmatch(rest) else None
        return self.qualified(Column(0, found[0], header, found[1]), [header], [brackets])

    def qualified(
        self, column: Column, parts: Sequence[str], others: Sequence[str]
    ) -> Column | None:
        """With the unit that the parts state, and what is not understood of the others."""
        stated = split_unit(" ".join(part for part in parts if split_unit(part).has_unit))
        if not self.request.is_figure(column.name):
            return None if stated.has_unit else column
        unit = stated.unit(self.request.is_rate(column.name))
        if unit is None or (unit.per_year != 1 and not column.name.startswith("exposure")):
            return None  # "Deaths per 1000" are no deaths, and no rate counts in months.
        labels = dict(column.labels)
        unknown = [column.qualifier]
        for text in others:
            if sex := sexes_of_heading(text):
                labels.setdefault("sex", sex)
            rest = " ".join(w for w in words(split_unit(text).rest) if not sex_of(w))
            is_central = column.name == "q" and re.search("[cz]entral", rest)
            if (
                is_central
                or not is_plain(rest)
                or (_MONEY.search(text) and "amount" not in column.name)
            ):
                unknown.append(text)
        return replace(
            column,
            labels=labels,
            power=unit.power or None,
            per_year=unit.per_year,
            qualifier=" ".join(filter(None, unknown)),
        )

    def column(self, position: int, parts: Sequence[str]) -> Column:
        """The meaning of a header with these rows. Its name is empty if it is none of ours."""
        header = " / ".join(parts)
        labels: dict[str, str] = {}
        for part in parts:
            found = [sex for _, said in self._splits(part) if (sex := said.get("sex"))]
            sex = (
                self.sex(part) or sexes_of_heading(part) or (found[0] if len(found) == 1 else None)
            )
            labels |= {"sex": sex} if sex else {ACROSS: part} if years_of(part) else {}
        found_column = self._stacked(parts, labels)
        if found_column is None:
            return Column(position, "", header, labels)
        return replace(found_column, position=position, header=header)

    def _stacked(self, parts: Sequence[str], labels: dict[str, str]) -> Column | None:
        if len(parts) == 1 and not years_of(parts[0]):
            return self.cell(parts[0])
        named = {part: c for part in parts if (c := self.cell(part)) and c.name != UNNAMED}
        only_labels = [part for part in parts if part not in named and self._is_label(part)]
        texts = [p for p in parts if p not in only_labels and (p in named or not is_unit(p))]
        if only_labels:  # "Sex" above "male", or "Year" above 2020, is a caption.
            above = parts[: parts.index(only_labels[-1])]
            texts = [p for p in texts if p not in above or not self._is_caption(named.get(p))]
        for text in (" ".join(texts), " ".join(reversed(texts)), *reversed(texts)):
            column = self.cell(text)
            if column and column.name != UNNAMED:
                at = texts.index(text) if text in texts else None
                others = [] if at is None else [*filter(_OTHER_FIGURES.search, texts[:at])]
                others += [] if at is None else [p for p in texts[at + 1 :] if p not in named]
                if self.request.is_figure(column.name):
                    column = replace(column, labels=labels | dict(column.labels))
                return self.qualified(column, parts, others)
        last = next((part for part in reversed(parts) if not is_unit(part)), "")
        if last in only_labels:
            return self.qualified(Column(0, UNNAMED, "", labels), parts, [])
        return None

    def _is_label(self, part: str) -> bool:
        return bool(years_of(part) or ((column := self.cell(part)) and column.name == UNNAMED))

    def _is_caption(self, column: Column | None) -> bool:
        return column is not None and column.name in ("sex", "year", "birth_year")
