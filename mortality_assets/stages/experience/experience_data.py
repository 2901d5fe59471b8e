"""``experience_data``: one sex and period of the delivered aggregates or records."""

import os
from collections.abc import Sequence
from contextlib import suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any

from mortality_assets.errors import InputError
from mortality_assets.files import Location, without_secrets
from mortality_assets.message import Message, joined, say
from mortality_assets.model.partition import LAST_YEAR, Partition, Period, Sex
from mortality_assets.sources.records.account import concerns, summary
from mortality_assets.sources.records.groups import ManyGroups
from mortality_assets.sources.records.read import Means
from mortality_assets.sources.records.runners import SCHEDULER_VARIABLE
from mortality_assets.stages.contract import Bound, Coverage, Inputs, Source, Verdict, check
from mortality_assets.stages.experience import deliveries, slices
from mortality_assets.stages.experience.detail import ReaderOptions, columns_needed, wanted_by
from mortality_assets.stages.experience.unused import column_named, without_effect
from mortality_assets.stages.experience.years import Years, missing_years
from mortality_assets.stages.files_used import files_used, keeping_remarks, remarks_of
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import ExperienceSettings, RecordReading
from mortality_assets.study.settings import Settings
from mortality_assets.text import file_name

#: Passed beside the reader's options, because those decide whether a file is read again.
_MEANS: ContextVar[Means] = ContextVar("means")


@keeping_remarks
def read_all(
    files: Sequence[Location], reading: RecordReading, wanted: ReaderOptions, snapshots: int
) -> Result:
    """The last so many files are ``snapshots``."""
    if not snapshots and not deliveries.are_records(files, reading):
        return deliveries.from_aggregates(files, reading, wanted.needs_age)
    cut = len(files) - snapshots
    *attempts, last = wanted.details()
    for detail in attempts:
        with suppress(ManyGroups):
            return deliveries.from_records(files[:cut], reading, detail, _MEANS.get(), files[cut:])
    return deliveries.from_records(files[:cut], reading, last, _MEANS.get(), files[cut:])


def _excluded_file(settings: ExperienceSettings, first: Location, folder: Path) -> Path:
    named = without_secrets((settings.file or settings.snapshots or ("",))[0])
    return (
        folder
        / f"excluded_{file_name(os.path.basename(named) if first.is_file else first.name)}.csv"
    )


def _data(study: Settings, settings: ExperienceSettings, inputs: Inputs) -> Result:
    files, snapshots = deliveries.files_of(settings, inputs.folder)
    files += snapshots
    by = tuple(dict.fromkeys([*(settings.by or ()), *columns_needed(study)]))
    reading = settings.record_reading().model_copy(update={"by": by or None})
    wanted = wanted_by(study, bool(by or settings.amount_bands), inputs)
    excluded = inputs.private_folder and _excluded_file(settings, files[0], inputs.private_folder)
    scheduler = os.environ.get(SCHEDULER_VARIABLE)
    token = _MEANS.set(Means(scheduler, progress=inputs.progress, excluded=excluded))
    try:
        data = inputs.read(read_all, files, reading, wanted, len(snapshots))
    except InputError as error:
        for name in set(by) - set(settings.by or ()):
            if f"no column {name!r}" in str(error):
                raise InputError(f"{error} {_named_by(study, name)}") from None
        raise
    finally:
        _MEANS.reset(token)
    for name in study.segment_columns:
        if column_named(name, data) is None:
            among = ", ".join(map(repr, data.figures["groups"])) or "none"
            raise InputError(
                f"{files[0].name}: has no column {name!r} among its groups ({among}). "
                + _named_by(study, name)
            )
    return data


def _named_by(study: Settings, column: str) -> str:
    if column in study.segment_columns:
        return "Correct the name in [segments] or [segmentation]."
    return "Correct the name in the section that compares by it."


def _covers(study: Settings, settings: ExperienceSettings, inputs: Inputs, sex: Sex) -> Coverage:
    data = _data(study, settings, inputs)
    found: dict[str, Any] = {}
    if years := slices.years_of(data, sex, settings):
        found |= {"years": years.complete, "part_years": years.present - years.complete}
    if study.segmentation and (by := study.segmentation.by):
        labels = slices.of_sex(data, sex)[column_named(by, data)]
        found["labels"] = frozenset(map(str, labels.unique()))
    sexes = frozenset(data.frame["sex"].unique())
    return Coverage(sexes, complete_until=settings.known_until, **found)


def _check_years(place: str, years: Years | None, period: Period, inputs: Inputs) -> None:
    if years is None and len(inputs.listed_periods) != 1:
        raise InputError(
            f"{place}: has no calendar years, so it can belong to one period only. "
            "Add a column 'year', or list a single period."
        )
    if years and (lacking := missing_years(period, years.usable)):
        if years.warnings.keys() & set(period.years) - years.usable:
            raise InputError(
                f"{place}: {lacking}. Lives are in force then and none dies, so the rates would "
                "be too low. Add the deaths, or change the period, 'complete_from' and "
                "'complete_until'."
            )
        raise InputError(
            f"{place}: {lacking}. Change the period, add the delivery, or state what the data "
            "cover with 'complete_from' and 'complete_until' in [experience]."
        )


def _read(
    study: Settings, settings: ExperienceSettings, inputs: Inputs, partition: Partition
) -> Result:
    data = _data(study, settings, inputs)
    sex, period = partition
    place = ", ".join(origin.name for origin in data.origins[:3]) + ", …" * (len(data.origins) > 3)
    years = slices.years_of(data, sex, settings)
    cells = slices.of_sex(data, sex)
    if cells.empty:
        raise InputError(f"{place}: no data for the sex {sex!r}. Add them, or set 'sexes'.")
    _check_years(place, years, period, inputs)
    cells = slices.of_period(cells, period, settings.looks_back(period.first) and "time" in cells)
    notes = {"left_out": data.notes["left_out"]} if data.notes.get("left_out") else {}
    worries = years.warnings_in(period) if years else []
    if data.figures["kind"] == "records":
        notes["reconciliation"] = slices.reconciled(data, period)
        worries = concerns(notes["reconciliation"], data.notes["files"]) + worries
    # A rule's periods reach further with every delivery.
    listed = [year for own in inputs.listed_periods for year in own.years]
    to_come = range(min(years.usable), LAST_YEAR + 1) if years else None
    for name, said in (
        ("concerns", worries),
        ("unused", without_effect(settings, data, listed or to_come)),
    ):
        notes |= {name: said} if said else {}
    figures = dict(data.figures)
    if shares := figures.get("reported_shares"):
        figures["reported_shares"] = {y: s for y, s in shares.items() if int(y) in period.years}
    return Result(cells, figures, notes | remarks_of(data), data.origins)


def _accounted_for(result: Result) -> Message:
    if found := result.notes.get("reconciliation"):
        return summary(found)
    said = say("The data are aggregates, in {count:,} cells.", count=len(result.frame))
    if left_out := result.notes.get("left_out"):
        counts = [say("{what} ({count:,})", what=what, count=n) for what, n in left_out.items()]
        return joined([said, say("Left out of the files: {counts}.", counts=counts)])
    return said


@check(
    say(
        "Every record is accounted for: read = used + outside the period + excluded. "
        "It fails if any record is faulty, or if a year looks incomplete."
    )
)
def reconciliation(result: Result) -> Verdict:
    found, worries = result.notes.get("reconciliation", {}), result.notes.get("concerns", [])
    said = [_accounted_for(result), *worries]
    if found.get("excluded") and worries:
        said.append(say("The excluded rows are in the home's folder private/."))
    return Verdict(not worries, joined(said), found)


@check(say("Every key of [experience] has an effect on these data."))
def settings_apply(result: Result) -> Verdict:
    unused = result.notes.get("unused", [])
    return Verdict(not unused, joined(unused) or say("Every key of [experience] applies."))


def _summary(result: Result) -> list[Message]:
    return [_accounted_for(result)]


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
    "age": "Age on the experience's basis",
    "birth_year": "Year of birth",
    "policy_year": "Policy year, from 1",
    **_COMPONENTS,
    **{f"{name}_amount": f"{name}, weighted by amount" for name in _COMPONENTS},
    **{f"{name}_amount_squared": f"{name}, weighted by squared amount" for name in _COMPONENTS},
}


def source(study: Settings) -> Source:
    settings = study.experience
    assert settings
    return Source(
        name="experience_data",
        group="experience",
        title=say("The delivered data"),
        description=say(
            "The delivered experience for this sex and period. Aggregates stand as delivered. "
            "Policy records and snapshots are summed, exact to the day, into the components from "
            "which the estimator follows; no record is kept."
        ),
        columns=_COLUMNS,
        checks=[reconciliation, files_used, settings_apply],
        summary=Bound(_summary),
        read=partial(_read, study, settings),
        covers=partial(_covers, study, settings),
        section="experience",
        files=[*(settings.file or ()), *(settings.snapshots or ())],
    )
