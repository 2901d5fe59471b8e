"""Computes and checks one node, wherever its inputs come from."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from mortality_assets.derivation.graph import Graph, needs_of
from mortality_assets.errors import MortalityError
from mortality_assets.stages.contract import Given, Publication, Stage, settings_of
from mortality_assets.stages.result import Finding, Node, Result, plain


def given_for(node: Node, needs: Sequence[Node], result_of: Callable[[Node], Result]) -> Given:
    return Given(node.partition, {need: result_of(need) for need in needs})


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Put a place in front of an error's message."""
    try:
        yield
    except MortalityError as error:
        raise type(error)(f"{place}: {error}") from None


def compute(graph: Graph, node: Node, given: Given) -> Result:
    """Run a stage or a publication. An error names the sections of study.toml behind it."""
    asset = graph.asset(node)
    assert isinstance(asset, Stage | Publication)
    needed = {need.asset for need in needs_of(asset)} if isinstance(asset, Stage) else set()
    sections = [
        f"[{name}]"
        for name in graph.settings[node.partition.sex].sections()
        if settings_of(name) in needed and name != "table"
    ]
    with placed(f"{node} ({', '.join(sections)} in study.toml)" if sections else str(node)):
        return asset.compute(given)


def review(graph: Graph, node: Node, given: Given, result: Result) -> tuple[Finding, ...]:
    """Run the node's checks."""
    findings = []
    for check, rule in graph.checks(node):
        with placed(f"the check {check.name} of {node}"):
            verdict = check.test(given, result, rule)
        findings.append(
            Finding(
                check.name,
                bool(verdict.passed),
                rule.severity,
                verdict.message,
                plain(verdict.figures),
            )
        )
    return tuple(findings)
