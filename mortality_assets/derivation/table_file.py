"""A table in a file or in the SOA library, as a result."""

from collections.abc import Sequence
from pathlib import Path

from mortality_assets.files import Location
from mortality_assets.model.partition import Sex
from mortality_assets.sources.tables import read_table
from mortality_assets.stages.files_used import keeping_remarks
from mortality_assets.stages.result import Result
from mortality_assets.study.reading import TableChoice


@keeping_remarks
def read_table_file(
    _files: Sequence[Location], choice: TableChoice, sex: Sex, folder: str
) -> Result:
    table = read_table(choice.table or "", sex, choice, Path(folder))
    basis = table.basis.updated(choice.stated_basis())
    return Result(table.to_frame(), notes={"table": table.name}, basis=basis)
