"""A table that a section of the settings names, as a source."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from mortality_assets.errors import InputError
from mortality_assets.message import joined, say
from mortality_assets.model.partition import Partition, Sex
from mortality_assets.sources.core.codes import sex_named_in
from mortality_assets.stages.contract import Check, Inputs, Source, Verdict, check
from mortality_assets.stages.files_used import files_used, with_files_of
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


def named_for_other_sex(names: Sequence[str], sex: Sex | None) -> list[str]:
    if sex == "all":
        return [
            say(
                "By its name, '{name}' is for one sex, but the lives are not told apart by sex. "
                "Give their sex, or name a table for both.",
                name=name,
            )
            for name in dict.fromkeys(names)
            if sex_named_in(name)
        ]
    return [
        say("By its name, '{name}' is for men. Name one for women.", name=name)
        if named == "male"
        else say("By its name, '{name}' is for women. Name one for men.", name=name)
        for name in dict.fromkeys(names)
        if (named := other_sex(name, sex))
    ]


def sex_check(needs_sexes: bool) -> Check:
    """With ``needs_sexes``, a table for one sex does not serve lives of all sexes either."""

    @check(say("A given table is not named for the other sex."))
    def table_for_this_sex(result: Result, partition: Partition) -> Verdict:
        is_free = result.figures.get("unisex") or (partition.sex == "all" and not needs_sexes)
        wrong = [] if is_free else named_for_other_sex(table_names(result), partition.sex)
        return Verdict(not wrong, joined(wrong) or say("The table's name speaks of no other sex."))

    return table_for_this_sex


table_for_this_sex = sex_check(needs_sexes=False)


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


def with_tables_of(result: Result, parts: Sequence[Result]) -> Result:
    """A result that holds these tables, with their names, files and notes."""
    notes = {**parts[0].notes, "tables": [name for own in parts for name in table_names(own)]}
    for key in (LEFT_OUT, "warnings", "converted"):
        if found := [item for own in parts for item in own.notes.get(key, ())]:
            notes[key] = list(dict.fromkeys(found))
    return with_files_of(replace(result, notes=notes), *parts)


def table_names(result: Result) -> list[str]:
    return list(result.notes.get("tables", [result.notes.get("table", "")]))
