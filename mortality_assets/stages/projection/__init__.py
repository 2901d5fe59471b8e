"""The projection assets: the trend, the generation tables, and tables that a study is given."""

from mortality_assets.stages.contract import Asset
from mortality_assets.stages.projection import generation_table, trend_factors
from mortality_assets.study.settings import Settings


def declare(settings: Settings) -> list[Asset]:
    return [trend_factors.stage(settings.trend), generation_table.stage(settings)]
