"""Segments: each is made of the same stages as the whole, and shares with it what is alike."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from mortality_assets.errors import InputError, placed
from mortality_assets.stages import calibration, experience, graduation, monitoring, table
from mortality_assets.stages.asset import Asset, Stage, as_needs, settings_of
from mortality_assets.stages.segments import comparison, data, factors, second_order
from mortality_assets.stages.segments.renaming import OF_WHOLE, in_segment
from mortality_assets.stages.source import Source
from mortality_assets.study.segments import segment_key
from mortality_assets.study.settings import Settings, SettingsOfSegment
from mortality_assets.study.table import TableSettings


def with_segments(
    whole: Sequence[Asset], settings: Settings, assets_for: Callable[[Settings], list[Asset]]
) -> list[Asset]:
    """The whole's assets, those of each segment, and those that bring the segments together."""
    _refuse_contradictions(settings)
    assets = list(whole)
    for name, own in settings.segments.items():
        with placed(f"segments.{name}"):
            assets += _segment(own, assets_for(own), whole, settings)
    if not settings.segments:
        return assets
    names = {asset.name for asset in assets}
    return [*assets, factors.stage_for(settings, names), comparison.stage_for(settings, names)]


def _refuse_contradictions(settings: Settings) -> None:
    for key in ("at_most", "at_least"):
        if getattr(settings.margins, key):
            raise InputError(f"margins.{key} bounds a segment by the whole. Move it to a segment.")
    if settings.segmentation and not (settings.segments or settings.segmentation.by):
        raise InputError("[segmentation] has no segments. Add [segments.NAME], or 'by'.")
    if settings.segment_columns and not settings.experience:
        raise InputError("Segments are chosen from the experience, and there is no [experience].")


def _segment(
    own: SettingsOfSegment, declared: list[Asset], whole: Sequence[Asset], settings: Settings
) -> list[Asset]:
    """The assets in which a segment differs from the whole, under their names in the segment."""
    assets, shared = {asset.name: asset for asset in declared}, set()
    if own.segment.where:
        assets |= data.filtered(assets["experience_data"], "experience" in own.replaces)
    if own.segment.share is not None:
        assets["given_shares"] = data.given_shares(own.segment)
    if own.segment.is_scaled:
        _refuse_other_start(own)
        shared = _names(own, graduation, calibration, table) - {"second_order_table"}
        if not {"trend", "population", "backtest", *TableSettings.model_fields} & {*own.replaces}:
            shared |= {"trend_factors"}  # Of the second order it reads only the base year.
        if not own.segment.where:
            shared |= _without_experience(assets, own)
    is_part = own.segment.where and "experience" not in own.replaces
    if own.segment.is_scaled or (is_part and factors.is_balanced(settings)):
        assets |= second_order.scaled(assets["second_order_table"], own.segment)
    names = _differing(assets, shared, whole, own)
    key, one_sex = segment_key(own.segment.name), len(own.segment.sexes or ()) == 1
    return [in_segment(assets[name], key, names, own, one_sex) for name in assets if name in names]


def _names(settings: Settings, *packages: Any) -> set[str]:
    return {asset.name for package in packages for asset in package.declare(settings)}


def _refuse_other_start(own: SettingsOfSegment) -> None:
    if "experience" in own.replaces:
        raise InputError('factors come from the whole\'s [experience]. Add method = "own".')
    if getattr(own.trend, "jump_off", "table") != "table":
        raise InputError("trend.jump_off would discard the segment's factors. Remove it.")
    if own.base_table and own.base_table.first_order:
        raise InputError(
            "base_table.first_order is not the segment's first order. "
            "Replace it with [margins], which apply to each segment's own rates."
        )


def _without_experience(assets: dict[str, Asset], own: Settings) -> set[str]:
    """The whole's deaths say nothing about a part that is known only by its share.

    So its checks against them go, and it shares the whole's comparisons with them.
    """
    observed = _names(own, experience)

    def sees_deaths(needs: Any) -> bool:
        return any(need.asset in observed for need in as_needs(needs))

    for name, asset in assets.items():
        assets[name] = replace(asset, checks=[c for c in asset.checks if not sees_deaths(c.needs)])
    stages = (assets[name] for name in _names(own, monitoring))
    return {stage.name for stage in stages if isinstance(stage, Stage) and sees_deaths(stage.needs)}


def _differing(
    assets: dict[str, Asset],
    shared: Collection[str],
    whole: Sequence[Asset],
    own: SettingsOfSegment,
) -> set[str]:
    """The sections that the segment gives, what it declares otherwise, and all that follows."""
    wholes = {asset.name: asset for asset in whole}
    sections = {"table" if key in TableSettings.model_fields else key for key in own.replaces}
    names = {settings_of(section) for section in sections} & assets.keys()
    names |= {name for name, asset in assets.items() if not _is_alike(asset, wholes.get(name))}
    names -= {*shared}
    while further := {
        name
        for name, asset in assets.items()
        if name not in names and name not in shared and not names.isdisjoint(_needs(asset))
    }:
        names |= further
    return names


def _needs(asset: Asset) -> list[str]:
    if isinstance(asset, Source):
        return [settings_of(asset.section)] * (asset.kind == "data")
    assert isinstance(asset, Stage)
    return [need.asset for need in as_needs(asset.needs) if not need.previous]


def _is_alike(asset: Asset, other: Asset | None) -> bool:
    if isinstance(asset, Stage) and isinstance(other, Stage):
        is_bounded = any(name.startswith(OF_WHOLE) for name in _needs(asset))
        same_needs = as_needs(asset.needs) == as_needs(other.needs)
        return same_needs and not is_bounded and _call(asset.compute) == _call(other.compute)
    if not (isinstance(asset, Source) and isinstance(other, Source)):
        return False
    if asset.kind == "settings":
        return asset.settings == other.settings
    # The whole's data keep the columns of every segment.
    return asset.name == "experience_data" or _call(asset.read) == _call(other.read)


def _call(function: Any) -> Any:
    """What a function does, in a form that can be compared."""
    if isinstance(function, partial):
        return _call(function.func), function.args, function.keywords
    return getattr(function, "function", function)
