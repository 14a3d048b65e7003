"""A track as an autopilot's external position: MAVLink 2's VISION_POSITION_ESTIMATE."""

import collections
import math
import os
import re
import socket
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pytracker.live.sinks import Row, Sink, Subject, Vehicle, north_east
from pytracker.values.errors import InputError, import_extra
from pytracker.values.results import RADIUS_PER_RMS
from pytracker.values.survey import Survey

UNKNOWN_HEIGHT = 1e4  # m²
UNKNOWN_ANGLE = math.pi**2  # rad²: finite, since a NaN here is an internal error to ArduPilot
LEAST_JUMP = 0.5  # m: a smaller step is never a reset
BACKLOG = 8  # messages that may wait for a slow link; older ones are dropped
_DIAGONAL = [0, 6, 11, 15, 18, 20]  # of a 6 × 6 matrix, in its upper triangle
_NETWORK = re.compile(r"(?:udp|udpin|udpout|udpbcast|tcp|tcpin):([^:/]+):(\d{1,5})")
_SERIAL = re.compile(r"(/dev/[^,]+|COM\d+)(?:,\d+)?", re.IGNORECASE)


def _connect(url: str) -> Any:
    """Only links are let through: pymavlink would read a file of that name, or run it."""
    mavutil = import_extra("pymavlink.mavutil", "mavlink")
    vars(mavutil)["print"] = lambda *_, **__: None  # it would chat among the rows on stdout
    network, serial = _NETWORK.fullmatch(url), _SERIAL.fullmatch(os.path.realpath(url))
    try:
        if network and 0 < int(network[2]) < 65536:
            socket.gethostbyname(network[1])  # pymavlink would keep quiet about a wrong name
            return mavutil.mavlink_connection(url, autoreconnect=True, retries=1)
        if serial or _SERIAL.fullmatch(url):
            import_extra("serial", "mavlink")
            return mavutil.mavserial(url, autoreconnect=True)
    except (OSError, ValueError) as error:
        raise InputError(f"--mavlink {url}: {error}") from error
    raise InputError(
        "--mavlink takes udpout:HOST:PORT, udpin:HOST:PORT, tcp:HOST:PORT or a serial "
        f"DEVICE[,BAUD], not {url!r}"
    )


class _Link:
    """A connection with a thread of its own, since writing to it or mending it may block."""

    def __init__(self, url: str, report: Callable[[str], None]) -> None:
        self._dialect = dialect = import_extra("pymavlink.dialects.v20.common", "mavlink")
        self._url, self._report, self._port = url, report, _connect(url)
        self._codec = dialect.MAVLink(self._port, 1, dialect.MAV_COMP_ID_VISUAL_INERTIAL_ODOMETRY)
        self._codec.robust_parsing = True
        self._waiting = collections.deque[tuple[Any, ...]](maxlen=BACKLOG)
        self._wake, self._closing = threading.Event(), False
        self.to_ardupilot = False  # by its heartbeat
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def send(self, *fields: Any) -> None:
        self._waiting.append(fields)
        self._wake.set()

    def _listen(self) -> None:
        """This also tells a listening port whom to answer."""
        for _ in range(64):
            if not (data := self._port.recv(4096)):
                return
            for message in self._codec.parse_buffer(data) or ():
                if message.get_type() == "HEARTBEAT":
                    self.to_ardupilot |= (
                        message.autopilot == self._dialect.MAV_AUTOPILOT_ARDUPILOTMEGA
                    )

    def _run(self) -> None:
        down, last = False, False
        while not last:
            self._wake.wait(0.1)
            self._wake.clear()
            last = self._closing
            try:
                try:
                    self._listen()
                finally:  # it is a write that reopens a serial port
                    while self._waiting:
                        self._codec.vision_position_estimate_send(*self._waiting.popleft())
                down = False
            except (OSError, AttributeError) as error:  # the second: a TCP port that is gone
                self._waiting.clear()
                if not down:
                    self._report(f"warning: --mavlink {self._url}: {error}; trying again")
                down = True
        if self._port.port is not None:
            self._port.close()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(1)


class MavlinkSink(Sink):
    """Sends metres north, east and down. `bearing` is that of the survey's y axis, in degrees."""

    period: float | None = 1 / 30  # s: PX4 asks for 30 to 50 Hz, and ArduPilot for 4 Hz or more

    def __init__(self, url: str, bearing: float | None, report: Callable[[str], None]) -> None:
        self._vehicle = Vehicle("--mavlink", placed=bearing is not None)
        self._bearing, self._report = bearing, report
        self._link = _Link(url, report)
        self._zero: Any = None  # of the frame that is sent, on the site
        self._last: Row | None = None  # that was sent
        self._broken = False  # a row since then had no fix
        self._resets = 0

    def _start(self, survey: Survey) -> None:
        self._zero = survey.origin  # float32 cannot hold map coordinates
        if survey.geodetic is not None:
            self._bearing = survey.geodetic.bearing
        elif self._bearing is None:
            self._report("warning: without --bearing, the autopilot is told that y points north")
        if survey.dims == 2:
            self._report("warning: a 2-D track has no height: the autopilot must use its own")

    def _jumped(self, last: Row, row: Row) -> bool:
        before, now = last.estimate, row.estimate
        step = now.position - before.position - before.velocity * (row.time - last.time)
        radii = (last.level_radius or before.radius) + (row.level_radius or now.radius)
        return math.hypot(*step) > max(radii, LEAST_JUMP)

    def _send(self, row: Row) -> None:
        position = row.estimate.position - self._zero
        axes = 2 if row.level_radius else len(position)
        variance = ((row.level_radius or row.estimate.radius) / RADIUS_PER_RMS) ** 2 / axes
        down, vertical = -position[2] if len(position) == 3 else 0.0, variance
        if axes == 2 and not self._link.to_ardupilot:
            # Both autopilots drop a position with a NaN in it. ArduPilot adds the three variances
            # into one, so a large one here would make it ignore north and east too.
            vertical = UNKNOWN_HEIGHT
        covariance = np.zeros(21)
        covariance[_DIAGONAL] = [variance, variance, vertical, *[UNKNOWN_ANGLE] * 3]
        pose = (*north_east(position, self._bearing or 0.0), down, *[math.nan] * 3)
        self._link.send(max(round(row.wall * 1e6), 0), *pose, covariance.tolist(), self._resets)

    def write(self, survey: Survey, rows: Sequence[Row]) -> None:
        self._vehicle.check(survey, rows)
        if self._zero is None:
            self._start(survey)
        for row in rows:
            if not self._vehicle.has_fix(row):
                self._broken = True
                continue
            if self._last and (self._broken or self._jumped(self._last, row)):
                self._resets = (self._resets + 1) % 256
            self._last, self._broken = row, False
            self._send(row)

    def notice(self, subject: Subject, text: str) -> None:
        if subject == "height" and text:
            self._report("warning: the height is unsure: the autopilot must use its own")

    def close(self) -> None:
        self._link.close()
