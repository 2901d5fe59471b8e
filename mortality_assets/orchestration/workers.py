"""Spreads the recording of independent periods and studies over the cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing.connection import wait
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


def _end_with_parent() -> None:
    """The parent holds the lock, so a worker must not write once the parent is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def start_pool(workers: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _end_with_parent)


def stop_pool(pool: ProcessPoolExecutor) -> None:
    """Stop at once. Every write is atomic, so this is as safe as waiting."""
    processes = list((pool._processes or {}).values())
    pool.shutdown(wait=False, cancel_futures=True)
    for process in processes:
        process.kill()
        process.join()
