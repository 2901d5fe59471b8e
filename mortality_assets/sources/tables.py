"""Period, select and generation tables from ``soa:N``, XTbML, text, workbooks and Parquet."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePath

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Location, locate
from mortality_assets.model.partition import MAX_AGE, Period, Sex
from mortality_assets.model.tables import Table, table_from_frame
from mortality_assets.sources import measures
from mortality_assets.sources.core.content import kind_of
from mortality_assets.sources.core.keys import KEY_HEADERS, whole_number
from mortality_assets.sources.core.layout import UNNAMED, Request
from mortality_assets.sources.core.names import Vocabulary, key, listed
from mortality_assets.sources.figures import (
    AGE_KIND,
    LAST_YEAR,
    MEASURE,
    VALUE,
    Figures,
    read_figures,
)
from mortality_assets.sources.formats import soa
from mortality_assets.sources.formats.xtbml import Document, read_document
from mortality_assets.sources.selection import check_rates, of_sex, whole_population, years_in
from mortality_assets.study.reading import Reading, TableChoice
from mortality_assets.text import spans

_RATES = {
    "q": measures.RATE,
    "q_first_order": ("first order", "1st order", "1. Ordnung", "q 1. Ordnung", "q_1st"),
    "q_second_order": ("second order", "2nd order", "2. Ordnung", "q 2. Ordnung", "q_2nd"),
}
_ULTIMATE = {"", "ult", "ultimate", "nan", "na"}


def table_files(reference: str | os.PathLike[str], folder: Path = Path()) -> list[Location]:
    """The files that hold a table; for ``soa:N``, the library's own."""
    name = os.fspath(reference)
    return [soa.parse_reference(name)[0]] if soa.is_reference(name) else locate(name, folder)


def xtbml_document(files: Sequence[Location]) -> Document | None:
    """The document, if the files are one XTbML file."""
    return read_document(files[0]) if len(files) == 1 and kind_of(files[0]) == "xml" else None


def chosen_part(reference: str, reading: Reading) -> str | None:
    """Which of the tables in an XTbML file is asked for."""
    part = soa.parse_reference(reference)[1] if soa.is_reference(reference) else None
    return part or (reading.sheet[0] if reading.sheet else None)


def _request(choice: TableChoice) -> Request:
    word, numeral = ("first", "1st") if choice.order == 1 else ("second", "2nd")
    # As our own workbook names them.
    sheets = {"generation": f"generation_{numeral}_(male|female|all)", "select": "select_table"}
    return Request(
        "table of rates",
        Vocabulary(KEY_HEADERS | _RATES | {"duration": ("Dauer", "abgelaufene Dauer")}),
        frozenset(_RATES),
        rates=frozenset(_RATES),
        lacks=lambda names: None if names & {*_RATES, UNNAMED} else "q",
        across=None,
        sheets=sheets.get(choice.kind or "", f"{word}_order_table"),
    )


def _of_order(figures: Figures, choice: TableChoice) -> Figures:
    ordered = "q_first_order" if choice.order == 1 else "q_second_order"
    wanted = ["q", ordered] if "q" in choice.columns else [ordered, "q"]
    measure = next((name for name in [*wanted, UNNAMED] if name in figures.measures), None)
    if measure is None:
        raise InputError(
            f"{figures.files}: has no rates of order {choice.order}, only "
            f"{listed(figures.measures)}. To use those, set order = {3 - choice.order}."
        )
    return figures.only(figures.frame[MEASURE] == measure)


def _durations(figures: Figures) -> Figures:
    """Completed years since entry; empty in the ultimate rows."""
    frame = figures.frame
    if "policy_year" in frame:
        figures.refuse(
            frame["policy_year"] > 0,
            "stands under a policy year. A select table needs the attained 'age' and 'duration' "
            "(completed years, empty for the ultimate rates).",
        )
    if "duration" not in frame:
        return figures
    texts = frame["duration"].fillna("")
    durations = texts.map({text: whole_number(text) for text in texts.unique()}).astype(float)
    figures.refuse(
        (durations.isna() & ~texts.map(key).isin(_ULTIMATE)) | (durations > MAX_AGE),
        "has no valid duration. Give completed years, and none for the ultimate rates.",
    )
    frame = frame.assign(duration=durations)
    return replace(figures, frame=frame.drop(columns=[] if durations.count() else "duration"))


def _file_rates(files: Sequence[Location], sex: Sex | None, choice: TableChoice) -> pd.DataFrame:
    figures = _of_order(of_sex(read_figures(files, _request(choice), choice), sex), choice)
    # An open age is no single age, unless it closes the table.
    kind, q = figures.frame[AGE_KIND], figures.frame[VALUE]
    figures = figures.only((kind == "single") | ((kind == "open") & (q == 1)))
    figures = _durations(figures.only(figures.frame[VALUE].notna() & (figures.frame["age"] >= 0)))
    if figures.frame.empty:
        raise InputError(f"{figures.files}: has no rate for a single age. Add the rates.")
    check_rates(figures)
    keys = [n for n in ("year", LAST_YEAR, "birth_year", "age", "duration") if n in figures.frame]
    if figures.frame[[name for name in keys if name != "duration"]].isna().any(axis=None):
        raise InputError(f"{figures.files}: the files have different columns. Name only one.")
    figures = whole_population(figures, keys)
    frame = figures.by_measure(keys)
    return frame.set_axis([*keys, "q"], axis=1).rename(columns={LAST_YEAR: "last_year"})


def _of_years(place: str, frame: pd.DataFrame, choice: TableChoice) -> pd.DataFrame:
    """One period's table; else, of rates by calendar year, the cohorts along the diagonals."""
    frame = frame.assign(last_year=frame.get("last_year", frame["year"]))
    if "birth_year" in frame and len(frame[["birth_year", "age"]].drop_duplicates()) == len(frame):
        return frame.drop(columns=["year", "last_year"])
    periods = sorted(set(map(Period, frame["year"], frame["last_year"])))
    keys = [name for name in ("birth_year", "age", "duration") if name in frame]
    if choice.period or len(periods) == 1:
        wanted = Period.parse(choice.period) if choice.period else periods[0]
        rows = years_in(place, frame, wanted, "Set 'period' to years that it has.")
        return rows.groupby(keys, dropna=False)["q"].mean().reset_index()
    if choice.kind == "period" or keys != ["age"] or (frame["year"] != frame["last_year"]).any():
        raise InputError(
            f"{place}: holds the tables of several periods. Set 'period' to one of "
            f"{listed(reversed(periods))}."
        )
    return frame.assign(birth_year=frame["year"] - frame["age"])[["birth_year", "age", "q"]]


def _table(place: str, frame: pd.DataFrame, name: str) -> Table:
    if "birth_year" in frame and "duration" in frame:
        raise InputError(
            f"{place}: goes by both birth year and duration. Keep one birth year, with "
            'where = { birth_year = "1965" }, and remove that column.'
        )
    if "birth_year" not in frame:
        ages = frame["age"][frame["duration"].isna()] if "duration" in frame else frame["age"]
        if ages.empty:
            raise InputError(
                f"{place}: has no ultimate rates. Add them, in rows with an empty 'duration'."
            )
        if gaps := set(range(ages.min(), ages.max())) - set(ages):
            raise InputError(f"{place}: has no rate at age {spans(gaps)}. Give every single age.")
    try:
        return table_from_frame(frame, name=name)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_table(
    reference: str | os.PathLike[str],
    sex: Sex | None = None,
    reading: Reading | None = None,
    folder: Path = Path(),
) -> Table:
    """The table ``soa:N``, or the one in a file.

    ``sex`` chooses among a file's tables, and so do ``order``, ``period`` and ``kind`` if
    ``reading`` is a ``TableChoice``. Rates for several calendar years make a generation table,
    unless ``period`` chooses among them.
    """
    name = os.fspath(reference)
    choice = reading if isinstance(reading, TableChoice) else None
    choice = choice or TableChoice(**dict((reading or Reading()).reading()))
    files = table_files(name, folder)
    place = ", ".join(file.name for file in files[:3])
    if document := xtbml_document(files):
        frame = soa.rates(document, sex, chosen_part(name, choice))
        frame = frame.rename(columns={"year": choice.across or "year"})
    else:
        frame = _file_rates(files, sex, choice)
    if "year" in frame:
        frame = _of_years(place, frame, choice)
    return _table(place, frame, (document and document.name) or PurePath(files[0].name).name)
