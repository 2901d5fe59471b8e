"""Serves the preview on this machine alone."""

import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qs, urlsplit

from mortality_assets.errors import InputError
from mortality_assets.publish.preview.pages import Pages

_ADDRESS = "127.0.0.1"
_POLL_SECONDS, _LONGEST_WAIT = 0.05, 20
_RELOAD = """\
const search = new URL(document.currentScript.src).search;
(async () => {
  for (;;) {
    try {
      if ((await fetch("wait" + search)).status === 200) return location.reload();
    } catch {
      await new Promise((resolve) => setTimeout(resolve, 2000));
    }
  }
})();
"""


class _Handler(BaseHTTPRequestHandler):
    pages: Pages

    def do_GET(self) -> None:
        url = urlsplit(self.path)
        # Another site's page could otherwise read the report, under a name that leads here.
        if self.headers.get("Host", "").rsplit(":", 1)[0] not in (_ADDRESS, "localhost"):
            self._send(HTTPStatus.FORBIDDEN, f"Open the preview at {_ADDRESS} or localhost.")
        elif url.path == "/":
            self._send(HTTPStatus.OK, self.pages.page(), "text/html")
        elif url.path == "/reload.js":
            self._send(HTTPStatus.OK, _RELOAD, "text/javascript")
        elif url.path == "/wait":
            has_changed = self._wait(parse_qs(url.query).get("state", [""])[0])
            self._send(HTTPStatus.OK if has_changed else HTTPStatus.NO_CONTENT, "")
        elif image := self.pages.chart(url.path.removeprefix("/")):
            self._send(HTTPStatus.OK, image, "image/svg+xml")
        else:
            self._send(HTTPStatus.NOT_FOUND, "The preview has one page.")

    def _wait(self, state: str) -> bool:
        end = time.monotonic() + _LONGEST_WAIT
        while self.pages.state() == state:
            if time.monotonic() > end:
                return False
            time.sleep(_POLL_SECONDS)
        return True

    def _send(self, status: HTTPStatus, text: str, kind: str = "text/plain") -> None:
        content = text.encode()
        with suppress(ConnectionError):  # The reader has closed or reloaded the page.
            self.send_response(status)
            self.send_header("Content-Type", f"{kind}; charset=utf-8")
            self.send_header("Content-Length", str(len(content)))
            self.send_header("Cache-Control", "no-store")
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are of no interest."""


def server_for(pages: Pages, port: int) -> ThreadingHTTPServer:
    """Port 0 takes any that is free."""
    try:
        return ThreadingHTTPServer((_ADDRESS, port), type("Handler", (_Handler,), {"pages": pages}))
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used ({error.strerror}). Choose another --port."
        ) from None


def serve(pages: Pages, port: int, on_ready: Callable[[str], None]) -> None:
    """Until it is interrupted. ``on_ready`` is given the page's address."""
    with server_for(pages, port) as server, suppress(KeyboardInterrupt):
        pages.page()
        on_ready(f"http://{_ADDRESS}:{server.server_port}/")
        server.serve_forever()
