"""The one walk through a study's graph: it computes and checks results from what they need."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from mortality_assets.derivation.graph import Graph, needs_of
from mortality_assets.errors import MortalityError
from mortality_assets.stages.asset import split_name
from mortality_assets.stages.contract import Given, Publication, Source, Stage
from mortality_assets.stages.result import Finding, Node, Result, plain


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Put a place in front of an error's message."""
    try:
        yield
    except MortalityError as error:
        raise type(error)(f"{place}: {error}") from None


class Evaluator:
    """Gives each node's result: the one that ``supplied`` returns, or else computes it, once.

    A derivation in memory supplies the sources. A Dagster step supplies stored results, the
    planner those that are up to date, and a replay those of the release. ``supplied`` raises an
    error for what it lacks and must not be computed.
    """

    def __init__(self, graph: Graph, supplied: Callable[[Node], Result | None]) -> None:
        self.graph = graph
        self._supplied = supplied
        self._results: dict[Node, Result] = {}

    def __getitem__(self, node: Node) -> Result:
        if node not in self._results:
            self._results[node] = self._supplied(node) or self.compute(node)
        return self._results[node]

    def has(self, node: Node) -> bool:
        """Whether a result of the period before is to be had."""
        return True

    def usable(self, node: Node, needs: Sequence[Node]) -> list[Node]:
        """The needs, with those in the period before only if all of them are to be had."""
        own = [need for need in needs if need.partition.period == node.partition.period]
        return list(needs) if all(self.has(n) for n in needs if n not in own) else own

    def _given(self, node: Node, needs: Sequence[Node]) -> Given:
        return Given(node.partition, {need: self[need] for need in self.usable(node, needs)})

    def given(self, node: Node) -> Given:
        return self._given(node, self.graph.needs(node))

    def compute(self, node: Node) -> Result:
        """Run a stage or a publication on its needs' results, whatever is supplied for it."""
        return compute(self.graph, node, self.given(node))

    def review(
        self, node: Node, result: Result | None = None, only_blocking: bool = False
    ) -> tuple[Finding, ...]:
        """Run the node's checks, on its own result unless another is given."""
        every = self.graph.checks(node)
        checks = [pair for pair in every if pair[1].severity == "blocking" or not only_blocking]
        if not checks:
            return ()
        given, result = self._given(node, self.graph.check_needs(node)), result or self[node]
        findings = []
        for check, rule in checks:
            with placed(f"the check {check.name} of {node}"):
                passed, message, figures = check.test(given, result, rule)
            reason = self.graph.reason_for(check, node)
            findings.append(
                Finding(check.name, bool(passed), rule.severity, message, plain(figures), reason)
            )
        return tuple(findings)


def compute(graph: Graph, node: Node, given: Given) -> Result:
    """Run a stage or a publication. An error names the sections of study.toml behind it."""
    asset = graph.asset(node)
    assert isinstance(asset, Stage | Publication)
    needed = {need.asset for need in needs_of(asset)} if isinstance(asset, Stage) else set()
    sections = [
        source.heading
        for source in graph.assets[node.partition.sex].values()
        if isinstance(source, Source) and source.kind == "settings" and source.name in needed
        if split_name(source.section)[1] != "table"
    ]
    with placed(f"{node} ({', '.join(sections)} in study.toml)" if sections else str(node)):
        return asset.compute(given)
