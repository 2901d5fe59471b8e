"""The sources of a projection: given base tables, trends and age shifts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.model.tables import GenerationTable
from mortality_assets.sources.factors import read_factors, read_shifts
from mortality_assets.sources.tables import table_files
from mortality_assets.stages.contract import Coverage, Inputs, Source
from mortality_assets.stages.monitoring.table_source import FOR_THIS_SEX, table_source
from mortality_assets.stages.result import Result
from mortality_assets.study.examples import study_folder
from mortality_assets.study.reading import Reading, TableChoice
from mortality_assets.study.trend import TrendTable

#: A yearly change beyond this is a figure in per cent, or no trend at all.
_LARGEST_CHANGE = 0.5


def _covers(choice: TableChoice, inputs: Inputs, sex: Sex) -> Coverage:
    """A table has this sex if it has rates for it, and not the same ones for the other."""
    versions: dict[Sex, str] = {}
    for candidate in ("male", "female"):
        # A table that cannot be read at all is reported when it is read for the study.
        with suppress(InputError):
            versions[candidate] = inputs.table(choice, candidate).version
    if sex == "all" or (len(versions) == 2 and versions["male"] == versions["female"]):
        return Coverage()
    return Coverage(frozenset({sex} & set(versions)))


def _base_table(choice: TableChoice, inputs: Inputs, partition: Partition) -> Result:
    """With the year that it belongs to, if it is a study's or one period's among several."""
    table = inputs.table(choice, partition.sex)
    year = table.notes.get("base_year") or (choice.period and Period.parse(choice.period).middle)
    return replace(table, figures={"base_year": year}) if year else table


def base_source(name: str, choice: TableChoice, order: str) -> Source:
    description = f"The {order}-order table that `[base_table]` names, as it is published."
    return replace(
        table_source(name, "base_table", choice, description),
        read=partial(_base_table, choice),
        covers=partial(_covers, choice) if order == "second" else None,
    )


def _read_trend(
    _files: Sequence[Location],
    table: str,
    sex: Sex,
    reading: Reading,
    values: str | None,
    folder: str,
) -> Result:
    found = read_factors(table, sex, reading, Path(folder))
    meaning = values or found.meaning
    if meaning is None:
        raise InputError(
            f'{table}: does not say what its numbers are. Set values = "factor" for the yearly '
            'fall in ln q, or values = "improvement" for the yearly fall in q.'
        )
    largest = found.frame.loc[found.frame["value"].abs().idxmax()]
    if abs(largest["value"]) > _LARGEST_CHANGE:
        raise InputError(
            f"{table}: {largest['value']:g} at age {largest['age']:g} is too large for a yearly "
            'change. Give fractions (0.015 for 1.5 %), or set unit = "percent".'
        )
    try:
        trend = Trend.from_frame(found.frame, "value")
    except InputError as error:
        raise InputError(f"{table}: {error}") from None
    if meaning == "improvement":
        trend = Trend.from_improvement(trend.factors, trend.first_age, trend.first_year)
    return Result(trend.to_frame(), notes={"table": found.name, "values": meaning})


def _trend(choice: TrendTable, inputs: Inputs, partition: Partition) -> Result:
    table, folder = choice.table or "", inputs.folder
    if study_folder(table, folder) is not None or choice.kind == "generation":
        keys = {key: getattr(choice, key) for key in TableChoice.reading_keys}
        keys["kind"] = "generation"
        rates = inputs.table(TableChoice(**keys), partition.sex)
        if "birth_year" not in rates.frame:
            raise InputError(f"{table}: is no generation table. Remove 'kind', or name one.")
        trend = Trend.from_generations(GenerationTable.from_frame(rates.frame))
        return Result(trend.to_frame(), notes=rates.notes, origins=rates.origins)
    options = table, partition.sex, choice.reading(), choice.values, str(folder)
    return inputs.read(_read_trend, table_files(table, folder), *options)


def trend_source(name: str, choice: TrendTable, role: str) -> Source:
    return Source(
        name=name,
        group="inputs",
        description=f"The {role} that `[trend]` names. An improvement f into the year y becomes "
        "F = −ln(1 − f) from the year y − 1.",
        columns={
            "year": "F leads from this calendar year to the next, if it changes with time",
            "age": "Age in completed years",
            "factor": "F, the yearly fall in ln q",
        },
        read=partial(_trend, choice),
        section="trend",
        checks=[FOR_THIS_SEX],
    )


def _read_shifts(
    _files: Sequence[Location], table: str, sex: Sex, reading: Reading, folder: str
) -> Result:
    return Result(read_shifts(table, sex, reading, Path(folder)))


def _shifts(choice: TableChoice, inputs: Inputs, partition: Partition) -> Result:
    table, folder = choice.table or "", inputs.folder
    options = table, partition.sex, choice.reading(), str(folder)
    return inputs.read(_read_shifts, table_files(table, folder), *options)


def shift_source(name: str, choice: TableChoice) -> Source:
    return Source(
        name=name,
        group="inputs",
        description="Age shifts to show beside the study's own. Nothing is fitted to them.",
        columns={"birth_year": "Year of birth", "shift": "The years to add to the age"},
        read=partial(_shifts, choice),
        section="age_shift",
    )
