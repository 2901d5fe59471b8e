"""Files on this machine or at a URL: finding, reading, hashing and atomic writing."""

import glob
import hashlib
import os
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import IO, Any, cast
from urllib.parse import urlsplit

from mortality_assets.errors import InputError, StorageError

_STARTED = time.time_ns()


def is_url(text: str) -> bool:
    return "://" in text


def without_secrets(uri: str) -> str:
    """A URL without its user, password and query, fit for messages and records."""
    if not is_url(uri):
        return uri
    parts = urlsplit(uri)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


@cache
def _file_system(url: str, _process: int) -> tuple[Any, str]:
    from pyarrow import ArrowInvalid, fs

    try:
        return cast(tuple[Any, str], fs.FileSystem.from_uri(url))
    except ArrowInvalid:
        import fsspec

        try:
            system, path = fsspec.core.url_to_fs(url, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise InputError(
                f"{without_secrets(url)}: no file system opens this URL ({error}). "
                "Check it, or install the fsspec package for its scheme."
            ) from None
        return fs.PyFileSystem(fs.FSSpecHandler(system)), path


def file_system(url: str) -> tuple[Any, str]:
    """The pyarrow file system of a URL, and the path within it."""
    return _file_system(url, os.getpid())


@dataclass(frozen=True)
class Location:
    """One input file. ``name`` is how messages and records call it."""

    name: str
    uri: str

    @classmethod
    def of(cls, file: "str | os.PathLike[str] | Location") -> "Location":
        if isinstance(file, Location):
            return file
        return cls(without_secrets(os.fspath(file)), os.fspath(file))

    @contextmanager
    def _readable(self) -> Iterator[None]:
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

        with self._readable():
            if is_url(self.uri):
                system, path = file_system(self.uri)
                return cast(IO[bytes], system.open_input_file(path))
            return cast(IO[bytes], pa.OSFile(self.uri))

    def _status(self) -> tuple[int, ...]:
        """The time of the last change in nanoseconds, then whatever else identifies the file."""
        with self._readable():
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
        with self.open() as stream, self._readable():
            while block := stream.read(1 << 22):
                digest.update(block)
        return digest.hexdigest()


def _is_data(path: str) -> bool:
    """Leave out hidden files, Spark's markers and Excel's lock files."""
    return not os.path.basename(path).startswith((".", "_", "~$"))


def _locate_local(pattern: str, folder: Path) -> list[Location]:
    path = folder / os.path.expanduser(pattern)
    if os.path.isfile(path):
        return [Location(pattern, str(path))]
    if os.path.isdir(path):
        pattern = os.path.join(glob.escape(pattern), "**", "*")
    names = sorted(glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True))
    return [Location(n, str(folder / n)) for n in names if _is_data(n) and (folder / n).is_file()]


def _locate_remote(url: str) -> list[Location]:
    from pyarrow import fs

    address, mark, query = url.partition("?")
    root = address.partition("*")[0].rpartition("/")[0] if "*" in address else address.rstrip("/")
    with Location.of(url)._readable():
        system, path = file_system(root + mark + query)
        if system.get_file_info(path).is_file:
            return [Location.of(url)]
        found = system.get_file_info(fs.FileSelector(path, recursive=True, allow_not_found=True))
    urls = sorted(root + i.path[len(path) :] for i in found if i.is_file and _is_data(i.path))
    wanted = [u for u in urls if "*" not in address or fnmatchcase(u, address)]
    return [Location.of(u + mark + query) for u in wanted]


def locate(patterns: str | Sequence[str], folder: Path = Path()) -> list[Location]:
    """The files that paths, folders, globs or URLs name, each once."""
    found: dict[str, Location] = {}
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        if "\0" in pattern or not pattern.strip():
            raise InputError(f"{pattern!r} is no file name. Give a path, a glob or a URL.")
        matches = _locate_remote(pattern) if is_url(pattern) else _locate_local(pattern, folder)
        if not matches:
            where = "" if is_url(pattern) or os.path.isabs(pattern) else f" in {folder.absolute()}"
            raise InputError(f"{without_secrets(pattern)}: no such file{where}. Check the path.")
        for match in matches:
            found.setdefault(match.uri if is_url(match.uri) else os.path.realpath(match.uri), match)
    return list(found.values())


@contextmanager
def writing(target: object) -> Iterator[None]:
    """Turn a failure to write into a message."""
    try:
        yield
    except OSError as error:
        raise StorageError(
            f"{target}: cannot be written ({error.strerror or error}). Free some space or check "
            "the permissions, then run again. Earlier results are unharmed."
        ) from None


def write_atomically(path: Path, content: bytes) -> None:
    """Readers see the old file or the new one, whenever the process or the disk fails."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    with writing(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()
