"""The graduation assets."""

from mortality_assets.stages.contract import Asset
from mortality_assets.stages.graduation import graduated_rates, population_curve
from mortality_assets.study.settings import Settings


def declare(settings: Settings) -> list[Asset]:
    assets: list[Asset] = []
    if settings.graduation:
        assets.append(graduated_rates.STAGE)
    if settings.population:
        assets.append(population_curve.STAGE)
    return assets
