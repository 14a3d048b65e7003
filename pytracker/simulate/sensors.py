"""What the radios and the wheels report on a known path, with the faults of real ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.geometry import distances
from pytracker.values.log import Kind, Log, Trajectory
from pytracker.values.odometry import Odometry
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey, to_survey

SPELL = 2.0  # s for which the changing part of the error holds


@dataclass(frozen=True, kw_only=True)
class Noise:
    """What is wrong with the measurements, in metres."""

    sigma: float = 0.05  # white noise
    bias: float | tuple[float, ...] = 0.0  # one for all anchors, or one each
    scale: float = 1.0  # of the distance
    multipath: float = 0.0  # standard deviation of each anchor's slowly changing error
    multipath_time: float = 1.0  # s over which that error changes
    spike_rate: float = 0.0  # share of measurements that come by a longer path (NLOS)
    spike_size: float = 3.0  # their mean excess, exponentially distributed
    dropout: float = 0.0  # share of measurements that are lost

    def __post_init__(self) -> None:
        for name in ("sigma", "multipath", "spike_size"):
            checks.number(name, getattr(self, name), 0, 1e6)
        for name in ("spike_rate", "dropout"):
            checks.number(name, getattr(self, name), 0, 1)
        for name in ("scale", "multipath_time"):
            checks.positive(name, getattr(self, name))
        checks.array("bias", np.atleast_1d(self.bias), (None,))


def anchor_biases(noise: Noise, count: int) -> Floats:
    """Each anchor's bias (count,)."""
    if np.size(noise.bias) not in (1, count):
        raise InputError(f"bias must have 1 or {count} values, not {np.size(noise.bias)}")
    return np.broadcast_to(np.asarray(noise.bias, float), count)


def _errors(noise: Noise, time: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Each anchor's bias and multipath at each time: (times, count)."""
    errors = np.broadcast_to(anchor_biases(noise, count), (len(time), count))
    if noise.multipath == 0:
        return errors
    knot = (time - time[0]) / noise.multipath_time
    whole, index = np.unique(np.append(knot // 1, knot // 1 + 1), return_inverse=True)
    ends = rng.standard_normal((len(whole), count))[index.reshape(2, -1)]
    angle = (np.pi / 2 * (knot % 1))[:, None]  # a blend that keeps the variance
    blended: Floats = errors + noise.multipath * (np.cos(angle) * ends[0] + np.sin(angle) * ends[1])
    return blended


def measure(
    anchors: Survey | ArrayLike,
    truth: Trajectory,
    noise: Noise | None = None,
    *,
    kind: Kind = "range",
    round_robin: bool = False,
    clock: tuple[float, float] = (0.0, 0.0),
    speed: float = Settings.speed,
    seed: int = 0,
) -> Log:
    """A log with a round at each time of `truth` or, with `round_robin`, one measurement.

    TDOA is each anchor against the one before it. Arrival times use the signal's `speed` (m/s)
    and `clock`: its offset in seconds at time zero, and its drift in seconds per second.
    """
    checks.instance("truth", truth, Trajectory)
    checks.instance("noise", noise, Noise, optional=True)
    survey = to_survey(anchors)
    noise = noise or Noise()
    if truth.position.shape[1] != survey.dims:
        raise InputError(f"truth must have {survey.dims} coordinates, as the anchors do")
    rng = np.random.default_rng(checks.integer("seed", seed))
    count, steps = len(survey), len(truth.time)
    serial = np.arange(steps if round_robin else steps * count)
    row, anchor = serial if round_robin else serial // count, serial % count
    ideal, _ = distances(truth.position[:, None], survey.positions)
    reads = noise.scale * ideal + _errors(noise, truth.time, count, rng)
    reference = (anchor - 1) % count if kind == "tdoa" else None
    value = reads[row, anchor] + noise.sigma * rng.standard_normal(len(serial))
    if noise.spike_rate:
        spiked = np.flatnonzero(rng.random(len(serial)) < noise.spike_rate)
        sign = rng.choice([-1, 1], len(spiked)) if kind == "tdoa" else 1
        value[spiked] += sign * rng.exponential(noise.spike_size, len(spiked))
    if reference is not None:
        value -= reads[row, reference]
    if kind == "arrival":
        offset, drift = checks.array("clock", clock, (2,))
        value = value / checks.positive("speed", speed) + offset + drift * truth.time[row]
    log = Log(survey, truth.time[row], anchor, value, kind=kind, reference=reference)
    return log.select(rng.random(len(log)) >= noise.dropout) if noise.dropout else log


def odometry(
    truth: Trajectory, *, error: float = 0.02, drift: float = 0.01, seed: int = 0
) -> Odometry:
    """A report for each step of `truth`, from a robot that faces the way that it goes.

    Each rate errs by two shares, both of standard deviation `error`: one constant, and one that
    changes every 2 s. While the robot moves, its heading also wanders by `drift` rad in a second.
    """
    checks.instance("truth", truth, Trajectory)
    error, drift = checks.number("error", error, 0, 1), checks.number("drift", drift, 0, 1)
    rng = np.random.default_rng([checks.integer("seed", seed), 1])  # apart from the radio's
    if len(truth.time) < 2:
        raise InputError("odometry needs a path with at least two times")
    time, gaps = truth.time[:-1], np.diff(truth.time)
    steps = np.diff(truth.position[:, 0] + 1j * truth.position[:, 1])
    moving = np.abs(steps) > 0
    heading = np.zeros(len(truth.time))
    if moving.any():
        middles = (time + gaps / 2)[moving]
        heading = np.interp(truth.time, middles, np.unwrap(np.angle(steps[moving])))
    rates = np.column_stack([np.abs(steps), np.diff(heading)]) / gaps[:, None]
    _, spell = np.unique((time - time[0]) // SPELL, return_inverse=True)
    rates *= 1 + error * (rng.normal(size=2) + rng.normal(size=(spell[-1] + 1, 2))[spell])
    rates[:, 1] += drift / np.sqrt(gaps) * rng.normal(size=len(time)) * moving
    return Odometry(time, *rates.T)
