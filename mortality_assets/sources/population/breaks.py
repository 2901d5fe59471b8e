"""Changes of territory in a series, from footnotes and from the counts.

A break is named by the first year whose rates are wholly on the new footing.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import Message, say
from mortality_assets.methods.population import count_jumps, yearly_moves
from mortality_assets.sources.core.names import key, listed
from mortality_assets.sources.figures import MEASURE, SOURCE, VALUE, YEAR_MARK, Figures
from mortality_assets.sources.population.counts import STOCKS

_DATED = re.compile(
    r"\b(?:(?P<last>bis|until|up to|through|\d{4} ?(?:[-–]|to))|vor|before|ab|from|since|seit)"
    r" ?(?:einschl\S* |and including )?(?:\d\d\.\d\d\.)?(?P<year>\d{4})\b(?! ?(?:[-–]|to|bis) ?\d)",
    re.I,
)
_TERRITORY = re.compile(
    r"bundesgebiet|gebietsstand|territor|west ?(deutschland|germany)|\b[GD]DR\b|berlin|saarland"
    r"|neue\w? (bundes)?l(ä|ae)nder|^\W*(deutschland|germany)\W*$",
    re.I,
)
_REVISION = re.compile(r"zensus|census|volksz|break in time series", re.I)
#: How the titles of the HMD and of GENESIS name the area.
_AREAS = (
    r"^([^,]+), (?:Deaths|Exposure to risk|Population size) \(",
    r"^(?:Gestorbene|(?:Durchschnittliche )?Bevölkerung): ([^,]+),",
)
_AREA_COLUMNS = {"geo", "country", "region", "gebiet", "land", "bundesland"}
_LIVES = {"exposure", *STOCKS}


class Break(NamedTuple):
    sex: str
    year: int
    cause: Message
    #: The years in which deaths and population are of different territories.
    unmatched: tuple[int, ...] = ()


def check_areas(figures: Figures) -> None:
    """Deaths of one area and the population of another make no rate."""
    frame = figures.frame
    named = [
        {
            found[1]
            for texts in figures.texts.values()
            for t in texts
            if (found := re.match(mark, t))
        }
        for mark in _AREAS
    ]
    for name in _AREA_COLUMNS.intersection(frame):
        of_measure = frame.dropna(subset=name).groupby(MEASURE)[name].unique()
        named.append({areas[0] for areas in of_measure if len(areas) == 1})
    for areas in named:
        if len(set(map(key, areas))) > 1 and len(figures.measures) > 1:
            raise InputError(
                f"{figures.files}: the figures are of different territories, "
                f"{listed(sorted(areas))}, and make no rate. Give files for the same one. If the "
                "two names mean the same, write it alike in both."
            )


def _noted(texts: Iterable[str], subject: re.Pattern[str]) -> Iterator[tuple[int, str]]:
    """The first year after each such change that a footnote dates, and its words."""
    text = "\n".join(each[:2000] for each in texts)
    dates = list(_DATED.finditer(text))
    for date, following in zip(dates, [*dates[1:], None], strict=False):
        rest = text[date.end() : following.start() if following else None]
        words = rest.lstrip(": \r\n").partition("\n")[0][:100].strip()
        if subject.search(words):
            yield int(date["year"]) + bool(date["last"]), f"{date[0]}: {words}"


def _footnoted(
    figures: Figures, rows: pd.DataFrame, subject: re.Pattern[str] = _TERRITORY
) -> dict[int, Message]:
    places = dict.fromkeys(figures.sources[source][0] for source in rows[SOURCE].unique())
    return {
        year: say("A footnote in {place} says “{words}”.", place=place, words=words)
        for place in places
        for year, words in _noted(figures.texts.get(place, ()), subject)
        if rows["year"].min() < year <= rows["year"].max()
    }


def _by_age_and_year(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.pivot_table(VALUE, "age", "year", "sum")


def _followed_by_deaths(deaths: pd.DataFrame, lives: pd.DataFrame, year: int) -> int | None:
    """The year, if any, in which the deaths make most of the population's jump too."""
    size = yearly_moves(lives).get(year, np.nan)
    shares = (yearly_moves(deaths) / size).reindex([year - 1, year, year + 1]).dropna()
    return int(shares.idxmax()) if len(shares) and shares.max() > 0.5 else None


def _population_breaks(
    figures: Figures, counts: pd.DataFrame, from_figures: bool
) -> dict[int, Message]:
    jumps = count_jumps(_by_age_and_year(counts)) if from_figures else {}
    causes = {
        year: say(
            "The population changes by {move:+.0%} in {year}.", move=np.expm1(move), year=year
        )
        for year, move in jumps.items()
    }
    return causes | _footnoted(figures, counts)


def _of_counts(figures: Figures, rows: pd.DataFrame, from_figures: bool) -> Iterator[Break]:
    """A break of the population is paired with one of the deaths, if they have one near it.

    The years between the two are unmatched, and without such a pair all years before are.
    """
    sex, first = rows["sex"].iloc[0], int(rows["year"].min())
    deaths, counts = rows[rows[MEASURE] == "deaths"], rows[rows[MEASURE].isin(_LIVES)]
    measure = "exposure" if "exposure" in set(counts[MEASURE]) else counts[MEASURE].mode()[0]
    counts = counts[counts[MEASURE] == measure]
    # A count on 1 January closes the year before.
    shift = int(measure == "opening_stock")
    lives = _by_age_and_year(counts.assign(year=counts["year"] - shift))
    marked = set(counts["year"][counts[YEAR_MARK] == "+"])
    of_deaths = _footnoted(figures, deaths)
    for dated, cause in sorted(_population_breaks(figures, counts, from_figures).items()):
        if dated in marked:
            continue
        year = dated - shift
        paired = next((near for near in of_deaths if abs(near - year) <= 1), None)
        paired = paired or _followed_by_deaths(_by_age_and_year(deaths), lives, year)
        of_deaths.pop(paired or 0, None)
        # The year from an old stock to a new one belongs to neither territory.
        end = max(year + (measure in STOCKS), paired or 0)
        yield Break(sex, end, cause, tuple(range(min(year, paired or first), end)))
    for year, cause in of_deaths.items():
        yield Break(sex, year, cause, tuple(range(first, year)))
    for year in sorted(marked):
        yield Break(sex, year, say("The file marks a change of territory in {year}.", year=year))


def revisions_in(figures: Figures) -> dict[int, Message]:
    """The years from which a footnote dates a new census or method. They cut no series."""
    return dict(sorted(_footnoted(figures, figures.frame, _REVISION).items()))


def breaks_in(figures: Figures, from_figures: bool = True) -> list[Break]:
    """The changes that footnotes name, and with ``from_figures`` those that the counts show."""
    found: list[Break] = []
    for sex, rows in figures.frame.groupby("sex"):
        measures = set(rows[MEASURE])
        if "deaths" in measures and measures & _LIVES and "q" not in measures:
            found += _of_counts(figures, rows, from_figures)
        else:
            found += [Break(sex, *noted) for noted in _footnoted(figures, rows).items()]
    return found
