"""A study's own tables in both orders, as period or as generation tables."""

from typing import NamedTuple

from mortality_assets.model.tables import GenerationTable, PeriodTable
from mortality_assets.stages.contract import Given


class Orders(NamedTuple):
    second: PeriodTable | GenerationTable
    first: PeriodTable | GenerationTable


def table_assets(generations: bool) -> list[str]:
    return ["generation_table"] if generations else ["second_order_table", "first_order_table"]


def own_tables(given: Given) -> Orders:
    """From whichever of the ``table_assets`` were needed."""
    if "generation_table" in given:
        frame = given.frame("generation_table")
        return Orders(
            GenerationTable.from_frame(frame, "q_second_order"),
            GenerationTable.from_frame(frame, "q_first_order"),
        )
    return Orders(
        PeriodTable.from_frame(given.frame("second_order_table")),
        PeriodTable.from_frame(given.frame("first_order_table")),
    )
