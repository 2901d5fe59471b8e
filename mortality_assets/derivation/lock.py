"""One writer at a time for each study in a home."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from mortality_assets.derivation.home import shortened
from mortality_assets.files import writing


@contextmanager
def locked(home: Path, name: str, tell: Callable[[str], None] | None = None) -> Iterator[None]:
    """The operating system frees the lock when its process ends, however it ends."""
    lock = FileLock(home / "locks" / f"{shortened(name)}.lock")
    with writing(home):
        (home / "locks").mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            if tell is not None:
                tell(f"{name}: waiting for another run to finish")
            lock.acquire()
    try:
        yield
    finally:
        lock.release()
