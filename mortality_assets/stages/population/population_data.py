"""The source ``population_data``."""

from functools import partial
from typing import Any

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.model.partition import Partition, Period
from mortality_assets.sources.population import FORMULAS, rates_of
from mortality_assets.sources.selection import years_in
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Check, Given, Inputs, Rule, Source, Verdict
from mortality_assets.stages.population.observed import COLUMNS, covers, observed, wanted_years
from mortality_assets.stages.result import Result
from mortality_assets.study.population import PopulationSettings
from mortality_assets.text import spans

_INCOMPLETE = "ages_lacking_a_year"


def _pooled(rows: pd.DataFrame, basis: str) -> pd.DataFrame:
    """One row for each age."""
    ages = rows.groupby("age")
    sums = ages[["population", "deaths", "exposure"]].sum(min_count=1)
    if "rates" not in basis:
        q = rates_of(sums["deaths"], sums["exposure"], basis)
    else:
        weights = rows["population"].where(rows["q"].notna(), 0)
        known = weights.notna().groupby(rows["age"]).all()
        total = weights.groupby(rows["age"]).sum()
        weighted = (rows["q"] * weights).groupby(rows["age"]).sum() / total
        q = weighted.where(known & (total > 0) & (ages["q"].count() > 1), ages["q"].mean())
    return sums.assign(q=q).reset_index()[list(COLUMNS)]


def _lacking_a_year(rows: pd.DataFrame) -> list[int]:
    """The ages that are pooled over fewer years than the data have."""
    rated = rows[rows["q"].notna()]
    years = rated.groupby("age")["year"].nunique()
    return [int(age) for age in years.index[years < rated["year"].nunique()]]


def read(settings: PopulationSettings, inputs: Inputs, partition: Partition) -> Result:
    data = observed(settings, inputs, partition.sex)
    rows = data.frame
    figures: dict[str, Any] = {"basis": data.basis}
    notes = {**data.read.notes, "formula": FORMULAS[data.basis]}
    if "year" in rows:
        rows = years_in(
            data.place,
            rows,
            wanted_years(settings, partition.period),
            "Add them, or name the years to use in [population], like years = [2002, 2004].",
        )
        figures["years"] = str(Period(rows["year"].min(), rows["last_year"].max()))
        if ages := _lacking_a_year(rows):
            figures[_INCOMPLETE] = ages
    elif settings.file and len(inputs.listed_periods) != 1:
        raise InputError(
            f"{data.place}: has no column 'year', so it can serve a study with one period only. "
            "Add the column, or name the file with 'table' to use its rates for every period."
        )
    return Result(_pooled(rows, data.basis), figures, notes, data.read.origins)


def _fits(given: Given, result: Result, rule: Rule) -> Verdict:
    sex, stated = given.partition.sex, result.notes.get("table_sex")
    if stated not in (None, sex):
        return Verdict(
            False, f"By its name the table is for {stated} lives. Name one for sex '{sex}'."
        )
    ages = result.frame["age"][result.frame["q"].notna()]
    if ages.empty:
        return Verdict(False, "No age has a rate. Check the exposure.")
    first, last = rule.ages
    if partly := [age for age in result.figures.get(_INCOMPLETE, ()) if first <= age <= last]:
        return Verdict(
            False,
            f"The ages {spans(partly)} have no rate in some years, and are pooled over the "
            "others. Add the missing rows.",
        )
    return Verdict(True, f"There are rates at the ages {spans(ages)}.")


def _charts(_given: Given, result: Result) -> list[Chart]:
    rates = Series("Observed", result.frame["age"], result.frame["q"], "points")
    return [Chart("Population rates", [rates], y_scale="log")]


def source(settings: PopulationSettings) -> Source:
    return Source(
        name="population_data",
        group="population",
        description="The population's rates, pooled over the period: as given, or "
        "q = 1 − exp(−deaths / exposure), or from year-end stocks q = 2m / (2 + m).",
        columns=COLUMNS,
        checks=[
            Check(
                "population_fits",
                "There are population rates, in every year, and they are not named for the "
                "other sex.",
                _fits,
                Rule(ages=(0, 95)),
            )
        ],
        charts=_charts,
        read=partial(read, settings),
        section="population",
        covers=partial(covers, settings),
    )
