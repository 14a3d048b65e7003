"""Serve the page, and the scene that it asks for ten times a second."""

import contextlib
import ipaddress
import json
import os
import socketserver
import threading
import time
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib import resources
from typing import Any

from pytracker.live.scene import Scene
from pytracker.values.errors import InputError

CLIENTS = 32  # connections at once, each with a thread
LAST_LOOK = 0.3  # s for a browser to fetch the final state
POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "connect-src 'self'; img-src data:; frame-ancestors 'none'"
)


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = os.name == "posix"  # on Windows it would share a port that is in use

    def __init__(self, host: str, port: int, scene: Scene) -> None:
        super().__init__((host, port), _Handler)
        self.scene = scene
        self.page = resources.files(__package__).joinpath("page.html").read_bytes()
        self.host, self.port = self.socket.getsockname()
        self.private = ipaddress.ip_address(self.host).is_loopback
        self.names = {"localhost", host.lower(), self.host}
        self._places = threading.Semaphore(CLIENTS)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._places.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with contextlib.suppress(OSError):  # the browser has gone
                super().finish_request(request, client_address)
        finally:
            self._places.release()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 5  # s

    def do_GET(self) -> None:
        # Any web site can point a name of its own at 127.0.0.1, and then read what answers.
        host = self.headers.get("Host", "").lower().partition(":")[0]
        path = self.path.partition("?")[0]
        if self.server.private and host not in self.server.names:
            self.send_error(HTTPStatus.FORBIDDEN, "Open this page as localhost")
        elif path == "/":
            self._reply("text/html; charset=utf-8", self.server.page)
        elif path == "/scene.json":
            self._reply("application/json", json.dumps(self.server.scene.snapshot()).encode())
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _reply(self, kind: str, body: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Standard error belongs to tracking."""


class View(Scene):
    """A scene that is served from now until it is closed. Port 0 is any free one."""

    def __init__(self, host: str, port: int) -> None:
        super().__init__()
        try:
            self._server = server = _Server(host, port, self)
        except OSError as error:
            raise InputError(f"cannot serve the view at {host}:{port}: {error.strerror}") from error
        self.private = server.private
        shown = "127.0.0.1" if server.host == "0.0.0.0" else server.host
        self.url = f"http://{shown}:{server.port}/"
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()

    def close(self) -> None:
        time.sleep(LAST_LOOK)
        self._server.shutdown()
        self._server.server_close()
