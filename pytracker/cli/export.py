"""pytracker export"""

import argparse

from pytracker.cli import design, inputs
from pytracker.cli.console import note
from pytracker.cli.protection import protect_files
from pytracker.design import for_noise
from pytracker.firmware import export
from pytracker.firmware.programs import PROGRAMS
from pytracker.firmware.rule_export import PAPERS_SECTOR, default_sector, suffices
from pytracker.values.errors import InputError, warn_unused
from pytracker.values.gains import Gains, MotionGains
from pytracker.values.log import Log

_DESIGNING = ("m", "order", "frequency", "method", "decay", "gains", "sigma", "acceleration")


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


def _gains(
    arguments: argparse.Namespace, sector: tuple[float, float]
) -> Gains | MotionGains | None:
    """The rule's, if the flags ask for any."""
    gains, noise = design.chosen_gains(arguments, *sector), design.noise_flags(arguments)
    if noise and gains is None:
        return for_noise(*sector, *design.conditions(arguments))
    for name in noise.keys() - ({"rate"} if arguments.log else set()):
        warn_unused(name, "other flags set the gains")
    return gains


def _is_rule_only(arguments: argparse.Namespace) -> bool:
    designed = any(getattr(arguments, name) is not None for name in _DESIGNING)
    return bool(arguments.rule_only or designed or not (arguments.log or arguments.anchors))


def _warn_of_idle_flags(arguments: argparse.Namespace, has_anchors: bool) -> None:
    for name in ("no_calibrate", "side") + ("signal_speed",) * (not arguments.log):
        if getattr(arguments, name):
            warn_unused(name, "the export has no locator")
    for name in () if has_anchors else ("height", "bounds"):
        if getattr(arguments, name) is not None:
            warn_unused(name, "there are no anchors")


def run(arguments: argparse.Namespace) -> int:
    protect_files(arguments)
    source, given = inputs.load_source(arguments, besides="rate"), (arguments.m, arguments.L)
    if given.count(None) == 1:
        raise InputError("--m and --L go together")
    sector = None if None in given else given
    survey = source.survey if isinstance(source, Log) else source
    settings, gains = inputs.load_settings(arguments), None
    if _is_rule_only(arguments):
        _warn_of_idle_flags(arguments, survey is not None)
        gains = _gains(arguments, sector or default_sector(survey, settings))
    elif arguments.rate and not arguments.log:
        warn_unused("rate", "there is no log")
    export(
        arguments.output,
        source,
        settings,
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
    if suffices(arguments.programs) and not _is_rule_only(arguments):
        note("It has the locator too. For only these programs and their gains, add --rule-only")
    note(f"Next: cc {arguments.output}/*.c -lm -o selftest && ./selftest")
    return 0
