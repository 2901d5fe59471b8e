"""Derives a release again from its aggregates and its study.toml, and compares.

Each stage is computed from the archived results that it needs. When every stage agrees, the
tables follow from the inputs; when one does not, it is named and the rest are still judged.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.derivation.evaluate import compute, given_for
from mortality_assets.derivation.graph import Graph, code_version_of
from mortality_assets.derivation.study import graph_of
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.model.partition import Period
from mortality_assets.publish.dossier import section_of
from mortality_assets.publish.presentation import flatten
from mortality_assets.publish.release.manifest import Entry
from mortality_assets.publish.release.opened import Fault, Release
from mortality_assets.stages.contract import Source, Stage
from mortality_assets.stages.result import Node, Result
from mortality_assets.stages.settings import settings_result
from mortality_assets.study.examples import STUDY_FILE
from mortality_assets.study.load import parse_study

#: Processors and library versions differ in their last digits. This holds for the tables.
TOLERANCE = 1e-9
#: An optimiser stops at a slightly different point, and its diagnostics move more than its rates.
FIT_SLACK, FIGURE_SLACK = 100, 1000
_NOISE = 1e-3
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
            for difference in _figure_differences(archived.figures, derived.figures, 0):
                yield Fault(STUDY_FILE, f"is not what {node} recorded: {difference}")
            return
        self._outcome.replayed += 1
        self._outcome.identical += derived.version == archived.version
        self._outcome.other_code += archived.record.code_version != code_version_of(asset)
        slack = 1 if node.asset.endswith("_table") else FIT_SLACK
        differences = chain(
            _row_differences(archived.frame, derived.frame, self._tolerance * slack),
            _figure_differences(archived.figures, derived.figures, self._tolerance * FIGURE_SLACK),
        )
        if found := list(islice(differences, _CELLS_NAMED)):
            yield Fault(entry.csv, f"does not follow from its inputs: {'; '.join(found)}")


def _row_differences(old: pd.DataFrame, new: pd.DataFrame, tolerance: float) -> Iterator[str]:
    """Where the archived values are not derived again. A later version may add to a result."""
    if len(old) != len(new):
        yield f"it has {len(old)} rows, and the replay gives {len(new)}"
        return
    for name, column in old.items():
        if name not in new:
            yield f"the replay gives no column {name}"
            continue
        for row in np.flatnonzero(~_agree(column, new[name], tolerance)).tolist():
            yield (
                f"{name} at {_place(old, row)} is {column[row]}, "
                f"and the replay gives {new[name][row]}"
            )


def _agree(old: pd.Series, new: pd.Series, tolerance: float) -> Any:
    if old.dtype.kind in "if" and new.dtype.kind in "if":
        # A value that is next to nothing in its column is the noise of a subtraction.
        floor = tolerance * _NOISE * min(float(np.nan_to_num(new.abs().max())), 1e6)
        return np.isclose(old, new, rtol=tolerance, atol=floor, equal_nan=True)
    return ((old.astype(object) == new.astype(object)) | (old.isna() & new.isna())).to_numpy()


def _place(frame: pd.DataFrame, row: int) -> str:
    index = [name for name in ("birth_year", "age", "duration") if name in frame]
    return ", ".join(f"{name} {frame[name][row]}" for name in index) or f"row {row + 2}"


def _figure_differences(
    archived: Mapping[str, Any], derived: Mapping[str, Any], tolerance: float
) -> Iterator[str]:
    replayed = dict(flatten(derived))
    unset = {key: None for key, value in archived.items() if value is None}
    for key, value in (unset | dict(flatten(archived))).items():
        found = replayed.get(key, derived.get(key))
        if not _same(value, found, tolerance):
            yield f"{key} is {value}, and the replay gives {found}"


def _same(old: Any, new: Any, tolerance: float) -> bool:
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return all(_same(a, b, tolerance) for a, b in zip(old, new, strict=True))
    if isinstance(old, int | float) and isinstance(new, int | float):
        return math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance * _NOISE)
    return bool(old == new)
