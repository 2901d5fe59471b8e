"""Keeps Dagster's SQLite connections open while we record runs.

Dagster makes a new engine and connection for every event. That compiles each statement again
and flushes the write-ahead log each time, and it was most of a run's time. The files and their
content stay exactly as Dagster's own storage writes them.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg

_BUSY_SECONDS = 60


class _Engines:
    """One pooled engine for each database file."""

    def __init__(self) -> None:
        self._engines: dict[str, Any] = {}
        self._lock = threading.RLock()

    def __contains__(self, url: str) -> bool:
        return url in self._engines

    @contextmanager
    def connect(self, url: str) -> Iterator[Any]:
        import sqlalchemy

        with self._lock:
            if url not in self._engines:
                engine = sqlalchemy.create_engine(url, connect_args={"timeout": _BUSY_SECONDS})
                sqlalchemy.event.listen(engine, "connect", _flush_at_checkpoints)
                self._engines[url] = engine
            with self._engines[url].begin() as connection:
                yield connection

    def close(self) -> None:
        while self._engines:
            self._engines.popitem()[1].dispose()


def _flush_at_checkpoints(connection: Any, _record: Any) -> None:
    """With a write-ahead log, a power cut can then lose the last events but corrupt nothing.

    The planner notices a stored result whose event is missing, and announces it again.
    """
    if connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal":
        connection.execute("PRAGMA synchronous=NORMAL")


@contextmanager
def kept_connections(instance: dg.DagsterInstance) -> Iterator[None]:
    """Does nothing for any storage but Dagster's own SQLite event log."""
    from dagster._core.storage.event_log import SqliteEventLogStorage

    storage = instance.event_log_storage
    if type(storage) is not SqliteEventLogStorage:
        yield
        return
    engines, connect_afresh = _Engines(), storage._connect

    def connect(shard: str) -> Any:
        url = storage.conn_string_for_shard(shard)
        if url not in engines:
            with connect_afresh(shard):
                pass  # Dagster creates the file and its tables.
        return engines.connect(url)

    vars(storage)["_connect"] = connect
    try:
        yield
    finally:
        del vars(storage)["_connect"]
        engines.close()
