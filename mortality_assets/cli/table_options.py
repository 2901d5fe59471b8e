"""How ``value`` and ``compare`` choose a table, and what they warn of."""

from collections.abc import Mapping
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from mortality_assets.model.tables import Table


class Kind(StrEnum):
    PERIOD = "period"
    GENERATION = "generation"
    SELECT = "select"


TableArgument = Annotated[
    str, typer.Argument(metavar="TABLE", help="soa:N, a file, a study's folder or an example.")
]
KindOption = Annotated[Kind | None, typer.Option(help="Which of a study's tables to read.")]


def chosen_table(
    reference: str,
    sex: str | None,
    keys: Mapping[str, Any],
    trend_option: str,
    birth_year: int | None = None,
) -> tuple["Table", list[str]]:
    """The table, and why it may not be the one that was meant."""
    from mortality_assets.derivation.tables import find_table
    from mortality_assets.sources.formats.soa import is_reference
    from mortality_assets.stages.monitoring.table_source import COHORTS, SELECTION, TREND, other_sex

    table, left_out = find_table(reference, sex, keys, birth_year)
    options = {TREND: trend_option, COHORTS: trend_option, SELECTION: "--kind select"}
    doubts = [f"this leaves out the study's {part}. Give {options[part]}." for part in left_out]
    if named := other_sex(table.name, sex):
        doubts.append(f"{reference} is named for {named} lives, but is used for {sex} ones.")
    if keys.get("order") == 2 and is_reference(reference):
        doubts.append(f"{reference} has one order only, so --order has no effect.")
    return table, doubts
