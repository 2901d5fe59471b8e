"""The rates in a text file, a workbook or Parquet, as one frame."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import MAX_AGE, Sex
from mortality_assets.sources import measures
from mortality_assets.sources.core.keys import KEY_HEADERS, whole_number
from mortality_assets.sources.core.layout import SELECT_YEAR, UNNAMED, Request
from mortality_assets.sources.core.names import Vocabulary, key, listed
from mortality_assets.sources.figures import (
    AGE_KIND,
    LAST_AGE,
    LAST_YEAR,
    VALUE,
    Figures,
)
from mortality_assets.sources.read import read_figures
from mortality_assets.sources.selection import (
    account_for_blank_ages,
    check_rates,
    of_sex,
    whole_population,
)
from mortality_assets.sources.tables import bands
from mortality_assets.sources.tables.basis import stated_basis
from mortality_assets.study.reading import TableChoice

_RATES = {
    "q": (*measures.RATE, *bands.BAND_RATES),
    "q_first_order": ("first order", "1st order", "1. Ordnung", "q 1. Ordnung", "q_1st"),
    "q_second_order": ("second order", "2nd order", "2. Ordnung", "q 2. Ordnung", "q_2nd"),
}
_COUNTS = bands.SURVIVORS | {"deaths": ("dx", "dy", "ndx")}
_LABELS = bands.WIDTH_HEADERS | {"duration": ("Dauer", "abgelaufene Dauer")}
_ORDERS = {1: "q_first_order", 2: "q_second_order"}
_ULTIMATE = {"", "ult", "ultimate", "nan", "na"}


def _request(choice: TableChoice) -> Request:
    word, numeral = ("first", "1st") if choice.order == 1 else ("second", "2nd")
    # The sheets of our own workbook, in English and in German.
    sheets = {
        "generation": rf"generation_{numeral}_(male|female|all)|Generationen {numeral[0]}\. .*",
        "select": "select_table|Selektionstafel",
    }
    return Request(
        "table of rates",
        Vocabulary(KEY_HEADERS | _RATES | _COUNTS | _LABELS),
        frozenset(_RATES | _COUNTS),
        rates=frozenset(_RATES),
        lacks=lambda names: None if names & {*_RATES, *bands.SURVIVORS, UNNAMED} else "q",
        across=None,
        sheets=sheets.get(choice.kind or "", rf"{word}_order_table|Tafel {numeral[0]}\. Ordnung"),
        bands=True,
        stand_ins={"deaths": "q"},
    )


def _of_order(figures: Figures, choice: TableChoice) -> Figures:
    ordered = _ORDERS[choice.order]
    if "order" in figures.frame and set(figures.frame["order"]) == {"1", "2"}:
        figures = figures.only(figures.frame["order"] == str(choice.order))
    wanted = ["q", ordered] if "q" in choice.columns else [ordered, "q"]
    measure = next((name for name in [*wanted, UNNAMED] if name in figures.measures), None)
    if measure is None:
        raise InputError(
            f"{figures.files}: has no rates of order {choice.order}, only "
            f"{listed(figures.measures)}. To use those, set order = {3 - choice.order}."
        )
    return figures.using(measure)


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


def _select_columns(figures: Figures) -> Figures:
    """Rows by age at issue, with a column for each policy year, as ages and durations."""
    frame = figures.frame
    if SELECT_YEAR not in frame:
        return figures
    years = frame[SELECT_YEAR]
    elapsed = (years - 1).mask(years == 0, years.max()).fillna(0)
    ages = (frame["age"] + elapsed).astype("int64")
    frame = frame.assign(age=ages, duration=(years - 1).where(years > 0), **{LAST_AGE: ages})
    return replace(figures, frame=frame.drop(columns=SELECT_YEAR))


def _last_age(figures: Figures) -> int:
    """A table that ends in 1 needs no later rate."""
    frame = figures.frame
    return MAX_AGE if (frame[VALUE] == 1).any() else int(frame[["age", LAST_AGE]].max(axis=None))


def file_rates(
    files: Sequence[Location], sex: Sex | None, choice: TableChoice
) -> tuple[pd.DataFrame, Basis]:
    """``age`` and ``q``, with ``duration``, ``birth_year`` or ``year`` and ``last_year``."""
    written = of_sex(read_figures(files, _request(choice), choice), sex)
    figures = bands.survivors_as_rates(bands.with_bands(written, choice.abridged))
    figures = figures.only(figures.frame[VALUE].notna())
    if figures.frame.empty:
        raise InputError(f"{figures.files}: has no rate for a single age. Add the rates.")
    figures, basis = stated_basis(_of_order(figures, choice))
    if figures.measures <= set(_ORDERS.values()):
        basis = basis.but(order=choice.order)
    # An open age is no single age, unless it closes the table.
    frame = figures.frame
    is_abridged = (frame[AGE_KIND] == "band").any()
    closes = (frame[VALUE] == 1) & (frame["age"] >= (bands.CLOSING_AGE if is_abridged else 0))
    figures = figures.only((frame[AGE_KIND] != "open") | closes, "open age", harmless=True)
    figures = figures.only(figures.frame[AGE_KIND] != "unknown", "unknown age")
    figures = _select_columns(_durations(figures))
    if figures.frame.empty:
        raise InputError(f"{figures.files}: has no rate for a single age. Add the rates.")
    check_rates(figures)
    account_for_blank_ages(written, figures.frame["age"].min(), _last_age(figures))
    keys = [n for n in ("year", LAST_YEAR, "birth_year", "age", "duration") if n in figures.frame]
    if figures.frame[[name for name in keys if name != "duration"]].isna().any(axis=None):
        raise InputError(f"{figures.files}: the files have different columns. Name only one.")
    if is_abridged and "duration" in keys:
        raise InputError(f"{figures.files}: has select rates by bands. Give them by single age.")
    figures = whole_population(figures, keys)
    keys += [LAST_AGE] if is_abridged else []
    frame = figures.by_measure(keys).set_axis([*keys, "q"], axis=1)
    return frame.rename(columns={LAST_YEAR: "last_year", LAST_AGE: "last_age"}), basis
