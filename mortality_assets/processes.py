"""Our processes: their garbage collector, and workers that never outlive the command."""

import _thread
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait


def collect_garbage_rarely() -> None:
    """Our libraries make a million long-lived objects as they load.

    Searching those for garbage, again and again, would take a quarter of a short run.
    """

    def more_often(_phase: str, _details: object) -> None:
        gc.set_threshold(200_000, 20, 20)

    gc.set_threshold(900_000, 20, 20)
    gc.callbacks.append(more_often)


def repeat_lost_interrupts() -> None:
    """Python prints and then ignores a Ctrl-C that lands in a finaliser."""
    report = sys.unraisablehook

    def hook(lost: "sys.UnraisableHookArgs") -> None:
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.02, _thread.interrupt_main).start()
        else:
            report(lost)

    sys.unraisablehook = hook


def _start_worker() -> None:
    """The parent holds the lock, so a worker must not write once the parent is gone."""
    collect_garbage_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _interrupts_held_back() -> Iterator[None]:
    """A new process inherits this, so Ctrl-C gives no traceback while Python starts in it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Workers:
    """At most so many processes beside this one. Each calls ``prepare`` as it starts."""

    def __init__(self, most: int = 0, prepare: Callable[[], object] = tuple) -> None:
        self.most, self._prepare = most, prepare
        self.started: list[ProcessPoolExecutor] = []

    def start(self, count: int) -> None:
        """Makes up that number as far as the system allows, and does not wait for them."""
        with suppress(OSError, NotImplementedError):  # Some containers have no semaphores.
            while len(self.started) < min(count, self.most):
                worker = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start_worker)
                with _interrupts_held_back():
                    worker.submit(self._prepare)
                    self.started.append(worker)

    def stop(self) -> None:
        """At once. Every write is atomic, so that is as safe as waiting."""
        while self.started:
            worker = self.started.pop()
            for process in list(worker._processes.values()):
                process.kill()
            worker.shutdown()
