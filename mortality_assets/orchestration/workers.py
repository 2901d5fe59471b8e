"""Makes runs in other processes, so that independent periods and studies use all cores."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from mortality_assets.derivation.study import Study, graph_of, inputs_of
from mortality_assets.derivation.task import Task
from mortality_assets.model.partition import Period, Sex
from mortality_assets.orchestration.instance import open_instance
from mortality_assets.orchestration.internals import kept_connections
from mortality_assets.orchestration.runs import Runner
from mortality_assets.publish.assets import declare as publications
from mortality_assets.study.load import parse_study

#: A worker keeps these until it is stopped.
_open = ExitStack()
_runners: dict[Path, Runner] = {}


@dataclass(frozen=True)
class PlannedStudy:
    """A study as the planner saw it, in a form that another process can be sent."""

    home: Path
    folder: Path
    label: str
    study_toml: bytes
    labels: Mapping[str, Sequence[str]]
    sexes: Sequence[Sex]
    periods: Sequence[Period]
    tags: Mapping[str, str]
    location: str

    @classmethod
    def of(cls, runner: Runner) -> "PlannedStudy":
        file, graph = runner.study.file, runner.study.graph
        study = file.folder, file.label, file.content, file.labels, graph.sexes, graph.periods
        return cls(runner.home, *study, runner.tags, runner.location)


def run_in_worker(planned: PlannedStudy, batch: Sequence[Task]) -> list[Task]:
    """Returns the tasks with their outcomes. Without tasks, it only gets ready for the study."""
    if planned.folder not in _runners:
        _open.close()
        _runners.clear()
        file = parse_study(planned.study_toml, planned.folder, planned.label)
        file = replace(file, labels=planned.labels)
        graph = graph_of(file, planned.sexes, planned.periods, publications)
        study = Study(file, inputs_of(file, planned.home), graph)
        instance = _open.enter_context(open_instance(planned.home))
        _open.enter_context(kept_connections(instance))
        _runners[planned.folder] = Runner(
            instance, planned.home, study, planned.tags, planned.location
        )
    runner = _runners[planned.folder]
    if batch:
        runner.run(batch)
    else:
        runner.job  # noqa: B018
    return list(batch)
