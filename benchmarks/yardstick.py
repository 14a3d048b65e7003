"""The accuracy to match: an EKF that starts at the truth and is tuned on it, but not calibrated."""

import itertools
from typing import NamedTuple

import numpy as np

from pytracker import Log, Settings, Trajectory
from pytracker.numerics import robust
from pytracker.trackers import baselines
from pytracker.tuning.score import Scorer
from pytracker.values.geometry import expected

AGILITIES = np.geomspace(0.003, 30, 25)
CLIPS = (0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 5.0, 100.0)


class Yardstick(NamedTuple):
    """The best RMSE in metres and its settings, and the best on the second half alone."""

    rmse: float
    settings: Settings
    second_half: float


def yardstick(log: Log, truth: Trajectory, *, height: float | None = None) -> Yardstick:
    """The best of 25 × 9 constant-velocity EKFs with Huber weights and no gate."""
    path = truth.at(log.time)
    errors = log.value - expected(log, path)[0]
    sigma = robust.sigma(errors - np.nanmedian(errors))
    whole, half = Scorer(log.time, truth), Scorer(log.time, truth, log.time[[0, -1]].mean())
    grid = [
        Settings(range_sigma=sigma, agility=agility, clip=clip, gate=1e6, height=height)
        for agility, clip in itertools.product(AGILITIES, CLIPS)
    ]
    tracks = (baselines.ekf(log, settings, path[0]) for settings in grid)
    wholes, halves = np.transpose([(whole(position), half(position)) for position in tracks])
    return Yardstick(float(wholes.min()), grid[wholes.argmin()], float(halves.min()))
