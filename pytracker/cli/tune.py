"""pytracker tune"""

import argparse

from pytracker.cli import inputs
from pytracker.cli.console import note, progress_bar
from pytracker.cli.protection import protect_files
from pytracker.logs.settings_file import write_settings
from pytracker.tracking.summary import described
from pytracker.tuning.score import describe_holes
from pytracker.tuning.tune import tune
from pytracker.values.errors import listed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_log(parser)
    inputs.add_truth(parser, "a path, or start,end,x,y[,z] for surveyed spots")
    inputs.add_odometry(parser)
    inputs.add_calibration(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE", required=True, help="the settings to write"
    )


def run(arguments: argparse.Namespace) -> int:
    protect_files(arguments)
    base, logs = inputs.load_settings(arguments), inputs.load_logs(arguments)
    truth = inputs.load_truth(arguments, logs)
    odometry = inputs.load_odometry(arguments, logs)
    with inputs.blaming(arguments.log[0], arguments.truth), progress_bar("tuning") as progress:
        tuning = tune(
            logs,
            truth,
            calibrate=not arguments.no_calibrate,
            base=base,
            progress=progress,
            odometry=odometry,
        )
    settings = tuning.settings
    write_settings(arguments.output, settings)
    lines = [f"wrote {arguments.output}: {described(settings)}"]
    if len(logs) > 1:
        lines.append(f"the settings are for {len(logs)} tags: {listed(list(logs))}")
    lines.append(f"calibration: {tuning.calibration}")
    if offsets := [f"{name!r} {metres:+.3f}" for name, metres in settings.offsets.items()]:
        lines.append(f"offsets in m: {', '.join(offsets)}")
    if truth is not None and (holes := describe_holes(truth)):
        lines.append(holes)
    figure = "spread of the residuals" if truth is None else "RMSE on this log"
    if odometry is not None:
        figure += ", from the ranges alone"
    note(*lines, f"{figure}: {tuning.before:.4f} m before, {tuning.after:.4f} m after")
    return 0
