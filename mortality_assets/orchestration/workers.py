"""Spreads the recording of independent periods and studies over the cores."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mortality_assets.derivation.study import graph_of
from mortality_assets.derivation.task import Task
from mortality_assets.model.partition import Period, Sex
from mortality_assets.orchestration.execute import Recorder
from mortality_assets.orchestration.instance import open_instance
from mortality_assets.publish.assets import declare as publications
from mortality_assets.study.load import parse_study


@dataclass(frozen=True)
class Parcel:
    """All that another process needs to record one period. It reads no input file."""

    home: Path
    folder: Path
    study_toml: bytes
    sexes: Sequence[Sex]
    periods: Sequence[Period]
    tasks: Sequence[Task]


def record_parcel(parcel: Parcel) -> Sequence[Task]:
    """Returns the tasks that ended in an error."""
    file = parse_study(parcel.study_toml, parcel.folder)
    graph = graph_of(file, parcel.sexes, parcel.periods, publications)
    with open_instance(parcel.home) as instance:
        Recorder(instance, parcel.home, file, graph).record(parcel.tasks)
    return [task for task in parcel.tasks if task.error]
