"""The sources of a projection: given base tables, references, trends and age shifts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from mortality_assets.errors import InputError, placed
from mortality_assets.files import Location
from mortality_assets.message import say
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.model.tables import GenerationTable
from mortality_assets.sources.factors import read_factors, read_shifts
from mortality_assets.sources.tables import table_files
from mortality_assets.stages.bases import bases_check, bases_verdict
from mortality_assets.stages.contract import Coverage, Inputs, Source, Verdict
from mortality_assets.stages.files_used import files_used, keeping_remarks
from mortality_assets.stages.projection import table_source
from mortality_assets.stages.result import Result
from mortality_assets.study.examples import study_folder
from mortality_assets.study.reading import Reading, TableChoice
from mortality_assets.study.trend import TrendTable


def _of_order(choice: TableChoice, order: int, inputs: Inputs, partition: Partition) -> Result:
    return table_source.read(choice.model_copy(update={"order": order}), inputs, partition)


def _in_both_orders(
    choice: TableChoice, usual: Literal[1, 2], inputs: Inputs, partition: Partition
) -> tuple[Result, dict[int, Result]]:
    """The chosen table, and both orders if it has two.

    Unless an order is stated, it is the ``usual`` one, or the other if the source has only that.
    """
    found: dict[int, Result] = {}
    for order in (1, 2):
        with suppress(InputError):
            found[order] = _of_order(choice, order, inputs, partition)
    wanted = choice.stated_order or (usual if usual in found or not found else 3 - usual)
    table = found.get(wanted) or _of_order(choice, wanted, inputs, partition)
    if len(found) < 2 or found[1].frame.equals(found[2].frame):
        return table, {}
    origins = tuple(sorted({*found[1].origins, *found[2].origins}))
    return replace(table, notes={**table.notes, "has_both_orders": True}, origins=origins), found


def _reference(choice: TableChoice, inputs: Inputs, partition: Partition) -> Result:
    table, orders = _in_both_orders(choice, 2, inputs, partition)
    frame, keys = table.frame, ["birth_year", "age"]
    if orders and all("birth_year" in own.frame for own in (table, *orders.values())):
        for name, order in (("q_second_order", 2), ("q_first_order", 1)):
            frame = frame.merge(orders[order].frame.rename(columns={"q": name}), "left", on=keys)
    return replace(table, frame=frame)


def reference_source(choice: TableChoice) -> Source:
    description = say("The table that `[calibration]` fits to the experience.")
    source = table_source.table_source("reference_table", "calibration", choice, description)
    orders = {
        "q_second_order": "Of a generation table in both orders, the best estimate",
        "q_first_order": "Of a generation table in both orders, the rate with margins",
    }
    return replace(source, read=partial(_reference, choice), columns={**source.columns, **orders})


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


def _base_table(
    choice: TableChoice, stated: float | None, is_dated: bool, inputs: Inputs, partition: Partition
) -> Result:
    """With its year: as stated, else a study's or the chosen period's, else the study's period.

    ``is_dated`` says whether that period is the table's, and not that of other data.
    """
    table = inputs.table(choice, partition.sex)
    own = table.notes.get("base_year") or (choice.period and Period.parse(choice.period).middle)
    said = choice.base_year or own or table.basis.base_year
    year = choice.base_year or stated or own or (partition.period.middle if is_dated else said)
    notes = {**table.notes, "own_year": said}
    return replace(table, notes=notes, basis=table.basis.but(base_year=year or None))


def base_source(name: str, choice: TableChoice, year: float | None, is_dated: bool) -> Source:
    description = say("A table that `[base_table]` names, as it is published.")
    return replace(
        table_source.table_source(name, "base_table", choice, description),
        read=partial(_base_table, choice, year, is_dated),
        covers=partial(_covers, choice) if name == "base_table" else None,
    )


@keeping_remarks
def _read_factors(
    _files: Sequence[Location],
    table: str,
    sex: Sex,
    reading: Reading,
    values: str | None,
    folder: str,
) -> Result:
    found = read_factors(table, sex, reading, Path(folder), values)
    with placed(table):
        trend = Trend.from_frame(found.frame, "value")
    if found.meaning == "improvement":
        trend = Trend.from_improvement(trend.factors, trend.first_age, trend.first_year)
    notes = {"table": found.name, "values": found.meaning}
    return Result(
        trend.to_frame(), notes=notes | {"converted": found.remarks, "warnings": found.warnings}
    )


def read_trend(
    choice: TrendTable, inputs: Inputs, partition: Partition, order: Literal[1, 2] = 2
) -> Result:
    """A frame for ``Trend.from_frame``. The notes say what was ``converted``, and ``warnings``.

    The second order of a generation table comes with its ``first_order``, if it has both.
    """
    table, folder = choice.table or "", inputs.folder
    if study_folder(table, folder) is None and choice.kind != "generation":
        options = table, partition.sex, choice.reading(), choice.values, str(folder)
        return inputs.read(_read_factors, table_files(table, folder), *options)
    keys = choice.model_dump(include=set(TableChoice.reading_keys), exclude_unset=True)
    generations = TableChoice.model_validate(keys | {"kind": "generation", "base_year": None})
    rates, orders = _in_both_orders(generations, order, inputs, partition)
    if "birth_year" not in rates.frame:
        raise InputError(f"{table}: is no generation table. Remove 'kind', or name one.")

    def within(result: Result) -> Trend:
        return Trend.from_generations(GenerationTable.from_frame(result.frame))

    frame = within(rates).to_frame()
    if order == 2 and orders and rates.frame.equals(orders[2].frame):
        frame["first_order"] = within(orders[1]).factor(frame["age"], frame["year"])
    return replace(rates, frame=frame)


@bases_check
def _scale_is_plain(result: Result) -> Verdict:
    return bases_verdict(result.notes.get("warnings", ()), result.notes.get("converted", ()))


def trend_source(name: str, choice: TrendTable, order: Literal[1, 2]) -> Source:
    return Source(
        name=name,
        group="inputs",
        description=say(
            "A trend that `[trend]` names. An improvement f into the year y becomes "
            "F = −ln(1 − f) from the year y − 1."
        ),
        columns={
            "year": "F leads from this calendar year to the next, if it changes with time",
            "age": "Age in completed years",
            "factor": "F, the yearly fall in ln q",
            "first_order": "F in the first order of a generation table that has both",
        },
        read=partial(read_trend, choice, order=order),
        section="trend",
        checks=[table_source.table_for_this_sex, _scale_is_plain, files_used],
    )


@keeping_remarks
def _read_shifts(
    _files: Sequence[Location], table: str, sex: Sex, reading: Reading, folder: str
) -> Result:
    return Result(read_shifts(table, sex, reading, Path(folder)))


def _shifts(choice: TableChoice, inputs: Inputs, partition: Partition) -> Result:
    table, folder = choice.table or "", inputs.folder
    options = table, partition.sex, choice.reading(), str(folder)
    return inputs.read(_read_shifts, table_files(table, folder), *options)


def shift_source(choice: TableChoice) -> Source:
    return Source(
        name="published_age_shift",
        group="inputs",
        description=say("Age shifts to show beside the study's own. Nothing is fitted to them."),
        columns={"birth_year": "Year of birth", "shift": "The years to add to the age"},
        read=partial(_shifts, choice),
        section="age_shift",
        checks=[files_used],
    )
