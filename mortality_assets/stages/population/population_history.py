"""The source ``population_history``."""

from functools import partial

from mortality_assets.errors import InputError
from mortality_assets.model.partition import Partition
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Given, Inputs, Source
from mortality_assets.stages.population.observed import COLUMNS, observed, wanted_years
from mortality_assets.stages.result import Result
from mortality_assets.study.population import PopulationSettings

_CHARTED_AGES = (0, 20, 40, 60, 80, 95)


def read(settings: PopulationSettings, inputs: Inputs, partition: Partition) -> Result:
    data = observed(settings, inputs, partition.sex)
    if "year" not in data.frame:
        raise InputError(
            f"{data.place}: has no years, so no trend can be fitted to it. Name population data "
            "by calendar year in [population], or give the trend's factors."
        )
    last = wanted_years(settings, partition.period).last
    rows = data.frame[data.frame["last_year"] <= last]
    if rows.empty:
        raise InputError(f"{data.place}: has no year up to {last}. Add earlier years.")
    middle = (rows["year"] + rows["last_year"]) / 2
    rows = rows.assign(year=middle.astype("int64") if (middle % 1 == 0).all() else middle)
    if rows.duplicated(["year", "age"]).any():
        raise InputError(f"{data.place}: two tables have the same middle year. Remove one.")
    frame = rows.sort_values(["year", "age"])[["year", *COLUMNS]]
    figures = {"basis": data.basis, "first_year": middle.min(), "last_year": middle.max()}
    return Result(frame, figures, data.read.notes, data.read.origins)


def _charts(_given: Given, result: Result) -> list[Chart]:
    ages = result.frame.groupby("age")
    shown = [age for age in _CHARTED_AGES if age in ages.groups] or list(ages.groups)[:1]
    series = [Series(f"Age {x}", ages.get_group(x)["year"], ages.get_group(x)["q"]) for x in shown]
    return [Chart("Population rates by year", series, x_label="Year", y_scale="log")]


def source(settings: PopulationSettings) -> Source:
    return Source(
        name="population_history",
        group="population",
        description="The population's rates for each year up to the end of the period, so that "
        "adding a year never changes an earlier table.",
        columns={"year": "The calendar year; for a table of several years, the middle"} | COLUMNS,
        charts=_charts,
        on_demand=True,
        read=partial(read, settings),
        section="population",
    )
