"""Our processes: their garbage collector, and workers that never outlive the command."""

import _thread
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import wait


def collect_garbage_rarely() -> None:
    """Our libraries make a million long-lived objects as they load.

    Searching those for garbage, again and again, would take a quarter of a short run.
    """
    gc.set_threshold(200_000, 20, 20)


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
def worker_pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """Its workers are stopped at once. Every write is atomic, so that is as safe as waiting."""
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool
    finally:
        processes = list((pool._processes or {}).values())
        pool.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.kill()
            process.join()
