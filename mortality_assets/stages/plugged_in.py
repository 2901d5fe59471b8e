"""Other packages' stages and checks. A study has one only if its study.toml names it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from mortality_assets.errors import InputError, suggestion
from mortality_assets.plugins import Plugin, find_plugin, load_plugin, plugin_names
from mortality_assets.stages.asset import Asset, Check, Stage, settings_of
from mortality_assets.stages.settings import settings_source
from mortality_assets.stages.signature import Bound
from mortality_assets.study.base import Method, Section, sections_in
from mortality_assets.study.load import validated
from mortality_assets.study.registry import our_methods
from mortality_assets.study.settings import Settings

_T = TypeVar("_T", Stage, Check)
#: The names of the publications, which are declared in a higher layer.
PUBLICATIONS = ("change", "report", "exports")


def _loaded(kind: type[_T], name: str) -> _T | None:
    word = kind.__name__.lower()
    found = load_plugin(word, name)
    if found is not None and not (isinstance(found, kind) and found.name == name):
        raise InputError(
            f"{find_plugin(word, name)} is no {word} of that name. "
            f"Its entry point must lead to a function {name} that is declared with @{word}."
        )
    return found


def _stage(name: str, keys: dict[str, Any], taken: set[str]) -> Iterator[Asset]:
    """The stage, and the asset that holds its section of study.toml."""
    stage = _loaded(Stage, name)
    if stage is None:
        offered = plugin_names("stage")
        raise InputError(
            f"stages.{name}: no installed package offers this stage. Install the one that does. "
            + (suggestion(name, offered) if offered else "")
        )
    sections = stage.compute.own_sections if isinstance(stage.compute, Bound) else {}
    for clash in sorted(taken & {name, *map(settings_of, sections)}):
        raise InputError(
            f"stages.{name}: the study has an asset {clash} already. Its package must rename "
            + ("the stage." if clash == name else "the class of its settings.")
        )
    for section, kind in (sections or {name: Section}).items():
        source = settings_source(section, validated(kind, keys, f"[stages.{name}]"))
        yield replace(source, on_demand=not keys)
    yield stage


def with_plugins(ours: Sequence[Asset], settings: Settings) -> list[Asset]:
    """Our assets, with the stages in ``[stages]`` and the other checks in ``[checks]``."""
    assets = list(ours)
    for name, keys in settings.stages.items():
        assets += _stage(name, keys, {*PUBLICATIONS, *(asset.name for asset in assets)})
    known = {check.name for asset in assets for check in asset.checks}
    others = filter(None, (_loaded(Check, name) for name in settings.checks if name not in known))
    for check in others:
        assets = [
            replace(asset, checks=[*asset.checks, check]) if asset.name in check.on else asset
            for asset in assets
        ]
    return assets


def plugins_of(settings: Settings) -> list[Plugin]:
    """The methods, checks and stages of other packages that these settings name."""
    methods = [
        (section.family, vars(section)["method"])
        for section in sections_in(settings)
        if isinstance(section, Method) and section.family
    ]
    named = [
        *((family, name) for family, name in methods if name not in our_methods(family)),
        *(("stage", name) for name in settings.stages),
        *(("check", name) for name in settings.checks),
    ]
    # A law of another package may serve as a tail.
    named += [("graduation", name) for family, name in named if family == "tail"]
    found = {plugin for pair in named if (plugin := find_plugin(*pair))}
    return sorted(found.union(*map(plugins_of, settings.segments.values())))
