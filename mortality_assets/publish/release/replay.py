"""Derives a release again from its aggregates and its study.toml, and compares.

Each stage is computed from the archived results that it needs. When every stage agrees, the
tables follow from the inputs; when one does not, it is named and the rest are still judged.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from mortality_assets.derivation.evaluate import compute, given_for
from mortality_assets.derivation.graph import Graph, code_version_of
from mortality_assets.derivation.study import graph_of
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.model.partition import Period
from mortality_assets.publish.dossier import section_of
from mortality_assets.publish.release.agreement import TOLERANCE, differences, setting_differences
from mortality_assets.publish.release.manifest import Entry
from mortality_assets.publish.release.opened import Fault, Release
from mortality_assets.stages.contract import Source, Stage
from mortality_assets.stages.result import Node, Result
from mortality_assets.stages.settings import settings_result
from mortality_assets.study.examples import STUDY_FILE
from mortality_assets.study.load import parse_study

_CELLS_NAMED = 5
#: No rate rests on a publication, and its causes depend on the code that compares.
_NOT_REPLAYED = ("change",)


@dataclass
class Replay:
    #: Those that opening the release found, then those of the replay.
    faults: list[Fault]
    #: How many results were derived again, and how many of those came out the same to the bit.
    replayed: int = 0
    identical: int = 0
    #: How many of them this installation computes with other code or libraries.
    other_code: int = 0


def replay(release: Release, tolerance: float = TOLERANCE) -> Replay:
    manifest, outcome = release.manifest, Replay(list(release.faults))
    if manifest is None or STUDY_FILE not in release.archive.members:
        return outcome
    try:
        file = parse_study(release.archive.members[STUDY_FILE], Path(manifest.study))
        graph = graph_of(file, manifest.sexes, [Period.parse(manifest.period)])
    except MortalityError as error:
        outcome.faults.append(Fault(STUDY_FILE, f"is refused: {error}"))
        return outcome
    run = _Run(graph, release.results, tolerance, outcome)
    for entry in manifest.results:
        if entry.node in release.results and entry.node.partition in run.partitions:
            outcome.faults += run.faults_of(entry)
    return outcome


class _Run:
    def __init__(
        self, graph: Graph, archived: Mapping[Node, Result], tolerance: float, outcome: Replay
    ) -> None:
        self._graph, self._archived, self._tolerance = graph, archived, tolerance
        self.partitions = {node.partition for node in graph.nodes(graph.periods[0])}
        self._outcome = outcome

    def _derive(self, node: Node) -> Result:
        asset = self._graph.asset(node)
        if section := section_of(node.asset):
            return settings_result(self._graph.settings[node.partition.sex].sections()[section])
        if isinstance(asset, Source):
            raise InputError(f"the release does not hold {node}")
        record = self._archived[node].record if node in self._archived else None
        earlier = [
            n for n in (record.inputs if record else ()) if n.partition not in self.partitions
        ]
        needs = [*self._graph.needs(node), *(n for n in earlier if n in self._archived)]
        return compute(self._graph, node, given_for(node, needs, self._input))

    def _input(self, node: Node) -> Result:
        if node in self._archived and not section_of(node.asset):
            return self._archived[node]
        return self._derive(node)

    def faults_of(self, entry: Entry) -> Iterator[Fault]:
        node, archived = entry.node, self._archived[entry.node]
        assert archived.record is not None
        if node.asset in _NOT_REPLAYED:
            return
        try:
            asset = self._graph.asset(node)
            if isinstance(asset, Source) and asset.kind == "data":
                return
            derived = self._derive(node)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            # Altered inputs reach stages in shapes that no reader would have let through.
            yield Fault(entry.csv, f"cannot be derived again: {error}")
            return
        if not isinstance(asset, Stage):
            for difference in setting_differences(archived.figures, derived.figures):
                yield Fault(STUDY_FILE, f"is not what {node} recorded: {difference}")
            return
        self._outcome.replayed += 1
        self._outcome.identical += derived.version == archived.version
        same_code = archived.record.code_version == code_version_of(asset)
        self._outcome.other_code += not same_code
        differing = differences(node.asset, archived, derived, self._tolerance, same_code)
        if found := list(islice(differing, _CELLS_NAMED)):
            yield Fault(entry.csv, f"does not follow from its inputs: {'; '.join(found)}")
