"""How far a track is from the truth."""

import numpy as np

from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.log import Trajectory

SETTLING = 5.0  # s at the start of a log that are not scored


def scored_truth(time: Floats, truth: Trajectory) -> Floats:
    """The truth at each time (rows, dims); NaN at the times that are not scored."""
    position = truth.at(time)
    if np.isnan(position).all():
        raise InputError(
            f"the truth ({truth.time[0]:.10g} to {truth.time[-1]:.10g} s) does not overlap the log "
            f"({time[0]:.10g} to {time[-1]:.10g} s): both must use the same clock and unit"
        )
    position[time < time[0] + SETTLING] = np.nan
    if np.isnan(position).all():
        raise InputError(
            f"the log and truth are too short to score: the first {SETTLING:g} s do not count"
        )
    return position


def squared_errors(position: Floats, wanted: Floats) -> Floats:
    """For each scored row; infinite without a position. 2-D truth scores x and y alone."""
    dims = min(position.shape[1], wanted.shape[1])
    delta = position[:, :dims] - wanted[:, :dims]
    with np.errstate(over="ignore"):
        squares = np.einsum("ij,ij->i", delta, delta)[~np.isnan(wanted[:, 0])]
    return np.where(np.isnan(squares), np.inf, squares)


def rmse(time: Floats, position: Floats, truth: Trajectory) -> float:
    """The root mean square position error in metres, after the first 5 s and within the truth.

    It is infinite if a row that counts has no position.
    """
    with np.errstate(over="ignore"):
        return float(np.sqrt(squared_errors(position, scored_truth(time, truth)).mean()))
