"""A derivation in memory: no Dagster, no state, and only what is asked for."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from mortality_assets.derivation.evaluate import Evaluator
from mortality_assets.derivation.graph import Graph
from mortality_assets.derivation.study import Study, open_study
from mortality_assets.errors import InputError
from mortality_assets.model.partition import Period
from mortality_assets.stages.asset import name_in
from mortality_assets.stages.chart import Chart
from mortality_assets.stages.contract import Cell, Source, Stage, Step
from mortality_assets.stages.result import Finding, Node, Result

_Name = str | None
_Period = str | Period | None


class Derivation(Evaluator):
    """A study's results by asset, sex and period, each computed when it is first asked for.

    ``source`` gives the result of each input and each section of the settings. Sex and period may
    be left out where the study has only one. A failed check stops nothing here: ask ``findings``.
    """

    def __init__(self, graph: Graph, source: Callable[[Node], Result]) -> None:
        super().__init__(graph, lambda n: source(n) if isinstance(graph.asset(n), Source) else None)

    @classmethod
    def of(cls, study: Study) -> "Derivation":
        return cls(study.graph, study.read)

    def node(
        self, asset: str, sex: _Name = None, period: _Period = None, *, segment: _Name = None
    ) -> Node:
        return Node(name_in(self.graph.names, segment, asset), self.graph.partition(sex, period))

    def result(
        self, asset: str, sex: _Name = None, period: _Period = None, *, segment: _Name = None
    ) -> Result:
        return self[self.node(asset, sex, period, segment=segment)]

    def frame(
        self, asset: str, sex: _Name = None, period: _Period = None, *, segment: _Name = None
    ) -> pd.DataFrame:
        return self.result(asset, sex, period, segment=segment).frame.copy()

    def findings(
        self, asset: str, sex: _Name = None, period: _Period = None, *, segment: _Name = None
    ) -> dict[str, Finding]:
        """The outcome of each of the asset's checks, by name."""
        found = self.review(self.node(asset, sex, period, segment=segment))
        return {finding.check: finding for finding in found}

    def charts(
        self, asset: str, sex: _Name = None, period: _Period = None, *, segment: _Name = None
    ) -> Sequence[Chart]:
        node = self.node(asset, sex, period, segment=segment)
        draw = self.graph.asset(node).charts
        return draw(self.given(node), self[node]) if draw else []

    def explain(
        self,
        asset: str,
        sex: _Name = None,
        period: _Period = None,
        *,
        age: int,
        birth_year: int | None = None,
        segment: _Name = None,
    ) -> Step:
        """The last step behind one figure."""
        node = self.node(asset, sex, period, segment=segment)
        stage = self.graph.asset(node)
        if not isinstance(stage, Stage):
            raise InputError(f"{asset} is not calculated. Choose an asset that is.")
        return stage.explain(self.given(node), self[node], Cell(age, birth_year))


def derive(study: str | os.PathLike[str] | Mapping[str, Any]) -> Derivation:
    """Derive a study in memory: a folder, a bundled example, or the keys of a study.toml.

    Among such keys, data frames may stand in place of files.
    """
    return Derivation.of(open_study(study))
