"""pytracker export"""

import argparse

from pytracker.cli import inputs
from pytracker.cli.console import note
from pytracker.cli.protection import protect_files
from pytracker.firmware import export
from pytracker.firmware.programs import PROGRAMS
from pytracker.values.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_log(parser, "*", "optional: the self-test replays its start, not a simulation")
    inputs.add_calibration(parser)
    inputs.add_precision(parser)
    parser.add_argument(
        "--steps", type=int, metavar="N", help="at most, for each program of the self-test"
    )
    parser.add_argument(
        "--programs",
        type=lambda names: [name.strip() for name in names.split(",")],
        metavar="A,B",
        help=f"those that the self-test runs, of {', '.join(PROGRAMS)} "
        "(default: all that fit, and the odometer only if the settings have odometry_sigma or "
        "heading_sigma)",
    )
    parser.add_argument("-o", "--output", metavar="DIR", required=True, help="the folder to write")


def run(arguments: argparse.Namespace) -> int:
    protect_files(arguments)
    source = inputs.load_source(arguments)
    if source is None:
        raise InputError("give the anchors with --anchors, or a log that carries them")
    export(
        arguments.output,
        source,
        inputs.load_settings(arguments),
        steps=arguments.steps,
        dtype=arguments.precision,
        programs=arguments.programs,
    )
    note(
        f"wrote {arguments.output}" + ("" if arguments.settings else ", with the default settings"),
        f"Next: cc {arguments.output}/*.c -lm -o selftest && ./selftest",
    )
    return 0
