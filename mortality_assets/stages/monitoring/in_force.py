"""The source ``table_in_force``."""

from functools import partial

from mortality_assets.model.partition import Partition
from mortality_assets.stages.contract import Inputs, Source
from mortality_assets.stages.result import Result
from mortality_assets.study.monitoring import InForceSettings

TABLE_COLUMNS = {
    "birth_year": "Year of birth, in a generation table",
    "age": "Age in completed years",
    "duration": "Completed policy years, in a select table; empty in its ultimate rows",
    "q": "The table's rate",
}


def read(choice: InForceSettings, inputs: Inputs, partition: Partition) -> Result:
    return inputs.table(choice, partition.sex)


def source(choice: InForceSettings) -> Source:
    return Source(
        name="table_in_force",
        group="inputs",
        description="The table in use today, as `[in_force]` names it. The experience and the "
        "new table are measured against it.",
        columns=TABLE_COLUMNS,
        read=partial(read, choice),
        section="in_force",
        on_demand=True,
    )
