"""A table that a section of the settings names, as a source."""

from functools import partial

from mortality_assets.errors import InputError
from mortality_assets.model.partition import Partition
from mortality_assets.stages.contract import Inputs, Source
from mortality_assets.stages.result import Result
from mortality_assets.study.reading import TableChoice


def read(choice: TableChoice, inputs: Inputs, partition: Partition) -> Result:
    return inputs.table(choice, partition.sex)


def table_source(name: str, section: str, choice: TableChoice, description: str) -> Source:
    if choice.table is None:
        raise InputError(f"[{section}] needs 'table': soa:N, a file or a study's folder.")
    return Source(
        name=name,
        group="inputs",
        description=description,
        columns={
            "birth_year": "Year of birth, in a generation table",
            "age": "Age in completed years",
            "duration": "Completed policy years, in a select table; empty in its ultimate rows",
            "q": "The table's rate",
        },
        read=partial(read, choice),
        section=section,
        on_demand=True,
    )
