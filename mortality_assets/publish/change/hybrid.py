"""Derives tables in memory from a mixture of two derivations' inputs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from mortality_assets.derivation.graph import code_version_of, needs_of
from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.publish.dossier import declared, section_of
from mortality_assets.stages import catalogue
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
    settings_of("trend"),
)
_BY_BASE_YEAR = ("trend_factors", "generation_table")


@dataclass(frozen=True, eq=False)
class Side:
    """One derivation: its tables, and all that they were made from. Records are optional."""

    period: Period
    results: Mapping[Key, Result]

    @classmethod
    def of(cls, period: Period, results: Mapping[Node, Result]) -> "Side":
        own = {n: result for n, result in results.items() if n.partition.period == period}
        return cls(period, {(n.asset, n.partition.sex): result for n, result in own.items()})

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

    def behind_tables(self, sex: Sex) -> list[Key]:
        """This sex's tables, and all that they were made from."""
        found = [(name, sex) for name in ROOTS if (name, sex) in self.results]
        for key in found:
            record = self.results[key].record
            if record is not None:
                used = [(node.asset, node.partition.sex) for node in record.inputs]
            else:
                used = _needs(self.assets[key], key[1], self.sexes)
            found += [need for need in used if need in self.results and need not in found]
        return found

    def has_other_code(self, key: Key) -> bool:
        record = self.results[key].record
        return record is not None and record.code_version != code_version_of(self.assets[key])


def _written(results: Mapping[Key, Result], sex: Sex) -> dict[str, Mapping[str, object]]:
    return {
        section: result.notes["written"]
        for (name, own), result in results.items()
        if own == sex and (section := section_of(name))
    }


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

    def result(self, mixture: Mixture, wanted: Key) -> Result:
        """Raises an error if the mixture is no study, or a stage cannot work with it."""
        sexes = list(dict.fromkeys(sex for _, sex in mixture.sources))
        assets: dict[Sex, dict[str, Asset]] = {}
        done: dict[Key, tuple[Result, frozenset[Period]]] = {}

        def derive(key: Key) -> tuple[Result, frozenset[Period]]:
            """The result, and the periods of the changed data behind it."""
            name, sex = key
            if key not in done:
                if sex not in assets:
                    assets[sex] = _declare(mixture, sex)
                asset = assets[sex][name]
                if isinstance(asset, Stage):
                    inputs = {need: derive(need) for need in _needs(asset, sex, sexes)}
                    periods = frozenset().union(*(behind for _, behind in inputs.values()))
                    # What rests on one period's data alone is computed for that period.
                    own_period = len(periods) == 1 and name not in _BY_BASE_YEAR
                    period = next(iter(periods)) if own_period else mixture.period
                    results = {need: result for need, (result, _) in inputs.items()}
                    done[key] = self._compute(asset, Partition(sex, period), results), periods
                else:
                    own = [mixture.periods[key]] if key in mixture.periods else []
                    done[key] = mixture.sources[key], frozenset(own)
            return done[key]

        return derive(wanted)[0]

    def _compute(self, stage: Stage, partition: Partition, inputs: Mapping[Key, Result]) -> Result:
        sex, period = partition
        versions = frozenset((key, result.version) for key, result in inputs.items())
        call = (stage.name, sex), period, versions
        if call not in self._known:
            nodes = {Node(n, Partition(s, period)): result for (n, s), result in inputs.items()}
            self._known[call] = stage.compute(Given(partition, nodes))
        return self._known[call]


def _declare(mixture: Mixture, sex: Sex) -> dict[str, Asset]:
    sections = _written(mixture.sources, sex)
    settings = Settings.model_validate({**sections.pop("table"), **sections})
    return {asset.name: asset for asset in catalogue.declare(settings)}
