"""A real Dask scheduler and its workers, each a process on the loopback address."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent


class Cluster(NamedTuple):
    address: str
    scheduler: subprocess.Popen
    workers: list


@contextmanager
def loopback_cluster(workers=2):
    from distributed import Client

    started = []

    def start(role, *options):
        command = [sys.executable, "-m", "dask", role, *map(str, options), "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        started.append(subprocess.Popen(command, cwd=folder, env=environment, **quiet))

    with tempfile.TemporaryDirectory() as folder:
        try:
            contact = Path(folder) / "scheduler.json"
            start("scheduler", "--port", 0, "--scheduler-file", contact)
            deadline = time.monotonic() + 120
            while not (contact.exists() and contact.read_text().endswith("}")):
                assert time.monotonic() < deadline, "the scheduler did not start"
                time.sleep(0.1)
            address = json.loads(contact.read_text())["address"]
            for _ in range(workers):
                start("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", folder)
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(workers, timeout=120)
            yield Cluster(address, started[0], started[1:])
        finally:
            for process in started:
                process.kill()
                process.wait()
