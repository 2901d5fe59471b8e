"""The publications that every refresh leaves ready."""

from collections.abc import Mapping

from mortality_assets.stages.contract import Asset, Publication


def declare(assets: Mapping[str, Asset]) -> list[Publication]:
    """The publications for one sex, given that sex's sources and stages in their order."""
    return []
