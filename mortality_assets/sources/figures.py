"""Figures by sex, age and year from files of any layout, each with the place it came from."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.model.arrays import Floats
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.sources.core import limits
from mortality_assets.sources.core.body import Body, body_of, figure_name
from mortality_assets.sources.core.codes import DASHES, decoded, sex_of
from mortality_assets.sources.core.keys import age_of, whole_number, years_of
from mortality_assets.sources.core.layout import POWERS, UNNAMED, Column, Layout, Request
from mortality_assets.sources.core.names import key, listed, own_name, shown
from mortality_assets.sources.core.numbers import among, matches
from mortality_assets.sources.formats.recognise import layouts_of
from mortality_assets.study.reading import Reading

#: The columns of ``Figures.frame`` that are ours. Their names cannot be a file's.
MEASURE, VALUE, ROW, SOURCE = "#measure", "#value", "#row", "#source"
AGE_KIND, LAST_YEAR, YEAR_MARK = "#age_kind", "#last_year", "#year_mark"


class _Unreadable(Exception):
    """A label's fault and its remedy."""


def _sex(text: str) -> dict[str, Any]:
    if sex := sex_of(text):
        return {"sex": sex}
    example = f'"{text}" = "male"' if text.isalnum() and len(text) < 20 else '"1" = "male"'
    raise _Unreadable(
        f"is no sex that we know. Write male or female, or map it: codes.sex = {{ {example} }}."
    )


def _age(text: str) -> dict[str, Any]:
    age = age_of(text)
    if age and age.kind == "band":
        raise _Unreadable("is a band of ages. Give the data by single years of age.")
    if age is None or age.years > MAX_AGE:
        raise _Unreadable(f"is no age. Give completed years, from 0 to {MAX_AGE}.")
    return {"age": age.years, AGE_KIND: age.kind}


def _year(text: str) -> dict[str, Any]:
    if years := years_of(text):
        return {"year": years.first, LAST_YEAR: years.last, YEAR_MARK: years.mark}
    raise _Unreadable("is no calendar year. Write it like 2004, or a period like 2001-2004.")


def _birth_year(text: str) -> dict[str, Any]:
    years = years_of(text)
    if years and years.first == years.last:
        return {"birth_year": years.first}
    raise _Unreadable("is no birth year. Write it like 1965.")


def _policy_year(text: str) -> dict[str, Any]:
    number = whole_number(text.removesuffix("+"))
    if number is None or not 1 <= number <= MAX_AGE + 1:
        raise _Unreadable("is no policy year. Count them from 1, in whole years.")
    return {"policy_year": number}


_PARSERS: dict[str, Callable[[str], dict[str, Any]]] = {
    "sex": _sex,
    "age": _age,
    "year": _year,
    "birth_year": _birth_year,
    "policy_year": _policy_year,
}


@dataclass(frozen=True, eq=False)
class Figures:
    """One row for each figure: its labels, ``MEASURE``, ``VALUE`` (NaN if missing) and place."""

    frame: pd.DataFrame
    #: The file and the header of each ``SOURCE``.
    sources: list[tuple[str, str]]
    #: How many rows were no data, by reason.
    left_out: Counter[str] = field(default_factory=Counter)
    forms: tuple[str, ...] = ()
    exposure_kinds: frozenset[str | None] = frozenset()
    headers: tuple[str, ...] = ()

    @property
    def files(self) -> str:
        places = list(dict.fromkeys(place for place, _ in self.sources))
        return ", ".join(places[:4]) + (", …" if len(places) > 4 else "")

    @property
    def groups(self) -> list[str]:
        """The labels that only the user knows."""
        return [name for name in self.frame if name not in _PARSERS and not name.startswith("#")]

    @property
    def measures(self) -> set[str]:
        return set(self.frame[MEASURE].unique())

    def only(self, keep: Any, reason: str | None = None) -> "Figures":
        left_out = self.left_out.copy()
        if reason and not np.all(keep):
            gone = self.frame[~keep]
            places = gone[SOURCE].map(dict(enumerate(place for place, _ in self.sources)))
            left_out[reason] += len(set(zip(places, gone[ROW], strict=True)))
        return replace(self, frame=self.frame[keep], left_out=left_out)

    def place(self, figure: Any) -> str:
        place, header = self.sources[int(figure[SOURCE])]
        return f"{place}, row {int(figure[ROW])}, column {shown(header)}"

    def refuse(self, wrong: Any, complaint: str) -> None:
        """Raise an error for the first of these figures, if there is one."""
        if np.any(wrong):
            figure = self.frame[wrong].iloc[0]
            value = "the empty cell" if np.isnan(figure[VALUE]) else f"{figure[VALUE]:.15g}"
            raise InputError(f"{self.place(figure)}: {value} {complaint}")

    def by_measure(self, keys: list[str], add: bool = False, remedy: str = "") -> pd.DataFrame:
        """A sorted frame of the keys, with a column for each measure."""
        frame, index = self.frame, [*keys, MEASURE]
        repeated = frame.duplicated(index)
        if repeated.any() and not add:
            second = frame[repeated].iloc[0]
            first = frame.merge(frame[repeated].head(1)[index], on=index).iloc[0]
            named = (name for name in keys if not name.startswith("#") and second[name] != "")
            cell = ", ".join(f"{name} {shown(second[name])}" for name in named)
            raise InputError(
                f"{self.place(second)}: {cell} is there already, in {self.place(first)}. "
                f"Remove one, or add the column that tells them apart{remedy}."
            )
        # Sorted by value too, so that a sum does not depend on the order of the rows.
        cells = frame.sort_values([*index, VALUE]).groupby(index, dropna=False)[VALUE]
        wide = cells.sum(min_count=1).unstack(MEASURE)
        return wide.rename_axis(columns=None).reset_index()


def _labels(body: Body, name: str) -> dict[str, Any]:
    positions, texts = body.batch.labels(name)
    if name not in _PARSERS:
        return {name: np.array(texts, object)[positions]}
    parsed = []
    for number, text in enumerate(texts):
        try:
            parsed.append(_PARSERS[name](text))
        except _Unreadable as fault:
            raise body.batch.fault(name, int((positions == number).argmax()), str(fault)) from None
    return {part: np.array([each[part] for each in parsed])[positions] for part in parsed[0]}


def _given(place: str, labels: dict[str, str], reading: Reading) -> dict[str, Any]:
    """The labels in a title or a header."""
    parsed: dict[str, Any] = {}
    for name, text in labels.items():
        text = decoded(text, reading.codes.get(name, {}))
        try:
            parsed |= _PARSERS[name](text) if name in _PARSERS else {name: text}
        except _Unreadable as fault:
            raise InputError(f"{place}: the heading {shown(text)} {fault}") from None
    return parsed


def _values(body: Body, column: Column, layout: Layout, request: Request, unit: str) -> Floats:
    name = figure_name(column)
    is_rate = column.name in request.rates | {UNNAMED}
    power = column.power or (POWERS[unit] if is_rate else 0)
    values, wrong = body.batch.numbers(name, power)
    cells = body.batch.column(name)
    if layout.form == "GENESIS":
        wrong = wrong & ~among(cells, frozenset({"x", "/"}))
    if not is_rate:
        wrong = wrong | matches(cells, "[%‰]$")
    if wrong.any():
        raise body.batch.fault(
            name,
            int(wrong.argmax()),
            "is no number, or is written unlike the rest of its column. Correct it, or set "
            "'decimal' to the decimal mark.",
        )
    # A dash is "nothing": no deaths or lives, but never a rate of zero.
    return values if is_rate else np.where(among(cells, DASHES), 0.0, values)


def _selected(figures: Figures, reading: Reading) -> Figures:
    for wanted, label in reading.where.items():
        name = own_name(wanted)
        if name not in figures.frame:
            raise InputError(
                f"{figures.files}: 'where' names {shown(wanted)}, but the labels are "
                f"{listed(n for n in figures.frame if not n.startswith('#'))}. Correct it."
            )
        column = figures.frame[name].fillna("").astype(str).str.removesuffix(".0")
        present = list(column.unique())
        fitting = [text for text in present if key(text) == key(label)]
        if not fitting:
            raise InputError(
                f"{figures.files}: no row has {name} {shown(label)}. "
                f"Set 'where' to one of {listed(filter(None, present))}."
            )
        # A file without this label is not affected.
        figures = figures.only(column.isin(fitting) | figures.frame[name].isna())
    return figures


def read_figures(files: Sequence[Location], request: Request, reading: Reading) -> Figures:
    """A label that a file lacks is NaN in its rows."""
    pieces, forms, kinds = [], [], set()
    sources: list[tuple[str, str]] = []
    headers: dict[str, None] = {}
    left_out: Counter[str] = Counter()
    for file in files:
        for layout in layouts_of(file, request, reading):
            body = body_of(layout, request, reading)
            place = layout.body.place
            if not len(body.batch):
                raise InputError(f"{place}: has a header but no rows of data. Add them.")
            if len(body.labels) > limits.GROUP_COLUMNS:
                raise limits.beyond(
                    place,
                    f"more than {limits.GROUP_COLUMNS} columns to group by",
                    "Remove those that are not needed.",
                )
            labels = _given(place, dict(layout.labels), reading)
            for name in body.labels:
                labels |= _labels(body, name)
            for column in body.figures:
                own = {
                    MEASURE: column.name,
                    VALUE: _values(body, column, layout, request, reading.unit or "one"),
                    ROW: body.batch.rows,
                    SOURCE: len(sources),
                }
                heading = _given(place, dict(column.labels), reading)
                pieces.append(pd.DataFrame(labels | heading | own))
                sources.append((place, column.header))
            left_out += Counter({"total": body.totals})
            forms.append(layout.form)
            headers |= dict.fromkeys(column.header for column in layout.columns)
            kinds |= {layout.exposure_kind} if layout.names & {"exposure", "stock"} else set()
    if not pieces:
        raise InputError(f"No file is given for the {request.kind}. Name one.")
    frame = pd.concat(pieces, ignore_index=True)
    found = Figures(
        frame, sources, left_out, tuple(dict.fromkeys(forms)), frozenset(kinds), tuple(headers)
    )
    return _selected(found, reading)
