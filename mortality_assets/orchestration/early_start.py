"""Starts a worker before there is a plan, because its imports take as long as a small plan runs.

A wrong guess costs time or memory, and changes no result. This module loads no library.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path

from mortality_assets.errors import MortalityError
from mortality_assets.processes import Workers
from mortality_assets.study.examples import STUDY_FILE, examples, study_folder

_MODULES = (
    "mortality_assets.orchestration.workers",
    "alembic.command",
    "scipy.special",
    "matplotlib.figure",
    "matplotlib.backends.backend_svg",
)
#: Reading more than this needs every core, and the memory.
_FEW_BYTES = 50_000_000


@contextmanager
def workers_for(
    studies: Sequence[str], home: Path, jobs: int, early: bool = True
) -> Iterator[Workers]:
    """One of them starts now if a study.toml is newer than the home's last run."""
    workers = Workers(jobs - 1, partial(_prepare, home))
    folders = filter(None, map(study_folder, studies or examples())) if early else ()
    try:
        if any(_time(own / STUDY_FILE) > _time(home / "history" / "runs.db") for own in folders):
            workers.start(1)
        yield workers
    finally:
        workers.stop()


def _prepare(home: Path) -> None:
    """A new home is set up while the command still loads. The command reports any fault itself."""
    if not (home / "dagster.yaml").exists():
        from mortality_assets.orchestration.instance import open_instance

        with suppress(MortalityError), open_instance(home):
            pass
    for module in _MODULES:
        import_module(module)


def _time(file: Path) -> float:
    return os.path.getmtime(file) if os.path.isfile(file) else 0.0


def reads_little(folder: Path) -> bool:
    """Whether the files that the study names are on this machine, and small."""
    from mortality_assets.derivation.study import likely_graph
    from mortality_assets.files import locate
    from mortality_assets.study.load import load_study

    size = 0
    with suppress(MortalityError):
        for name in likely_graph(load_study(folder)).files():
            with suppress(MortalityError):  # It may be a table of the SOA's library.
                for file in locate(name, folder):
                    size += os.path.getsize(file.uri) if os.path.isfile(file.uri) else _FEW_BYTES
    return size < _FEW_BYTES
