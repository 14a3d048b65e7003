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
    checks: float = 1  # of a growing log, in a row, that must find a doubt before this one counts


NO_DOUBT = Doubt("")
Doubts = Sequence[tuple[float, Doubt]]  # each holds from its time on


class Checks:
    """The checks of a growing log: when the next is due, and what they have established."""

    def __init__(self) -> None:
        self.due = FIRST_CHECK  # measurements
        self._in_a_row, self._held = 0, NO_DOUBT

    def record(self, count: int, doubt: Doubt | None) -> Doubt:
        """Take what a check after `count` measurements has found, and return what now holds."""
        self.due = math.ceil(GROWTH * count)
        was_clean, self._in_a_row = not self._in_a_row, self._in_a_row + 1 if doubt else 0
        if doubt and self._in_a_row >= doubt.checks:
            self._held = doubt
        elif was_clean and not doubt:  # it takes two checks to lift a doubt
            self._held = NO_DOUBT
        return self._held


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
