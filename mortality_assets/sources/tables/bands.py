"""Survivors as rates, and which rows of a file stand for bands of ages."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.abridged import spread_probabilities
from mortality_assets.sources.core.account import leave_out_columns
from mortality_assets.sources.core.keys import whole_number
from mortality_assets.sources.core.layout import SELECT_YEAR
from mortality_assets.sources.core.remarks import Question, assume
from mortality_assets.sources.figures import AGE_KIND, LAST_AGE, MEASURE, SOURCE, VALUE, Figures

WIDTH = "age_width"
WIDTH_HEADERS = {WIDTH: ("AgeInt", "n", "width", "age interval width", "interval width")}
SURVIVORS = {"survivors": ("lx", "ly", "number of survivors", "Überlebende", "survivants")}
BAND_RATES = ("nqx", "5qx", "10qx")
#: An open band of an abridged table closes it only from this age on.
CLOSING_AGE = 100
_NO_PROBABILITIES = {"m", "deaths", "exposure", "population", "stock", "opening_stock", *SURVIVORS}


def series_of(figures: Figures) -> list[str]:
    """The columns that tell one series by age from another."""
    labels = ("sex", "year", "#last_year", "#year_mark", "birth_year", SELECT_YEAR)
    groups = [name for name in figures.groups if name != WIDTH]
    return [MEASURE, *(name for name in labels if name in figures.frame), *groups]


def _following(figures: Figures, column: str) -> pd.Series:
    """Each row's value at the next age of its series."""
    frame = figures.frame.sort_values("age", kind="stable")
    following = frame.groupby(series_of(figures), dropna=False)[column].shift(-1)
    return following.reindex(figures.frame.index)


def _probabilities(figures: Figures) -> pd.Series:
    return ~figures.frame[MEASURE].isin(_NO_PROBABILITIES)


def _covers_whole_bands(figures: Figures) -> bool:
    """Whether the file shows that its probabilities are for more than one year."""
    frame, rates = figures.frame, _probabilities(figures)
    headers = [figures.sources[source][1] for source in frame[SOURCE][rates].unique()]
    is_named = any(re.search(r"(?<![^\W_])(n|5|10)_?q", header.lower()) for header in headers)
    return is_named or WIDTH in frame or "HMD" in figures.forms


def _is_in_steps(figures: Figures, is_expected: bool) -> bool:
    """Such as 0, 1, 5, 10, 15 in a file that does not call them single ages."""
    ages = np.unique(figures.frame["age"][figures.frame[AGE_KIND] == "single"])
    if is_expected:
        return bool((np.diff(ages) > 1).any())
    steps = np.diff(ages[ages >= 5])
    return "plain" in figures.forms and len(steps) > 2 and bool(np.isin(steps, (5, 10)).all())


def _by_first_age(figures: Figures) -> Figures:
    """Each row runs up to the next, or as far as its width says. Else the last one is open."""
    frame = figures.frame
    last = _following(figures, "age") - 1
    if WIDTH in frame:
        widths = frame[WIDTH].fillna("").map(whole_number).astype(float)
        last = (frame["age"] + widths.where(widths > 0) - 1).fillna(last)
    last = last.where(frame[AGE_KIND] == "single", frame[LAST_AGE])
    kind = np.select([last.isna(), last > frame["age"]], ["open", "band"], "single")
    kinds = frame[AGE_KIND].mask(frame[AGE_KIND] == "single", kind)
    return replace(figures, frame=frame.assign(**{LAST_AGE: last, AGE_KIND: kinds}))


def _at_each_age(figures: Figures) -> Figures:
    """A one-year rate for a band holds at each of its ages."""
    frame = figures.frame
    repeated = (frame[AGE_KIND] == "band") & _probabilities(figures)
    counts = (frame[LAST_AGE] - frame["age"] + 1).where(repeated, 1).astype(int)
    frame = frame.assign(**{AGE_KIND: frame[AGE_KIND].mask(repeated, "single")})
    frame = frame.loc[frame.index.repeat(counts)]
    ages = frame["age"] + frame.groupby(level=0).cumcount()
    last = frame[LAST_AGE].mask(frame[AGE_KIND] == "single", ages)
    return replace(figures, frame=frame.assign(age=ages, **{LAST_AGE: last}).reset_index(drop=True))


def _without_sums(figures: Figures) -> Figures:
    """A band that holds other rows of its series only sums them."""
    frame = figures.frame[figures.frame["age"] >= 0]
    frame = frame.assign(end=frame[LAST_AGE].fillna(np.inf))
    frame = frame.sort_values(["age", "end"], ascending=[True, False])
    following = frame.groupby(series_of(figures), dropna=False)[["age", "end"]].shift(-1)
    differs = (following != frame[["age", "end"]]).any(axis=1)
    inside = (following["age"] <= frame["end"]) & differs
    overlaps = (inside & (following["end"] > frame["end"])).reindex(figures.frame.index)
    figures.refuse(overlaps.eq(True), "is for a band that overlaps the next. Correct the ages.")
    return figures.only(~inside.reindex(figures.frame.index).eq(True), "total", harmless=True)


def _without_other_widths(figures: Figures) -> Figures:
    """A column like ``n`` holds widths only if they lead from each age to the next."""
    frame = figures.frame
    if WIDTH not in frame:
        return figures
    widths = frame[WIDTH].fillna("").map(whole_number).astype(float)
    steps = _following(figures, "age") - frame["age"]
    are_widths = (widths == steps)[steps.notna()].mean() > 0.8
    if are_widths and (widths > 1).any():
        return figures
    if not are_widths:
        leave_out_columns(figures.files, [figures.names.get(WIDTH, WIDTH)])
    return replace(figures, frame=frame.drop(columns=WIDTH))


def _is_clear(figures: Figures, by_first_age: bool) -> bool:
    """Whether the file itself shows that its figures are for whole bands."""
    if _probabilities(figures).any():
        return _covers_whole_bands(figures)
    is_classical = {0, 1, 5} <= set(figures.frame["age"])
    return (
        not by_first_age
        or is_classical
        or WIDTH in figures.frame
        or "survivors" in figures.measures
    )


def with_bands(figures: Figures, abridged: bool | None) -> Figures:
    """With each band known as one, and each probability for the whole of its band."""
    frame = figures.frame
    frame = frame.assign(age=frame["age"].mask(frame[AGE_KIND] == "up_to", 0))
    figures = replace(figures, frame=frame.replace({AGE_KIND: {"up_to": "band"}}))
    figures, by_first_age = _without_other_widths(figures), False
    if (figures.frame[AGE_KIND] == "band").any():
        figures = _without_sums(figures)
    else:
        by_first_age = _is_in_steps(figures, abridged is True or WIDTH in figures.frame)
    has_bands = by_first_age or (figures.frame[AGE_KIND] == "band").any()
    if abridged is None and has_bands and not _is_clear(figures, by_first_age):
        raise Question(
            figures.files,
            "has bands of ages, or ages several years apart. Each figure could be for all the "
            "years of its band, as in an abridged life table, or for one year.",
            {"abridged": True},
            {"abridged": False},
        )
    if abridged is False:
        figures = _at_each_age(figures)
    elif by_first_age:
        figures = _by_first_age(figures)
    # A band that nobody survives is the open one.
    frame = figures.frame.drop(columns=WIDTH, errors="ignore")
    closing = (frame[AGE_KIND] == "band") & _probabilities(figures) & (frame[VALUE] == 1)
    ends = {
        AGE_KIND: frame[AGE_KIND].mask(closing, "open"),
        LAST_AGE: frame[LAST_AGE].mask(closing),
    }
    return replace(figures, frame=frame.assign(**ends))


def survivors_as_rates(figures: Figures) -> Figures:
    """Without rates, q is d/l where deaths stand beside the survivors, and else the fall in l."""
    frame = figures.frame
    alive = frame[MEASURE].isin(SURVIVORS)
    if not alive.any() or _probabilities(figures).any() or figures.measures & {"m", "exposure"}:
        return figures.using(*(figures.measures - set(SURVIVORS)))
    if "duration" in frame or SELECT_YEAR in frame:
        raise InputError(f"{figures.files}: has select survivors. Give a select table's rates.")
    cell = [*series_of(figures)[1:], "age"]
    deaths = frame[frame[MEASURE] == "deaths"].drop_duplicates(cell)[[*cell, VALUE]]
    counted = frame[cell].merge(deaths, "left", cell)[VALUE].set_axis(frame.index)
    is_next = _following(figures, "age") == frame[LAST_AGE] + 1
    fall = (frame[VALUE] - _following(figures, VALUE)).where(is_next)
    q = counted.fillna(fall) / frame[VALUE].where(frame[VALUE] > 0)
    figures.refuse(alive & (q < 0), "is less than at the next age, but survivors never increase.")
    rates = frame.assign(**{MEASURE: "q", VALUE: q})
    return replace(figures, frame=rates[alive & q.notna()])


def runs(bands: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, list[int]]]:
    """Each run of bands without a gap, by ``age`` and ``last_age``, with its edges."""
    bands = bands.sort_values("age")
    for _, run in bands.groupby((bands["age"] != bands["last_age"].shift() + 1).cumsum()):
        yield run, [*run["age"], int(run["last_age"].iloc[-1]) + 1]


def single_ages(place: str, frame: pd.DataFrame) -> pd.DataFrame:
    """``q`` by single age from that of the bands, for each value of the other columns."""
    is_closing = frame["q"] == 1
    others = [name for name in frame if name not in ("age", "last_age", "q")]
    pieces = [frame[is_closing].drop(columns="last_age")]
    for _, bands in frame[~is_closing].groupby(others or (lambda _: 0), dropna=False):
        for run, edges in runs(bands):
            q = spread_probabilities(edges, run["q"])
            ages = pd.DataFrame({"age": np.arange(edges[0], edges[-1]), "q": q})
            pieces.append(ages.assign(**{name: run[name].iloc[0] for name in others}))
    assume(
        place,
        say(
            "The table is abridged. Its probabilities are spread over single ages, so that each "
            "band keeps its own."
        ),
        harmless=True,
    )
    return pd.concat(pieces).sort_values([*others, "age"], ignore_index=True)
