"""The study as a resource of runs that Dagster launches: in the UI, a backfill or a host's job.

No result is made from outdated settings or inputs. Whatever a step needs and finds stale is
brought up to date first, in planned runs with steps of their own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import dagster as dg

from mortality_assets.derivation.lock import locked
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.stored import StoredResults
from mortality_assets.derivation.study import Study, open_study, unread_study
from mortality_assets.derivation.task import Task, action_for
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.orchestration.failed_checks import checks_of, show_failed_checks
from mortality_assets.orchestration.refresh import Refresher
from mortality_assets.orchestration.run_tags import by_run, chosen_again
from mortality_assets.orchestration.steps import as_failure
from mortality_assets.publish.assets import declare as publications
from mortality_assets.stages.contract import Asset, Source
from mortality_assets.stages.result import Node
from mortality_assets.study.load import study_key


def _asset(study: Study, node: Node) -> Asset | None:
    return study.graph.assets.get(node.partition.sex, {}).get(node.asset)


@dataclass
class LaunchedStudy:
    folder: Path
    home: Path
    _study: Study | None = None
    #: The nodes found up to date, and the tasks of this run, since the study was opened.
    _current: set[Node] = field(default_factory=set)
    _tasks: list[Task] = field(default_factory=list)
    #: Those of the runs that it started.
    _planned: list[Task] = field(default_factory=list)

    def _opened(self, node: Node) -> Study:
        """Opened afresh for a step that reads data, which an earlier step may have delivered."""
        if self._study is not None:
            asset = _asset(self._study, node)
            if not isinstance(asset, Source) or asset.kind == "settings":
                return self._study
        self._study, self._current, self._tasks = None, set(), []
        try:
            self._study = open_study(self.folder, self.home, publications)
        except MortalityError:
            # A source can do without the other data, and fails by itself if the fault is its own.
            study = unread_study(self.folder, self.home, publications, node.partition)
            if not isinstance(_asset(study, node), Source):
                raise
            return study
        return self._study

    def _needs(self, stored: StoredResults, node: Node) -> list[Node]:
        """All that the node rests on, with what is stored of the period before."""
        graph = stored.graph
        own = graph.with_needs([node])
        needs = dict.fromkeys(need for step in own for need in graph.check_needs(step))
        return [*(need for need in needs if need not in own and stored.has(need)), *own[:-1]]

    def prepare(self, node: Node, context: dg.OpExecutionContext) -> tuple[Task, StoredResults]:
        study, period = self._opened(node), node.partition.period
        graph, store = study.graph, Store(self.home, study.key)
        if period not in graph.periods or _asset(study, node) is None:
            raise InputError(f"The study no longer has {node}. Reload the definitions in the UI.")
        self._current |= {task.node for task in self._tasks if task.done and not task.failure}
        needs = self._needs(StoredResults(study, store), node)
        if not self._current.issuperset(needs):
            plan = Refresher.within(context, self.home).update(study, needs)
            self._planned += plan.tasks.values()
            for need in needs:
                if not (failure := plan.failure_at(need)):
                    self._current.add(need)
                elif need.partition.period == period:
                    raise InputError(f"{node} cannot be made. {failure}")
        self._tasks.append(Task(node, action_for(graph.asset(node)), "launched in Dagster"))
        return self._tasks[-1], StoredResults(study, store)

    def conclude(self, instance: dg.DagsterInstance, run: dg.DagsterRun) -> None:
        if self._study is not None:
            checks = checks_of([*self._planned, *self._tasks])
            show_failed_checks(instance, self._study, checks, by_run(run.tags))


def study_resource(folder: Path, home: Path) -> dg.ResourceDefinition:
    """Holds the study's lock for as long as a process works on its steps."""

    @dg.resource(description="The study's settings, files and stored results.")
    def study(context: dg.InitResourceContext) -> Iterator[LaunchedStudy]:
        instance, run = context.instance, context.run
        if instance and run and (tags := chosen_again(run.tags)):
            instance.add_run_tags(run.run_id, tags)
        with (
            as_failure(),
            locked(home, study_key(folder), context.log.info if context.log else None),
        ):
            launched = LaunchedStudy(folder, home)
            yield launched
            if instance and run:
                launched.conclude(instance, instance.get_run_by_id(run.run_id) or run)

    return study
