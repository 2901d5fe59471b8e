"""The margins and the first-order table."""

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.margins.first_order import first_order_stage
from mortality_assets.stages.margins.margins import margins_stage
from mortality_assets.study.settings import Settings


def declare(settings: Settings) -> list[Asset]:
    if settings.base_table is not None and settings.base_table.first_order:
        return []
    if settings.risk == "survival" and settings.margins.age_factors == "swiss":
        raise InputError(
            'margins.age_factors = "swiss" raises the rates, which is unsafe for survival risk. '
            "Give factors below 1, such as { 60 = 0.9, 90 = 0.95 }."
        )
    return [margins_stage(settings), first_order_stage(settings)]
