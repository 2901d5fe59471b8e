"""Which partitions of which assets a study has, and what each of them needs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from mortality_assets.derivation.code_version import code_version
from mortality_assets.errors import InputError, suggestion
from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.stages import catalogue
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
from mortality_assets.study.settings import Settings

#: Declares one sex's publications, given its other assets. They belong to a higher layer.
Publications = Callable[[Mapping[str, Asset]], Sequence[Publication]]
_T = TypeVar("_T")


def _as_needs(needs: Iterable[str | Need]) -> list[Need]:
    return [Need(need) if isinstance(need, str) else need for need in needs]


def needs_of(asset: Asset) -> list[Need]:
    """What an asset is made from. Data are read as their section of the settings says."""
    if isinstance(asset, Stage | Publication):
        return _as_needs(asset.needs)
    assert isinstance(asset, Source)
    return [] if asset.kind == "settings" else [Need(settings_of(asset.section))]


def code_version_of(asset: Asset) -> str:
    if isinstance(asset, Stage | Publication):
        return code_version(asset.compute)
    assert isinstance(asset, Source)
    return code_version(asset.read)


def choose(what: str, wanted: _T | None, present: Sequence[_T]) -> _T:
    """The sex or period asked for. It may be left out where there is only one."""
    if wanted is None and len(present) == 1:
        return present[0]
    if wanted is not None and wanted in present:
        return wanted
    problem = f"Choose a {what}" if wanted is None else f"There is no {what} {str(wanted)!r}"
    raise InputError(f"{problem}: the study has {', '.join(map(str, present))}.")


class Graph:
    """Built from settings alone. ``assets[sex]`` stand in the order of the derivation."""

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
            sex: {asset.name: asset for asset in catalogue.declare(own)}
            for sex, own in settings.items()
        }
        self.assets: dict[Sex, dict[str, Asset]] = {sex: {} for sex in settings}
        self._order: list[tuple[str, Sex]] = []
        self._include_declared()
        if publications is not None:
            for sex in self.sexes:
                self._declared[sex] |= {p.name: p for p in publications(dict(self.assets[sex]))}
            self._include_declared()

    def _include_declared(self) -> None:
        for sex, declared in self._declared.items():
            for asset in declared.values():
                if not asset.on_demand:
                    self._include(asset.name, sex, "the study")

    def _include(self, name: str, sex: Sex, needed_by: str) -> None:
        if name in self.assets[sex]:
            return
        asset = self._declared[sex].get(name)
        if asset is None:
            raise InputError(
                f"{needed_by} needs {name} for {sex}, which this study does not have. "
                "Add the section that provides it."
            )
        for need in needs_of(asset):
            if not need.previous:
                for other in self.sexes if need.all_sexes else [sex]:
                    self._include(need.asset, other, name)
        self.assets[sex][name] = asset
        self._order.append((name, sex))

    @property
    def names(self) -> list[str]:
        """The assets of any sex."""
        return list(dict.fromkeys(name for name, _ in self._order))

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

    def nodes(self, period: Period) -> list[Node]:
        """Every node of a period, each after all that it needs."""
        return [Node(name, Partition(sex, period)) for name, sex in self._order]

    def previous(self, period: Period) -> Period | None:
        position = self.periods.index(period)
        return self.periods[position - 1] if position else None

    def _resolve(self, needs: Iterable[Need], partition: Partition) -> list[Node]:
        nodes = []
        for need in needs:
            period = self.previous(partition.period) if need.previous else partition.period
            if period is not None:
                sexes = self.sexes if need.all_sexes else [partition.sex]
                nodes += [Node(need.asset, Partition(sex, period)) for sex in sexes]
        return list(dict.fromkeys(nodes))

    def needs(self, node: Node) -> list[Node]:
        return self._resolve(needs_of(self.asset(node)), node.partition)

    def check_needs(self, node: Node) -> list[Node]:
        """What the node's checks see."""
        own = [need for check, _ in self.checks(node) for need in _as_needs(check.needs)]
        return self._resolve([*needs_of(self.asset(node)), *own], node.partition)

    def upstream(self, node: Node) -> list[Node]:
        """All that a node rests on in its own period, in order, ending with the node."""
        wanted = {node}
        nodes = self.nodes(node.partition.period)
        for candidate in reversed(nodes):
            if candidate in wanted:
                wanted.update(self.needs(candidate))
        return [candidate for candidate in nodes if candidate in wanted]

    def checks(self, node: Node) -> list[tuple[Check, Rule]]:
        """The checks that are switched on, with their rules in effect."""
        return self.checks_of(self.asset(node), node.partition.sex)

    def checks_of(self, asset: Asset, sex: Sex) -> list[tuple[Check, Rule]]:
        rules = []
        for check in asset.checks:
            own = self.settings[sex].checks.get(check.name)
            changes = own.model_dump(exclude={"reason"}, exclude_none=True) if own else {}
            rules.append((check, check.default._replace(**changes)))
        return [(check, rule) for check, rule in rules if rule.severity != "off"]

    def validate_checks(self) -> None:
        known = {c.name for own in self.assets.values() for a in own.values() for c in a.checks}
        for settings in self.settings.values():
            for name in sorted(settings.checks.keys() - known):
                advice = suggestion(name, sorted(known))
                raise InputError(f"checks.{name}: this study has no such check. {advice}")
