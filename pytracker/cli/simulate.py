"""pytracker simulate"""

import argparse
import dataclasses
import os

from pytracker import plot, simulate
from pytracker.cli import inputs
from pytracker.cli.console import note, progress_bar
from pytracker.cli.protection import protect_files
from pytracker.experiments import scenarios
from pytracker.logs.site.truth_file import read_truth
from pytracker.logs.writing.writers import simulated_files, write_simulated
from pytracker.values import checks
from pytracker.values.errors import InputError, warn
from pytracker.values.log import KINDS, Trajectory
from pytracker.values.settings import Settings, box
from pytracker.values.survey import Survey

_FAULTS = {
    "sigma": "m of white noise",
    "scale": "the factor by which ranges read long",
    "multipath": "m of slowly changing error",
    "spike_rate": "share of NLOS spikes",
    "spike_size": "m: the spikes' mean size",
    "dropout": "share of lost measurements",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_anchors(parser, required=True)
    jobs = parser.add_argument_group("what to make (one or more)")
    jobs.add_argument("-o", "--output", metavar="DIR", help="anchors.csv, ranges.csv and truth.csv")
    jobs.add_argument("--runs", type=int, metavar="N", help="error percentiles from N runs")
    jobs.add_argument("--map", metavar="FILE", help="a picture of the accuracy over the room")
    wheels = "with -o, odometry.csv too, whose rates err by this share (default 0.02)"
    jobs.add_argument(
        "--odometry",
        dest="wheel_error",
        type=float,
        nargs="?",
        const=0.02,
        metavar="X",
        help=wheels,
    )
    path = parser.add_argument_group("the path")
    shapes = f"{', '.join(scenarios.PATHS)}, or a file of time,x,y[,z] (default circle)"
    path.add_argument("--path", default="circle", help=shapes)
    path.add_argument("--duration", type=float, default=60, metavar="S", help="default 60")
    path.add_argument("--speed", type=float, default=0.5, metavar="M_PER_S", help="default 0.5")
    path.add_argument("--z", type=float, help="the tag's true z (default: --height, else 1)")
    radio = parser.add_argument_group("the measurements")
    radio.add_argument("--kind", choices=KINDS, help="default range")
    radio.add_argument(
        "--rate", type=float, default=10, metavar="HZ", help="rounds a second (default 10)"
    )
    radio.add_argument("--round-robin", action="store_true", help="one measurement at a time")
    radio.add_argument(
        "--bias",
        type=float,
        nargs="+",
        default=[0],
        metavar="M",
        help="one offset, or one for each anchor",
    )
    for name, text in _FAULTS.items():
        default, flag = getattr(simulate.Noise, name), f"--{name.replace('_', '-')}"
        radio.add_argument(
            flag, type=float, default=default, metavar="X", help=f"{text} ({default:g})"
        )
    radio.add_argument("--seed", type=int, default=0, help="default 0")
    inputs.add_settings(parser)
    inputs.add_reading(parser, log=False)


def _print_runs(
    arguments: argparse.Namespace,
    survey: Survey,
    truth: Trajectory,
    settings: Settings,
    noise: simulate.Noise,
) -> None:
    least, greatest = box(settings.bounds)[: survey.dims].T
    if ((truth.position < least) | (truth.position > greatest)).any():
        warn("the simulated path leaves the bounds, where the locator cannot follow it")
    methods = scenarios.methods(survey, truth, settings, noise, arguments.round_robin)
    shared = {"runs": arguments.runs, "seed": arguments.seed, "round_robin": arguments.round_robin}
    results = {}
    for name, method in methods.items():
        with progress_bar(name) as progress:
            results[name] = simulate.monte_carlo(
                survey, truth, method, noise, progress=progress, **shared
            )
    print(f"{f'error (m), {arguments.runs} runs':28}{'RMS':>8}{'50 %':>8}{'95 %':>8}{'99 %':>8}")
    for name, result in results.items():
        figures = (result.rmse, *map(result.percentile, (50, 95, 99)))
        print(f"{name:28}" + "".join(f"{figure:8.4f}" for figure in figures))
    print(f"{'Cramer-Rao, one round':28}{results['locator'].bound:8.4f}")
    if results["locator"].unfixed:
        note(f"{results['locator'].unfixed:.1%} of the locator's rows had no fix, and are left out")


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.output or arguments.runs is not None or arguments.map):
        raise InputError("say what to make: -o DIR, --runs N or --map FILE")
    wheels = arguments.wheel_error is not None
    if wheels and not arguments.output:
        raise InputError("--odometry goes with -o DIR")
    survey, settings = inputs.load_survey(arguments), inputs.load_settings(arguments)
    assert survey
    protect_files(
        arguments, *(simulated_files(arguments.output, survey, wheels) if arguments.output else ())
    )
    noise = simulate.Noise(
        bias=tuple(arguments.bias), **{name: getattr(arguments, name) for name in _FAULTS}
    )
    settings = dataclasses.replace(settings, kind=arguments.kind or settings.kind)
    if not arguments.settings:
        settings = dataclasses.replace(settings, range_sigma=max(noise.sigma, 1e-3))
    z = scenarios.tag_height(survey, settings, arguments.z)
    if arguments.path not in scenarios.PATHS and not os.path.exists(arguments.path):
        raise InputError(f"--path must be {', '.join(scenarios.PATHS)}, or a file that exists")
    path = (
        arguments.path if arguments.path in scenarios.PATHS else read_truth(arguments.path, survey)
    )
    rate = arguments.rate * (len(survey) if arguments.round_robin else 1)
    truth = scenarios.walk(
        survey, path, arguments.duration, rate, arguments.speed, z, arguments.seed
    )
    if arguments.map:
        plot.accuracy_map(
            arguments.map, simulate.accuracy_map(survey, settings, rate=arguments.rate, z=z)
        )
    if arguments.output:
        how = {
            "round_robin": arguments.round_robin,
            "speed": settings.speed,
            "seed": arguments.seed,
        }
        log = simulate.measure(survey, truth, noise, kind=settings.kind or "range", **how)
        odometry = None
        if wheels:
            error = checks.number("--odometry", arguments.wheel_error, 0, 1)
            odometry = simulate.odometry(truth, error=error, drift=error / 2, seed=arguments.seed)
        write_simulated(arguments.output, log, truth, odometry)
        written = f"{len(log)} measurements, their anchors{', odometry' * wheels} and the truth"
        note(f"wrote {written} to {arguments.output}")
    if arguments.runs is not None:
        _print_runs(arguments, survey, truth, settings, noise)
    return 0
