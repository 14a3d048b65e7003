"""pytracker export"""

import argparse

from pytracker.cli import design, inputs
from pytracker.cli.console import note
from pytracker.cli.protection import protect_files
from pytracker.firmware import export
from pytracker.firmware.programs import PROGRAMS
from pytracker.firmware.rule_export import PAPERS_SECTOR, default_sector, suffices
from pytracker.values.errors import InputError
from pytracker.values.log import Log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_log(parser, "*", "optional: the self-test replays its start, not a simulation")
    inputs.add_calibration(parser)
    inputs.add_precision(parser)
    parser.add_argument(
        "--steps", type=int, metavar="N", help="the most steps for each program of the self-test"
    )
    parser.add_argument(
        "--programs",
        type=lambda names: [name.strip() for name in names.split(",")],
        metavar="A,B",
        help=f"the programs that the self-test runs, of {', '.join(PROGRAMS)} "
        "(default: all that fit, and the odometer only if the settings have odometry_sigma or "
        "heading_sigma)",
    )
    alone = "write only the rule and the TOA step, or only the --programs named, with their gains"
    parser.add_argument("--rule-only", action="store_true", help=alone)
    design.add_gains(parser, "the rule's gains; any of these flags implies --rule-only")
    parser.add_argument("-o", "--output", metavar="DIR", required=True, help="the folder to write")


def run(arguments: argparse.Namespace) -> int:
    protect_files(arguments)
    source, given = inputs.load_source(arguments), (arguments.m, arguments.L)
    if given.count(None) == 1:
        raise InputError("--m and --L go together")
    sector = None if None in given else given
    survey = source.survey if isinstance(source, Log) else source
    gains = design.chosen_gains(arguments, *(sector or default_sector(survey)))
    export(
        arguments.output,
        source,
        inputs.load_settings(arguments),
        steps=arguments.steps,
        dtype=arguments.precision,
        programs=arguments.programs,
        rule_only=arguments.rule_only,
        gains=gains,
        sector=sector,
    )
    used = "" if arguments.settings or sector or gains else ", with the default settings"
    if source is None and not (sector or arguments.gains):
        used = ", with gains for the paper's --m {:g} --L {:g}".format(*PAPERS_SECTOR)
    note(f"wrote {arguments.output}{used}")
    if (
        source is not None
        and suffices(arguments.programs)
        and not (arguments.rule_only or sector or gains)
    ):
        note("It has the locator too. For only these programs and their gains, add --rule-only")
    note(f"Next: cc {arguments.output}/*.c -lm -o selftest && ./selftest")
    return 0
