"""What the population's sources start from: one sex's figures for all years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.files import Location, locate
from mortality_assets.message import say
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import Period, Sex
from mortality_assets.sources.core.codes import sex_named_in
from mortality_assets.sources.population import (
    check_infant_rule,
    population_in,
    sexes_in,
)
from mortality_assets.sources.population.bands import single_ages
from mortality_assets.sources.population.breaks import Break
from mortality_assets.sources.selection import covered_years
from mortality_assets.sources.tables import xtbml_document
from mortality_assets.sources.tables.basis import POPULATION
from mortality_assets.stages.contract import Coverage, Inputs
from mortality_assets.stages.files_used import keeping_remarks
from mortality_assets.stages.result import Result
from mortality_assets.study.population import PopulationSettings
from mortality_assets.study.reading import Reading, TableChoice

COLUMNS = {
    "age": "Age, in completed years unless the basis says otherwise",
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
    #: The cause of each break, under the first year after it.
    breaks: dict[int, str]
    #: The cause for each year whose deaths and population are of different territories.
    unmatched: Mapping[int, str]

    @property
    def kind(self) -> str:
        return str(self.read.figures["basis"])

    @property
    def notes(self) -> dict[str, Any]:
        """The notes that hold whichever years are used."""
        notes = self.read.notes.items()
        return {name: note for name, note in notes if name not in ("breaks", "revisions")}


@keeping_remarks
def _read_files(
    files: Sequence[Location],
    reading: Reading,
    exposure: Literal["central", "initial"],
    stated: dict[str, Any],
    finds_breaks: bool,
) -> Result:
    if xtbml_document(files[:1]):
        raise InputError(
            f"{files[0].name}: is a table of the SOA. Name it with 'table', not 'file'."
        )
    found = population_in(files, reading, exposure, Basis(**stated), finds_breaks)
    notes: dict[str, Any] = {"left_out": found.left_out}
    notes |= {"breaks": [each._asdict() for each in found.breaks], "revisions": found.revisions}
    return Result(found.frame, {"basis": found.kind}, notes, basis=found.basis)


def _spread_files(files: Sequence[Location], sex: Sex, *options: Any) -> Result:
    read = _read_files(files, *options)
    own = read.frame[read.frame["sex"].isin([sex, ""])]
    return replace(read, frame=single_ages(own, read.figures["basis"]))


def _read_table(settings: PopulationSettings, inputs: Inputs, sex: Sex) -> Result:
    """A table by cohort is read by calendar year, and a select table by its ultimate rates."""
    choice = TableChoice(**{key: getattr(settings, key) for key in TableChoice.reading_keys})
    table = inputs.table(choice, sex)
    frame = table.frame
    notes = {**table.notes, "table_sex": sex_named_in(table.notes.get("table", ""))}
    if "duration" in frame:
        frame, notes["ultimate_only"] = frame[frame["duration"].isna()], True
    if "birth_year" in frame:
        year = frame["birth_year"] + frame["age"]
        frame = frame.assign(year=year, last_year=year).sort_values(["year", "age"])
    frame = frame.drop(columns=["duration", "birth_year"], errors="ignore")
    frame = frame.assign(sex="", population=np.nan, deaths=np.nan, exposure=np.nan)
    basis = POPULATION.updated(table.basis).but(select=False)
    return Result(frame, {"basis": "rates"}, notes, table.origins, basis=basis)


def _read(settings: PopulationSettings, inputs: Inputs, sex: Sex, spread: bool = False) -> Result:
    if settings.table:
        return _read_table(settings, inputs, sex)
    files, stated = locate(settings.file or (), inputs.folder), settings.stated_basis().known()
    options = settings.reading(), settings.exposure, stated, settings.breaks is None
    read = inputs.read(_read_files, files, *options)
    if spread and "last_age" in read.frame and read.frame["sex"].isin([sex, ""]).any():
        return inputs.read(_spread_files, files, sex, *options)
    return read


def _check_settings(settings: PopulationSettings, data: Observed) -> None:
    """Refuse the settings that can have no effect on these data."""
    frame = data.frame
    if settings.infant_rule:
        check_infant_rule(data.place, data.kind, data.read.basis)
    has_exposure = data.kind != "stock" and frame["population"].notna().any()
    if settings.exposure == "initial" and not has_exposure:
        raise InputError(f'{data.place}: has no exposure. Remove exposure = "initial".')
    if "year" not in frame and (settings.year_weights or settings.breaks):
        raise InputError(f"{data.place}: has no years. Remove 'year_weights' and 'breaks'.")
    for year in settings.breaks or ():
        if not frame["year"].min() <= year <= frame["year"].max():
            raise InputError(
                f"{data.place}: has no rates for {year}, which 'breaks' names. Correct it."
            )


def observed(
    settings: PopulationSettings, inputs: Inputs, sex: Sex, spread: bool = False
) -> Observed:
    """With ``spread``, every year's bands of ages become single ages."""
    read = _read(settings, inputs, sex, spread)
    place = settings.table or ", ".join(origin.name for origin in read.origins[:4])
    present = sexes_in(read.frame)
    if present and sex not in present:
        raise InputError(
            f"{place}: has no figures for sex '{sex}', only for {' and '.join(sorted(present))}. "
            "Name data for this sex, or set 'sexes' in study.toml."
        )
    found = [Break(**each) for each in read.notes.get("breaks", ()) if each["sex"] in (sex, "")]
    breaks: dict[int, str] = {each.year: each.cause for each in found}
    if settings.breaks is not None:
        breaks = dict.fromkeys(settings.breaks, say("The study names it."))
    frame = read.frame[read.frame["sex"].isin([sex, ""])]
    unmatched = {year: each.cause for each in found for year in each.unmatched}
    data = Observed(place, frame, read, dict(sorted(breaks.items())), unmatched)
    _check_settings(settings, data)
    return data


def wanted_years(settings: PopulationSettings, period: Period) -> Period:
    return Period(*settings.years) if settings.years else period


def covers(settings: PopulationSettings, inputs: Inputs, sex: Sex) -> Coverage:
    frame = _read(settings, inputs, sex).frame
    own = frame[frame["sex"].isin([sex, ""])]
    if "year" not in frame or settings.years or own.empty:
        return Coverage(sexes_in(frame))
    widths = (own.get("last_age", own["age"]) - own["age"] + 1).fillna(0)
    ages = widths.groupby([own["year"], own["last_year"]]).sum()
    complete = covered_years(ages[~(ages < _COMPLETE * ages.shift())].reset_index())
    return Coverage(sexes_in(frame), complete, covered_years(own) - complete)
