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
from mortality_assets.stages.settings import settings_sources
from mortality_assets.study.settings import Settings

FAMILIES = (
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
    sections = settings_sources(settings)
    return [*sections, *(asset for family in FAMILIES for asset in family.declare(settings))]
