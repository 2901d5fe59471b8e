"""Starts Dagster's webserver and daemon on a home, behind the gateway that serves the documents."""

import os
import re
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from mortality_assets.derivation.lock import locked
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.files import is_url
from mortality_assets.orchestration.instance import open_instance
from mortality_assets.orchestration.partitions import identifier
from mortality_assets.orchestration.refresh import Refresher
from mortality_assets.orchestration.run_tags import by_command
from mortality_assets.orchestration.runs import LOCATION
from mortality_assets.publish.served import DOCUMENTS, gateway
from mortality_assets.publish.served.gateway import HOST
from mortality_assets.study.load import study_key

_PROXY_URL = re.compile(r"https?://([\w.-]+)(?::\d+)?((?:/[\w-][\w.-]*)*)/?", re.ASCII)


def _free(port: int) -> int:
    """Port 0 takes any that is free."""
    try:
        with socket.create_server((HOST, port)) as server:
            return int(server.getsockname()[1])
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(f"Port {port} cannot be used ({reason}). Give another --port.") from None


def _host_and_prefix(proxy_url: str | None) -> tuple[str, str]:
    if proxy_url is None:
        return "", ""
    if parts := _PROXY_URL.fullmatch(proxy_url):
        return parts[1].lower(), parts[2]
    raise InputError(
        "--proxy-url: give the address that people open, such as https://example.org/mortality."
    )


def _open_studies(folders: Sequence[Path], home: Path, tell: Callable[[str], None]) -> None:
    with open_instance(home) as instance:
        refresher = Refresher(instance, home, tell, tags=by_command("mortality ui"))
        for folder in folders:
            try:
                with locked(home, study_key(folder), tell):
                    refresher.open(folder)
            except MortalityError as error:
                tell(f"Warning: {error}\nThe UI shows the last good results of {folder.name}.")


def serve(
    folders: Sequence[Path],
    home: Path,
    port: int,
    tell: Callable[[str], None],
    proxy_url: str | None = None,
) -> None:
    """Becomes ``dagster dev``, so that signals reach it directly."""
    proxy_host, prefix = _host_and_prefix(proxy_url)
    _free(port)
    _open_studies(folders, home, tell)
    environment = os.environ | {
        "DAGSTER_HOME": str(home),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        "DAGSTER_WEBSERVER_PATH_PREFIX": prefix,
        # Dagster recommends its `dg` command, which needs a project layout of its own.
        "PYTHONWARNINGS": "ignore:Function `dev_command` is superseded",
        "MORTALITY_HOME": str(home),
        "MORTALITY_STUDIES": os.pathsep.join(map(str, folders)),
    }
    if (store := environment.get("MORTALITY_STORE")) and not is_url(store):
        environment["MORTALITY_STORE"] = os.path.abspath(store)
    os.chdir(home)  # Dagster would read a dagster.yaml or a .env in the user's folder.
    dagster_port = str(_free(0))
    command = [sys.executable, "-m", "dagster", "dev", "-m", LOCATION]
    command += ["--host", HOST, "--port", dagster_port, "--log-level", "warning"]
    arguments = [str(port), dagster_port, proxy_host, str(home), *map(str, folders)]
    front = subprocess.Popen(
        [sys.executable, "-m", gateway.__name__, *arguments], stdin=subprocess.PIPE, env=environment
    )
    local = f"http://{HOST}:{port}{prefix}"
    address = proxy_url.rstrip("/") if proxy_url else local
    tell(f"The Dagster UI is starting at {local}. Stop it with Ctrl-C.")
    tell(f"  Reports and tables: {address}/{DOCUMENTS}")
    for key in map(study_key, folders):
        tell(f"  The graph of {key}: {address}/locations/{LOCATION}/asset-groups/{identifier(key)}")
    if os.name == "nt":
        raise SystemExit(subprocess.call(command, env=environment))
    assert front.stdin is not None
    os.set_inheritable(front.stdin.fileno(), True)
    # Dagster stops by interrupting itself, which a shell's background job would ignore.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.execve(sys.executable, command, environment)
