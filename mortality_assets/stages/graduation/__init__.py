"""The graduation assets."""

from mortality_assets.stages.contract import Asset
from mortality_assets.study.settings import Settings


def declare(settings: Settings) -> list[Asset]:
    return []
