"""The Dagster instance in a home: embedded SQLite, unless its dagster.yaml says otherwise."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
import yaml

from mortality_assets.derivation.lock import locked
from mortality_assets.errors import InputError, MortalityError, StorageError
from mortality_assets.files import write_atomically
from mortality_assets.orchestration.internals import uncaptured_output

DEFAULT_SETTINGS = """\
# Dagster's settings for this home. Edit freely: this file is written only if it is missing.
telemetry:
  enabled: false
nux:
  enabled: false
"""

_DATABASES = ("history", "schedules")
_STORAGES = frozenset({"storage", "run_storage", "event_log_storage", "schedule_storage"})
_SIGNS_OF_DAMAGE = ("file is not a database", "malformed", "no such table")


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _database_failures(error: BaseException) -> list[BaseException]:
    from sqlalchemy.exc import SQLAlchemyError

    return [e for e in _causes(error) if isinstance(e, SQLAlchemyError | sqlite3.Error | OSError)]


@contextmanager
def database_errors(home: Path) -> Iterator[None]:
    """Turn a failure of Dagster's database, however Dagster wraps it, into a message."""
    try:
        yield
    except MortalityError:
        raise
    except Exception as error:
        known = _database_failures(error)
        if not known:
            raise
        cause = str(getattr(known[0], "orig", None) or known[0]).strip().partition("\n")[0]
        if any(sign in cause for sign in _SIGNS_OF_DAMAGE):
            folders = " and ".join(str(home / name) for name in _DATABASES)
            raise StorageError(
                f"Dagster's history in {home} is damaged ({cause}). Restore {folders} from a "
                "backup, or move them away, and run again. Stored results are unharmed: a new "
                "history takes them over without computing them."
            ) from None
        raise StorageError(
            f"Dagster's database for {home} failed ({cause}). Check that it is running, writable "
            "and has space, then run again. Stored results are unharmed."
        ) from None


def _open(home: Path) -> dg.DagsterInstance:
    settings = home / "dagster.yaml"
    try:
        # Despite its name, this opens the lasting instance that the folder's settings describe.
        return dg.DagsterInstance.local_temp(
            str(home), overrides={"telemetry": {"enabled": False}, **uncaptured_output()}
        )
    except Exception as error:  # Dagster has several kinds of error for a faulty file.
        if any(isinstance(cause, ImportError) for cause in _causes(error)):
            raise InputError(
                f"{settings} names a storage that is not installed. "
                "For PostgreSQL, install mortality-assets with its 'postgres' extra."
            ) from None
        if _database_failures(error):
            raise
        raise InputError(f"{settings}: {error}\nCorrect that file.") from None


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


def is_embedded(home: Path) -> bool:
    """Whether the settings leave the storage to Dagster."""
    file = home / "dagster.yaml"
    try:
        settings = yaml.safe_load(file.read_bytes()) if file.exists() else None
    except yaml.YAMLError as error:
        raise InputError(f"{file}: {error}\nCorrect that file.") from None
    if not isinstance(settings, dict | None):
        raise InputError(f"{file}: must hold settings by name, such as 'telemetry:'. Correct it.")
    return _STORAGES.isdisjoint(settings or ())


@contextmanager
def open_instance(home: Path) -> Iterator[dg.DagsterInstance]:
    with database_errors(home):
        embedded = is_embedded(home)
        if embedded and "?" in str(home):  # It would end the path in the database's URL.
            raise InputError(
                f"Dagster cannot keep its history in {home}, because the path has a '?'. "
                "Choose another folder with --home or MORTALITY_HOME."
            )
        with locked(home, ".instance"):
            if not (home / "dagster.yaml").exists():
                write_atomically(home / "dagster.yaml", DEFAULT_SETTINGS.encode())
            if embedded and not all((home / name).exists() for name in _DATABASES):
                _create(home)
            instance = _open(home)
        with instance:
            yield instance
