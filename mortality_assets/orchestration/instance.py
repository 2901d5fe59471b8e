"""The Dagster instance in a home: embedded SQLite, unless its dagster.yaml says otherwise."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from dagster._core.instance.ref import InstanceRef

from mortality_assets.derivation.lock import locked
from mortality_assets.errors import InputError, MortalityError, StorageError
from mortality_assets.files import write_atomically

DEFAULT_SETTINGS = """\
# Dagster's settings for this home. Edit freely: this file is written only if it is missing.
telemetry:
  enabled: false
nux:
  enabled: false
"""

_IN_PROCESS = {
    "telemetry": {"enabled": False},
    # Capturing a run's output would start helper processes and swallow the progress bar.
    "compute_logs": {
        "module": "dagster._core.storage.noop_compute_log_manager",
        "class": "NoOpComputeLogManager",
    },
}
_DATABASES = ("history", "schedules")


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


@contextmanager
def database_errors(home: Path) -> Iterator[None]:
    """Turn a failure of Dagster's database, however Dagster wraps it, into a message."""
    from sqlalchemy.exc import SQLAlchemyError

    try:
        yield
    except MortalityError:
        raise
    except Exception as error:
        known = [
            e for e in _causes(error) if isinstance(e, SQLAlchemyError | sqlite3.Error | OSError)
        ]
        if not known:
            raise
        cause = str(getattr(known[0], "orig", None) or known[0]).strip().partition("\n")[0]
        raise StorageError(
            f"Dagster's database for {home} failed ({cause}). Check that it is running, writable "
            "and has space, then run again. Stored results are unharmed."
        ) from None


def _open(home: Path) -> dg.DagsterInstance:
    settings = home / "dagster.yaml"
    try:
        reference = InstanceRef.from_dir(str(home), overrides=_IN_PROCESS)
    except Exception as error:  # Dagster has several kinds of error for a faulty file.
        raise InputError(f"{settings}: {error}\nCorrect that file.") from None
    try:
        return dg.DagsterInstance.from_ref(reference)
    except dg.DagsterInvalidConfigError as error:
        raise InputError(f"{settings}: {error}\nCorrect that file.") from None
    except Exception as error:
        if any(isinstance(cause, ImportError) for cause in _causes(error)):
            raise InputError(
                f"{settings} names a storage that is not installed. "
                "For PostgreSQL, install mortality-assets with its 'postgres' extra."
            ) from None
        raise


def _create(home: Path) -> None:
    """Set the databases up aside and move them in, since Dagster cannot mend half-made ones."""
    scratch = home / ".new-instance"
    shutil.rmtree(scratch, ignore_errors=True)
    write_atomically(scratch / "dagster.yaml", DEFAULT_SETTINGS.encode())
    _open(scratch).dispose()
    for name in _DATABASES:
        if not (home / name).exists():
            os.replace(scratch / name, home / name)
    shutil.rmtree(scratch)


def _is_embedded(home: Path) -> bool:
    lines = (home / "dagster.yaml").read_text(encoding="utf-8", errors="replace").splitlines()
    return not any(line.partition(":")[0].endswith("storage") for line in lines)


@contextmanager
def open_instance(home: Path) -> Iterator[dg.DagsterInstance]:
    with database_errors(home):
        with locked(home, ".instance"):
            if not (home / "dagster.yaml").exists():
                write_atomically(home / "dagster.yaml", DEFAULT_SETTINGS.encode())
            if _is_embedded(home) and not all((home / name).exists() for name in _DATABASES):
                _create(home)
            instance = _open(home)
        with instance:
            yield instance
