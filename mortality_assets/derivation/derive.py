"""A derivation in memory: no Dagster, no state, and only what is asked for."""

import os
from collections.abc import Callable, Sequence

import pandas as pd

from mortality_assets.derivation.evaluate import compute, given_for, review
from mortality_assets.derivation.graph import Graph
from mortality_assets.derivation.study import Study, open_study
from mortality_assets.errors import InputError
from mortality_assets.model.partition import Period
from mortality_assets.stages.chart import Chart
from mortality_assets.stages.contract import Cell, Given, Source, Stage, Step
from mortality_assets.stages.result import Finding, Node, Result


class Derivation:
    """``source`` gives the result of each input and each section of the settings.

    Sex and period may be left out where the study has only one. A failed check stops nothing
    here: ask ``findings``.
    """

    def __init__(self, graph: Graph, source: Callable[[Node], Result]) -> None:
        self.graph = graph
        self._source = source
        self._results: dict[Node, Result] = {}

    @classmethod
    def of(cls, study: Study) -> "Derivation":
        def read(node: Node) -> Result:
            source = study.graph.asset(node)
            assert isinstance(source, Source)
            return source.read(study.inputs, node.partition)

        return cls(study.graph, read)

    def __getitem__(self, node: Node) -> Result:
        if node not in self._results:
            if isinstance(self.graph.asset(node), Source):
                self._results[node] = self._source(node)
            else:
                self._results[node] = compute(self.graph, node, self.given(node))
        return self._results[node]

    def given(self, node: Node) -> Given:
        return given_for(node, self.graph.needs(node), self.__getitem__)

    def review(self, node: Node) -> tuple[Finding, ...]:
        given = given_for(node, self.graph.check_needs(node), self.__getitem__)
        return review(self.graph, node, given, self[node])

    def node(self, asset: str, sex: str | None = None, period: str | Period | None = None) -> Node:
        return Node(asset, self.graph.partition(sex, period))

    def result(
        self, asset: str, sex: str | None = None, period: str | Period | None = None
    ) -> Result:
        return self[self.node(asset, sex, period)]

    def frame(
        self, asset: str, sex: str | None = None, period: str | Period | None = None
    ) -> pd.DataFrame:
        return self.result(asset, sex, period).frame.copy()

    def findings(
        self, asset: str, sex: str | None = None, period: str | Period | None = None
    ) -> dict[str, Finding]:
        """The outcome of each of the asset's checks, by name."""
        return {finding.check: finding for finding in self.review(self.node(asset, sex, period))}

    def charts(
        self, asset: str, sex: str | None = None, period: str | Period | None = None
    ) -> Sequence[Chart]:
        node = self.node(asset, sex, period)
        draw = self.graph.asset(node).charts
        return draw(self.given(node), self[node]) if draw else []

    def explain(
        self,
        asset: str,
        sex: str | None = None,
        period: str | Period | None = None,
        *,
        age: int,
        birth_year: int | None = None,
    ) -> Step:
        """The last step behind one figure."""
        node = self.node(asset, sex, period)
        stage = self.graph.asset(node)
        if not isinstance(stage, Stage):
            raise InputError(f"{asset} is not calculated. Choose an asset that is.")
        return stage.explain(self.given(node), self[node], Cell(age, birth_year))


def derive(study: str | os.PathLike[str]) -> Derivation:
    """Derive a study's folder or a bundled example in memory."""
    return Derivation.of(open_study(study))
