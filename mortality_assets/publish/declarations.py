"""Declares a study's assets afresh from its recorded settings, without study.toml."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter

from mortality_assets.model.partition import Partition
from mortality_assets.stages import chain
from mortality_assets.stages.asset import split_name
from mortality_assets.stages.contract import Asset, Inputs, Source, settings_of
from mortality_assets.stages.plugged_in import with_plugins
from mortality_assets.stages.result import Result
from mortality_assets.stages.settings import settings_sources
from mortality_assets.stages.source import sections_of, with_methods
from mortality_assets.stages.valuation.decrement_table import column_name
from mortality_assets.study.segment_keys import segment_keys
from mortality_assets.study.segments import SegmentationSettings, segment_key
from mortality_assets.study.settings import Settings, SettingsOfSegment
from mortality_assets.study.table import TableSettings

#: Sections as they were written, with their reasons: ``margins``, or ``smoker/margins``.
Written = Mapping[str, Mapping[str, Any]]
#: The name among them for what belongs to no stage.
STUDY = "study"
_NO_IMPACT = {"impact": False}
_Settings = TypeVar("_Settings", bound=Settings)


def section_of(asset: str) -> str | None:
    """The section of study.toml that an asset holds, if it holds one."""
    segment, plain = split_name(asset)
    if not plain.startswith(settings_of("")):
        return None
    return "/".join(filter(None, [segment, plain.removeprefix(settings_of(""))]))


def written_in(results: Mapping[str, Result]) -> Written:
    """From one partition's results, by their assets' names."""
    written = {}
    for asset, result in results.items():
        if section := section_of(asset):
            written[section] = result.notes["written"]
            if section == "table":
                written[STUDY] = result.notes.get(STUDY, {})
    return written


def read_settings(source: Source, partition: Partition) -> Result:
    """A section's result. It reads no file."""
    return source.read(cast(Inputs, None), partition)


@cache
def _type_of(kind: type[Settings], key: str) -> TypeAdapter[Any]:
    annotation: Any = kind.model_fields[key].rebuild_annotation()
    return TypeAdapter(annotation)


def _constructed(kind: type[_Settings], keys: Mapping[str, Any]) -> _Settings:
    """Each key is checked, and left out if it is refused. They need not make up a whole study."""
    values: dict[str, Any] = {"risk": "death"}
    for key, field in kind.model_fields.items():
        if key in keys or field.default_factory:
            with suppress(ValueError):
                value = keys.get(key, field.get_default(call_default_factory=True))
                values[key] = _type_of(kind, key).validate_python(value)
    return kind.model_construct(**values)


def keys_of(written: Written, segment: str | None = None) -> dict[str, Any]:
    """The whole's or a segment's own sections, as study.toml would have them."""
    own = {split_name(s)[1]: keys for s, keys in written.items() if split_name(s)[0] == segment}
    top = {k: v for k, v in own.get("table", {}).items() if k in TableSettings.model_fields}
    return top | {name: keys for name, keys in own.items() if name in Settings.model_fields}


def _segment_table(written: Written, name: str, outline: Mapping[str, Any]) -> dict[str, Any]:
    key = segment_key(name)
    own = written.get(f"{key}/segment", outline["keys"])
    stated = {k: v for k, v in own.items() if k == "method" or (k != "name" and v is not None)}
    keys: dict[str, Any] = dict.fromkeys(outline["without"], False) | keys_of(written, key) | stated
    # The whole's model points are on record even as defaults, and only deaths give them a value.
    return keys if column_name(keys.get("decrement", "death")) == "death" else keys | _NO_IMPACT


def settings_from(written: Written) -> Settings:
    study, keys = written.get(STUDY, {}), keys_of(written)
    keys |= {key: study[key] for key in ("checks", "stages") if key in study}
    settings = _constructed(Settings, keys)
    tables = {n: _segment_table(written, n, own) for n, own in study.get("segments", {}).items()}
    if not tables:
        return settings
    segmentation = settings.segmentation or SegmentationSettings()
    segments = segment_keys(tables, keys, segmentation, list(Settings.model_fields))
    constructed = {name: _constructed(SettingsOfSegment, own) for name, own in segments.items()}
    return settings.model_copy(update={"segmentation": segmentation, "segments": constructed})


def declared(written: Written) -> dict[str, Asset]:
    """The assets that these sections call for, as far as they and the installed packages allow."""
    try:
        return {asset.name: asset for asset in chain.declare(settings_from(written))}
    except (AssertionError, AttributeError, LookupError, ValueError):
        # The sections are not all there, or a plug-in is missing.
        study = {**written.get(STUDY, {}), "segments": {}}
        return _declared_in_part(settings_from({**written, STUDY: study}))


def _declared_in_part(settings: Settings) -> dict[str, Asset]:
    assets: list[Asset] = [*settings_sources(settings)]
    for package in chain.PACKAGES:
        with suppress(ValueError):
            assets += package.declare(settings)
    for stages in [*({name: keys} for name, keys in settings.stages.items()), {}]:
        checks = {} if stages else settings.checks
        with suppress(ValueError):
            named = settings.model_copy(update={"stages": stages, "checks": checks})
            assets = with_plugins(assets, named)
    sections = sections_of(assets)
    return {asset.name: with_methods(asset, sections) for asset in assets}
