"""The source ``population_history``."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import joined, say
from mortality_assets.methods.population import rate_jumps
from mortality_assets.model.partition import Partition
from mortality_assets.sources.population.counts import with_infant_rule
from mortality_assets.stages.chart import Chart, Series, Statement
from mortality_assets.stages.contract import Bound, Inputs, Source, Verdict, check
from mortality_assets.stages.population.observed import COLUMNS, observed, wanted_years
from mortality_assets.stages.result import Result
from mortality_assets.study.population import PopulationSettings

_CHARTED_AGES = (0, 20, 40, 60, 80, 95)
#: The ages at which rates are steady enough to show a break.
_STEADY_AGES = (40, 90)
_FEWEST_YEARS = 3


def _rate_breaks(rows: pd.DataFrame) -> dict[int, str]:
    steady = rows[rows["age"].between(*_STEADY_AGES)]
    return {
        int(year): say(
            "The rates change by {move:+.0%} in {year}, and stay there.",
            move=np.expm1(move),
            year=int(year),
        )
        for year, move in rate_jumps(steady.pivot_table("q", "age", "year")).items()
    }


def read(settings: PopulationSettings, inputs: Inputs, partition: Partition) -> Result:
    data = observed(settings, inputs, partition.sex, spread=True)
    if "year" not in data.frame:
        raise InputError(
            f"{data.place}: has no years, so no trend can be fitted to it. Name population data "
            "by calendar year in [population], or give the trend's factors."
        )
    last = wanted_years(settings, partition.period).last
    rows = data.frame[data.frame["last_year"] <= last]
    if rows.empty:
        raise InputError(f"{data.place}: has no year up to {last}. Add earlier years.")
    breaks = (_rate_breaks(rows) if settings.breaks is None else {}) | data.breaks
    figures: dict[str, Any] = {"basis": data.kind}
    notes = data.notes
    if start := max((year for year in breaks if year <= rows["year"].max()), default=None):
        rows, figures["break"] = rows[rows["year"] >= start], start
        if not settings.breaks and rows["year"].nunique() < _FEWEST_YEARS:
            raise InputError(
                f"{data.place}: the series has a break in {start}, and too few years after it for "
                f"a trend. {breaks[start]} To use the earlier years too, set breaks = [] in "
                "[population]."
            )
        notes |= {} if settings.breaks else {"break_cause": breaks[start]}
    revisions = data.read.notes.get("revisions", {}).items()
    if kept := [words for year, words in revisions if rows["year"].min() < int(year) <= last]:
        notes["revisions"] = kept
    middle = (rows["year"] + rows["last_year"]) / 2
    rows = rows.assign(
        year=middle.astype("int64") if (middle % 1 == 0).all() else middle,
        years=rows["last_year"] - rows["year"] + 1,
    )
    if rows.duplicated(["year", "age"]).any():
        raise InputError(f"{data.place}: two tables have the same middle year. Remove one.")
    frame = rows.sort_values(["year", "age"])[["year", *COLUMNS, "years"]]
    if settings.infant_rule:
        frame = with_infant_rule(frame, partition.sex)
    figures |= {"first_year": middle.min(), "last_year": middle.max()}
    basis = data.read.basis.but(base_year=None)
    return Result(frame, figures, notes, data.read.origins, basis=basis)


def _left_out(result: Result) -> str:
    return say(
        "The series has a break, so the years before {year} are kept out of the trend.",
        year=result.figures["break"],
    )


@check(say("The population's series has no break but those that the study names."))
def series_unbroken(result: Result) -> Verdict:
    revisions = result.notes.get("revisions", [])
    if revisions:
        revisions = [*revisions, say("The years before that are used, unless 'breaks' names it.")]
    if "break" not in result.figures:
        return Verdict(True, joined([say("No break cuts the series."), *revisions]))
    if "break_cause" not in result.notes:
        return Verdict(True, joined([_left_out(result), *revisions]))
    remedy = say(
        "In [population], set breaks = [{year}] to confirm that, or breaks = [] to use every year "
        "that has rates.",
        year=result.figures["break"],
    )
    return Verdict(
        False, joined([_left_out(result), result.notes["break_cause"], remedy, *revisions])
    )


def _summary(result: Result) -> list[Statement]:
    first, last = result.figures["first_year"], result.figures["last_year"]
    years = say("The population's rates run from {first:g} to {last:g}.", first=first, last=last)
    return [years, _left_out(result)] if "break" in result.figures else [years]


def _charts(result: Result) -> list[Chart]:
    ages = result.frame.groupby("age")
    shown = [age for age in _CHARTED_AGES if age in ages.groups] or list(ages.groups)[:1]
    series = [
        Series(say("Age {age}", age=x), ages.get_group(x)["year"], ages.get_group(x)["q"])
        for x in shown
    ]
    return [Chart(say("Population rates by year"), series, x_label=say("Year"), y_scale="log")]


def source(settings: PopulationSettings) -> Source:
    return Source(
        name="population_history",
        group="population",
        title=say("The population's rates by year"),
        description=say(
            "The population's rates for each year since the last break in the series, up to the "
            "end of the period, so that adding a year never changes an earlier table."
        ),
        columns={"year": "The calendar year; for a table of several years, the middle"}
        | COLUMNS
        | {"years": "The number of calendar years that the table is for"},
        checks=[series_unbroken],
        charts=Bound(_charts),
        summary=Bound(_summary),
        on_demand=True,
        read=partial(read, settings),
        section="population",
    )
