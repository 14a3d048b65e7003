"""Accuracy on recordings and simulated ones: python -m benchmarks.accuracy

PYTRACKER_RECORDINGS names a folder of recordings. docs/benchmarks.md has the method.
"""

import itertools
import os
import sys
from pathlib import Path

import numpy as np

import pytracker
from benchmarks import scenes
from pytracker import Log, Settings, Track, Trajectory
from pytracker.trackers import baselines
from pytracker.values.geometry import expected
from pytracker.workflows.residuals import robust_sigma
from pytracker.workflows.score import SETTLING, Scorer

CLIPS = (0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 5.0, 100.0)


def yardstick(log: Log, truth: Trajectory) -> tuple[float, float]:
    """The best RMSE of 25 × 9 robust EKFs that start at the truth: whole, and second half."""
    errors = log.value - expected(log, truth.at(log.time))[0]
    sigma = robust_sigma(errors - np.nanmedian(errors))
    whole, half = Scorer(log.time, truth), Scorer(log.time, truth, log.time[[0, -1]].mean())
    start = truth.at(log.time[:1])[0]
    grid = itertools.product(np.geomspace(0.003, 30, 25), CLIPS)
    tracks = (
        baselines.ekf(log, Settings(range_sigma=sigma, agility=a, clip=c, gate=1e6), start)
        for a, c in grid
    )
    scores = np.array([(whole(position), half(position)) for position in tracks])
    return scores[:, 0].min(), scores[:, 1].min()


def _within_radius(track: Track, truth: Trajectory) -> float:
    within = np.linalg.norm(track.position - truth.at(track.time), axis=1) <= track.radius
    return 100 * within[track.time >= track.time[0] + SETTLING].mean()


def figures(log: Log, truth: Trajectory) -> list[float]:
    """The yardstick in metres, five ratios to it, and two shares of errors within the radius."""
    whole, half = yardstick(log, truth)
    automatic, tuned = pytracker.track(log), pytracker.tune(log, truth)
    holdout = pytracker.compare(log, truth, holdout=True).rmse
    shares = [_within_radius(t, truth) for t in (automatic, pytracker.track(log, tuned.settings))]
    return [
        whole,
        pytracker.rmse(automatic, truth) / whole,
        pytracker.rmse(pytracker.track(log, pytracker.tune(log).settings), truth) / whole,
        pytracker.tune(log, truth, calibrate=False).after / whole,
        holdout["locator"] / half,
        holdout["EKF"] / half,
        *shares,
    ]


def table(cases: dict[str, tuple[Log, Trajectory]]) -> None:
    """Print a row for each case, and the geometric means of the ratios."""
    print("| Log | Yardstick (m) | `track` | `tune` | Truth, no calibration ", end="")
    print("| Truth, held out | EKF, held out | In radius: `track` | tuned |\n|---|" + "--:|" * 8)
    rows = []
    for name, case in cases.items():
        rows.append(figures(*case))
        metres, *ratios, plain, tuned = rows[-1]
        cells = [f"{metres:.3f}", *(f"{r:.2f}" for r in ratios), f"{plain:.0f} %", f"{tuned:.0f} %"]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    means = np.exp(np.log(np.array(rows)[:, 1:6]).mean(axis=0))
    print(f"| geometric mean | | {' | '.join(f'{mean:.2f}' for mean in means)} | | |\n")


def main(folder: Path) -> None:
    """Recordings, every method on them, then simulations."""
    recorded = {}
    for path in sorted(folder.glob("*/ranges.csv")):
        log = pytracker.read_log(path, path.with_name("anchors.csv"))
        recorded[path.parent.name] = log, pytracker.read_truth(path.with_name("truth.csv"))
    table(recorded)
    for number, (name, case) in enumerate(recorded.items()):
        errors = pytracker.compare(*case, calibrate=False).rmse
        if number == 0:
            print(f"| RMSE (m) | {' | '.join(errors)} |\n|---|" + "--:|" * len(errors))
        print(f"| {name} | {' | '.join(f'{error:.3f}' for error in errors.values())} |")
    print()
    derived = {}
    if "cuhksz-fast" in recorded:
        log, truth = recorded["cuhksz-fast"]
        derived = {
            f"cuhksz-fast as {name}": (make(log), truth) for name, make in scenes.DERIVED.items()
        }
    table(derived | {name: make(0) for name, make in scenes.SIMULATED.items()})


if __name__ == "__main__":
    if not os.environ.get("PYTRACKER_RECORDINGS"):
        sys.exit("Set PYTRACKER_RECORDINGS to the folder of recordings.")
    main(Path(os.environ["PYTRACKER_RECORDINGS"]))
