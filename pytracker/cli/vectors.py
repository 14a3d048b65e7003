"""pytracker vectors"""

import argparse

from pytracker.cli import inputs
from pytracker.cli.console import note
from pytracker.cli.protection import protect_files
from pytracker.firmware import make_vectors, write_vectors
from pytracker.firmware.programs import PROGRAMS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_log(parser, "*", "optional: take the inputs from it, not from a simulation")
    inputs.add_calibration(parser)
    inputs.add_precision(parser)
    parser.add_argument(
        "--program",
        choices=PROGRAMS,
        default="locator",
        help="default locator. The odometer takes only the anchors from a log",
    )
    parser.add_argument(
        "--steps", type=int, default=500, metavar="N", help="the most steps to write (default 500)"
    )
    parser.add_argument("-o", "--output", metavar="FILE", required=True, help="the file to write")


def run(arguments: argparse.Namespace) -> int:
    protect_files(arguments)
    source = inputs.load_source(arguments)
    size = {"steps": arguments.steps, "dtype": arguments.precision}
    vectors = make_vectors(arguments.program, source, inputs.load_settings(arguments), **size)
    write_vectors(arguments.output, vectors)
    note(f"wrote {len(vectors.inputs)} steps of {vectors.program} to {arguments.output}")
    return 0
