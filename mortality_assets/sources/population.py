"""A population's rates by age and year, from rates or from deaths with exposure or stock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.model.partition import SEXES, Sex
from mortality_assets.sources import measures
from mortality_assets.sources.aggregates import File, located
from mortality_assets.sources.core.keys import KEY_HEADERS
from mortality_assets.sources.core.layout import UNNAMED, Request
from mortality_assets.sources.core.names import Vocabulary
from mortality_assets.sources.figures import (
    AGE_KIND,
    LAST_YEAR,
    MEASURE,
    VALUE,
    YEAR_MARK,
    Figures,
    read_figures,
)
from mortality_assets.sources.selection import check_rates, whole_population
from mortality_assets.study.reading import Reading, section_from

_MEASURES = {
    "q": measures.RATE,
    "m": measures.CENTRAL_RATE,
    "deaths": measures.DEATHS,
    "exposure": (*measures.EXPOSURE, "mid-year population", "mittlere Bevölkerung"),
    "population": ("pop", "weight", "weights", "Bevölkerung", "Einwohner", "Gewicht"),
    "stock": ("year-end stock", "year-end population", "Jahresendbestand", "Bevölkerungsstand"),
    "opening_stock": ("population on 1 January", "Jahresanfangsbestand"),
}
_REQUEST = Request(
    "population data",
    Vocabulary(KEY_HEADERS | _MEASURES),
    frozenset(_MEASURES),
    rates=frozenset({"q", "m"}),
    lacks=lambda names: None if names & {*_MEASURES, UNNAMED} else "q",
)

#: How q follows from the figures, by ``Population.basis``.
FORMULAS = {
    "rates": "q as given; over several years their mean, weighted by the population if it is given",
    "central rates": "q = 1 − exp(−m); over several years the mean, weighted as rates are",
    "central exposure": "q = 1 − exp(−Σ deaths / Σ exposure)",
    "initial exposure": "q = Σ deaths / Σ initial exposure",
    "stock": "q = 2m / (2 + m), m = Σ deaths / Σ mean of opening and closing stock",
}


@dataclass(frozen=True, eq=False)
class Population:
    #: ``sex`` (empty if the files state none), ``age``, ``q``, ``population``, ``deaths`` and
    #: ``exposure`` (central), NaN where unknown; with years, the first ``year`` and ``last_year``.
    frame: pd.DataFrame
    #: A key of ``FORMULAS``.
    basis: str
    left_out: dict[str, int]


def rates_of(deaths: pd.Series, exposure: pd.Series, basis: str) -> pd.Series:
    """q from deaths and central exposure. Without exposure there is no rate."""
    m = deaths / exposure.where(exposure > 0)
    return -np.expm1(-m) if basis == "central exposure" else (2 * m / (2 + m)).clip(upper=1)


def _dated_stocks(frame: pd.DataFrame) -> pd.DataFrame:
    """File each count as the opening or the closing stock of its year.

    The HMD counts on 1 January: ``1959-`` closes 1958 in the old territory, and ``1959+`` opens
    1959 in the new one. For any other figure, the old territory is left out.
    """
    measure, mark = frame[MEASURE], frame[YEAR_MARK]
    counted = measure.isin(["population", "stock", "opening_stock"])
    former = (measure == "opening_stock") & (mark == "-")
    measure = measure.mask(counted & (mark == "start"), "opening_stock")
    measure = measure.mask((counted & (mark == "end")) | former, "stock")
    shifted = {name: frame[name] - former for name in ("year", LAST_YEAR)}
    return frame.assign(**{MEASURE: measure}, **shifted)[former | (mark != "-")]


def _mean_stock(place: str, wide: pd.DataFrame) -> pd.Series:
    if "year" not in wide:
        raise InputError(f"{place}: a stock needs a column 'year'. Add it, or give the exposure.")
    cells = pd.MultiIndex.from_frame(wide[["sex", "age", "year"]])
    is_annual = (wide["year"] == wide[LAST_YEAR]).to_numpy()

    def count(name: str, shift: int) -> pd.Series:
        known = pd.Series(wide.get(name, np.nan), wide.index).set_axis(cells)[is_annual]
        wanted = pd.MultiIndex.from_arrays([wide["sex"], wide["age"], wide["year"] + shift])
        return known.reindex(wanted).set_axis(wide.index).where(is_annual)

    opening = count("opening_stock", 0).fillna(count("stock", -1))
    closing = count("stock", 0).fillna(count("opening_stock", 1))
    return (opening + closing) / 2


def _with_rates(place: str, wide: pd.DataFrame, initial: bool) -> tuple[pd.DataFrame, str]:
    has = set(wide.columns)
    basis = "initial exposure" if initial else "central exposure"
    if "exposure" not in has and has & {"stock", "opening_stock"}:
        wide, basis = wide.assign(exposure=_mean_stock(place, wide)), "stock"
    columns = [*wide.columns, *(n for n in _MEASURES if n not in wide)]
    wide = wide.reindex(columns=columns)
    weights = wide["population"].fillna(wide["exposure"])
    if basis == "initial exposure":
        wide["exposure"] -= wide["deaths"] / 2
    counted = wide["deaths"].notna() & wide["exposure"].notna()
    wide = wide.assign(population=weights, **wide[["deaths", "exposure"]].where(counted))
    if "q" in has:  # Other files may give their years in another way.
        counts = rates_of(wide["deaths"], wide["exposure"], basis)
        return wide.assign(q=wide["q"].fillna(counts).fillna(-np.expm1(-wide["m"]))), "rates"
    if "deaths" in has and has & {"exposure", "stock", "opening_stock"}:
        return wide.assign(q=rates_of(wide["deaths"], wide["exposure"], basis)), basis
    if "m" in has:
        return wide.assign(q=-np.expm1(-wide["m"])), "central rates"
    if {"deaths", "population"} <= has:
        raise InputError(
            f"{place}: 'population' beside 'deaths' could be the year's mean or its closing stock. "
            'Say which: columns = { exposure = "population" } or { stock = "population" }.'
        )
    raise InputError(
        f"{place}: holds only {' and '.join(sorted(has & set(_MEASURES)))}. Give rates (q), or "
        "deaths with exposure or year-end stock; 'file' may list a file for each."
    )


def _checked(figures: Figures) -> Figures:
    frame = figures.frame
    frame = frame.assign(**{MEASURE: frame[MEASURE].replace(UNNAMED, "q")})
    for name in ("sex", "year"):
        if name in frame and frame[name].isna().any():
            figures.refuse(
                frame[name].isna(), f"has no {name}, but other files have. Add the column."
            )
    frame = frame.assign(sex=frame.get("sex", ""))
    figures = replace(figures, frame=_dated_stocks(frame) if "year" in frame else frame)
    for kind in ("open", "unknown"):
        figures = figures.only(figures.frame[AGE_KIND] != kind, f"{kind} age")
    if figures.frame.empty:
        raise InputError(f"{figures.files}: no row has figures for a single age. Add them.")
    check_rates(figures.only(figures.frame[MEASURE] == "q"))
    figures.refuse(figures.frame[VALUE] < 0, "is negative. Give figures of 0 or more.")
    return figures


def population_in(
    files: Sequence[Location],
    reading: Reading | None = None,
    exposure: Literal["central", "initial"] = "central",
) -> Population:
    """The files may each hold all figures, or one kind of them, or some years, or one sex."""
    reading = reading or Reading()
    figures = _checked(read_figures(files, _REQUEST, reading))
    keys = [name for name in ("sex", "year", LAST_YEAR, "age") if name in figures.frame]
    adds = reading.repeated_rows == "add" and not figures.measures & {"q", "m"}
    if not adds:
        figures = whole_population(figures, keys)
    wide, basis = _with_rates(figures.files, figures.by_measure(keys, adds), exposure == "initial")
    frame = wide.dropna(subset=["q", "exposure"], how="all")
    if frame["q"].isna().all():
        raise InputError(
            f"{figures.files}: no rate follows from these figures. Deaths need exposure for the "
            "same sex, age and year, or the stock at both ends of that year."
        )
    frame = frame[[*keys, "q", "population", "deaths", "exposure"]].reset_index(drop=True)
    return Population(frame.rename(columns={LAST_YEAR: "last_year"}), basis, dict(figures.left_out))


def read_population(
    files: File | Sequence[File],
    exposure: Literal["central", "initial"] = "central",
    **settings: Any,
) -> pd.DataFrame:
    """``sex``, ``age``, ``q``, ``population``, ``deaths`` and central ``exposure``.

    With years, ``year`` is the first and ``last_year`` the last that a row stands for. Without a
    sex in the files, ``sex`` is ``all``. ``settings`` say how to read them, as in study.toml.
    """
    if exposure not in ("central", "initial"):
        raise InputError(f"exposure: {exposure!r} is not valid. Give 'central' or 'initial'.")
    frame = population_in(located(files), section_from(Reading, settings), exposure).frame
    return frame.assign(sex=frame["sex"].replace("", "all"))


def sexes_in(frame: pd.DataFrame) -> frozenset[Sex] | None:
    present = set(frame["sex"])
    return frozenset(sex for sex in SEXES if sex in present) or None
