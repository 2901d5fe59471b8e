"""A table that a section of the settings names, as a source."""

from functools import partial

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.model.partition import Partition, Sex
from mortality_assets.sources.core.codes import sex_named_in
from mortality_assets.stages.contract import Inputs, Source, Verdict, check
from mortality_assets.stages.files_used import files_used
from mortality_assets.stages.result import Result
from mortality_assets.study.reading import TableChoice

#: The note that says what a study has and the chosen table of it lacks, and its entries.
LEFT_OUT = "left_out_of_table"
TREND, COHORTS, SELECTION = "trend", "factors by birth year", "select factors"


def read(choice: TableChoice, inputs: Inputs, partition: Partition) -> Result:
    """A study whose rates differ by birth year stands for its generation table."""
    table = inputs.table(choice, partition.sex)
    if choice.kind is None and {TREND, COHORTS} & set(table.notes.get(LEFT_OUT, ())):
        return inputs.table(choice.model_copy(update={"kind": "generation"}), partition.sex)
    return table


def other_sex(table_name: str, sex: str | None) -> Sex | None:
    """The sex that a table is named for, if it is used for the other."""
    named = sex_named_in(table_name)
    return named if {named, sex} == {"male", "female"} else None


@check(say("A given table is not named for the other sex."))
def table_for_this_sex(result: Result, partition: Partition) -> Verdict:
    named = other_sex(result.notes.get("table", ""), partition.sex)
    if named == "male":
        return Verdict(False, say("By its name the table is for men. Name one for women."))
    if named == "female":
        return Verdict(False, say("By its name the table is for women. Name one for men."))
    return Verdict(True, say("The table's name speaks of no other sex."))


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
        checks=[table_for_this_sex, files_used],
        on_demand=True,
    )
