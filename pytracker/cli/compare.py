"""pytracker compare"""

import argparse
import json
import math

from pytracker import plot
from pytracker.cli import inputs
from pytracker.cli.console import note, progress_bar
from pytracker.cli.protection import protect_files
from pytracker.experiments.comparison import LABELS, SMOOTHER, compare
from pytracker.plot import canvas
from pytracker.tuning.score import describe_holes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_log(parser)
    inputs.add_truth(parser, "every method is tuned and scored against it", required=True)
    inputs.add_calibration(parser)
    holdout = "tune on the first half, and score on the second"
    parser.add_argument("--holdout", action="store_true", help=holdout)
    parser.add_argument("--plot", metavar="FILE", help="draw the errors: .png, .svg or .pdf")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(arguments: argparse.Namespace) -> int:
    protect_files(arguments)
    if arguments.plot:
        canvas.check(arguments.plot)
    base, log = inputs.load_settings(arguments), inputs.load_log(arguments)
    truth = inputs.load_truth(arguments, {"": log})
    assert truth
    choices = {"calibrate": not arguments.no_calibrate, "holdout": arguments.holdout}
    with inputs.blaming(arguments.log[0], arguments.truth), progress_bar("tuning") as progress:
        result = compare(log, truth, base=base, progress=progress, **choices)
    if arguments.plot:
        plot.comparison(arguments.plot, result, truth)
    note(f"calibration, the same for all: {result.calibration}")
    if result.unfixed:
        note(f"rows before the locator's first fix, left out for all methods: {result.unfixed}")
    if holes := describe_holes(truth):
        note(holes)
    if arguments.json:
        errors = {
            name: value if math.isfinite(value) else None for name, value in result.rmse.items()
        }
        report = {"rmse": errors, "calibration": result.calibration, "whole_log": [SMOOTHER]}
        print(json.dumps(report, indent=2))
        return 0
    print(f"{'method':22}{'RMSE (m)':>10}{'/ EKF':>8}")
    for name, value in result.rmse.items():
        ratio = value / max(result.rmse["EKF"], 1e-12)
        mark = "  (uses the whole log)" if name == SMOOTHER else ""
        print(f"{LABELS.get(name, name):22}{value:10.4g}{ratio:8.2f}{mark}")
    return 0
