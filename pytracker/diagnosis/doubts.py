"""What a doubt about the set-up does to the rows, and when a growing log is checked."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pytracker.values.results import Estimate, Status, Track

LARGE_SHIFT = 0.5  # m: a position that may be further off than this is not `tracking`
# Rows that must not depend on later measurements are checked after the first so many, then each
# time that there are so many times as many. A check reads only the latest WINDOW.
FIRST_CHECK, GROWTH, WINDOW = 200, 1.5, 8192
_TRUSTED = (Status.TRACKING, Status.COASTING)


class Doubt(NamedTuple):
    """How the log disagrees with its survey, and the metres by which positions may be off."""

    text: str
    shift: float = 0.0


NO_DOUBT = Doubt("")
Doubts = Sequence[tuple[float, Doubt]]  # each holds from its time on


def next_check(count: int) -> int:
    """The number of measurements at which a check follows one at `count`."""
    return max(FIRST_CHECK, math.ceil(GROWTH * count))


def doubted(estimate: Estimate, shift: float) -> Estimate:
    """An estimate that allows for a shift."""
    unsure = shift > LARGE_SHIFT and estimate.status in _TRUSTED
    status = Status.AMBIGUOUS if unsure else estimate.status
    return estimate._replace(radius=max(estimate.radius, shift), status=status)


def doubted_track(track: Track, doubts: Doubts) -> Track:
    """The same for each row of a track."""
    if not any(doubt.shift for _, doubt in doubts):
        return track
    times, sizes = np.transpose([(-np.inf, 0.0), *((time, doubt.shift) for time, doubt in doubts)])
    shift = sizes[np.searchsorted(times, track.time, side="right") - 1]
    status = track.status.copy()
    status[(shift > LARGE_SHIFT) & np.isin(status, _TRUSTED)] = Status.AMBIGUOUS
    return dataclasses.replace(track, radius=np.maximum(track.radius, shift), status=status)
