"""The resource through which an asset gets its task done."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import dagster as dg

from mortality_assets.derivation.graph import Graph
from mortality_assets.derivation.lock import locked
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.stored import perform_from_store
from mortality_assets.derivation.study import StudyInputs, open_study
from mortality_assets.derivation.task import Task, action_for
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.publish.assets import declare as publications
from mortality_assets.stages.contract import Source
from mortality_assets.stages.result import Node


@dataclass
class Workbench:
    """A planned run brings its tasks. A run launched in the UI works from the store."""

    graph: Graph
    store: Store
    planned: Mapping[Node, Task] = field(default_factory=dict)
    inputs: StudyInputs | None = None
    on_task: Callable[[Node], None] | None = None

    def task(self, node: Node) -> Task:
        """The node's task, done and checked."""
        if self.on_task is not None:
            self.on_task(node)
        task = self.planned.get(node) or self._unplanned(node)
        if task.given is None:
            perform_from_store(task, self.graph, self.store)
        return task

    def _unplanned(self, node: Node) -> Task:
        sex, period = node.partition
        if sex not in self.graph.sexes or period not in self.graph.periods:
            raise InputError(
                f"The study no longer covers {node.partition}. Reload the definitions in the UI."
            )
        asset = self.graph.asset(node)
        task = Task(node, action_for(asset), "launched in Dagster")
        if isinstance(asset, Source):
            assert self.inputs is not None
            task.result = asset.read(self.inputs, node.partition)
        return task


@contextmanager
def as_failure() -> Iterator[None]:
    """Show our errors in Dagster as their message alone."""
    try:
        yield
    except MortalityError as error:
        raise dg.Failure(str(error), allow_retries=False) from None


def workbench_resource(folder: Path, study: str, home: Path) -> dg.ResourceDefinition:
    """Opens the study as it is when the run starts, and holds its lock until the run ends."""

    @dg.resource(description="The study's settings, files and stored results.")
    def workbench(context: dg.InitResourceContext) -> Iterator[Workbench]:
        with as_failure(), locked(home, study, context.log.info if context.log else None):
            opened = open_study(folder, home, publications)
            yield Workbench(opened.graph, Store(home, study), inputs=opened.inputs)

    return workbench
