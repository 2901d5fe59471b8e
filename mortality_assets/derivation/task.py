"""The work on one node, and how its outcome is recorded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from enum import StrEnum
from typing import Protocol

from mortality_assets.derivation.code_version import code_version
from mortality_assets.derivation.evaluate import compute, given_for, review
from mortality_assets.derivation.graph import Graph, code_version_of
from mortality_assets.derivation.result_file import ResultFile, record_to_json
from mortality_assets.errors import MortalityError
from mortality_assets.stages.contract import Asset, Given, Publication, Source, Stage
from mortality_assets.stages.result import Finding, Node, Record, Result, digest
from mortality_assets.version import __version__

#: A result, or a stored file whose frame need not be decoded to know its version.
Held = Result | ResultFile


class Action(StrEnum):
    READ = "read"
    COMPUTE = "compute"
    PUBLISH = "publish"
    #: The stored result stands, and only its checks run.
    CHECK = "check"
    #: The stored result stands, and Dagster's event log is told so.
    ANNOUNCE = "announce"


def action_for(asset: Asset) -> Action:
    if isinstance(asset, Source):
        return Action.READ
    return Action.COMPUTE if isinstance(asset, Stage) else Action.PUBLISH


def reads_records(asset: Asset) -> bool:
    return isinstance(asset, Publication) and asset.reads_records


@dataclass
class Task:
    """``result`` is None until the work is done, and stays None if it ends in ``error``."""

    node: Node
    action: Action
    reason: str
    #: The changes in files, settings or code that led here.
    causes: Sequence[str] = ()
    given: Given | None = None
    result: Result | None = None
    findings: tuple[Finding, ...] = ()
    checked: str = ""
    error: MortalityError | None = field(default=None, repr=False)

    @property
    def blocked(self) -> bool:
        return any(finding.blocks for finding in self.findings)


class Upstream(Protocol):
    def get(self, node: Node, /) -> Held | None: ...


def result_of(held: Held) -> Result:
    return held.result if isinstance(held, ResultFile) else held


def version_of(held: Held) -> str:
    return held.record.version if isinstance(held, ResultFile) else held.version


def at_hand(node: Node, needs: Sequence[Node], upstream: Upstream) -> dict[Node, Held]:
    """The needs that are there. The period before counts only if it is there in full."""
    found = {need: held for need in needs if (held := upstream.get(need)) is not None}
    earlier = {need for need in needs if need.partition.period != node.partition.period}
    whole = earlier <= found.keys()
    return {need: held for need, held in found.items() if whole or need not in earlier}


def _given(node: Node, inputs: dict[Node, Held]) -> Given:
    return given_for(node, list(inputs), lambda need: result_of(inputs[need]))


def shown_digest(inputs: Sequence[Held]) -> str:
    return digest([(i.record and record_to_json(i.record), i.notes, i.origins) for i in inputs])


def checked_digest(graph: Graph, node: Node, own: Held, upstream: Upstream) -> str:
    """A hash of all that the node's checks rest on."""
    rules = [(check.name, code_version(check.test), rule) for check, rule in graph.checks(node)]
    if not rules:
        return ""
    seen = {**at_hand(node, graph.check_needs(node), upstream), node: own}
    return digest(
        rules,
        [
            (str(need), version_of(held), None if _is_settings(graph.asset(need)) else held.notes)
            for need, held in seen.items()
        ],
    )


def _is_settings(asset: Asset) -> bool:
    return isinstance(asset, Source) and asset.kind == "settings"


def perform(task: Task, graph: Graph, upstream: Upstream) -> None:
    """Compute the task's result unless it has one, and check it."""
    node = task.node
    task.given = _given(node, at_hand(node, graph.needs(node), upstream))
    try:
        result = task.result or compute(graph, node, task.given)
        seen = _given(node, at_hand(node, graph.check_needs(node), upstream))
        task.findings = review(graph, node, seen, result)
    except MortalityError as error:
        task.result, task.error = None, error
    else:
        task.result, task.checked = result, checked_digest(graph, node, result, upstream)


def recorded(task: Task, graph: Graph, study: str, run_id: str) -> Result:
    """The task's result with its record. A result that stands keeps its run and its time."""
    assert task.result is not None and task.given is not None
    asset, inputs = graph.asset(task.node), task.given.results
    record = task.result.record or Record(
        study=study,
        node=task.node,
        version=task.result.version,
        inputs={need: result.version for need, result in inputs.items()},
        code_version=code_version_of(asset),
        package_version=__version__,
        run_id=run_id,
        time=datetime.now(UTC).isoformat(timespec="milliseconds"),
        shown=shown_digest(list(inputs.values())) if reads_records(asset) else "",
    )
    record = replace(record, findings=task.findings, checked=task.checked)
    return replace(task.result, record=record)


#: Says why Dagster's event log disagrees with a stored version, or returns None.
Disagreement = Callable[[Node, str], str | None]
