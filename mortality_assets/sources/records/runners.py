"""Runs a function on the parts of files: in threads here, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from threading import Event
from typing import Any

from mortality_assets.errors import InputError
from mortality_assets.files import without_secrets
from mortality_assets.processes import cores
from mortality_assets.version import __version__

SCHEDULER_VARIABLE = "MORTALITY_DASK_SCHEDULER"
MAX_THREADS = 8
#: How long to wait for the scheduler to answer, and for a worker where there is none.
CONNECT_SECONDS, WORKER_SECONDS = 10, 120
POLL_SECONDS = 5.0


@dataclass(frozen=True)
class Runner:
    submit: Callable[..., Any]
    result: Callable[[Any], Any]
    #: Makes a value that all tasks need available to them once.
    share: Callable[[Any], Any]
    #: How many tasks are under way at a time. It bounds the memory.
    ahead: int

    def map(
        self, function: Callable[[Any, Any], Any], shared: Any, tasks: Iterable[Any]
    ) -> Iterator[tuple[Any, Any]]:
        """Each task with ``function(shared, task)``, in order."""
        shared = self.share(shared)
        waiting: deque[tuple[Any, Any]] = deque()
        for task in tasks:
            waiting.append((task, self.submit(function, shared, task)))
            if len(waiting) >= self.ahead:
                yield waiting[0][0], self.result(waiting.popleft()[1])
        while waiting:
            yield waiting[0][0], self.result(waiting.popleft()[1])


@contextmanager
def _threads(count: int) -> Iterator[Runner]:
    pool = ThreadPoolExecutor(count, "records")
    try:
        yield Runner(pool.submit, lambda future: future.result(), lambda value: value, count + 2)
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class _Sealed:
    """Keeps Dask from looking for tasks inside a tuple, and says which release sent it."""

    value: Any
    version: str

    def opened(self) -> Any:
        if self.version != __version__:
            raise InputError(
                f"a Dask worker has mortality-assets {__version__}, and this machine has "
                f"{self.version}. Install the same release on every worker."
            )
        return self.value


def _on_worker(function: Callable[[Any, Any], Any], shared: Any, task: _Sealed) -> Any:
    return function(shared, task.opened())


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a Dask scheduler is named, but Dask is not installed. "
            "Run: pip install 'mortality-assets[dask]'"
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError):
        raise InputError(
            f"{without_secrets(address)}: no Dask scheduler answers there. Check the address, "
            "which is like tcp://host:8786, or leave it out to work on this machine."
        ) from None


@contextmanager
def _cluster(address: str) -> Iterator[Runner]:
    client = _connect(address)
    from distributed import KilledWorker
    from distributed.client import FutureCancelledError

    def submit(function: Callable[[Any, Any], Any], shared: Any, task: Any) -> Any:
        sealed = _Sealed(task, __version__)
        return client.submit(_on_worker, function, shared, sealed, pure=False, retries=2)

    def share(value: Any) -> Any:
        # A task, unlike scattered data, is run again if its worker is lost.
        return client.submit(_Sealed.opened, _Sealed(value, __version__), pure=False)

    def result(future: Any) -> Any:
        # A short timeout on the result itself would break off its transfer.
        ended = Event()
        future.add_done_callback(lambda _: ended.set())
        while not (future.done() or ended.wait(POLL_SECONDS)):
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        return future.result(timeout=WORKER_SECONDS)

    try:
        with closing(client):
            yield Runner(submit, result, share, max(8, 3 * sum(client.nthreads().values())))
    except (KilledWorker, FutureCancelledError, OSError, ImportError) as error:
        raise InputError(
            f"{without_secrets(address)}: the Dask cluster did not finish "
            f"({type(error).__name__}). Check that it has workers, each with mortality-assets "
            "and 1 GB of memory, and run again."
        ) from None


def runner(
    scheduler: str | None = None, threads: int | None = None
) -> AbstractContextManager[Runner]:
    return _cluster(scheduler) if scheduler else _threads(threads or min(cores(), MAX_THREADS))
