"""Exposure and deaths that are already summed by sex and age."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Data, Location, locate
from mortality_assets.message import say
from mortality_assets.model.basis import AgeBasis, Basis
from mortality_assets.sources import measures
from mortality_assets.sources.aggregate_columns import (
    refuse_other_decrements,
    refuse_personal_columns,
    with_deaths,
    with_policy_years,
    with_whole_amounts,
)
from mortality_assets.sources.core.codes import is_total
from mortality_assets.sources.core.keys import KEY_HEADERS
from mortality_assets.sources.core.layout import HEADING, Request
from mortality_assets.sources.core.names import Vocabulary
from mortality_assets.sources.core.remarks import Question, as_toml, assume
from mortality_assets.sources.figures import (
    AGE_KIND,
    LAST_YEAR,
    MEASURE,
    SOURCE,
    VALUE,
    YEAR_MARK,
    Figures,
)
from mortality_assets.sources.formats.plain.missing import lacking_column
from mortality_assets.sources.formats.stated import age_basis_in
from mortality_assets.sources.read import read_figures
from mortality_assets.sources.totals import without_totals
from mortality_assets.study.reading import Reading, section_from

_KEYS = ("sex", "age", "year", LAST_YEAR, "birth_year", "policy_year")
_COUNTS = {
    "exposure": (
        *measures.EXPOSURE,
        *("l", "lx", "ly", "E", "Ex", "lives", "Lebende", "Versicherte", "Policies_Exposed"),
    ),
    "deaths": measures.DEATHS,
    "exposure_amount": ("amount exposed", "Bestandssumme"),
    "deaths_amount": ("death amount", "claim amount", "Death_Claim_Amount", "Todesfallsumme"),
    "exposure_amount_squared": (),
}
#: People keep these beside exposure and deaths. Without deaths, they give them.
_RATES = {
    "q": (*measures.RATE, "raw", "q raw", "raw rate", "crude rate", "crude", "q roh", "roh"),
    "m": measures.CENTRAL_RATE,
}
_COMMENTS = {
    "comment": ("comments", "note", "notes", "remark", "remarks", "Bemerkung", "Kommentar")
}
AGGREGATES = Request(
    "aggregates",
    Vocabulary(
        KEY_HEADERS
        | _COUNTS
        | _RATES
        | _COMMENTS
        | dict.fromkeys(("issue_age", "issue_year", "duration"), ())
    ),
    frozenset(_COUNTS | _RATES),
    rates=frozenset(_RATES),
    lacks=lambda names: None if names & {"exposure", "deaths"} else "exposure",
    ignored=frozenset(_COMMENTS),
    sheets="experience",
    stand_ins=dict.fromkeys(_RATES, "deaths"),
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
    age_basis: AgeBasis | None


def _without_total_block(figures: Figures) -> Figures:
    """Among blocks that name no sex, one headed "Total" is their sum, and not both sexes."""
    frame = figures.frame
    if HEADING in frame and "sex" in frame and set(frame["sex"].fillna("")) == {"", "all"}:
        is_sum = frame[HEADING].fillna("").map(is_total)
        figures = figures.only(~is_sum, "total")
        if figures.frame["sex"].isna().all():
            return replace(figures, frame=figures.frame.drop(columns="sex"))
    return figures


def _age_basis(figures: Figures) -> AgeBasis | None:
    """The way of counting age that the titles or headers of all files name."""
    named = {place: age_basis_in(*texts) or "exact" for place, texts in figures.texts.items()}
    if len(set(named.values())) > 1:
        other, basis = next((place, own) for place, own in named.items() if own != "exact")
        message = say(
            "Only some of the data are by {age}. If all are, set age_basis = {basis}.",
            age=Basis(age_basis=basis).describe(),
            basis=as_toml(basis),
        )
        assume(other, message)
        return None
    return next((own for own in named.values() if own != "exact"), None)


def _check_same_labels(figures: Figures) -> None:
    frame = figures.frame
    for name in _KEYS:
        if name in frame and frame[name].isna().any():
            without, having = (frame[SOURCE][frame[name].isna() == no].iloc[0] for no in (1, 0))
            raise InputError(
                f"{figures.sources[without][0]}: has no column '{name}', but "
                f"{figures.sources[having][0]} has. Give all deliveries the same columns."
            )


def _check_values(figures: Figures, keys: list[str], reading: Reading) -> Figures:
    """Leave out the cells without any figure, and refuse those with only some."""
    frame = figures.frame
    figures.refuse(frame[VALUE] < 0, "is negative. Give exposure and deaths of 0 or more.")
    cells = frame.groupby(keys, dropna=False)
    figures = figures.only(cells[VALUE].transform("count") > 0, "no figures")
    frame = figures.frame
    figures.refuse(
        frame[VALUE].isna(), "needs a figure. Write 0 if there is none, or remove the row."
    )
    present = frame.groupby(keys, dropna=False)[MEASURE].transform("nunique")
    for layout in figures.layouts if (present < len(figures.measures)).any() else ():
        for name in sorted(figures.measures - layout.names):
            if isinstance(question := lacking_column(layout, name, AGGREGATES, reading), Question):
                raise question
    figures.refuse(
        present < len(figures.measures),
        f"lacks one of {', '.join(sorted(figures.measures))} for the same sex, age and year. "
        "Give them all for the same cells.",
    )
    return figures


def _figures(files: Sequence[Location], reading: Reading, needs_age: bool) -> Figures:
    if needs_age:
        return read_figures(files, AGGREGATES, reading)
    figures = read_figures(files, replace(AGGREGATES, axis="policy_year"), reading)
    ages = {} if "age" in figures.frame else {"age": 0, AGE_KIND: "single"}
    return replace(figures, frame=figures.frame.assign(**ages))


def read_deliveries(
    files: Data | Sequence[Data], reading: Reading | None = None, needs_age: bool = True
) -> Aggregates:
    """The aggregates in these files, with what was left out of them.

    Without ``needs_age`` they need a policy year instead, and a missing age is 0 for all.
    """
    reading = reading or Reading()
    figures = _figures(locate(files), reading, needs_age)
    refuse_personal_columns(figures, reading)
    refuse_other_decrements(figures, reading)
    if "exposure" not in figures.measures:
        raise lacking_column(figures.layouts[0], "exposure", AGGREGATES, reading)
    figures = with_policy_years(with_whole_amounts(with_deaths(figures)))
    if "deaths" not in figures.measures:
        raise lacking_column(figures.layouts[0], "deaths", AGGREGATES, reading)
    figures = _without_total_block(figures)
    _check_same_labels(figures)
    frame = figures.frame.assign(sex=figures.frame.get("sex", "all"))
    frame = frame.fillna(dict.fromkeys(figures.groups, ""))
    known = [name for name in (*_KEYS, AGE_KIND, YEAR_MARK) if name in frame]
    figures = without_totals(replace(figures, frame=frame), known, reading)
    figures.refuse(figures.frame[AGE_KIND] == "up_to", "is for several ages. Give single ages.")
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
    if len(figures.frame):
        figures = _check_values(figures, keys, reading)
    if figures.frame.empty:
        raise InputError(f"{figures.files}: no row has figures for a single age. Add them.")
    wide = figures.by_measure(keys, reading.repeated_rows == "add", may_add=True)
    columns = keys + [name for name in _COUNTS if name in wide]
    wide = wide[columns].rename(columns={LAST_YEAR: "last_year"})
    exposure = "central" if figures.calls_exposure("central") else None
    return Aggregates(wide, tuple(groups), dict(figures.left_out), exposure, _age_basis(figures))


def read_aggregates(files: Data | Sequence[Data], **settings: Any) -> pd.DataFrame:
    """``sex``, ``age``, ``exposure`` and ``deaths``, sorted, with any further labels.

    These are ``year``, ``birth_year``, ``policy_year`` and the user's own groups. Where a row
    stands for several years, ``year`` is the first and ``last_year`` the last. Without a sex in
    the files, ``sex`` is ``all``. ``settings`` say how to read them, as in study.toml.
    """
    return read_deliveries(files, section_from(Reading, settings)).frame
