"""The page: the scene that it shows, and the server that it asks ten times a second."""

import collections
import contextlib
import ipaddress
import itertools
import json
import math
import os
import socketserver
import threading
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib import resources
from typing import Any

from pytracker.live.sinks import Row, Sink, Subject
from pytracker.logs.stream import Round
from pytracker.values.errors import InputError
from pytracker.values.results import STATUS_WORDS, Result, Status
from pytracker.values.survey import Survey

TRAIL = 150  # points for each tag
ALL_TRAILS = 6000  # points in one snapshot: many tags get shorter trails
FORGET = 10.0  # s without a row, after which a tag is dropped
SILENT = 3.0  # s without a measurement, and SILENT_GAPS times the usual gap
SILENT_GAPS = 5
MEMORY = 100  # measurements over which an anchor's rejected share is averaged
POOR = 0.2  # rejected share

Point = list[float] | None  # None breaks a trail

CLIENTS = 32  # connections at once, each with a thread
LAST_LOOK = 0.3  # s for a browser to fetch the final state
POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "connect-src 'self'; img-src data:; frame-ancestors 'none'"
)


@dataclass
class _Tag:
    row: Row
    seen: float
    trail: collections.deque[Point] = field(default_factory=lambda: collections.deque(maxlen=TRAIL))

    def extend_trail(self) -> None:
        """Only by what was measured, so that it stays as it is through a silence."""
        measured, status = self.row.measured, self.row.estimate.status
        point = None if measured is None or status == Status.LOST else _point(measured[:2])
        if status != Status.COASTING and (point or (self.trail and self.trail[-1])):
            self.trail.append(point)


@dataclass
class _Anchor:
    seen: float
    gap: float = 0.0  # s, typically, between measurements
    judged: int = 0
    rejected: float = 0.0

    def hear(self, now: float, result: int) -> None:
        if now > self.seen:
            self.gap += (now - self.seen - self.gap) * (0.1 if self.gap else 1)
            self.seen = now
        if result in (Result.OK, Result.REJECTED):
            self.judged = min(self.judged + 1, MEMORY)
            self.rejected += ((result == Result.REJECTED) - self.rejected) / self.judged

    def health(self, now: float) -> str:
        if now - self.seen > max(SILENT, SILENT_GAPS * self.gap):
            return "silent"
        return "poor" if self.rejected > POOR else "good"


def _point(numbers: Iterable[float]) -> Point:
    """To a millimetre. JSON has no NaN or infinity."""
    rounded = [round(float(number), 3) for number in numbers]
    return rounded if all(map(math.isfinite, rounded)) else None


def _describe(row: Row, trail: list[Point]) -> dict[str, Any]:
    estimate = row.estimate
    axes = 2 if row.level_radius else None
    radius, speed = (
        _point([x])
        for x in (row.level_radius or estimate.radius, math.hypot(*estimate.velocity[:axes]))
    )
    measured = row.measured if estimate.status in (Status.COASTING, Status.LOST) else None
    return {
        "name": row.tag,
        "status": STATUS_WORDS[estimate.status],
        "position": _point(estimate.position if measured is None else measured),
        "level": row.level_radius is not None,
        "radius": radius and radius[0],
        "speed": speed and speed[0],
        "learnt": row.learnt,
        "trail": trail,
    }


class Scene(Sink):
    """Written by tracking and read by the server's threads, which lock it only to copy."""

    period: float | None = 0.1  # s

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._survey: Survey | None = None
        self._tags: dict[str, _Tag] = {}
        self._anchors: dict[int, _Anchor] = {}
        self._start: float | None = None
        self._now = 0.0  # s since the first row
        self._notices: dict[Subject, str] = {}
        self._ended = False

    def write(self, survey: Survey, rows: Sequence[Row]) -> None:
        with self._lock:
            self._survey, before = survey, self._now
            for row in rows:
                if self._start is None or row.wall - self._start < self._now - FORGET:
                    self._start = row.wall - self._now  # the first row, or a clock set back
                self._now = max(self._now, row.wall - self._start)
                if row.tag not in self._tags:
                    self._tags[row.tag] = _Tag(row, self._now)
                tag = self._tags[row.tag]
                tag.row, tag.seen = row, self._now
                tag.extend_trail()
            if int(self._now) > int(before):
                oldest = self._now - FORGET
                self._tags = {name: tag for name, tag in self._tags.items() if tag.seen >= oldest}

    def notice(self, subject: Subject, text: str) -> None:
        with self._lock:
            self._notices[subject] = text

    def heard(self, one: Round, results: Sequence[int]) -> None:
        ends = [*one.anchors, *(one.references or ())]
        with self._lock:
            for index, result in zip(ends, itertools.cycle(results)):
                if result == Result.SKIPPED:  # the round had no value for it
                    continue
                if index not in self._anchors:
                    self._anchors[index] = _Anchor(self._now)
                self._anchors[index].hear(self._now, result)

    def linger(self) -> None:
        """Keep the last picture up until Ctrl-C."""
        self._ended = True
        while True:
            time.sleep(3600)

    def snapshot(self) -> dict[str, Any]:
        """Everything, as JSON's types."""
        with self._lock:
            survey, now, notices = self._survey, self._now, dict(self._notices)
            length = max(ALL_TRAILS // max(len(self._tags), 1), 2)
            tags = [(tag.row, list(tag.trail)[-length:]) for tag in self._tags.values()]
            health = {i: (one.health(now), one.rejected) for i, one in self._anchors.items()}
        anchors = []
        if survey is not None:
            for i, (name, place) in enumerate(zip(survey.names, survey.positions, strict=True)):
                word, share = health.get(i, ("unheard", 0.0))
                anchors.append(
                    {"name": name, "position": _point(place), "health": word, "rejected": share}
                )
        described = [_describe(*tag) for tag in tags]
        return {
            "time": now,
            "ended": self._ended,
            "notices": notices,
            "anchors": anchors,
            "tags": described,
        }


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
