"""What odometry gains, with no truth and no settings: python -m benchmarks.odometry

The public recordings that have odometry are included if PYTRACKER_RECORDINGS names their folder.
"""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pytracker
from benchmarks.scenes.robots import ROBOTS, Robot, robot
from pytracker.tuning.gains import fit_odometry
from pytracker.tuning.score import SETTLING

SEEDS = range(10, 15)  # not those on which the method was developed


def groups() -> Iterator[tuple[str, list[Robot]]]:
    """Each recording, and each family of simulated robots."""
    folder = os.environ.get("PYTRACKER_RECORDINGS")
    for path in sorted(Path(folder).glob("*/odometry.csv")) if folder else []:
        log = pytracker.read_log(path.with_name("ranges.csv"), path.with_name("anchors.csv"))
        truth = pytracker.read_truth(path.with_name("truth.csv"))
        yield path.parent.name, [Robot(log, truth, pytracker.read_odometry(path))]
    for family in ROBOTS:
        yield family, [robot(family, seed) for seed in SEEDS]


def measured(scene: Robot) -> tuple[float, float, float, float]:
    """RMSE without and with odometry; the share of rows that use it; those within their radius."""
    log, truth, odometry = scene
    plain = pytracker.track(log)
    driven = pytracker.track(log, fit_odometry(log, odometry, plain.settings), odometry=odometry)
    error = np.linalg.norm(driven.position - truth.at(driven.time), axis=1)
    used = driven.odometry == pytracker.OdometryUse.USED
    scored = used & np.isfinite(error) & (driven.time >= driven.time[0] + SETTLING)
    covered = float((error <= driven.radius)[scored].mean())
    return pytracker.rmse(plain, truth), pytracker.rmse(driven, truth), float(used.mean()), covered


def main() -> None:
    warnings.simplefilter("ignore", pytracker.InputWarning)
    print("| Scene | Ranges alone (m) | With odometry (m) | Ratio | Worst | Used | Within radius |")
    print("|---|---|---|---|---|---|---|")
    for name, scenes in groups():
        plain, driven, used, covered = np.array([measured(scene) for scene in scenes]).T
        before, after = np.exp(np.log([plain, driven]).mean(axis=1))
        print(
            f"| `{name}` | {before:.3f} | {after:.3f} | {after / before:.2f} "
            f"| {max(driven / plain):.2f} | {used.mean():.0%} | {covered.mean():.0%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
