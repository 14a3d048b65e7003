"""Rows for the tests of outputs, and the real clients that read those outputs."""

import contextlib
import http.client
import json
import socket
import subprocess
from urllib.parse import urlsplit

import numpy as np
from pymavlink.dialects.v20 import common

from pytracker import Survey
from pytracker.live.sinks import Row
from pytracker.logs.stream import Round
from pytracker.values.results import Estimate, Status
from tests.support import need_tools

FLAT = Survey([(0, 0), (8, 0), (8, 6), (0, 6)], "ABCD")
SOLID = Survey([(0, 0, 0), (8, 0, 3), (8, 6, 0), (0, 6, 3)], "ABCD")
NOON = 1_709_208_000  # 2024-02-29 12:00:00 UTC


def row(time, position, status="tracking", velocity=None, radius=0.3, tag=""):
    velocity = np.zeros(len(position)) if velocity is None else np.array(velocity, float)
    estimate = Estimate(np.array(position, float), velocity, radius, Status[status.upper()], 0.0)
    return Row(tag, time, NOON + time, estimate, measured=estimate.position)


def heard(anchors, references=None):
    return Round("", 0, 0, FLAT, "range", anchors, [1] * len(anchors), references)


def gpsd_reports(text):
    """The last of gpsd's position reports for each time."""
    need_tools("gpsdecode")
    done = subprocess.run(["gpsdecode"], input=text.encode(), capture_output=True, check=True)
    reports = [json.loads(line) for line in done.stdout.splitlines()]
    return list({one.get("time"): one for one in reports if one["class"] == "TPV"}.values())


@contextlib.contextmanager
def autopilot():
    """A UDP socket, and the URL that leads to it."""
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        yield port, f"udpout:127.0.0.1:{port.getsockname()[1]}"


def received(port):
    """The MAVLink messages that are waiting."""
    port.setblocking(False)
    parser, messages = common.MAVLink(None), []
    with contextlib.suppress(BlockingIOError):
        while data := port.recv(4096):
            messages += parser.parse_buffer(data) or []
    return messages


def fetch(url, path="/scene.json", method="GET", **headers):
    with contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)) as link:
        link.request(method, path, headers=headers)
        reply = link.getresponse()
        return reply.status, reply.read()


def chromium(url, folder, *flags):
    """The page's DOM once its script has run. No name resolves, so nothing else is reached."""
    need_tools("chromium")
    command = [
        *("chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage"),
        *("--no-first-run", "--no-proxy-server", "--disable-background-networking"),
        *("--disable-component-update", "--disable-sync", "--disable-extensions"),
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        *(f"--user-data-dir={folder}", "--virtual-time-budget=500", "--dump-dom", *flags, url),
    ]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=180).stdout
