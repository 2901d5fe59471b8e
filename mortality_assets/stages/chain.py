"""The chain of the seven assets, and all else that a study's settings call for.

    raw_rates ─► graduated_rates ─► tail ─► second_order_table ─► first_order_table
                                                    │                     │
                                trend_factors ──────┴─► generation_table ◄┘

Each of the seven is one function, whose signature names what it needs. Its package also declares
the assets around it: the data that it reads, and the comparisons that are made with it.
"""

from collections.abc import Sequence
from dataclasses import replace

from mortality_assets.stages import (
    calibration,
    experience,
    graduation,
    margins,
    monitoring,
    pension,
    population,
    portfolio,
    projection,
    ratios,
    table,
    valuation,
)
from mortality_assets.stages.asset import Asset, Need, Stage, as_needs
from mortality_assets.stages.plugged_in import with_plugins
from mortality_assets.stages.segments import with_segments
from mortality_assets.stages.segments.renaming import OF_WHOLE
from mortality_assets.stages.settings import settings_sources
from mortality_assets.stages.source import sections_of, with_methods
from mortality_assets.study.settings import Settings

#: The seven assets in their order, each with the module that computes it.
CHAIN = {
    "raw_rates": "experience.raw_rates",
    "graduated_rates": "graduation.graduated_rates",
    "tail": "table.tail",
    "second_order_table": "table.second_order",
    "trend_factors": "projection.trend_factors",
    "first_order_table": "margins.first_order",
    "generation_table": "projection.generation_table",
}

#: Each has a function ``declare(settings)``, which gives its assets for these settings.
PACKAGES = (
    experience,  # records or aggregates to exposure, deaths and raw rates
    graduation,  # raw rates to a smooth curve
    calibration,  # or to a reference table, fitted to a small portfolio
    population,  # the population's rates, for the ages and years that the portfolio lacks
    table,  # the splice, the tail and the second-order table
    margins,  # the first-order table
    projection,  # the trend and the generation table
    monitoring,  # actual against expected
    valuation,  # present values, and tables made from the finished one
    ratios,  # the table against other tables
)


def declare(settings: Settings) -> list[Asset]:
    """The assets for one sex, with those on demand, all sections of the settings and segments."""
    whole = _assets(settings)
    assets = with_segments(whole, settings, lambda own: _assets(own, whole))
    linked = pension.declare(settings, {asset.name for asset in assets})
    linked += portfolio.declare(settings, {asset.name for asset in assets})
    names = {asset.name for asset in (*assets, *linked)}
    sections = sections_of(whole)
    return [*assets, *(with_methods(_without_absent_needs(own, names), sections) for own in linked)]


def _assets(settings: Settings, whole: Sequence[Asset] = ()) -> list[Asset]:
    """Those of the whole or, given the whole's, those of a segment under their plain names."""
    packages = PACKAGES if settings.derives_table else (experience, monitoring)
    ours = [asset for package in packages for asset in package.declare(settings)]
    assets = with_plugins([*settings_sources(settings), *ours], settings)
    names = {asset.name for asset in assets} | {OF_WHOLE + asset.name for asset in whole}
    sections = sections_of(assets)
    return [with_methods(_without_absent_needs(asset, names), sections) for asset in assets]


def _without_absent_needs(asset: Asset, names: set[str]) -> Asset:
    def present(needs: Sequence[str | Need]) -> list[Need]:
        return [need for need in as_needs(needs) if not need.optional or need.asset in names]

    checks = [replace(check, needs=present(check.needs)) for check in asset.checks]
    if isinstance(asset, Stage):
        return replace(asset, needs=present(asset.needs), checks=checks)
    return replace(asset, checks=checks)
