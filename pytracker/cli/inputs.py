"""The flags that several commands share, and what they load."""

import argparse
import contextlib
import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

from pytracker.cli import bounds
from pytracker.logs.files import given_survey, read_log, read_logs
from pytracker.logs.options import CHOICES, Options
from pytracker.logs.settings_file import read_settings
from pytracker.logs.site.odometry_file import read_odometry
from pytracker.logs.site.truth_file import read_truth
from pytracker.logs.sources import FORMATS
from pytracker.values.errors import InputError, warn_unused
from pytracker.values.log import Log, Trajectory, only_log
from pytracker.values.odometry import Odometry, check_overlap
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey

_READING = {
    "range_unit": "the ranges' unit, or s to ns for travel times; it overrides the header",
    "time_unit": "the time stamps' unit; it overrides the header",
    "anchor_unit": "the unit of the anchors' positions; deg is x = longitude, y = latitude",
    "decimal": "the decimal mark, where the file does not show it",
}


def add_anchors(parser: argparse.ArgumentParser, required: bool = False) -> None:
    """--anchors"""
    text = "table of anchor,x,y[,z] in metres"
    parser.add_argument("--anchors", metavar="FILE", required=required, help=text)


def add_settings(parser: argparse.ArgumentParser) -> None:
    """--settings, and the flags that override it."""
    parser.add_argument(
        "--settings", metavar="FILE", help="settings, as pytracker tune writes them"
    )
    parser.add_argument("--height", type=float, metavar="Z", help="the tag's z, if it is known")
    side = "the tag's side of anchors that lie in one plane"
    parser.add_argument("--side", choices=("below", "above"), help=side)
    box = f"the box that the tag stays in: {bounds.FORM}, or like 0:7,0:8,0:3; inf is an open end"
    parser.add_argument(bounds.FLAG, metavar="BOX", help=box)
    speed = "the signal's speed, for travel and arrival times (default: light; 343 for sound)"
    parser.add_argument("--signal-speed", type=float, metavar="M_PER_S", help=speed)


def add_calibration(parser: argparse.ArgumentParser) -> None:
    """--no-calibrate"""
    parser.add_argument(
        "--no-calibrate", action="store_true", help="fit and learn no scale or offsets"
    )


def add_precision(parser: argparse.ArgumentParser) -> None:
    """--precision"""
    choices = ("float32", "float64")
    parser.add_argument("--precision", choices=choices, default="float32", help="default float32")


def add_reading(parser: argparse.ArgumentParser, log: bool = True) -> None:
    """How to read files, where they do not say. Without `log`, only what a survey needs."""
    group = parser.add_argument_group("reading files")
    if log:
        rate = "rounds per second, for a log without time stamps"
        group.add_argument("--rate", type=float, metavar="HZ", help=rate)
        group.add_argument(
            "--format", choices=FORMATS, help="the log's format, if it is not recognised"
        )
        group.add_argument("--tag", help="the tag to follow, in a log of several")
        group.add_argument("--topic", help="the topic of a bag, or the sheet of a workbook")
        columns = (
            "name the columns: in order, as in time,-,A,B, or by title, as in range=dist,anchor=to"
        )
        group.add_argument("--columns", metavar="A,B", help=columns)
        pattern = "any device's lines, as in 'A{anchor}: {range}m'; also {time}, {tag}, {reference}"
        group.add_argument("--pattern", metavar="TEXT", help=pattern)
        two_way = "the ranges or travel times are there and back, so halve them"
        group.add_argument("--two-way", action="store_true", help=two_way)
    for name, text in _READING.items():
        if log or name in ("anchor_unit", "decimal"):
            group.add_argument(f"--{name.replace('_', '-')}", choices=CHOICES[name], help=text)
    group.add_argument("--encoding", metavar="NAME", help="the text's encoding, such as cp1251")


def add_log(parser: argparse.ArgumentParser, count: str = "+", text: str = "") -> None:
    """LOG, and all that goes with one."""
    text = text or "tables or serial captures; several files make one log"
    parser.add_argument("log", nargs=count, metavar="LOG", help=text)
    add_anchors(parser)
    add_settings(parser)
    add_reading(parser)


def options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for `read_log`."""
    return {
        entry.name: getattr(arguments, entry.name, None) for entry in dataclasses.fields(Options)
    }


def load_survey(arguments: argparse.Namespace) -> Survey | None:
    """The anchors, if a file was given."""
    return given_survey(arguments.anchors, Options(**options(arguments) | {"rate": None}))


def load_log(arguments: argparse.Namespace) -> Log:
    """The log."""
    return read_log(arguments.log, arguments.anchors, **options(arguments))


def load_logs(arguments: argparse.Namespace) -> dict[str, Log]:
    """The log of each tag."""
    return read_logs(arguments.log, arguments.anchors, **options(arguments))


def load_source(arguments: argparse.Namespace, besides: str = "") -> Log | Survey | None:
    """The log if one was given. Else the anchors, with a warning for each option that only a log
    would use. The command has a use of its own for the option `besides`."""
    if arguments.log:
        return load_log(arguments)
    for name, value in options(arguments).items():
        if value and name not in (besides, "anchor_unit", "decimal", "encoding", "signal_speed"):
            warn_unused(name, "there is no log")
    return load_survey(arguments)


def load_settings(arguments: argparse.Namespace) -> Settings:
    """The file's settings, or the defaults, with the flags on top."""
    settings = read_settings(arguments.settings) if arguments.settings else Settings()
    flags = {"height": arguments.height, "side": arguments.side, "speed": arguments.signal_speed}
    if arguments.bounds is not None:
        flags["bounds"] = bounds.parsed(arguments.bounds)
    if getattr(arguments, "no_calibrate", False):
        flags["learn"] = False
    return dataclasses.replace(settings, **{k: v for k, v in flags.items() if v is not None})


@contextlib.contextmanager
def blaming(*paths: str | None) -> Iterator[None]:
    """Name the files in any error about what they hold."""
    try:
        yield
    except InputError as error:
        names = ", ".join(filter(None, paths))
        raise InputError(f"{names}: {error}" if names else str(error)) from None


def add_truth(parser: argparse.ArgumentParser, text: str, required: bool = False) -> None:
    """--truth, its unit and its topic."""
    parser.add_argument("--truth", metavar="FILE", required=required, help=f"time,x,y[,z]: {text}")
    unit = "the unit of the truth's positions; deg is x = longitude, y = latitude"
    parser.add_argument("--truth-unit", choices=CHOICES["anchor_unit"], help=unit)
    topic = "the truth's topic in a bag, or its sheet in a workbook"
    parser.add_argument("--truth-topic", metavar="NAME", help=topic)


def load_truth(arguments: argparse.Namespace, logs: Mapping[str, Log]) -> Trajectory | None:
    """The truth, if a file was given."""
    if arguments.truth is None:
        if arguments.truth_topic is not None:
            raise InputError("--truth-topic needs --truth, which may name the log's own file")
        if arguments.truth_unit is not None:
            warn_unused("truth_unit", "there is no --truth")
        return None
    log = only_log(logs, "truth")
    reading = {"decimal": arguments.decimal, "encoding": arguments.encoding}
    return read_truth(
        arguments.truth, log, unit=arguments.truth_unit, topic=arguments.truth_topic, **reading
    )


def add_odometry(parser: argparse.ArgumentParser) -> None:
    """--odometry and its topic."""
    text = "time,forward,turn: a wheeled robot's own m/s and rad/s, on the log's clock"
    parser.add_argument("--odometry", metavar="FILE", help=text)
    topic = "the odometry's topic in a bag, or its sheet in a workbook"
    parser.add_argument("--odometry-topic", metavar="NAME", help=topic)


def load_odometry(arguments: argparse.Namespace, logs: Mapping[str, Log]) -> Odometry | None:
    """The odometry of the one tag, if a file was given."""
    if arguments.odometry is None:
        if arguments.odometry_topic is not None:
            raise InputError("--odometry-topic needs --odometry, which may name the log's own file")
        return None
    log = only_log(logs, "odometry")
    reading = {"decimal": arguments.decimal, "encoding": arguments.encoding}
    odometry = read_odometry(arguments.odometry, log, topic=arguments.odometry_topic, **reading)
    with blaming(arguments.odometry):
        check_overlap(log, odometry)
    return odometry
