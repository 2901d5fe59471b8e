"""Writing files so that a failure harms nothing."""

import functools
import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mortality_assets.errors import StorageError

#: The pauses between attempts. On Windows a virus scanner or a reader holds a file for a moment.
_PAUSES = (0.02, 0.1, 0.4)


class InUseError(StorageError):
    """Windows lets nobody replace or delete a file that a program such as Excel has open."""

    @classmethod
    def at(cls, place: object) -> "InUseError":
        return cls(f"{place} is open in another program, or protected. Close it, and run again.")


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


def _replace(partial: Path, path: Path) -> None:
    for pause in (*_PAUSES, 0):
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(pause)
    raise InUseError.at(path)


def write_atomically(path: Path, content: bytes, *, private: bool = False) -> None:
    """Readers see the old file or the new one, whenever the process or the disk fails.

    Only its owner can ever read a ``private`` file.
    """
    partial = path.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    with writing(path):
        try:
            path.parent.mkdir(0o700 if private else 0o777, parents=True, exist_ok=True)
            opener = functools.partial(os.open, mode=0o600 if private else 0o666)
            with open(partial, "wb", opener=opener) as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            _replace(partial, path)
        finally:
            with suppress(OSError):
                partial.unlink()
