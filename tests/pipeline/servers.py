"""Real servers on the loopback address, for the length of a test."""

import glob
import json
import os
import shutil
import signal
import socket
import socketserver
import subprocess
import tempfile
import threading
import urllib.request
from contextlib import contextmanager, suppress

from tests.support import command, free_port, require, wait_for

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))
#: In seconds. Enough for a machine that is busy with other tests.
PATIENCE = 600


class Ui:
    def __init__(self, port, prefix=""):
        self.url = f"http://127.0.0.1:{port}{prefix}"

    def query(self, query, **variables):
        body = json.dumps({"query": query, "variables": variables}).encode()
        request = urllib.request.Request(
            f"{self.url}/graphql", body, {"Content-Type": "application/json"}
        )
        with _DIRECT.open(request, timeout=PATIENCE) as response:
            answer = json.load(response)
        assert "errors" not in answer, answer
        return answer["data"]

    def is_ready(self):
        with suppress(OSError):
            return bool(self.query("{ assetNodes { id } }")["assetNodes"])
        return False

    def runs(self, job):
        """Newest first."""
        query = """query($job: String) { runsOrError(filter: {pipelineName: $job}) {
            ... on Runs { results { runId status parentRunId tags { key value } } } } }"""
        return self.query(query, job=job)["runsOrError"]["results"]

    def ended_runs(self, job, count):
        """Wait until the job has at least so many runs, and all have ended."""

        def ended():
            runs = self.runs(job)
            done = all(run["status"] in ("SUCCESS", "FAILURE") for run in runs)
            return runs if done and len(runs) >= count else None

        return wait_for(ended, f"{count} runs of {job}", PATIENCE)


@contextmanager
def stopped_at_the_end(process):
    """Stop a process that leads its own session, and all that it started."""
    try:
        yield
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(20)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def serving(*arguments, port=None, prefix=""):
    """``mortality ui``, with its daemon."""
    port = port or free_port()
    process = subprocess.Popen(command("ui", *arguments, "--port", port), start_new_session=True)
    with stopped_at_the_end(process):
        ui = Ui(port, prefix)
        wait_for(lambda: process.poll() is not None or ui.is_ready(), "the UI", PATIENCE)
        assert process.poll() is None
        yield ui
        process.terminate()
        wait_for(lambda: not _is_listening(port), "the UI to free its port", PATIENCE)


def _is_listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


def _copy(source, target):
    with suppress(OSError):
        while chunk := source.recv(2**16):
            target.sendall(chunk)
    with suppress(OSError):
        target.shutdown(socket.SHUT_WR)


@contextmanager
def proxy(port, prefix):
    """A company's proxy, which passes on only what lies under its prefix. Gives its own port."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as behind:
                start = self.request.recv(2**16)
                if start.partition(b" ")[2].startswith(prefix.encode()):
                    behind.sendall(start)
                    threading.Thread(target=_copy, args=(self.request, behind), daemon=True).start()
                    _copy(behind, self.request)
                elif start:
                    self.request.sendall(b"HTTP/1.0 404 Outside the prefix\r\n\r\n")

    class Server(socketserver.ThreadingTCPServer):
        daemon_threads, request_queue_size = True, 128

    with Server(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


class Postgres:
    def __init__(self, folder):
        found = glob.glob("/usr/lib/postgresql/*/bin/initdb") or [shutil.which("initdb")]
        self._bin = os.path.dirname(require(found[-1], "PostgreSQL"))
        self._folder, self.port = folder, free_port()
        # PostgreSQL refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(folder, self._user)
        self._call("initdb", "-D", "data", "-U", "mortality", "-A", "trust", "--no-sync")

    def _call(self, program, *arguments):
        line = [f"{self._bin}/{program}", *arguments]
        subprocess.run(
            line, cwd=self._folder, user=self._user, check=True, stdout=subprocess.DEVNULL
        )

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self._folder}"
        self._call("pg_ctl", "-D", "data", "-l", "log", "-o", options, "-w", "start")

    def stop(self):
        self._call("pg_ctl", "-D", "data", "-m", "immediate", "-w", "stop")

    def use_in(self, home):
        home.mkdir(parents=True, exist_ok=True)
        url = f"postgresql://mortality@127.0.0.1:{self.port}/postgres"
        settings = f"storage:\n  postgres:\n    postgres_url: {url}\ntelemetry:\n  enabled: false\n"
        (home / "dagster.yaml").write_text(settings)


@contextmanager
def postgres_server():
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(folder)
        server.start()
        try:
            yield server
        finally:
            with suppress(subprocess.CalledProcessError):
                server.stop()
