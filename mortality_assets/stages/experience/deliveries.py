"""All delivered files as one result, whether they hold aggregates or records."""

from collections.abc import Sequence
from dataclasses import asdict

from mortality_assets.errors import InputError
from mortality_assets.files import Location
from mortality_assets.sources.aggregates import holds_records, read_deliveries
from mortality_assets.sources.records.read import Detail, Means, read_records
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import RecordReading


def are_records(files: Sequence[Location], reading: RecordReading) -> bool:
    kinds = {holds_records(file, reading.reading()): file.name for file in files}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} holds policy records and {kinds[False]} does not. "
            "Name files of one kind."
        )
    return True in kinds


def from_aggregates(files: Sequence[Location], reading: RecordReading) -> Result:
    if reading.amount_bands:
        raise InputError(
            f"{files[0].name}: holds aggregates, and 'amount_bands' needs policy records. "
            "Remove it, and give the band as a column."
        )
    found = read_deliveries(files, reading.reading())
    figures = {"kind": "aggregates", "groups": found.groups, "exposure": found.exposure_kind}
    return Result(found.frame, figures, {"left_out": found.left_out})


def from_records(
    files: Sequence[Location], reading: RecordReading, detail: Detail, means: Means
) -> Result:
    found = read_records(files, reading, detail, means)
    figures = {"kind": "records", "groups": found.groups, "units_per_year": found.units}
    notes = {"account": found.account.totals(), "movements": asdict(found.movements)}
    return Result(found.cells, figures, notes | {"files": len(files)})
