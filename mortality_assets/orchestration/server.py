"""Starts Dagster's webserver and daemon on a home."""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from mortality_assets.derivation.study import open_study
from mortality_assets.errors import InputError
from mortality_assets.files import is_url
from mortality_assets.orchestration.in_process import LOCATION
from mortality_assets.orchestration.instance import open_instance
from mortality_assets.orchestration.partitions import register_periods

#: The UI has no log-in, so it never listens beyond this machine.
HOST = "127.0.0.1"


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"Port {port} cannot be used ({reason}). Give another --port.") from None


def serve(folders: Sequence[Path], home: Path, port: int, tell: Callable[[str], None]) -> None:
    """Becomes ``dagster dev``, so that signals reach it directly."""
    _require_free(port)
    with open_instance(home) as instance:
        for folder in folders:
            study = open_study(folder, home)
            register_periods(instance, study.file, study.graph)
    environment = os.environ | {
        "DAGSTER_HOME": str(home),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        # Dagster recommends its `dg` command, which needs a project layout of its own.
        "PYTHONWARNINGS": "ignore:Function `dev_command` is superseded",
        "MORTALITY_HOME": str(home),
        "MORTALITY_STUDIES": os.pathsep.join(map(str, folders)),
    }
    command = [sys.executable, "-m", "dagster", "dev", "-m", LOCATION]
    command += ["--host", HOST, "--port", str(port), "--log-level", "warning"]
    if (store := environment.get("MORTALITY_STORE")) and not is_url(store):
        environment["MORTALITY_STORE"] = os.path.abspath(store)
    os.chdir(home)  # Dagster would read a dagster.yaml or a .env in the user's folder.
    tell(f"The Dagster UI is starting at http://{HOST}:{port}. Stop it with Ctrl-C.")
    if os.name == "nt":
        raise SystemExit(subprocess.call(command, env=environment))
    # Dagster stops by interrupting itself, which a shell's background job would ignore.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.execve(sys.executable, command, environment)
