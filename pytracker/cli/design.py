"""pytracker design"""

import argparse
import contextlib
import dataclasses
import json
import math
from typing import Any

import numpy as np

from pytracker import design, plot
from pytracker.cli import inputs
from pytracker.cli.protection import protect_files
from pytracker.values import checks
from pytracker.values.errors import InputError, warn_unused
from pytracker.values.gains import Gains, MotionGains

METHODS = {
    "tracker": design.optimal,
    "gradient-descent": design.gradient_descent,
    "heavy-ball": design.heavy_ball,
    "triple-momentum": design.triple_momentum,
    "generalized-accelerated": design.generalized_accelerated,
}
NOISE = {"sigma": 0.1, "acceleration": 0.5, "rate": 10.0}


def add_gains(parser: argparse.ArgumentParser, title: str) -> Any:
    """The flags that choose gains, which `export` has too. Returns their group, for --rate."""
    goal = parser.add_argument_group(title)
    goal.add_argument("--m", type=float, help="the least curvature of the cost")
    goal.add_argument("--L", type=float, help="its greatest curvature")
    order = "the fastest for a constant (1), a ramp (2: the paper's rule), a parabola (3) and so on"
    goal.add_argument("--order", type=int, metavar="K", help=order)
    wave = "follow a sinusoid of W radians a step as well; the flag may be repeated"
    goal.add_argument("--frequency", type=float, action="append", metavar="W", help=wave)
    goal.add_argument("--sigma", type=float, metavar="M", help="design for this range noise (0.1)")
    goal.add_argument(
        "--acceleration", type=float, metavar="M_PER_S2", help="and for this acceleration (0.5)"
    )
    one = goal.add_mutually_exclusive_group()
    one.add_argument("--method", choices=METHODS, help="use that method's own gains")
    one.add_argument(
        "--decay",
        type=float,
        metavar="RHO",
        help="the factor by which the error should shrink each step; nearer 1 is quieter",
    )
    one.add_argument(
        "--gains", type=float, nargs=3, metavar=("ALPHA", "BETA", "GAMMA"), help="use these gains"
    )
    return goal


def chosen_gains(arguments: argparse.Namespace, m: float, L: float) -> Gains | MotionGains | None:
    """The gains that those flags ask for, if any."""
    if arguments.order is not None or arguments.frequency:
        if arguments.method or arguments.gains:
            raise InputError(
                "--order and --frequency go with --decay, not with --method or --gains"
            )
        order = 2 if arguments.order is None else arguments.order
        return design.for_motion(m, L, order, arguments.frequency or (), arguments.decay)
    if arguments.gains:
        return Gains(**dict(zip(("alpha", "beta", "gamma"), arguments.gains, strict=True)))
    if arguments.decay is not None:
        with inputs.blaming("--decay"):
            return design.for_rate(m, L, arguments.decay)
    return METHODS[arguments.method](m, L) if arguments.method else None


def noise_flags(arguments: argparse.Namespace) -> dict[str, float]:
    """Those that were given."""
    return {name: value for name in NOISE if (value := getattr(arguments, name)) is not None}


def conditions(arguments: argparse.Namespace) -> tuple[float, float]:
    """The noise, and the acceleration per step²."""
    noise = NOISE | noise_flags(arguments)
    period = 1 / checks.number("rate", noise["rate"], 1e-6, 1e6)
    return noise["sigma"], noise["acceleration"] * period**2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_anchors(parser)
    corners = "with --anchors: two corners of where the tag goes (default: around the anchors)"
    parser.add_argument("--region", type=float, nargs="+", metavar="X", help=corners)
    goal = add_gains(parser, "which gains (default: the fastest; with --anchors, for noise)")
    goal.add_argument("--rate", type=float, metavar="HZ", help="steps a second (10)")
    parser.add_argument("--plot", metavar="FILE", help="draw rate against noise")
    parser.add_argument("--json", action="store_true", help="print JSON")
    inputs.add_reading(parser, log=False)


def _sector(arguments: argparse.Namespace) -> tuple[float, float]:
    survey, corners = inputs.load_survey(arguments), arguments.region
    if (arguments.m, arguments.L).count(None) != (2 if survey else 0) or (corners and not survey):
        raise InputError("give either --m and --L, or --anchors and perhaps --region")
    if survey is None:
        return arguments.m, arguments.L
    if corners and len(corners) != 2 * survey.dims:
        raise InputError(f"--region needs {2 * survey.dims} numbers: one corner, then the other")
    region = corners and [corners[: survey.dims], corners[survey.dims :]]
    try:
        return design.toa_sector(survey.positions, region=region)
    except InputError as error:
        raise InputError(f"{arguments.anchors}: {error} with --region") from None


def _design(arguments: argparse.Namespace) -> tuple[Gains | MotionGains, dict[str, Any]]:
    m, L = _sector(arguments)
    given, noise = noise_flags(arguments), conditions(arguments)
    noisy = bool(given or arguments.anchors)
    gains = chosen_gains(arguments, m, L) or (
        design.for_noise(m, L, *noise) if noisy else design.optimal(m, L)
    )
    members = dataclasses.asdict(gains)
    if isinstance(gains, MotionGains):
        members = {
            "order": gains.order,
            "frequencies": gains.frequencies,
            "states": len(gains.gain),
            **members,
        }
        del members["sector"]
    certificate, single = design.circle_criterion(gains, m, L), False
    with contextlib.suppress(InputError):  # beyond the range of float32
        single = design.circle_criterion(gains, m, L, dtype="float32").holds
    report = {"m": m, "L": L, **members, "rate": design.rate(gains, m, L)}
    report |= {"globally_convergent": certificate.holds, "margin": certificate.margin}
    report |= {"reason": certificate.reason} if certificate.reason else {}
    report |= {"in_float32": single}
    report |= {"noise_gain": max(design.noise_gain(gains, end).estimate for end in (m, L))}
    if isinstance(gains, Gains):
        report |= {"lag": design.lag(gains, m).estimate}
        if noisy:
            report["period"] = 1 / (NOISE | given)["rate"]
            report["worst_error"] = design.worst_error(gains, m, L, *noise)
    elif given:
        warn_unused(next(iter(given)), "gains for any motion are made quieter with --decay")
    return gains, report


_MEANINGS = {
    "rate": "the error shrinks by this factor each step, at worst",
    "globally_convergent": "by the circle criterion, within the sector; TOA is only locally so",
    "margin": "of the circle criterion, which holds if this is above 0",
    "in_float32": "whether that holds for the gains as rounded to float32",
    "noise_gain": "variance of the estimate over that of one fix",
    "lag": "behind an acceleration of 1 per step^2, at m",
    "period": "s per step",
    "worst_error": "m, RMS along the worst axis, from noise and lag",
}


def run(arguments: argparse.Namespace) -> int:
    protect_files(arguments)
    gains, report = _design(arguments)
    if arguments.plot:
        if not isinstance(gains, Gains):
            raise InputError("--plot is for the paper's rule, which is of order 2")
        plot.rate_against_noise(arguments.plot, report["m"], report["L"], gains)
    if arguments.json:
        finite = {k: None if v in (math.inf, -math.inf) else v for k, v in report.items()}
        print(json.dumps(finite, indent=2))
        return 0
    for name, value in report.items():
        shown = {True: "yes", False: "no"}[value] if isinstance(value, bool) else value
        if not isinstance(shown, str):
            shown = ", ".join(f"{one:.9g}" for one in np.atleast_1d(value))
        print(f"{name:21}{shown:17}{_MEANINGS.get(name, '')}".rstrip())
    return 0
