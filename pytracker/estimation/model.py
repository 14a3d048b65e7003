"""A log under the error model.

    value = scale × (distance + the anchor's offset) + correlated error + white noise

The tag has white-noise acceleration, and each anchor's correlated error is first-order
Gauss-Markov. The path is kept in the units that were measured, and the scale is applied to the
anchors, about their centre: scaling the path would let a fit shrink it to flatter the motion.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pytracker.numerics import robust
from pytracker.values.checks import Floats, Ints
from pytracker.values.geometry import calibrated, distances, usable
from pytracker.values.log import Log, Trajectory
from pytracker.values.results import Track
from pytracker.values.settings import Settings

STALE = 1.0  # s within which a repeated value is taken for the radio's last one again


@dataclass(frozen=True)
class NoiseModel:
    """How large the random errors are, in metres and seconds. The agilities are the settings'."""

    white_sigma: float
    correlated_sigma: float  # of one anchor
    correlation_time: float
    agility: float
    vertical_agility: float
    clock_agility: float

    def sigma(self, log: Log) -> float:
        """The standard deviation of one measurement. A difference involves two anchors."""
        anchors = 2 if log.kind == "tdoa" else 1
        return float(np.sqrt(self.white_sigma**2 + anchors * self.correlated_sigma**2))


class Biases(NamedTuple):
    """What is constant about the errors, beyond the settings' calibration, in measured metres."""

    scale_error: Floats  # (1,): the scale less 1
    common_offset: Floats  # (1,)
    own_offsets: Floats  # (anchors,)
    shifts: Floats  # (2 anchors,) in a survey, or else empty: each anchor's move in x and y
    lifts: Floats  # (anchors,) in a survey in 3-D, or else empty: its move in z

    @property
    def scale(self) -> float:
        return 1 + float(self.scale_error[0])

    @property
    def offsets(self) -> Floats:
        return self.common_offset + self.own_offsets

    @property
    def displacements(self) -> Floats:
        """(anchors, dims) in a survey, or else (anchors, 0)."""
        count = len(self.own_offsets)
        return np.hstack([self.shifts.reshape(count, -1), self.lifts.reshape(count, -1)])

    def with_values(self, values: Floats) -> "Biases":
        """Others of the same shape, from the start of their concatenation."""
        return Biases(*np.split(values, np.cumsum([len(field) for field in self]))[:-1])


def no_biases(anchors: int, displaced_dims: int = 0) -> Biases:
    """Zeros, with room for the anchors to move along so many axes."""
    level, vertical = min(displaced_dims, 2), max(displaced_dims - 2, 0)
    return Biases(*map(np.zeros, (1, 1, anchors, level * anchors, vertical * anchors)))


class End(NamedTuple):
    """One end of every measurement: its anchor, or for a difference its reference."""

    sign: int  # of that distance in the value
    anchor: Ints  # (n,)
    direction: Floats  # (n, dims): from the anchor to the tag


def _ends(log: Log) -> list[Ints]:
    return [log.anchor] if log.reference is None else [log.anchor, log.reference]


def _weights(log: Log) -> tuple[Floats, float]:
    """The log's weights, with zero for what is unusable or stale; and the usual seconds between one
    anchor's measurements. A radio repeats its last value when a ranging fails, which would pass for
    a measurement without noise."""
    weight = np.where(usable(log), 1.0 if log.weight is None else log.weight, 0.0)
    order = np.flatnonzero(weight)
    order = order[np.argsort(log.anchor[order], kind="stable")]
    repeated = (np.diff(log.value[order]) == 0) & (np.diff(log.time[order] // STALE) == 0)
    weight[order[1:][repeated]] = 0
    gaps = np.diff(log.time[order[weight[order] > 0]])
    return weight, float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else np.inf


class Model:
    """A log's measurements, and the present estimates of the `path`, the `biases` and the `noise`.

    `path` (times, parts) has the free axes about the anchors' centre, and then any clock offset in
    metres, less a straight line. `row` gives each measurement's row of it.
    """

    def __init__(self, log: Log, settings: Settings, track: Track, noise: NoiseModel) -> None:
        """Start from a locator's `track` over at least this log. It must have a fix somewhere."""
        self.log, self.settings, self.noise = log, settings, noise
        self.weight, self.interval = _weights(log)
        self.value = np.where(self.weight > 0, calibrated(log, settings), 0)
        self.time, self.row = np.unique(log.time, return_inverse=True)
        self.centre = log.survey.positions.mean(axis=0)
        self.anchors = log.survey.positions - self.centre
        self.axes = log.survey.dims - (settings.height is not None)
        ends = [anchor[self.weight > 0] for anchor in _ends(log)]
        self.heard = np.bincount(np.concatenate(ends), minlength=len(log.survey))
        self.biases = no_biases(len(log.survey))
        self.truth = np.empty((len(self.time), 0))  # as the path, with NaN where it is not known
        self._clock_line = np.zeros(len(self.time))
        self.path = self._first_path(track)

    def _first_path(self, track: Track) -> Floats:
        """The locator's rows that have a fix, with straight lines between them."""
        first, last = np.searchsorted(track.time, self.time[[0, -1]])
        rows = first + np.flatnonzero(np.isfinite(track.radius[first : last + 1]))
        if len(rows) == 0:
            rows = np.flatnonzero(np.isfinite(track.radius))[:1]
        time, columns = track.time[rows], (track.position[rows] - self.centre).T[: self.axes]
        if self.log.kind == "arrival":
            metres = track.clock[rows] * self.settings.speed / self.settings.scale
            drift = (metres[-1] - metres[0]) / (np.ptp(time) or 1)
            self._clock_line = metres[0] + drift * (self.time - time[0])
            columns = np.vstack([columns, metres - metres[0] - drift * (time - time[0])])
        return np.column_stack([np.interp(self.time, time, column) for column in columns])

    def add_truth(self, truth: Trajectory) -> None:
        """Take the truth as further measurements, of the axes that it has, and as the path."""
        known = truth.at(self.time)[:, : self.axes]
        self.truth = known - self.centre[: known.shape[1]]
        np.copyto(self.path[:, : known.shape[1]], self.truth, where=np.isfinite(self.truth))

    def positions(self) -> Floats:
        """The path in the survey's frame and metres, (times, dims)."""
        free = self.path[:, : self.axes] / self.biases.scale + self.centre[: self.axes]
        known = [] if self.settings.height is None else [np.full(len(free), self.settings.height)]
        return np.column_stack([free, *known])

    def clocks(self) -> Floats:
        """The clock offset (times,) in metres; zero unless the log is of arrival times."""
        return self._clock_line + (self.path[:, -1] if self.log.kind == "arrival" else 0)

    def residuals(self) -> tuple[Floats, list[End]]:
        """Measured less expected (n,) in metres, and the geometry behind them."""
        biases, anchors = self.biases, self.anchors * self.biases.scale
        if biases.shifts.size:
            anchors = anchors + biases.displacements
        position = ((self.positions() - self.centre) * biases.scale)[self.row]
        residual, ends = self.value - self.clocks()[self.row], []
        for sign, anchor in zip((1, -1), _ends(self.log), strict=False):
            distance, direction = distances(position, anchors[anchor])
            residual -= sign * (distance + biases.offsets[anchor])
            ends.append(End(sign, anchor, direction))
        return residual, ends

    def standardised(self, residual: Floats) -> Floats:
        """Residuals in standard deviations, for the robust loss; zero for those without weight.
        While the path is still rough, their own spread says how far to look."""
        weighted = residual * np.sqrt(self.weight)
        spread = robust.quiet_sigma(weighted[self.weight > 0])
        standard: Floats = weighted / max(self.noise.sigma(self.log), spread)
        return standard
