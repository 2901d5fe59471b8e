"""``experience_data``: one sex and period of the delivered aggregates or records."""

import os
from collections.abc import Sequence
from contextvars import ContextVar
from functools import partial

from mortality_assets.errors import InputError
from mortality_assets.files import Location, locate
from mortality_assets.model.partition import Partition, Sex
from mortality_assets.sources.records.account import concerns, summary
from mortality_assets.sources.records.read import Detail, Means
from mortality_assets.sources.records.runners import SCHEDULER_VARIABLE
from mortality_assets.stages.contract import Check, Coverage, Given, Inputs, Rule, Source, Verdict
from mortality_assets.stages.experience import slices
from mortality_assets.stages.experience.deliveries import are_records, from_aggregates, from_records
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import ExperienceSettings, RecordReading
from mortality_assets.text import file_name

#: Passed beside the reader's options, because those decide whether a file is read again.
_MEANS: ContextVar[Means] = ContextVar("means")


def read_all(files: Sequence[Location], reading: RecordReading, needs_amounts: bool) -> Result:
    if not are_records(files, reading):
        return from_aggregates(files, reading)
    return from_records(files, reading, Detail(amounts=needs_amounts or None), _MEANS.get())


def _data(settings: ExperienceSettings, inputs: Inputs) -> Result:
    named = settings.file or ()
    folder = inputs.private_folder
    excluded = (
        folder
        and folder / f"excluded_{file_name(os.path.basename(named[0].partition('?')[0]))}.csv"
    )
    scheduler = os.environ.get(SCHEDULER_VARIABLE)
    token = _MEANS.set(Means(scheduler, progress=inputs.progress, excluded=excluded))
    try:
        files = locate(named, inputs.folder)
        return inputs.read(read_all, files, settings.record_reading(), settings.weight == "amount")
    finally:
        _MEANS.reset(token)


def _covers(settings: ExperienceSettings, inputs: Inputs, sex: Sex) -> Coverage:
    data = _data(settings, inputs)
    years = slices.years_of(data, sex, settings)
    return Coverage(frozenset(data.frame["sex"].unique()), years and years.complete)


def _read(settings: ExperienceSettings, inputs: Inputs, partition: Partition) -> Result:
    data = _data(settings, inputs)
    sex, period = partition
    place = ", ".join(origin.name for origin in data.origins[:3]) + ", …" * (len(data.origins) > 3)
    years = slices.years_of(data, sex, settings)
    cells = slices.of_sex(data, sex)
    if cells.empty:
        raise InputError(f"{place}: no data for the sex {sex!r}. Add them, or set 'sexes'.")
    if years is None and len(inputs.listed_periods) != 1:
        raise InputError(
            f"{place}: has no calendar years, so it can belong to one period only. "
            "Add a column 'year', or list a single period."
        )
    if years and (lacking := slices.missing_years(period, years.usable)):
        raise InputError(
            f"{place}: {lacking}. Change the period, add the delivery, or state what the data "
            "cover with 'complete_from' and 'complete_until' in [experience]."
        )
    cells = slices.of_period(cells, period, settings.looks_back(period.first) and "time" in cells)
    notes = {"left_out": data.notes["left_out"]} if data.notes.get("left_out") else {}
    if data.figures["kind"] == "records":
        notes["reconciliation"] = slices.reconciled(data, period)
        notes["concerns"] = concerns(notes["reconciliation"], data.notes["files"])
    if years and (doubted := set(period.years) - years.complete):
        notes["doubted_years"] = sorted(doubted)
    return Result(cells, data.figures, notes, data.origins)


def _accounted_for(_given: Given, result: Result, _rule: Rule) -> Verdict:
    found = result.notes.get("reconciliation")
    worries = list(result.notes.get("concerns", ()))
    if found and found["excluded"] and worries:
        worries.append("The excluded rows are in the home's folder private/.")
    if doubted := result.notes.get("doubted_years"):
        worries.append(
            f"The data for {doubted[-1]} look like a part-year. Complete them or, if they are "
            f"whole, set complete_until = {doubted[-1]}-12-31 in [experience]."
        )
    said = summary(found) if found else f"{len(result.frame):,} aggregated cells are used."
    if left_out := result.notes.get("left_out"):
        said += f" Left out of the files: {', '.join(f'{k} ({n:,})' for k, n in left_out.items())}."
    return Verdict(not worries, " ".join([said, *worries]), found or {})


_RECONCILIATION = Check(
    "reconciliation",
    "Every record is accounted for: read = used + outside the period + excluded. "
    "It fails if any record is faulty, or if a year looks incomplete.",
    _accounted_for,
)

_COMPONENTS = {
    "time": "Time at risk, in units_per_year to the year",
    "fatal": "Of that, the time of those who died at this age, in this year and policy year",
    "fatal_next_year": "The same, where the death falls in the next calendar year",
    "fatal_next_policy_year": "The same, where the death falls in the next policy year",
    "fatal_next_both": "The same, where the death falls in the next of both",
    "rest": "The rest of the year of age after each death",
    "reached": "Lives at risk on their birthday",
    "opening": "Lives at risk on 1 January",
    "closing": "Lives at risk at the end of 31 December",
    "exposure": "Exposure as delivered",
    "deaths": "Deaths, or exits by the studied decrement",
}
_COLUMNS = {
    "year": "Calendar year",
    "age": "Age in completed years",
    "birth_year": "Year of birth",
    "policy_year": "Policy year, from 1",
    **_COMPONENTS,
    **{f"{name}_amount": f"{name}, weighted by amount" for name in _COMPONENTS},
    **{f"{name}_amount_squared": f"{name}, weighted by squared amount" for name in _COMPONENTS},
}


def experience_data(settings: ExperienceSettings) -> Source:
    return Source(
        name="experience_data",
        group="experience",
        description="The delivered experience for this sex and period. Aggregates stand as "
        "delivered. Policy records are summed, exact to the day, into components from which "
        "every estimator follows; no record is kept.",
        columns=_COLUMNS,
        checks=[_RECONCILIATION],
        read=partial(_read, settings),
        covers=partial(_covers, settings),
        section="experience",
    )
