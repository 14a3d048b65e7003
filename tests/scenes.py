"""The standard room: four anchors, and a tag that circles among them at walking pace."""

import numpy as np

from pytracker import Log, Trajectory, design, simulate

ROOM = [[0, 0], [8, 0], [8, 6], [0, 6]]
CEILING = [[x, y, 2.5] for x, y in ROOM]
BOX = [[x, y, z] for x, y in ROOM for z in (0.2, 2.8)]


def circling(seconds=60, rate=10, centre=(4, 3), speed=0.5):
    time = np.arange(round(seconds * rate)) / rate
    return Trajectory(time, simulate.circle(time, centre, 2, speed))


def standing(position, seconds=10):
    time = np.arange(seconds * 10) / 10
    return Trajectory(time, np.tile(position, (len(time), 1)))


def changed(log, **columns):
    """The log with some columns replaced."""
    return Log(**{**vars(log), **columns})


def errors(track, truth):
    return np.linalg.norm(track.position - truth.at(track.time), axis=1)


def rmse(track, truth, start=2, end=np.inf):
    during = (track.time >= start) & (track.time < end)
    assert during.any()
    return np.sqrt(np.mean(errors(track, truth)[during] ** 2))


METHODS = (
    design.optimal,
    design.gradient_descent,
    design.heavy_ball,
    design.triple_momentum,
    design.generalized_accelerated,
)
