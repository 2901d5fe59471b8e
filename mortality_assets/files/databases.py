"""A query on SQLite or PostgreSQL in place of a file: ``sql:VARIABLE:SELECT …``.

The database's URL is in the environment variable, and is never kept or shown. The drivers' own
messages can quote it, or a record, so only those that cannot are passed on.
"""

import hashlib
import mmap
import os
import re
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import IO, Any, ClassVar, NamedTuple, cast

from mortality_assets.errors import InputError
from mortality_assets.files.location import Location
from mortality_assets.files.write import writing

PREFIX = "sql:"
SCHEMES = ("sqlite", "postgres", "postgresql")
BATCH_ROWS = 50_000
CONNECT_SECONDS = 10

_URLS = "like postgresql://user:password@host/name or sqlite:///policies.db"
#: What a failed connection says, and what that means.
_CAUSES = {
    "password": "the user or the password is refused",
    "pg_hba": "the server does not admit this user from here",
    "does not exist": "there is no such database or user",
    "translate host": "the host is unknown",
    "timeout": "the server does not answer",
    "refused": "no server listens there",
}
#: A sum over all rows, which the server works out without sending any.
_SUM_OF_ROWS = (
    "SELECT count(*), sum(('x' || left(md5(ROW(answer.*)::text), 16))::bit(64)::bigint) "
    "FROM (\n{}\n) AS answer"
)


class _Answer(NamedTuple):
    parquet: Any
    sha256: str


@dataclass(frozen=True)
class Query(Location):
    """The rows stream into a temporary file without a name, which ends with this object."""

    variable: str
    sql: str
    #: What the path of an SQLite file is relative to.
    folder: Path
    _kept: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)

    is_file: ClassVar[bool] = False

    def open(self) -> IO[bytes]:
        import pyarrow as pa

        return cast(IO[bytes], pa.BufferReader(self._answer().parquet))

    def sha256(self) -> str:
        """Of the columns' names and the rows' values, in whatever order the rows come."""
        return self._answer().sha256

    def stamp(self) -> str:
        """Changes whenever the answer may have changed, and fetches no row."""
        url = self._url()
        if url.get_backend_name() == "sqlite":
            path = self._sqlite_file(url)
            log = Path(f"{path}-wal")
            # Every reader touches the log, so only its size and its last write tell.
            written = [log.stat().st_size, log.stat().st_mtime_ns] if _is_filled(log) else []
            state = [Location(self.name, str(path)).stamp(), *written, date.today()]
        else:
            with self._connection() as connection:
                headers = connection.exec_driver_sql(f"SELECT * FROM (\n{self.sql}\n) AS a LIMIT 0")
                sums = connection.exec_driver_sql(_SUM_OF_ROWS.format(self.sql))
                state = [*headers.keys(), *sums.one()]
        stamp = hashlib.sha256(repr(state).encode()).hexdigest()
        if self._kept.get("stamp") != stamp:
            self._kept.clear()
            self._kept["stamp"] = stamp
        return stamp

    def _url(self) -> Any:
        from sqlalchemy import exc, make_url

        if not (text := os.environ.get(self.variable, "").strip()):
            raise InputError(
                f"{self.name}: the environment variable {self.variable} is not set. "
                f"Set it to the database's URL, {_URLS}."
            )
        try:
            url = make_url(re.sub(r"^postgres(ql)?:", "postgresql+psycopg2:", text))
        except (exc.ArgumentError, ValueError):
            url = None
        if url is None or url.get_backend_name() not in SCHEMES or "@" in (url.host or ""):
            raise InputError(
                f"{self.name}: {self.variable} holds no URL of an SQLite or PostgreSQL database. "
                f"Write it {_URLS}, with %40 for an @ in the password."
            )
        return url

    def _sqlite_file(self, url: Any) -> Path:
        path = Path(os.path.realpath(self.folder / os.path.expanduser(url.database or "")))
        if not path.is_file():
            raise InputError(
                f"{self.name}: there is no SQLite file at the path in {self.variable}. After "
                "sqlite:/// comes a path from the study's folder, or one that starts with a slash."
            )
        return path

    @contextmanager
    def _connection(self) -> Iterator[Any]:
        """One that cannot write."""
        from sqlalchemy import NullPool, create_engine, exc

        url = self._url()
        options: dict[str, Any] = {"no_parameters": True}
        if url.get_backend_name() == "sqlite":
            address = f"{self._sqlite_file(url).as_uri()}?mode=ro"
            how: dict[str, Any] = {"creator": lambda: sqlite3.connect(address, uri=True)}
        else:
            waits = "connect_timeout" in url.query
            how = {"connect_args": {} if waits else {"connect_timeout": CONNECT_SECONDS}}
            options["postgresql_readonly"] = True
        try:
            engine = create_engine(url, poolclass=NullPool, execution_options=options, **how)
            with engine.connect() as connection:
                yield connection
        except (ImportError, exc.NoSuchModuleError):
            raise InputError(
                f"{self.name}: the driver for this database is not installed. "
                "Run: pip install 'mortality-assets[postgres]'"
            ) from None
        except (exc.SQLAlchemyError, sqlite3.Error) as error:
            raise InputError(f"{self.name}: {self._complaint(error)}") from None

    def _complaint(self, error: Exception) -> str:
        cause = getattr(error, "orig", None) or error
        about = getattr(cause, "diag", None)
        code = getattr(about, "sqlstate", None)
        if isinstance(cause, sqlite3.Error):
            # Its messages speak of the query, but for those that go on to quote a value.
            said = re.split(r" with text|(?<=JSON path)", str(cause))[0]
        elif code:
            # The classes of errors in the query's own words, its rights and its transaction.
            is_safe = code.startswith(("42", "25", "0A", "3F"))
            said = about.message_primary if about and is_safe else f"SQLSTATE {code}"
        elif cause is error:
            said = "it gives no rows"
        else:
            known = (meaning for words, meaning in _CAUSES.items() if words in str(cause))
            return (
                f"the database cannot be reached ({next(known, 'the connection failed')}). "
                f"Check the server, and the URL in {self.variable}."
            )
        return f"the query failed ({said}). Give one SELECT, and try it in the database's own tool."

    def _answer(self) -> _Answer:
        if "answer" not in self._kept:
            with writing("The temporary folder"), tempfile.TemporaryFile() as spool:
                sha256 = self._fetch(spool)
                spool.flush()
                content = mmap.mmap(spool.fileno(), 0, access=mmap.ACCESS_READ)
            self._kept["answer"] = _Answer(content, sha256)
        return cast(_Answer, self._kept["answer"])

    def _fetch(self, spool: IO[bytes]) -> str:
        import pyarrow as pa
        from pyarrow import parquet

        from mortality_assets.files.cells import text_of

        with self._connection() as connection:
            answer = connection.execution_options(stream_results=True).exec_driver_sql(self.sql)
            headers, total = list(answer.keys()), 0
            if len(set(headers)) < len(headers):
                raise InputError(f"{self.name}: two columns have one name. Rename one, with AS.")
            schema = pa.schema([(header, pa.string()) for header in headers])
            with parquet.ParquetWriter(spool, schema) as writer:
                for rows in answer.partitions(BATCH_ROWS):
                    columns = [text_of(values) for values in zip(*rows, strict=True)]
                    writer.write_table(pa.table(columns, schema))
                    total += _sum_of_hashes(columns)
        return hashlib.sha256(repr((headers, total)).encode()).hexdigest()


def _is_filled(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _sum_of_hashes(columns: list[Any]) -> int:
    import pyarrow as pa
    import pyarrow.compute as pc

    rows = pc.binary_join_element_wise(*columns, "\x1f", null_handling="replace").cast(pa.binary())
    return sum(int.from_bytes(hashlib.sha256(row).digest()) for row in rows.to_pylist())


def query_reference(database: Any, query: Any) -> str:
    """The text that stands for ``{ database = "VARIABLE", query = "SELECT …" }``."""
    if not isinstance(database, str) or not re.fullmatch(r"\$?[A-Za-z_]\w*", database):
        raise InputError(
            "'database' takes the name of an environment variable, such as POLICIES, so that no "
            f"password is kept with the study. Set that variable to the URL, {_URLS}."
        )
    if not isinstance(query, str) or not query.strip("; \t\r\n"):
        raise InputError('A database needs a query. Add one, like query = "SELECT * FROM policy".')
    return f"{PREFIX}{database.removeprefix('$')}:{query.strip().rstrip('; ')}"


def find_query(reference: str, folder: Path) -> Query:
    variable, _, sql = reference.removeprefix(PREFIX).partition(":")
    # A URL in place of the variable would be cut at its first colon.
    reference = query_reference(None if sql.startswith("//") else variable, sql)
    _, variable, sql = reference.split(":", 2)
    name = f"query {hashlib.sha256(sql.encode()).hexdigest()[:8]} on {variable}"
    return Query(name, reference, variable, sql, folder.absolute())
