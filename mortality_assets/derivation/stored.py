"""Work on one node from what is stored, as a run launched in the Dagster UI does it."""

from contextlib import suppress

from mortality_assets.derivation.graph import Graph
from mortality_assets.derivation.result_file import DamagedError, ResultFile
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.task import Task, perform
from mortality_assets.errors import StorageError
from mortality_assets.stages.result import Node


class StoredResults:
    """The current, whole results of a store, each read once."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._files: dict[Node, ResultFile | None] = {}

    def get(self, node: Node) -> ResultFile | None:
        if node not in self._files:
            self._files[node] = None
            with suppress(DamagedError):
                self._files[node] = self._store.current(node)
        return self._files[node]


def perform_from_store(task: Task, graph: Graph, store: Store) -> None:
    node, upstream = task.node, StoredResults(store)
    for need in graph.check_needs(node):
        if need.partition.period != node.partition.period:
            continue
        file = upstream.get(need)
        if file is None:
            raise StorageError(
                f"{node} needs {need}, which is not stored or is damaged. "
                "Materialise that first, or launch the study's refresh job."
            )
        for finding in file.record.findings:
            if finding.blocks:
                raise StorageError(f"{need} fails the check {finding.check}. {finding.message}")
    perform(task, graph, upstream)
