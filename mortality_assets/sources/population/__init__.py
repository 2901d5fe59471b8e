"""A population's rates by age and year, from rates or from deaths with exposure or stock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Data, Location, locate
from mortality_assets.message import say
from mortality_assets.model.basis import UNKNOWN, Basis
from mortality_assets.model.partition import SEXES, Sex
from mortality_assets.sources import measures
from mortality_assets.sources.core.keys import KEY_HEADERS
from mortality_assets.sources.core.layout import UNNAMED, Request
from mortality_assets.sources.core.names import Vocabulary
from mortality_assets.sources.core.remarks import assume, leave_out
from mortality_assets.sources.figures import (
    AGE_KIND,
    LAST_AGE,
    LAST_YEAR,
    MEASURE,
    VALUE,
    Figures,
)
from mortality_assets.sources.population.bands import in_common_bands, single_ages
from mortality_assets.sources.population.breaks import Break, breaks_in, check_areas, revisions_in
from mortality_assets.sources.population.counts import dated_stocks, with_infant_rule, with_rates
from mortality_assets.sources.read import read_figures
from mortality_assets.sources.selection import check_rates, whole_population
from mortality_assets.sources.tables.bands import (
    BAND_RATES,
    SURVIVORS,
    WIDTH_HEADERS,
    survivors_as_rates,
    with_bands,
)
from mortality_assets.sources.tables.basis import POPULATION, stated_basis
from mortality_assets.study.reading import Reading, section_from
from mortality_assets.text import spans

_MEASURES = {
    "q": (*measures.RATE, *BAND_RATES),
    "m": (*measures.CENTRAL_RATE, "nmx"),
    "deaths": (*measures.DEATHS, "ndx"),
    "exposure": (*measures.EXPOSURE, "mid-year population", "mittlere Bevölkerung"),
    "population": ("pop", "weight", "weights", "Bevölkerung", "Einwohner", "Gewicht"),
    "stock": ("year-end stock", "year-end population", "Jahresendbestand", "Bevölkerungsstand"),
    "opening_stock": ("population on 1 January", "Jahresanfangsbestand"),
    **SURVIVORS,
}
_REQUEST = Request(
    "population data",
    Vocabulary(KEY_HEADERS | _MEASURES | WIDTH_HEADERS),
    frozenset(_MEASURES),
    rates=frozenset({"q", "m"}),
    lacks=lambda names: None if names & {*_MEASURES, UNNAMED} else "q",
    bands=True,
)

#: Leaving out this share of the counts, for want of an age, causes no warning.
_NEGLIGIBLE = 0.001

#: How q follows from the figures, by ``Population.kind``.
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
    #: Abridged data have ``last_age``, which is NaN in an open band.
    frame: pd.DataFrame
    #: A key of ``FORMULAS``.
    kind: str
    left_out: dict[str, int]
    basis: Basis
    breaks: Sequence[Break]
    #: The footnotes on a new census or method, by its first year.
    revisions: Mapping[int, str]


def _checked(figures: Figures, abridged: bool | None) -> Figures:
    frame = figures.frame
    frame = frame.assign(**{MEASURE: frame[MEASURE].replace(UNNAMED, "q")})
    for name in ("sex", "year"):
        if name in frame and frame[name].isna().any():
            figures.refuse(
                frame[name].isna(), f"has no {name}, but other files have. Add the column."
            )
    if "birth_year" in frame and "year" not in frame:
        raise InputError(
            f"{figures.files}: goes by birth year. Name it with 'table' in place of 'file', "
            "which reads it by calendar year."
        )
    figures = replace(figures, frame=frame.assign(sex=frame.get("sex", "")))
    is_known = frame[AGE_KIND] != "unknown"
    known = frame[VALUE].where(is_known).groupby(frame[MEASURE]).sum()
    are_few = (known >= (1 - _NEGLIGIBLE) * frame[VALUE].groupby(frame[MEASURE]).sum()).all()
    figures = figures.only(is_known, "unknown age", harmless=bool(are_few))
    check_rates(figures.only(figures.frame[MEASURE] == "q"))
    figures.refuse(figures.frame[VALUE] < 0, "is negative. Give figures of 0 or more.")
    figures = survivors_as_rates(with_bands(figures, abridged))
    # An open band of counts helps to spread the band before it.
    frame = figures.frame
    helps = (frame[AGE_KIND] == "band").any() and not figures.measures & {"q", "m"}
    kept = (frame[AGE_KIND] != "open") | (helps & (frame["age"] >= 0))
    figures = figures.only(kept, "open age", harmless=True)
    if figures.frame.empty:
        raise InputError(f"{figures.files}: no row has figures for a single age. Add them.")
    return dated_stocks(figures) if "year" in figures.frame else figures


def _basis(figures: Figures, stated: Basis) -> tuple[Figures, Basis]:
    frame = figures.frame
    rest, basis = stated_basis(figures)
    if basis.age_start and not stated.age_basis and "age_basis" in frame:
        figures.refuse(
            frame["age_basis"].isna() & (frame[MEASURE] == "exposure"),
            f"is exposure by completed age, but the deaths go by {basis.words()['age_basis']}. "
            "Give the population on 1 January, or deaths by completed age.",
        )
    return rest, POPULATION.updated(basis).updated(stated)


def _of_one_territory(place: str, frame: pd.DataFrame, breaks: Sequence[Break]) -> pd.DataFrame:
    for each in breaks:
        unmatched = (frame["sex"] == each.sex) & frame["year"].isin(each.unmatched)
        if unmatched.any():
            message = say(
                "Deaths and population of {years} are of different territories, and make no rate.",
                years=spans(frame["year"][unmatched]),
            )
            leave_out(place, message + " " + each.cause, harmless=True)
            frame = frame[~unmatched]
    return frame


def population_in(
    files: Sequence[Location],
    reading: Reading | None = None,
    exposure: Literal["central", "initial"] = "central",
    stated: Basis = UNKNOWN,
    finds_breaks: bool = True,
) -> Population:
    """The files may each hold all figures, or one kind of them, or some years, or one sex.

    ``stated`` overrides their basis. Without ``finds_breaks``, only footnotes tell of breaks.
    """
    reading = reading or Reading()
    figures, basis = _basis(read_figures(files, _REQUEST, reading), stated)
    figures = _checked(figures, reading.abridged)
    check_areas(figures)
    is_abridged = (figures.frame[AGE_KIND] == "band").any()
    keys = [name for name in ("sex", "year", LAST_YEAR, "age") if name in figures.frame]
    adds = reading.repeated_rows == "add" and not figures.measures & {"q", "m"}
    if not adds:
        figures = whole_population(figures, keys)
    if is_abridged:
        figures, keys = in_common_bands(figures), [*keys, LAST_AGE]
    wide = figures.by_measure(keys, adds).rename(columns={LAST_AGE: "last_age"})
    if exposure == "central" and figures.calls_exposure("initial"):
        exposure = "initial"
        assume(figures.files, say("The exposure is initial, as the file says."), harmless=True)
    wide, kind = with_rates(figures.files, wide, exposure == "initial", basis)
    breaks = breaks_in(figures, finds_breaks) if "year" in keys else []
    frame = wide.dropna(subset=["q", "exposure"], how="all")
    frame = _of_one_territory(figures.files, frame, breaks)
    if frame["q"].isna().all():
        raise InputError(
            f"{figures.files}: no rate follows from these figures. Deaths need exposure for the "
            "same sex, age, year and territory, or the stock at both ends of that year."
        )
    frame = frame.rename(columns={LAST_YEAR: "last_year"}).reset_index(drop=True)
    columns = [
        "sex",
        "year",
        "last_year",
        "age",
        "last_age",
        "q",
        "population",
        "deaths",
        "exposure",
    ]
    revisions = revisions_in(figures) if "year" in keys else {}
    return Population(frame.filter(columns), kind, dict(figures.left_out), basis, breaks, revisions)


def check_infant_rule(place: str, kind: str, basis: Basis) -> None:
    if kind in ("rates", "initial exposure") or basis.age_start:
        raise InputError(
            f"{place}: 'infant_rule' turns a central rate by completed age into q₀, and these data "
            "have none. Remove it."
        )


def read_population(
    files: Data | Sequence[Data],
    exposure: Literal["central", "initial"] = "central",
    *,
    infant_rule: Literal["hmd"] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """``sex``, ``age``, ``q``, ``population``, ``deaths`` and central ``exposure``.

    With years, ``year`` is the first and ``last_year`` the last that a row stands for. Without a
    sex in the files, ``sex`` is ``all``. Bands of ages are spread over single ages. The other
    arguments are as in study.toml.
    """
    if exposure not in ("central", "initial"):
        raise InputError(f"exposure: {exposure!r} is not valid. Give 'central' or 'initial'.")
    if infant_rule not in (None, "hmd"):
        raise InputError(f"infant_rule: {infant_rule!r} is not valid. Give 'hmd', or leave it out.")
    located = locate(files)
    found = population_in(located, section_from(Reading, settings), exposure)
    frame = single_ages(found.frame, found.kind) if "last_age" in found.frame else found.frame
    frame = frame.assign(sex=frame["sex"].replace("", "all"))
    if infant_rule:
        check_infant_rule(located[0].name, found.kind, found.basis)
        frame = pd.concat(with_infant_rule(*own[::-1]) for own in frame.groupby("sex")).sort_index()
    return frame


def sexes_in(frame: pd.DataFrame) -> frozenset[Sex] | None:
    present = set(frame["sex"])
    return frozenset(sex for sex in SEXES if sex in present) or None
