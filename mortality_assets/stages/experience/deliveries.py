"""All delivered files as one result, whether they hold aggregates, records or snapshots."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mortality_assets.errors import InputError
from mortality_assets.files import Location, locate
from mortality_assets.message import say
from mortality_assets.methods.exposure.late_reports import reported_shares
from mortality_assets.model.basis import Basis, age_rule
from mortality_assets.sources.aggregates import read_deliveries
from mortality_assets.sources.core.remarks import assume
from mortality_assets.sources.kinds import holds_records
from mortality_assets.sources.records.read import Detail, Means, read_records, read_snapshots
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import ExperienceSettings, RecordReading


def files_of(
    settings: ExperienceSettings, folder: Path = Path()
) -> tuple[list[Location], list[Location]]:
    """The files under ``file``, and the snapshots. A glob of snapshots may match the claims too."""
    files = locate(settings.file or (), folder)
    if not settings.snapshots:
        return files, []
    if not (snapshots := locate([*files, *settings.snapshots], folder)[len(files) :]):
        raise InputError("'file' names the snapshots too. Name only the claims there.")
    return files, snapshots


def are_records(files: Sequence[Location], reading: RecordReading) -> bool:
    kinds = {holds_records(file, reading.reading()): file.name for file in files}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} holds policy records and {kinds[False]} does not. "
            "Name files of one kind."
        )
    return True in kinds


def from_aggregates(
    files: Sequence[Location], reading: RecordReading, needs_age: bool = True
) -> Result:
    needs_records = {
        "amount_bands": (reading.amount_bands, "give the band as a column"),
        "late_reports": (reading.late_reports == "chain-ladder", "give each year's share"),
        "several_policies": (reading.several_policies != "each", "sum the data by lives"),
    }
    for key, (is_set, remedy) in needs_records.items():
        if is_set:
            raise InputError(
                f"{files[0].name}: holds aggregates, and {key!r} needs policy records. "
                f"Remove it, and {remedy}."
            )
    found = read_deliveries(files, reading.reading(), needs_age)
    figures: dict[str, Any] = {"kind": "aggregates", "groups": found.groups}
    figures["exposure"] = found.exposure_kind
    if found.age_basis and not (reading.age_basis or reading.age_changes_on):
        figures["age_rule"] = age_rule(found.age_basis, None)
    elif found.age_basis not in (None, reading.age_rule[0]):
        said = say(
            "The file speaks of {age}, but 'age_basis' says otherwise, and is followed.",
            age=Basis(age_basis=found.age_basis).describe(),
        )
        assume(files[0].name, said)
    return Result(found.frame, figures, {"left_out": found.left_out})


def from_records(
    files: Sequence[Location],
    reading: RecordReading,
    detail: Detail,
    means: Means,
    snapshots: Sequence[Location] = (),
) -> Result:
    """With ``snapshots``, the ``files`` are the claims."""
    if reading.late_reports == "chain-ladder" and not reading.reported_by:
        raise InputError(
            "The chain ladder in 'late_reports' needs the day up to which reports are in the "
            "data. Add it, like reported_by = 2025-03-31."
        )
    if snapshots:
        found = read_snapshots(snapshots, files, reading, detail, means)
    else:
        found = read_records(files, reading, detail, means)
    account = found.account
    figures: dict[str, Any] = {"kind": "records", "groups": found.groups}
    figures["units_per_year"] = found.units
    if found.age_rule != reading.age_rule:
        figures["age_rule"] = found.age_rule
    if detail.policy_years != (1, None):
        figures["policy_years"] = detail.policy_years
    if reading.several_policies == "inflate" and account.policies:
        figures["policies_inflation"] = 1 + account.pairs_on_one_life / account.policies
    if reading.late_reports == "chain-ladder" and reading.reported_by:
        if account.deaths and not account.delays:
            raise InputError("No death has a 'report_date', which 'late_reports' needs. Add them.")
        figures["reported_shares"] = reported_shares(account.delays, reading.reported_by.year)
    notes = {"account": account.totals(), "movements": asdict(found.movements), "files": len(files)}
    if account.later_years:
        notes["later_years"] = sorted(account.later_years)
    if detail.pooled and found.dated:
        notes["pooled"] = str(detail.pooled)
    if found.observed:
        notes["observed"] = [day.isoformat() for day in found.observed]
        notes["used"] = [[*years, count] for years, count in sorted(found.used.items())]
    return Result(found.cells, figures, notes)
