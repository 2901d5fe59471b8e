"""Period, select and generation tables from ``soa:N``, XTbML, text, workbooks and Parquet."""

from collections.abc import Sequence
from pathlib import Path, PurePath

import pandas as pd

from mortality_assets.errors import InputError, placed
from mortality_assets.files import Data, Location, locate, reference_to
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import Period, Sex
from mortality_assets.model.tables import Table, table_from_frame
from mortality_assets.sources.core.content import kind_of
from mortality_assets.sources.core.names import listed
from mortality_assets.sources.formats import soa, soa_csv
from mortality_assets.sources.formats.xtbml import Document, read_document
from mortality_assets.sources.selection import years_in
from mortality_assets.sources.tables.bands import single_ages
from mortality_assets.sources.tables.rates import file_rates
from mortality_assets.study.reading import Reading, TableChoice
from mortality_assets.text import spans


def table_files(reference: Data, folder: Path = Path()) -> list[Location]:
    """The files that hold a table; for ``soa:N``, the library's own."""
    name = reference_to(reference)
    return [soa.parse_reference(name)[0]] if soa.is_reference(name) else locate(name, folder)


def xtbml_document(files: Sequence[Location]) -> Document | None:
    """The document, if the files are one XTbML file, or the SOA's CSV form of one."""
    kind = kind_of(files[0]) if len(files) == 1 else None
    if kind == "text":
        return soa_csv.read_document(files[0])
    return read_document(files[0]) if kind == "xml" else None


def chosen_part(reference: str, reading: Reading) -> str | None:
    """Which of the tables in an XTbML file is asked for."""
    part = soa.parse_reference(reference)[1] if soa.is_reference(reference) else None
    return part or (reading.sheet[0] if reading.sheet else None)


def _of_years(
    place: str, frame: pd.DataFrame, choice: TableChoice
) -> tuple[pd.DataFrame, float | None]:
    """One period's table and its base year; else, of rates by year, the cohorts' diagonals."""
    frame = frame.assign(last_year=frame.get("last_year", frame["year"]))
    if "birth_year" in frame and len(frame[["birth_year", "age"]].drop_duplicates()) == len(frame):
        return frame.drop(columns=["year", "last_year"]), None
    periods = sorted(set(map(Period, frame["year"], frame["last_year"])))
    keys = [name for name in ("birth_year", "age", "duration") if name in frame]
    if choice.period or len(periods) == 1:
        wanted = Period.parse(choice.period) if choice.period else periods[0]
        rows = years_in(place, frame, wanted, "Set 'period' to years that it has.")
        base_year = float(rows[["year", "last_year"]].drop_duplicates().mean(axis=None))
        return rows.groupby(keys, dropna=False)["q"].mean().reset_index(), base_year
    if choice.kind == "period" or keys != ["age"] or (frame["year"] != frame["last_year"]).any():
        raise InputError(
            f"{place}: holds the tables of several periods. Set 'period' to one of "
            f"{listed(reversed(periods))}."
        )
    return frame.assign(birth_year=frame["year"] - frame["age"])[["birth_year", "age", "q"]], None


def _table(place: str, frame: pd.DataFrame, name: str, basis: Basis) -> Table:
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
    with placed(place):
        return table_from_frame(frame, name=name, basis=basis)


def read_table(
    reference: Data,
    sex: Sex | None = None,
    reading: Reading | None = None,
    folder: Path = Path(),
) -> Table:
    """The table ``soa:N``, or the one in a file.

    ``sex`` chooses among a file's tables, and so do ``order``, ``period`` and ``kind`` if
    ``reading`` is a ``TableChoice``. Rates for several calendar years make a generation table,
    unless ``period`` chooses among them. Its basis is what the source states, and over that what
    a ``TableChoice`` does.
    """
    name = reference_to(reference)
    choice = reading if isinstance(reading, TableChoice) else None
    choice = choice or TableChoice(**dict((reading or Reading()).reading()))
    files = table_files(name, folder)
    place = ", ".join(file.name for file in files[:3])
    if document := xtbml_document(files):
        frame, basis = soa.rates(document, sex, chosen_part(name, choice), choice.abridged)
        frame = frame.rename(columns={"year": choice.across or "year"})
    else:
        frame, basis = file_rates(files, sex, choice)
    if "last_age" in frame:
        frame = single_ages(place, frame)
    if "year" in frame:
        frame, base_year = _of_years(place, frame, choice)
        basis = basis.updated({"base_year": base_year})
    title = (document and document.name) or PurePath(files[0].name).name
    return _table(place, frame, title, basis.updated(choice.stated_basis()))
