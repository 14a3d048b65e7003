"""pytracker track"""

import argparse
import os
import stat

from pytracker.cli import inputs, outputs, track_files, track_live
from pytracker.cli.inputs import add_odometry, add_truth
from pytracker.cli.protection import protect_files
from pytracker.values.errors import InputError, warn_unused


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_log(parser, "*", "tables or serial captures, which make one log; - reads a pipe")
    add_truth(parser, "only to score the track")
    add_odometry(parser)
    inputs.add_calibration(parser)
    best = "the best path given the whole log, in place of what a board would give"
    parser.add_argument("--smooth", action="store_true", help=best)
    inputs.add_precision(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="in place of standard output")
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
    (track_live if arguments.serial or arguments.log == ["-"] else track_files).run(arguments)
    return 0
