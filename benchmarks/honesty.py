"""Whether a track's status and radius tell the truth."""

import numpy as np

from pytracker import Status, Track, Trajectory
from pytracker.tuning.score import SETTLING
from pytracker.values.checks import Floats

FAR = 5  # radii


def _errors(track: Track, truth: Trajectory) -> Floats:
    errors: Floats = np.linalg.norm(track.position - truth.at(track.time), axis=1)
    return errors


def sure_and_wrong(track: Track, truth: Trajectory) -> float:
    """The share of rows that say tracking while more than five radii off, from the first row on."""
    far = _errors(track, truth) > FAR * track.radius
    return float(np.mean(far & (track.status == Status.TRACKING)))


def within_radius(track: Track, truth: Trajectory) -> float:
    """The share of scored rows whose error is within their radius."""
    within = _errors(track, truth) <= track.radius
    return float(within[track.time >= track.time[0] + SETTLING].mean())


def radius_over_error(track: Track, truth: Trajectory) -> float:
    """The median radius over the 95th percentile of the errors, in the scored rows."""
    scored = track.time >= track.time[0] + SETTLING
    error = np.nanquantile(_errors(track, truth)[scored], 0.95)
    return float(np.nanmedian(track.radius[scored]) / error)
