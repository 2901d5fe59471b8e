"""The table in force, actual against expected, and selection."""

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.monitoring import in_force
from mortality_assets.study.settings import Settings


def declare(settings: Settings) -> list[Asset]:
    if settings.in_force is None:
        return []
    if settings.in_force.table is None:
        raise InputError("[in_force] needs 'table': soa:N, a file or a study's folder.")
    return [in_force.source(settings.in_force)]
