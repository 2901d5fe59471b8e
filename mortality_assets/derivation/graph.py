"""Which partitions of which assets a study has, and what each of them needs."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from mortality_assets.derivation.code_version import code_version, unwrapped
from mortality_assets.errors import InputError, suggestion
from mortality_assets.files import Location
from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.stages import chain
from mortality_assets.stages.asset import as_needs, split_name
from mortality_assets.stages.contract import (
    Asset,
    Check,
    Need,
    Publication,
    Rule,
    Source,
    Stage,
    settings_of,
)
from mortality_assets.stages.result import Node
from mortality_assets.stages.source import sections_of, with_methods
from mortality_assets.study.base import Section
from mortality_assets.study.checks import CheckSettings
from mortality_assets.study.settings import Settings

#: Declares one sex's publications, given its other assets. They belong to a higher layer.
Publications = Callable[[Mapping[str, Asset]], Sequence[Publication]]
_T = TypeVar("_T")


def needs_of(asset: Asset) -> list[Need]:
    """What an asset is made from. Data are read as their section of the settings says."""
    if isinstance(asset, Stage | Publication):
        return as_needs(asset.needs)
    assert isinstance(asset, Source)
    return [] if asset.kind == "settings" else [Need(settings_of(asset.section))]


def _needs_of_checks(checks: Iterable[Check]) -> list[Need]:
    return [need for check in checks for need in as_needs(check.needs)]


def function_of(asset: Asset) -> Any:
    """The function that makes an asset's result, without what it is wrapped in."""
    assert isinstance(asset, Stage | Publication | Source)
    return unwrapped(asset.read if isinstance(asset, Source) else asset.compute)


def code_version_of(asset: Asset) -> str:
    """The version of the asset's function, and of the methods in the sections that it reads."""
    return code_version(function_of(asset), asset.methods)


def check_version_of(asset: Asset, check: Check) -> str:
    return code_version(check.test, [*asset.methods, *check.methods])


def choose(what: str, wanted: _T | None, present: Sequence[_T]) -> _T:
    """The sex or period asked for. It may be left out where there is only one."""
    if wanted is None and len(present) == 1:
        return present[0]
    if wanted is not None and wanted in present:
        return wanted
    problem = f"Choose a {what}" if wanted is None else f"There is no {what} {str(wanted)!r}"
    raise InputError(f"{problem}: the study has {', '.join(map(str, present))}.")


class Graph:
    """Built from settings alone. ``assets[sex]`` stand in the order of the derivation.

    Each asset comes after all that it needs, and after all that its checks need.
    """

    def __init__(
        self,
        settings: Mapping[Sex, Settings],
        periods: Sequence[Period],
        publications: Publications | None = None,
    ) -> None:
        self.settings = dict(settings)
        self.sexes = list(settings)
        self.periods = list(periods)
        self._declared = {
            sex: {asset.name: asset for asset in chain.declare(own)}
            for sex, own in settings.items()
        }
        self.assets: dict[Sex, dict[str, Asset]] = {sex: {} for sex in settings}
        self._order: list[tuple[str, Sex]] = []
        self._include_declared()
        if publications is not None:
            for sex in self.sexes:
                sections = sections_of(self.assets[sex].values())
                for own in publications(dict(self.assets[sex])):
                    self._declared[sex][own.name] = with_methods(own, sections)
            self._include_declared()

    def _include_declared(self) -> None:
        for sex, declared in self._declared.items():
            for asset in declared.values():
                if not asset.on_demand:
                    self._include(asset.name, sex)

    def _include(self, name: str, sex: Sex, needed_by: tuple[tuple[str, Sex], ...] = ()) -> None:
        if name in self.assets[sex]:
            return
        if (name, sex) in needed_by:
            circle = [own for own, _ in needed_by[needed_by.index((name, sex)) :]]
            raise InputError(
                f"These assets, or their checks, need each other: {' → '.join([*circle, name])}. "
                "A check cannot need what is made from its own asset. Put it on the later one."
            )
        asset = self._declared[sex].get(name)
        if asset is None:
            raise InputError(
                f"{needed_by[-1][0]} needs {name} for {sex}, which this study does not have. "
                "Add the section that provides it."
            )
        for need in [*needs_of(asset), *_needs_of_checks(asset.checks)]:
            for other in self._sexes_for(need, sex):
                if not need.previous:
                    self._include(need.asset, other, (*needed_by, (name, sex)))
        self.assets[sex][name] = asset
        self._order.append((name, sex))

    def _sexes_for(self, need: Need, sex: Sex) -> list[Sex]:
        """The sexes that a need stands for, without those that lack an optional one."""
        sexes = self.sexes if need.all_sexes else [sex]
        if need.previous:
            return [own for own in sexes if need.asset in self.assets[own]]
        return [own for own in sexes if not need.optional or need.asset in self._declared[own]]

    @property
    def names(self) -> list[str]:
        """The assets of any sex."""
        return list(dict.fromkeys(name for name, _ in self._order))

    def sources(self) -> Iterator[tuple[Source, Section | None]]:
        """The sources of every sex, each with its section."""
        for assets in self.assets.values():
            sections = sections_of(assets.values())
            for asset in assets.values():
                if isinstance(asset, Source):
                    yield asset, next((sections.get(need.asset) for need in needs_of(asset)), None)

    def files(self) -> list[str | Location]:
        """All that the sources read, as they declare it."""
        named = (name for source, section in self.sources() for name in source.named_files(section))
        return list(dict.fromkeys(named))

    def asset(self, node: Node) -> Asset:
        assets = self.assets[node.partition.sex]
        if node.asset not in assets:
            raise InputError(
                f"The study has no asset {node.asset!r} for {node.partition.sex}. "
                + suggestion(node.asset, assets)
            )
        return assets[node.asset]

    def partition(self, sex: str | None = None, period: str | Period | None = None) -> Partition:
        wanted = Period.parse(period) if isinstance(period, str) else period
        chosen = choose("sex", sex and sex.lower(), self.sexes)
        return Partition(
            next(own for own in self.sexes if own == chosen), choose("period", wanted, self.periods)
        )

    def nodes(self, *periods: Period) -> list[Node]:
        """Every node of these periods, each after all that it needs."""
        return [Node(name, Partition(sex, own)) for own in periods for name, sex in self._order]

    def previous(self, period: Period) -> Period | None:
        position = self.periods.index(period)
        return self.periods[position - 1] if position else None

    def _resolve(self, needs: Iterable[Need], partition: Partition) -> list[Node]:
        nodes = []
        for need in needs:
            period = self.previous(partition.period) if need.previous else partition.period
            if period is not None:
                sexes = self._sexes_for(need, partition.sex)
                nodes += [Node(need.asset, Partition(sex, period)) for sex in sexes]
        return list(dict.fromkeys(nodes))

    def needs(self, node: Node) -> list[Node]:
        return self._resolve(needs_of(self.asset(node)), node.partition)

    def check_needs(self, node: Node) -> list[Node]:
        """What the node's checks see."""
        own = _needs_of_checks(check for check, _ in self.checks(node))
        return self._resolve([*needs_of(self.asset(node)), *own], node.partition)

    def _behind(self, ends: Sequence[Node], needs: Callable[[Node], list[Node]]) -> list[Node]:
        found = []
        for period in dict.fromkeys(end.partition.period for end in ends):
            wanted, nodes = set(ends), self.nodes(period)
            for candidate in reversed(nodes):
                if candidate in wanted:
                    wanted.update(needs(candidate))
            found += [candidate for candidate in nodes if candidate in wanted]
        return found

    def upstream(self, node: Node) -> list[Node]:
        """All that a node is made from in its own period, in order, ending with the node."""
        return self._behind([node], self.needs)

    def with_needs(self, nodes: Sequence[Node]) -> list[Node]:
        """The nodes, and all that they and their checks need in their own periods, in order."""
        return self._behind(nodes, self.check_needs)

    def checks(self, node: Node) -> list[tuple[Check, Rule]]:
        """The checks that are switched on, with their rules in effect."""
        return self.checks_of(self.asset(node), node.partition.sex)

    def _settings_of(self, check: Check, asset: str, sex: Sex) -> CheckSettings | None:
        return self.settings[sex].of_segment(split_name(asset)[0]).checks.get(check.name)

    def checks_of(self, asset: Asset, sex: Sex) -> list[tuple[Check, Rule]]:
        rules = []
        for check in asset.checks:
            own = self._settings_of(check, asset.name, sex)
            changes = own.model_dump(exclude={"reason"}, exclude_none=True) if own else {}
            rules.append((check, check.default._replace(**changes)))
        return [(check, rule) for check, rule in rules if rule.severity != "off"]

    def reason_for(self, check: Check, node: Node) -> str | None:
        """The reason with which study.toml accepts a failure of the check."""
        own = self._settings_of(check, node.asset, node.partition.sex)
        return own.reason if own and own.reason and own.reason.strip() else None

    def validate_checks(self) -> None:
        known = {c.name for own in self.assets.values() for a in own.values() for c in a.checks}
        for settings in self.settings.values():
            named = {name for own in (settings, *settings.segments.values()) for name in own.checks}
            for name in sorted(named - known):
                advice = suggestion(name, sorted(known))
                raise InputError(f"checks.{name}: this study has no such check. {advice}")
