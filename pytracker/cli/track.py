"""pytracker track. A pipe or a port goes on to track_live.py."""

import argparse
import contextlib
import math
import os
import stat
import sys
from collections.abc import Mapping
from typing import TextIO

from pytracker import plot
from pytracker.cli import inputs, outputs, track_live
from pytracker.cli.console import note, progress_bar
from pytracker.cli.protection import protect_files
from pytracker.live.following import replay
from pytracker.live.text import TextSink
from pytracker.logs.clock import DATED
from pytracker.logs.writing.output import GrowingFile, replacing
from pytracker.logs.writing.tracks import TrackWriter
from pytracker.plot import canvas
from pytracker.tracking.calls import Job, track_tags
from pytracker.tuning.automatic import with_sigma_scaled, with_unit_weights
from pytracker.tuning.score import check_frame, describe_score
from pytracker.values.errors import InputError, warn, warn_unused
from pytracker.values.log import Log, Trajectory, only_log
from pytracker.values.odometry import Odometry
from pytracker.values.results import Track, Tracks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_log(parser, "*", "tables or serial captures, which make one log; - reads a pipe")
    inputs.add_truth(parser, "ground truth, used only to score the track")
    inputs.add_odometry(parser)
    inputs.add_calibration(parser)
    best = "the best path given the whole log, in place of what a board would give"
    parser.add_argument("--smooth", action="store_true", help=best)
    inputs.add_precision(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="write the rows to this file")
    parser.add_argument("--plot", metavar="FILE", help="draw the track: .png, .svg or .pdf")
    outputs.add_arguments(parser)
    track_live.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    if bool(arguments.log) == bool(arguments.serial) or (
        "-" in arguments.log and arguments.log != ["-"]
    ):
        raise InputError("give log files, or - for standard input, or --serial PORT")
    outputs.check(arguments)
    if not arguments.serial and (arguments.send or arguments.reconnect):
        raise InputError("--send and --reconnect go with --serial PORT")
    if arguments.baud is not None and not arguments.serial:
        warn_unused("baud", "there is no --serial")
    protect_files(arguments)
    redirected = arguments.log == ["-"] and os.name == "posix" and stat.S_ISREG(os.fstat(0).st_mode)
    if redirected:
        arguments.log = ["/dev/stdin"]  # a file, so it can be read whole
    (track_live.run if arguments.serial or arguments.log == ["-"] else _track_files)(arguments)
    return 0


def _replay(
    arguments: argparse.Namespace,
    logs: Mapping[str, Log],
    found: Tracks,
    odometry: Odometry | None,
    file: TextIO,
) -> None:
    sinks = outputs.open_sinks(arguments, file)
    if arguments.emit != "nmea":
        tagged, wall = len(logs) > 1 or arguments.tag_column, arguments.wall_clock
        sinks.append(TextSink(file, arguments.emit, tagged, wall, arguments.precision))
    speed = arguments.speed or (1.0 if outputs.paced(arguments) else math.inf)
    settings = {tag: one.settings for tag, one in found.items() if one.settings}
    if not arguments.settings:  # as they were tracked
        logs, factor = with_unit_weights(logs)
        settings = {tag: with_sigma_scaled(one, 1 / factor) for tag, one in settings.items()}
    replay(
        logs,
        settings,
        sinks,
        speed,
        every=arguments.every,
        dtype=arguments.precision,
        odometry=odometry,
        doubts=found._doubts,
    )


def _scored(arguments: argparse.Namespace, log: Log, found: Track, truth: Trajectory) -> list[str]:
    with inputs.blaming(arguments.truth):
        lines = describe_score(found, truth)
    assert found.settings
    try:
        check_frame(log, found.settings, found, truth)
    except InputError as error:
        warn(f"{arguments.truth}: {error}")
    return lines


def _track_files(arguments: argparse.Namespace) -> None:
    """Track, write and sum up."""
    if arguments.record:
        raise InputError("--record is for a pipe or --serial PORT: a file is a record already")
    paced = outputs.paced(arguments)
    stepwise = paced or arguments.every or arguments.wall_clock or arguments.emit == "nmea"
    if stepwise and arguments.smooth:
        raise InputError(
            "--smooth gives only CSV or JSON lines at the log's own times: leave it out to use "
            "--every, --wall-clock, --speed, --emit nmea, --mavlink or --view"
        )
    if arguments.smooth and arguments.odometry is not None:
        raise InputError("--smooth does not use odometry: leave out one of --smooth and --odometry")
    if arguments.plot:
        canvas.check(arguments.plot)
    given, logs = inputs.load_settings(arguments), inputs.load_logs(arguments)
    tag, log = next(iter(logs.items()))
    for name in ("plot", "mavlink"):
        if getattr(arguments, name):
            only_log(logs, name)
    if arguments.emit == "nmea":
        only_log(logs, "emit", "nmea")
    if arguments.wall_clock and not paced and log.time[0] < DATED:
        raise InputError(
            "--wall-clock needs a stream, or a log whose stamps have dates: "
            "for a file from --record, pipe it to pytracker track -"
        )
    truth, odometry = inputs.load_truth(arguments, logs), inputs.load_odometry(arguments, logs)
    fit = arguments.smooth or not arguments.settings
    calibrate = not (arguments.no_calibrate or arguments.settings)
    job = Job(given, fit, calibrate, arguments.smooth, arguments.precision, odometry)
    with inputs.blaming(arguments.settings or arguments.anchors), progress_bar("tracking") as bar:
        found = track_tags(logs, job, bar)
    lines = found.summary.splitlines()
    if truth is not None:
        lines += _scored(arguments, log, found[tag], truth)
    with contextlib.ExitStack() as stack:
        file: TextIO = sys.stdout
        if arguments.output and paced:  # as when live, rows go straight in, and stay
            file = stack.enter_context(GrowingFile(arguments.output).as_text())
        elif arguments.output:
            scratch = stack.enter_context(replacing(arguments.output))
            file = stack.enter_context(scratch.open("w", encoding="utf-8", newline=""))
        if arguments.plot:
            plot.track(arguments.plot, log, found[tag], truth=truth)
        if paced:
            note(*lines)
        if stepwise:
            _replay(arguments, logs, found, odometry, file)
        else:
            tagged = len(logs) > 1 or arguments.tag_column
            dtype = "float64" if arguments.smooth else arguments.precision
            TrackWriter(file, log.kind, log.survey, arguments.emit, tagged, dtype).write(found)
    if not paced:
        note(*lines)
