"""Every asset that a study's settings call for."""

from mortality_assets.stages import (
    calibration,
    experience,
    graduation,
    margins,
    monitoring,
    population,
    projection,
    table,
    valuation,
)
from mortality_assets.stages.contract import Asset
from mortality_assets.stages.settings import settings_source
from mortality_assets.study.settings import Settings

_FAMILIES = (
    experience,
    graduation,
    calibration,
    population,
    table,
    margins,
    projection,
    monitoring,
    valuation,
)


def declare(settings: Settings) -> list[Asset]:
    """The assets for one sex, with those on demand and all sections of the settings."""
    sections = [settings_source(name, section) for name, section in settings.sections().items()]
    return [*sections, *(asset for family in _FAMILIES for asset in family.declare(settings))]
