"""A track as a GPS receiver would tell it: NMEA 0183 sentences GGA and RMC."""

import functools
import io
import math
import operator
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import TextIO

import numpy as np

from pytracker.live.sinks import Row, Sink, Vehicle, north_east
from pytracker.values.errors import warn
from pytracker.values.geodesy import Origin
from pytracker.values.results import Status
from pytracker.values.survey import Survey

KNOT = 1852 / 3600  # m/s
SATELLITES = "12"  # there are none, but readers distrust a fix from few
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def _sentence(*fields: str) -> str:
    body = ",".join(fields)
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n"


def _angle(degrees: float, width: int, signs: str) -> tuple[str, str]:
    """Rounded before it is split, so that the minutes never read 60."""
    whole, millionths = divmod(round(abs(degrees) * 60e6), 60_000_000)
    return f"{whole:0{width}}{millionths / 1e6:09.6f}", signs[degrees < 0]


def _time_and_date(wall: float) -> tuple[str, str]:
    try:
        moment = _EPOCH + timedelta(milliseconds=round(wall * 1000))
    except (OverflowError, ValueError):
        return "", ""
    return f"{moment:%H%M%S}.{moment.microsecond // 1000:03}", f"{moment:%d%m%y}"


def _no_fix(row: Row) -> str:
    time, date = _time_and_date(row.wall)
    gga = _sentence("GPGGA", time, *[""] * 4, "0", "00", *[""] * 7)
    return gga + _sentence("GPRMC", time, "V", *[""] * 6, date, "", "", "N")


def _fix(row: Row, origin: Origin) -> str:
    estimate, (time, date) = row.estimate, _time_and_date(row.wall)
    longitude, latitude, *up = origin.to_degrees(np.array([estimate.position], float))[0].tolist()
    place = (*_angle(latitude, 2, "NS"), *_angle(longitude, 3, "EW"))
    altitude = (f"{up[0]:.3f}", "M") if up and row.level_radius is None else ("", "")
    quality, mode = ("6", "E") if estimate.status == Status.COASTING else ("1", "A")
    dilution = f"{min(max(row.level_radius or estimate.radius, 0.1), 99.9):.1f}"
    north, east = north_east(estimate.velocity, origin.bearing)
    speed = f"{math.hypot(north, east) / KNOT:.3f}"
    course = f"{round(math.degrees(math.atan2(east, north)), 1) % 360:.1f}"
    gga = _sentence("GPGGA", time, *place, quality, SATELLITES, dilution, *altitude, *[""] * 4)
    return gga + _sentence("GPRMC", time, "A", *place, speed, course, date, "", "", mode)


class NmeaSink(Sink):
    """Writes both sentences for each row. `origin` places a survey that is in metres."""

    def __init__(self, file: TextIO, origin: Origin | None) -> None:
        if isinstance(file, io.TextIOWrapper):
            file.reconfigure(newline="")  # or Windows doubles the carriage returns
        self._file, self._origin = file, origin
        self._vehicle = Vehicle("--emit nmea", placed=origin is not None)
        self._warned = False

    def write(self, survey: Survey, rows: Sequence[Row]) -> None:
        self._vehicle.check(survey, rows)
        origin = self._origin or survey.geodetic
        if origin is None and not self._warned:
            self._warned = True
            warn("without --origin LAT,LON, every NMEA sentence says no fix")
        for row in rows:
            has_fix = self._vehicle.has_fix(row)
            self._file.write(_fix(row, origin) if origin and has_fix else _no_fix(row))
        self._file.flush()
