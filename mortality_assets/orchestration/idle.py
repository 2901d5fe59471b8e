"""Finds that there is nothing to do without loading Dagster, which would double the time.

A refresh that ends well leaves a note: the history in these files shows these results. While the
files are untouched and the planner finds no task, Dagster need not be asked.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from mortality_assets.derivation.home import cache_folder
from mortality_assets.derivation.lock import locked
from mortality_assets.derivation.planner import plan_if_idle
from mortality_assets.derivation.store import Store
from mortality_assets.derivation.study import open_study
from mortality_assets.errors import MortalityError
from mortality_assets.files import write_atomically
from mortality_assets.model.partition import Period
from mortality_assets.orchestration.outcome import StudyRefresh
from mortality_assets.publish.assets import declare as publications
from mortality_assets.stages.result import Node, digest
from mortality_assets.study.load import study_key

_DATABASES = ("history/runs.db", "history/runs/index.db", "schedules/schedules.db")


def _history(home: Path) -> str:
    """Changes with every write to the embedded history, or to Dagster's settings."""
    stamps = []
    for name in ("dagster.yaml", *_DATABASES, *(f"{name}-wal" for name in _DATABASES)):
        with suppress(OSError):
            status = (home / name).stat()
            if status.st_size:  # A reader leaves an empty write-ahead log.
                stamps.append((name, status.st_size, status.st_mtime_ns))
    return digest(stamps)


def _results(store: Store, nodes: Sequence[Node]) -> str:
    return digest([(str(node), file.checksum) for node in nodes if (file := store.current(node))])


def forget_idle(home: Path, study: str) -> None:
    with suppress(OSError):
        (cache_folder(home, study) / "idle").unlink()


def note_idle(home: Path, refresh: StudyRefresh) -> None:
    """For an embedded history, when the refresh has ended and the instance is closed."""
    if not (refresh.errors or refresh.plan.blocked or refresh.in_use):
        with suppress(MortalityError):
            note = f"{_history(home)} {_results(Store(home, refresh.key), refresh.nodes)}"
            write_atomically(cache_folder(home, refresh.key) / "idle", note.encode())


def idle_refresh(
    folder: Path,
    home: Path,
    period: Period | None,
    tell: Callable[[str], None],
    progress: Callable[[str, float], None],
) -> StudyRefresh | None:
    """The study's outcome, if a refresh is known to change nothing."""
    key = study_key(folder)
    with suppress(MortalityError, OSError, ValueError):
        history, results = (cache_folder(home, key) / "idle").read_text(encoding="ascii").split()
        with locked(home, key, tell):
            if history != _history(home):
                return None
            study, store = open_study(folder, home, publications, progress), Store(home, key)
            periods = [own for own in study.graph.periods if period in (None, own)]
            nodes = study.graph.nodes(*periods)
            plan = plan_if_idle(study, store, nodes)
            if plan is not None and results == _results(store, nodes):
                return StudyRefresh(key, study, periods, nodes, plan)
    return None
