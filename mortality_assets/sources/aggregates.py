"""Exposure and deaths that are already summed by sex and age."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Location, locate
from mortality_assets.sources import measures
from mortality_assets.sources.core.codes import is_total
from mortality_assets.sources.core.keys import KEY_HEADERS
from mortality_assets.sources.core.layout import Request
from mortality_assets.sources.core.names import Vocabulary, key, missing_column
from mortality_assets.sources.figures import (
    AGE_KIND,
    LAST_YEAR,
    MEASURE,
    SOURCE,
    VALUE,
    YEAR_MARK,
    Figures,
    read_figures,
)
from mortality_assets.sources.formats.recognise import first_rows
from mortality_assets.study.reading import Reading, section_from

File = str | os.PathLike[str] | Location

_KEYS = ("sex", "age", "year", LAST_YEAR, "birth_year", "policy_year")
_MEASURES = {
    "exposure": (*measures.EXPOSURE, "l", "lx", "ly", "E", "Ex", "lives", "Lebende", "Versicherte"),
    "deaths": measures.DEATHS,
    "exposure_amount": ("amount exposed", "Bestandssumme"),
    "deaths_amount": ("death amount", "claim amount", "Todesfallsumme"),
    "exposure_amount_squared": (),
}
#: What people work out from exposure and deaths, and keep beside them.
_DERIVED = {
    "q": (*measures.RATE, *measures.CENTRAL_RATE, "q raw", "raw rate", "crude rate", "q roh"),
    "comment": ("comments", "note", "notes", "remark", "remarks", "Bemerkung", "Kommentar"),
}
_REQUEST = Request(
    "aggregates",
    Vocabulary(KEY_HEADERS | _MEASURES | _DERIVED),
    frozenset(_MEASURES),
    rates=frozenset(),
    lacks=lambda names: None if names & {"exposure", "deaths"} else "exposure",
    ignored=frozenset(_DERIVED),
    sheets="experience",
)


@dataclass(frozen=True, eq=False)
class Aggregates:
    frame: pd.DataFrame
    #: The frame's further columns to group by, which hold text.
    groups: tuple[str, ...]
    #: How many rows were no data, by reason.
    left_out: Mapping[str, int]
    #: ``central`` where the files say so.
    exposure_kind: str | None


def _without_totals(figures: Figures) -> Figures:
    """A total is no data row, unless it is all there is."""
    for name in ["sex", *figures.groups]:
        column = figures.frame[name]
        labels = column.dropna().unique()
        totals = [t for t in labels if (t == "all" if name == "sex" else is_total(t))]
        if len(totals) < len(labels):
            figures = figures.only(~column.isin(totals), "total")
    return figures


def _check_same_labels(figures: Figures) -> None:
    frame = figures.frame
    for name in _KEYS:
        if name in frame and frame[name].isna().any():
            without, having = (frame[SOURCE][frame[name].isna() == no].iloc[0] for no in (1, 0))
            raise InputError(
                f"{figures.sources[without][0]}: has no column '{name}', but "
                f"{figures.sources[having][0]} has. Give all deliveries the same columns."
            )


def _check_values(figures: Figures, keys: list[str]) -> Figures:
    """Leave out the cells without any figure, and refuse those with only some."""
    for name in ("exposure", "deaths"):
        if name not in figures.measures:
            raise missing_column(figures.files, name, figures.headers)
    frame = figures.frame
    figures.refuse(frame[VALUE] < 0, "is negative. Give exposure and deaths of 0 or more.")
    cells = frame.groupby(keys, dropna=False)
    figures = figures.only(cells[VALUE].transform("count") > 0, "no figures")
    frame = figures.frame
    figures.refuse(
        frame[VALUE].isna(), "needs a figure. Write 0 if there is none, or remove the row."
    )
    present = frame.groupby(keys, dropna=False)[MEASURE].transform("nunique")
    figures.refuse(
        present < len(figures.measures),
        f"lacks one of {', '.join(sorted(figures.measures))} for the same sex, age and year. "
        "Give them all for the same cells.",
    )
    return figures


def located(files: File | Sequence[File]) -> list[Location]:
    """Paths, globs and locations as locations."""
    several = [files] if isinstance(files, str | os.PathLike | Location) else files
    return [
        location
        for file in several
        for location in ([file] if isinstance(file, Location) else locate(os.fspath(file)))
    ]


def holds_records(file: Location, reading: Reading) -> bool:
    """Whether a file lists lives, with their dates or ages at entry, and not sums by age."""
    from mortality_assets.sources.records.layout import RECORDS

    def names(cells: list[str], vocabulary: Vocabulary) -> set[str | None]:
        mapped = {key(header): name for name, header in vocabulary.facing(reading.columns).items()}
        return {mapped.get(key(cell)) or vocabulary.name(cell) for cell in cells if cell}

    def score(cells: list[str]) -> int:
        return max(v.score(cells, reading.columns) for v in (RECORDS, _REQUEST.vocabulary))

    rows = first_rows(file, reading, score)
    if any({"age", "exposure", "deaths"} <= names(cells, _REQUEST.vocabulary) for cells in rows):
        return False
    return any(
        len(found := names(cells, RECORDS) - {None}) > 1
        and any(str(name).endswith(("_date", "_age", "_months")) for name in found)
        for cells in rows
    )


def read_deliveries(files: File | Sequence[File], reading: Reading | None = None) -> Aggregates:
    """The aggregates in these files, with what was left out of them."""
    reading = reading or Reading()
    figures = read_figures(located(files), _REQUEST, reading)
    _check_same_labels(figures)
    frame = figures.frame.assign(sex=figures.frame.get("sex", "all"))
    figures = _without_totals(replace(figures, frame=frame))
    for kind in ("open", "unknown"):
        figures = figures.only(figures.frame[AGE_KIND] != kind, f"{kind} age")
    if "year" in frame:
        figures = figures.only(figures.frame[YEAR_MARK] != "-", "former territory")
    groups = sorted(figures.groups)
    if "last_year" in groups:
        raise InputError(
            f"{figures.files}: has a column 'last_year'. Write the years in one, like 2001-2004."
        )
    pooled = "year" in frame and (frame["year"] != frame[LAST_YEAR]).any()
    keys = [name for name in _KEYS if name in frame and (pooled or name != LAST_YEAR)] + groups
    figures = replace(figures, frame=figures.frame.fillna(dict.fromkeys(groups, "")))
    if len(figures.frame):
        figures = _check_values(figures, keys)
    if figures.frame.empty:
        raise InputError(f"{figures.files}: no row has figures for a single age. Add them.")
    wide = figures.by_measure(
        keys, reading.repeated_rows == "add", ', or set repeated_rows = "add"'
    )
    columns = keys + [name for name in _MEASURES if name in wide]
    stated = "central" if figures.exposure_kinds == {"central"} else None
    wide = wide[columns].rename(columns={LAST_YEAR: "last_year"})
    return Aggregates(wide, tuple(groups), dict(figures.left_out), stated)


def read_aggregates(files: File | Sequence[File], **settings: Any) -> pd.DataFrame:
    """``sex``, ``age``, ``exposure`` and ``deaths``, sorted, with any further labels.

    These are ``year``, ``birth_year``, ``policy_year`` and the user's own groups. Where a row
    stands for several years, ``year`` is the first and ``last_year`` the last. Without a sex in
    the files, ``sex`` is ``all``. ``settings`` say how to read them, as in study.toml.
    """
    return read_deliveries(files, section_from(Reading, settings)).frame
