"""What both population sources start from: one sex's figures for all years."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Location, locate
from mortality_assets.model.partition import Period, Sex
from mortality_assets.sources.core.codes import sex_named_in
from mortality_assets.sources.core.content import kind_of
from mortality_assets.sources.population import population_in, sexes_in
from mortality_assets.sources.selection import covered_years
from mortality_assets.stages.contract import Coverage, Inputs
from mortality_assets.stages.result import Result
from mortality_assets.study.population import PopulationSettings
from mortality_assets.study.reading import Reading, TableChoice

COLUMNS = {
    "age": "Age in completed years",
    "q": "The one-year probability of death",
    "population": "The weight of the age: the population, or else the exposure",
    "deaths": "Deaths, if the data have them",
    "exposure": "Central exposure, if the data have it",
}
#: A year with less than this share of the ages of the year before is still being delivered.
_COMPLETE = 0.8


@dataclass(frozen=True, eq=False)
class Observed:
    place: str
    #: As ``sources.population.Population.frame``, for one sex.
    frame: pd.DataFrame
    read: Result

    @property
    def basis(self) -> str:
        return str(self.read.figures["basis"])


def _read_files(
    files: Sequence[Location], reading: Reading, exposure: Literal["central", "initial"]
) -> Result:
    if kind_of(files[0]) == "xml":
        raise InputError(f"{files[0].name}: is XML. Name an XTbML table with 'table', not 'file'.")
    found = population_in(files, reading, exposure)
    return Result(found.frame, {"basis": found.basis}, notes={"left_out": found.left_out})


def _read_table(settings: PopulationSettings, inputs: Inputs, sex: Sex) -> Result:
    """A table by cohort is read by calendar year, and a select table by its ultimate rates."""
    choice = TableChoice(**{key: getattr(settings, key) for key in TableChoice.reading_keys})
    table = inputs.table(choice, sex)
    frame = table.frame
    if "duration" in frame:
        frame = frame[frame["duration"].isna()]
    if "birth_year" in frame:
        year = frame["birth_year"] + frame["age"]
        frame = frame.assign(year=year, last_year=year).sort_values(["year", "age"])
    frame = frame.drop(columns=["duration", "birth_year"], errors="ignore")
    frame = frame.assign(sex="", population=np.nan, deaths=np.nan, exposure=np.nan)
    notes = {**table.notes, "table_sex": sex_named_in(table.notes.get("table", ""))}
    return Result(frame, {"basis": "rates"}, notes, table.origins)


def _read(settings: PopulationSettings, inputs: Inputs, sex: Sex) -> Result:
    if settings.table:
        return _read_table(settings, inputs, sex)
    files = locate(settings.file or (), inputs.folder)
    return inputs.read(_read_files, files, settings.reading(), settings.exposure)


def observed(settings: PopulationSettings, inputs: Inputs, sex: Sex) -> Observed:
    read = _read(settings, inputs, sex)
    place = settings.table or ", ".join(origin.name for origin in read.origins[:4])
    present = sexes_in(read.frame)
    if present and sex not in present:
        raise InputError(
            f"{place}: has no figures for sex '{sex}', only for {' and '.join(sorted(present))}. "
            "Name data for this sex, or set 'sexes' in study.toml."
        )
    return Observed(place, read.frame[read.frame["sex"].isin([sex, ""])], read)


def wanted_years(settings: PopulationSettings, period: Period) -> Period:
    return Period(*settings.years) if settings.years else period


def covers(settings: PopulationSettings, inputs: Inputs, sex: Sex) -> Coverage:
    frame = _read(settings, inputs, sex).frame
    own = frame[frame["sex"].isin([sex, ""])]
    if "year" not in frame or settings.years or own.empty:
        return Coverage(sexes_in(frame))
    ages = own.groupby(["year", "last_year"]).size()
    complete = ages[~(ages < _COMPLETE * ages.shift())]
    return Coverage(sexes_in(frame), frozenset(covered_years(complete.reset_index())))
