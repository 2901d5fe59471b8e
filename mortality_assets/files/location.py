"""One input file, on this machine or at a URL: reading and hashing."""

import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, ClassVar, cast

from mortality_assets.errors import InputError
from mortality_assets.files.urls import file_system, is_url, without_secrets

_STARTED = time.time_ns()


@dataclass(frozen=True)
class Location:
    """One input file. ``name`` is how messages and records call it."""

    name: str
    uri: str

    #: Whether a worker on another machine could open it.
    is_file: ClassVar[bool] = True

    @classmethod
    def of(cls, file: "str | os.PathLike[str] | Location") -> "Location":
        if isinstance(file, Location):
            return file
        return cls(without_secrets(os.fspath(file)), os.fspath(file))

    @contextmanager
    def readable(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.name}: cannot be read ({error.strerror or error}). "
                "Check the path and the file's permissions."
            ) from None

    def open(self) -> IO[bytes]:
        """A seekable pyarrow file, which pyarrow's readers use without Python's lock."""
        import pyarrow as pa

        with self.readable():
            if is_url(self.uri):
                system, path = file_system(self.uri)
                return cast(IO[bytes], system.open_input_file(path))
            return cast(IO[bytes], pa.OSFile(self.uri))

    def _status(self) -> tuple[int, ...]:
        """The time of the last change in nanoseconds, then whatever else identifies the file."""
        with self.readable():
            if is_url(self.uri):
                system, path = file_system(self.uri)
                info = system.get_file_info(path)
                # Without a time of change, the file must count as changed at every run.
                return info.mtime_ns or _STARTED, info.size or 0
            stat = os.stat(self.uri)
            return stat.st_ctime_ns, stat.st_mtime_ns, stat.st_size, stat.st_ino

    def stamp(self) -> str:
        """Changes whenever the content may have changed, and costs no read.

        Two writes within one tick of the file system's clock would share a stamp, so for a
        file that has only just changed this waits for the tick to pass.
        """
        changed = self._status()[0]
        tick = 0.02 if changed % 10**9 else 2.0
        time.sleep(min(tick, max(0.0, changed / 1e9 + tick - time.time())))
        return ":".join(map(str, self._status()))

    def sha256(self) -> str:
        digest = hashlib.sha256()
        with self.open() as stream, self.readable():
            while block := stream.read(1 << 22):
                digest.update(block)
        return digest.hexdigest()
