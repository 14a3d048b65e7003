"""The flags that say which rows `track` gives and where they go, and the sinks that they open."""

import argparse
import contextlib
import os
import re
import sys
import threading
import webbrowser
from typing import TextIO

from pytracker.cli.console import note
from pytracker.live.mavlink import MavlinkSink
from pytracker.live.nmea import NmeaSink
from pytracker.live.sinks import Sink
from pytracker.values import checks
from pytracker.values.errors import InputError, warn_unused
from pytracker.values.geodesy import Origin

LOOPBACK = "127.0.0.1"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """All of those flags."""
    add = parser.add_argument_group("rows").add_argument
    add(
        "--emit",
        choices=("csv", "jsonl", "nmea"),
        default="csv",
        help="the format of the rows (default csv)",
    )
    steady = "write rows at a steady rate, predicted to each moment, even through silence"
    add("--every", type=float, metavar="SECONDS", help=steady)
    add("--wall-clock", action="store_true", help="add a column wall: seconds since 1970, UTC")
    add("--tag-column", action="store_true", help="have a column tag, even while there is only one")
    speed = "replay a file at this many times real time (default 1 for --view and --mavlink)"
    add("--speed", type=float, metavar="TIMES", help=speed)
    add = parser.add_argument_group("feeding a robot").add_argument
    link = "send the position to an autopilot, such as udpout:127.0.0.1:14550"
    add("--mavlink", metavar="URL", help=link)
    place = "the place of the survey's zero, in degrees and metres, for --emit nmea"
    add("--origin", metavar="LAT,LON[,ALT]", help=place)
    turn = "the direction of the survey's y axis, clockwise from true north (default 0)"
    add("--bearing", type=float, metavar="DEGREES", help=turn)
    # Older versions of argparse would take a southern place such as -33.9,151.2 for a flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add_view(parser)


def add_view(parser: argparse.ArgumentParser) -> None:
    """--view and --view-at"""
    add = parser.add_argument_group("watching").add_argument
    add("--view", action="store_true", help="show the tags moving, in a browser")
    where = f"serve that page here (default {LOOPBACK}, on a free port)"
    add("--view-at", metavar="[HOST:]PORT", help=where)


def check(arguments: argparse.Namespace) -> None:
    """Refuse numbers that make no sense, and point out flags that nothing would use."""
    for name in ("every", "speed"):
        if (value := getattr(arguments, name)) is not None:
            checks.number(f"--{name}", value, 1e-3, 1e6)
    linked, nmea = arguments.mavlink is not None, arguments.emit == "nmea"
    if arguments.origin is not None and not nmea:
        if not linked:
            raise InputError("--origin goes with --emit nmea")
        warn_unused("origin", "--mavlink sends local metres; set the origin on the autopilot")
    if arguments.bearing is not None:
        checks.number("--bearing", arguments.bearing, -360, 360)
        if not linked and arguments.origin is None:
            raise InputError("--bearing goes with --origin or --mavlink")
    for name in ("wall_clock", "tag_column"):
        if nmea and getattr(arguments, name):
            warn_unused(name, "NMEA's sentences have fixed fields")


def wants_view(arguments: argparse.Namespace) -> bool:
    """Whether the page was asked for."""
    return bool(arguments.view) or arguments.view_at is not None


def paced(arguments: argparse.Namespace) -> bool:
    """Whether a file is replayed by the clock."""
    return bool(arguments.speed or arguments.mavlink) or wants_view(arguments)


def _origin(text: str, bearing: float) -> Origin:
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3):
        raise InputError(f"--origin takes LAT,LON[,ALT], such as 47.3977,8.5456,488, not {text!r}")
    latitude, longitude, altitude = (*numbers, 0.0)[:3]
    try:
        return Origin(longitude, latitude, altitude, bearing)
    except InputError as error:
        raise InputError(f"--origin LAT,LON[,ALT]: {error}") from None


def open_view(address: str | None) -> Sink:
    """Serve the page, and open it if the terminal is on a desktop."""
    from pytracker.live.view import View  # http.server is slow to import

    found = re.fullmatch(r"(?:([\w.-]+):)?(\d{1,5})", "0" if address is None else address, re.ASCII)
    if not found or int(found[2]) > 65535:
        form = "[HOST:]PORT, such as 8000 or 0.0.0.0:8000"
        raise InputError(f"--view-at takes {form}, not {address!r}")
    view = View(found[1] or LOOPBACK, int(found[2]))
    if not view.private:
        note("warning: anyone who can reach this port can see where the tags are")
    note(f"view: {view.url} (Ctrl-C stops)")
    # Without a desktop, `webbrowser` may start a text browser in this very terminal.
    windows = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if sys.stderr.isatty() and (windows or sys.platform in ("darwin", "win32")):
        threading.Thread(target=webbrowser.open, args=[view.url], daemon=True).start()
    return view


def open_sinks(arguments: argparse.Namespace, file: TextIO) -> list[Sink]:
    """The outputs besides CSV and JSON lines: all of them, or none. NMEA goes to `file`."""
    bearing = arguments.bearing
    origin = None if arguments.origin is None else _origin(arguments.origin, bearing or 0.0)
    sinks: list[Sink] = [NmeaSink(file, origin)] if arguments.emit == "nmea" else []
    with contextlib.ExitStack() as opened:
        if arguments.mavlink is not None:
            sinks.append(MavlinkSink(arguments.mavlink, bearing, note))
            opened.callback(sinks[-1].close)
        if wants_view(arguments):
            sinks.append(open_view(arguments.view_at))
        opened.pop_all()
    return sinks
