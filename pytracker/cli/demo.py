"""pytracker demo"""

import argparse
import json
from pathlib import Path

from pytracker import plot
from pytracker.cli import outputs
from pytracker.cli.console import note
from pytracker.cli.protection import protect_files
from pytracker.experiments import scenarios
from pytracker.live.following import replay
from pytracker.logs.writing.writers import write_simulated
from pytracker.tracking.calls import rmse, smooth, track
from pytracker.tuning.tune import tune
from pytracker.values.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--plot", metavar="FILE", help="draw the paper's three figures")
    written = "write the room's anchors.csv, ranges.csv and truth.csv here"
    parser.add_argument("-o", "--output", metavar="DIR", help=written)
    outputs.add_view(parser)


def _show_hall(arguments: argparse.Namespace) -> None:
    if arguments.json or arguments.plot or arguments.output:
        raise InputError("--view shows a demo of its own: leave out --json, --plot and -o")
    logs = scenarios.busy_hall()
    sinks = [outputs.open_view(arguments.view_at)]
    replay(logs, dict.fromkeys(logs, scenarios.HALL_SETTINGS), sinks)


def run(arguments: argparse.Namespace) -> int:
    if outputs.wants_view(arguments):
        _show_hall(arguments)
        return 0
    protect_files(arguments)
    example, (log, truth) = scenarios.paper_example(), scenarios.noisy_room()
    if arguments.plot:
        plot.paper_example(arguments.plot)
    if arguments.output:
        write_simulated(arguments.output, log, truth)
    final = {name: float(errors[-1]) for name, errors in example.errors().items()}
    room = {
        "uncalibrated": rmse(track(log, calibrate=False), truth),
        "automatic": rmse(track(log), truth),
        "tuned": rmse(track(log, tune(log, truth).settings), truth),
        "smoothed": rmse(smooth(log), truth),
    }
    if arguments.json:
        print(json.dumps({"final_error": final, "room_rmse": room}, indent=2))
    else:
        print("The paper's example: a source on a line, three sensors.", end=" ")
        print(f"Error at t = {scenarios.STEPS}:")
        for name, error in final.items():
            print(f"  {name.replace('_', ' '):24}{error:.2g}")
        print("\nThe locator in a room with noise, bias, spikes and dropouts. RMSE:")
        print(f"  {'track --no-calibrate':24}{room['uncalibrated']:.3f} m")
        print(f"  {'track':24}{room['automatic']:.3f} m")
        print(f"  {'tuned on the truth':24}{room['tuned']:.3f} m")
        print(f"  {'track --smooth':24}{room['smoothed']:.3f} m", flush=True)
    if arguments.output:
        ranges, anchors = (Path(arguments.output, name) for name in ("ranges.csv", "anchors.csv"))
        note(f"\nNext: pytracker track {ranges} --anchors {anchors} -o track.csv")
    elif not arguments.json:
        note("\nTo try the other commands on this room, write its files: pytracker demo -o room")
        note("To watch some tags move, in a browser: pytracker demo --view")
    return 0
