"""The table in force, actual against expected, and selection."""

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.monitoring import actual_expected, select_factors, select_table
from mortality_assets.stages.monitoring.table_source import table_source
from mortality_assets.study.settings import Settings


def _in_force(settings: Settings) -> list[Asset]:
    if settings.actual_expected.model_fields_set and not (
        settings.in_force and settings.experience
    ):
        raise InputError(
            "[actual_expected] compares [experience] with the table of [in_force]. "
            "Add what is missing, or remove [actual_expected]."
        )
    if settings.in_force is None:
        return []
    description = "The table in use today, against which the experience and the new table stand."
    source = table_source("table_in_force", "in_force", settings.in_force, description)
    return [source, actual_expected.STAGE] if settings.experience else [source]


def _selection(settings: Settings) -> list[Asset]:
    if settings.select is None:
        return []
    needs = []
    if settings.select.years is not None:
        if settings.experience is None:
            raise InputError("select.years needs [experience]. Add it, or give 'factors' instead.")
        needs = ["select_cells", "second_order_table", "trend_factors"]
        if settings.calibration and settings.calibration.has_birth_year_factors:
            needs.append("birth_year_factors")
    return [select_factors.stage(needs), select_table.STAGE]


def declare(settings: Settings) -> list[Asset]:
    return [*_in_force(settings), *_selection(settings)]
