"""Moves an asset into a segment. Its functions go on seeing the plain names."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from mortality_assets.stages.asset import Asset, Given, Need, Stage, Step, as_needs, settings_of
from mortality_assets.stages.result import Node
from mortality_assets.stages.source import Source
from mortality_assets.study.segments import WHOLE
from mortality_assets.study.settings import Settings

#: Inside a segment, a need with this prefix is the whole's asset, though it has its own too.
OF_WHOLE = f"{WHOLE}/"


class _Renamed:
    """``names`` gives each name that the function knows the name that it has in the study."""

    def __init__(self, function: Callable[..., Any], names: Mapping[str, str]) -> None:
        self.function, self._names = function, names
        while isinstance(function, partial):
            function = function.func
        self.__module__ = function.__module__  # The code version follows it.

    def __call__(self, given: Given, *others: Any) -> Any:
        results = {
            Node(plain, node.partition): result
            for node, result in given.results.items()
            for plain, name in self._names.items()
            if name == node.asset
        }
        outcome = self.function(Given(given.partition, results), *others)
        if not isinstance(outcome, Step):
            return outcome
        uses = [use._replace(asset=self._names.get(use.asset, use.asset)) for use in outcome.uses]
        return replace(outcome, uses=uses)


def in_segment(
    asset: Asset, segment: str, own: Collection[str], settings: Settings, one_sex: bool
) -> Asset:
    """``own`` names the assets that the segment does not share with the whole."""

    def name_of(plain: str) -> str:
        return f"{segment}/{plain}" if plain in own else plain.removeprefix(OF_WHOLE)

    def renamed(needs: Sequence[str | Need]) -> list[Need]:
        return [
            need._replace(asset=name_of(need.asset), all_sexes=need.all_sexes and not one_sex)
            for need in as_needs(needs)
        ]

    def seeing(function: Any, *needs: str | Need) -> Any:
        plain = [*seen, *(need.asset for need in as_needs(needs))]
        return function and _Renamed(function, {name: name_of(name) for name in plain})

    changes: dict[str, Any]
    if isinstance(asset, Source):
        seen = [settings_of(asset.section)]
        changes = {
            "section": f"{segment}/{asset.section}" if seen[0] in own else asset.section,
            "files": asset.named_files(settings.sections().get(asset.section)),
        }
    else:
        assert isinstance(asset, Stage)
        seen = [need.asset for need in as_needs(asset.needs)]
        changes = {"needs": renamed(asset.needs)}
        changes |= {part: seeing(getattr(asset, part)) for part in ("compute", "explain")}
    return replace(
        asset,
        name=name_of(asset.name),
        charts=seeing(asset.charts),
        summary=seeing(asset.summary),
        checks=[
            replace(check, needs=renamed(check.needs), test=seeing(check.test, *check.needs))
            for check in asset.checks
        ],
        **changes,
    )
