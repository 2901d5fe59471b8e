"""The UI's one port: it serves the documents, and passes every other request on to Dagster."""

import socket
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from mortality_assets.errors import MortalityError
from mortality_assets.publish.served import DOCUMENTS

#: The UI has no log-in, so it never listens beyond this machine.
HOST = "127.0.0.1"
_HTML, _TEXT = "text/html; charset=utf-8", "text/plain; charset=utf-8"
_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CHUNK = 2**16


class Gateway(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(
        self, port: int, dagster_port: int, proxy_host: str, home: Path, folders: Sequence[Path]
    ) -> None:
        super().__init__((HOST, port), _Handler)
        self.dagster_port, self.home, self.folders = dagster_port, home, folders
        self.names = {HOST, "localhost", proxy_host} - {""}
        #: Matplotlib draws one chart at a time.
        self.drawing = threading.Lock()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A reader who leaves a page closes its connections, which is no error."""
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


def _copy(read: Callable[[int], bytes], target: socket.socket, then_close: int) -> None:
    with suppress(OSError):
        while chunk := read(_CHUNK):
            target.sendall(chunk)
    with suppress(OSError):
        target.shutdown(then_close)


class _Handler(BaseHTTPRequestHandler):
    server: Gateway

    def do_GET(self) -> None:
        _, is_document, address = unquote(self.path.partition("?")[0]).partition(f"/{DOCUMENTS}")
        if not is_document:
            self._pass_on()
        elif self.headers.get("Host", "").rsplit(":", 1)[0].lower() not in self.server.names:
            # Another site's page could otherwise read them, under a name that leads here.
            advice = "Behind a proxy, start 'mortality ui' with --proxy-url."
            self._send(HTTPStatus.FORBIDDEN, f"Open this at {HOST}. {advice}".encode(), _TEXT)
        else:
            self._send_document(address)

    def _send_document(self, address: str) -> None:
        from mortality_assets.publish.served.documents import document

        try:
            with self.server.drawing:
                content = document(address, self.server.folders, self.server.home)
        except MortalityError as error:
            self._send(HTTPStatus.NOT_FOUND, str(error).encode(errors="replace"), _TEXT)
        else:
            self._send(HTTPStatus.OK, content, _TYPES.get(address.rpartition(".")[2], _HTML))

    def _send(self, status: HTTPStatus, content: bytes, kind: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        if kind == _HTML:
            self.send_header("Content-Security-Policy", _POLICY)
        if status is HTTPStatus.SERVICE_UNAVAILABLE:
            self.send_header("Refresh", "2")
        self.end_headers()
        self.wfile.write(content)

    def _pass_on(self) -> None:
        """A connection carries one request, since the next might be for a document."""
        if "Upgrade" not in self.headers:
            del self.headers["Connection"]
            self.headers["Connection"] = "close"
        lines = [self.requestline, *map(": ".join, self.headers.items()), "", ""]
        try:
            dagster = socket.create_connection((HOST, self.server.dagster_port))
        except OSError:
            self._send(HTTPStatus.SERVICE_UNAVAILABLE, b"The Dagster UI is starting.", _TEXT)
            return
        with dagster:
            dagster.sendall("\r\n".join(lines).encode("latin-1"))
            request = threading.Thread(
                target=_copy, args=(self.rfile.read1, dagster, socket.SHUT_WR), daemon=True
            )
            request.start()
            _copy(dagster.recv, self.connection, socket.SHUT_RDWR)
            request.join()

    do_POST = do_HEAD = do_OPTIONS = _pass_on

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are of no interest."""


def main(port: str, dagster_port: str, proxy_host: str, home: str, *folders: str) -> None:
    """Serves until the standard input closes, which it does however the UI's process ends."""
    gateway = Gateway(int(port), int(dagster_port), proxy_host, Path(home), [*map(Path, folders)])
    threading.Thread(target=gateway.serve_forever, daemon=True).start()
    sys.stdin.read()


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main(*sys.argv[1:])
