"""Derives tables in memory from a mixture of two derivations' inputs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from mortality_assets.derivation.evaluate import Evaluator, compute
from mortality_assets.derivation.graph import Graph, code_version_of, needs_of
from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.publish.declarations import (
    Written,
    declared,
    keys_of,
    read_settings,
    settings_from,
    written_in,
)
from mortality_assets.stages.asset import name_in, split_name
from mortality_assets.stages.contract import Asset, Given, Source, Stage, settings_of
from mortality_assets.stages.result import Node, Result
from mortality_assets.study.settings import Settings

#: An asset of one sex, in whichever period.
Key = tuple[str, Sex]

#: What a comparison reads. All else in a side is there because these were made from it.
ROOTS = (
    "first_order_table",
    "second_order_table",
    "generation_table",
    settings_of("table"),
    "trend_factors",
)
#: What it reads besides, if the study has it: the model points and their spot rates.
CURVE = "spot_rates"
VALUATION = (settings_of("impact"), CURVE)
#: Its reserve is compared as well, where both sides have one.
PORTFOLIO, POLICIES = "portfolio_values", "policies_in_force"
_BY_BASE_YEAR = ("trend_factors", "generation_table")


@dataclass(frozen=True, eq=False)
class Side:
    """One derivation: its tables, and all that they were made from. Records are optional."""

    period: Period
    results: Mapping[Key, Result]
    #: The segment whose tables are compared.
    segment: str | None = None

    @classmethod
    def of(
        cls, period: Period, results: Mapping[Node, Result], segment: str | None = None
    ) -> "Side":
        own = {n: result for n, result in results.items() if n.partition.period == period}
        return cls(
            period, {(n.asset, n.partition.sex): result for n, result in own.items()}, segment
        )

    def key(self, asset: str, sex: Sex) -> Key:
        """The segment's own asset, or the whole's if the two share it."""
        own = f"{self.segment}/{asset}", sex
        return own if own in self.results else (asset, sex)

    @cached_property
    def sexes(self) -> list[Sex]:
        return list(dict.fromkeys(sex for _, sex in self.results))

    @cached_property
    def assets(self) -> dict[Key, Asset]:
        """The declaration of each result that this version knows."""
        return {
            (name, sex): asset
            for sex in self.sexes
            for name, asset in declared(_written(self.results, sex)).items()
            if (name, sex) in self.results
        }

    @cached_property
    def sources(self) -> dict[Key, Source]:
        return {key: asset for key, asset in self.assets.items() if isinstance(asset, Source)}

    def has_portfolio(self, sex: Sex) -> bool:
        """The portfolio belongs to the whole, and to no segment."""
        return self.segment is None and (PORTFOLIO, sex) in self.results

    def has_rows(self, key: Key) -> bool:
        """Whether the personal rows behind this result are to be had."""
        return key in self.results and self.results[key].personal is not None

    def with_rows_of(self, other: "Side", key: Key) -> "Side":
        """With the other side's personal rows, if they are the same."""
        own, theirs = self.results.get(key), other.results.get(key)
        if not (own and theirs and other.has_rows(key)) or own.version != theirs.version:
            return self
        return replace(self, results={**self.results, key: replace(own, personal=theirs.personal)})

    def behind(self, assets: Iterable[str], sex: Sex) -> list[Key]:
        """These results of one sex, and all that they were made from."""
        roots = dict.fromkeys(
            [*(self.key(name, sex) for name in assets), (settings_of("table"), sex)]
        )
        found = [key for key in roots if key in self.results]
        for key in found:
            record = self.results[key].record
            if record is not None:
                used = [(node.asset, node.partition.sex) for node in record.inputs]
            else:
                used = _needs(self.assets[key], key[1], self.sexes) if key in self.assets else []
            found += [need for need in used if need in self.results and need not in found]
        return found

    def has_other_code(self, key: Key) -> bool:
        record = self.results[key].record
        return record is not None and record.code_version != code_version_of(self.assets[key])


def _written(results: Mapping[Key, Result], sex: Sex) -> Written:
    return written_in({name: result for (name, own), result in results.items() if own == sex})


@dataclass(frozen=True, eq=False)
class Mixture:
    """Inputs, some from the earlier derivation and some from the later."""

    #: The period that the table belongs to, which sets its base year.
    period: Period
    sources: Mapping[Key, Result]
    #: The data that differ between the two, each with the period that it is now taken from.
    periods: Mapping[Key, Period]

    def with_sources_of(self, side: Side, keys: list[Key]) -> "Mixture":
        """A section that the side lacks is dropped."""
        sources = {key: result for key, result in self.sources.items() if key not in keys}
        sources |= {key: side.results[key] for key in keys if key in side.results}
        moved = {key: side.period for key in keys if key in self.periods}
        return replace(self, sources=sources, periods={**self.periods, **moved})


def _needs(asset: Asset, sex: Sex, sexes: list[Sex]) -> list[Key]:
    own = (need for need in needs_of(asset) if not need.previous)
    keys = ((need.asset, other) for need in own for other in (sexes if need.all_sexes else [sex]))
    return list(dict.fromkeys(keys))


class Rederivation:
    """Computes a stage once for the same inputs, and not at all where a side already has it."""

    def __init__(self, *sides: Side) -> None:
        self._known: dict[object, Result] = {}
        for side in sides:
            for key, asset in side.assets.items():
                if isinstance(asset, Stage) and not side.has_other_code(key):
                    self._remember(side, key, _needs(asset, key[1], side.sexes))

    def _remember(self, side: Side, key: Key, needs: list[Key]) -> None:
        result = side.results[key]
        if result.record is not None:
            inputs = {(n.asset, n.partition.sex): v for n, v in result.record.inputs.items()}
        else:
            inputs = {need: side.results[need].version for need in needs if need in side.results}
        self._known[key, side.period, frozenset(inputs.items())] = result

    def of(self, mixture: Mixture, sex: Sex, segment: str | None) -> Callable[[str], Result]:
        """Raises an error if the mixture is no study, or a stage cannot work with it."""
        evaluator, partition = _Mixed(mixture, self._known), Partition(sex, mixture.period)
        names = evaluator.graph.assets[sex]
        return lambda asset: evaluator[Node(name_in(names, segment, asset), partition)]


def _key(node: Node) -> Key:
    return node.asset, node.partition.sex


def _settings(mixture: Mixture, sex: Sex) -> Settings:
    written = _written(mixture.sources, sex)
    Settings.model_validate(keys_of(written))  # The sections must fit together.
    return settings_from(written)


class _Mixed(Evaluator):
    """A mixture's results. What rests on one period's data alone is computed for that period."""

    def __init__(self, mixture: Mixture, known: dict[object, Result]) -> None:
        sexes = dict.fromkeys(sex for _, sex in mixture.sources)
        graph = Graph({sex: _settings(mixture, sex) for sex in sexes}, [mixture.period])
        super().__init__(graph, self._source)
        self._mixture, self._known = mixture, known
        #: The periods of the changed data behind each result.
        self._periods = {key: {period} for key, period in mixture.periods.items()}

    def _source(self, node: Node) -> Result | None:
        source = self.graph.asset(node)
        if not isinstance(source, Source):
            return None
        if source.kind == "settings" and _key(node) not in self._mixture.sources:
            return read_settings(source, node.partition)
        return self._mixture.sources[_key(node)]

    def compute(self, node: Node) -> Result:
        inputs = {_key(need): result for need, result in self.given(node).results.items()}
        periods = {period for key in inputs for period in self._periods.get(key, ())}
        self._periods[_key(node)] = periods
        has_own_period = len(periods) == 1 and split_name(node.asset)[1] not in _BY_BASE_YEAR
        period = min(periods) if has_own_period else self._mixture.period
        call = _key(node), period, frozenset((key, own.version) for key, own in inputs.items())
        if call not in self._known:
            results = {Node(name, Partition(sex, period)): r for (name, sex), r in inputs.items()}
            given = Given(Partition(node.partition.sex, period), results)
            self._known[call] = compute(self.graph, node, given)
        return self._known[call]
