"""Logs of the kinds that the recordings do not cover. Each simulation takes a seed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pytracker import Log, Trajectory
from pytracker.simulate import Noise, measure, wander
from pytracker.values.checks import Floats

Scene = tuple[Log, Trajectory]
BOX = [[x, y, z] for x in (0, 7) for y in (0, 8) for z in (0.2, 2.8)]
FIELD = [[0, 0], [100, 10], [90, 95], [-5, 80]]
WILD = {"spike_rate": 0.21, "spike_size": 2.0}  # one in six is off by more than 0.5 m


def _walk(
    anchors: Any,
    time: Floats,
    reach: list[float],
    agility: float,
    noise: Noise,
    seed: int,
    **how: Any,
) -> Scene:
    centre = np.mean(anchors, axis=0)
    centre[2:] = 1.2
    truth = Trajectory(time, wander(time, centre, reach, agility, seed=seed))
    return measure(anchors, truth, noise, seed=seed, **how), truth


def _biases(count: int, seed: int) -> tuple[float, ...]:
    return tuple(np.random.default_rng(seed).normal(0.05, 0.07, count))


def drone(seed: int) -> Scene:
    """800 ranges a second, and hard manoeuvres."""
    noise = Noise(sigma=0.06, multipath=0.05, bias=_biases(8, seed), spike_rate=0.01)
    return _walk(BOX, np.arange(0, 40, 0.01), [1.5, 1.5, 0.4], 1.5, noise, seed)


def field(seed: int) -> Scene:
    """Two ranges a second with 1 m of noise, at about 4 m/s."""
    time = np.cumsum(np.random.default_rng(seed).uniform(0.3, 0.7, 900))
    return _walk(
        FIELD,
        time,
        [20, 20],
        1.5,
        Noise(sigma=1, spike_rate=0.01, spike_size=10),
        seed,
        round_robin=True,
    )


def gaps(seed: int) -> Scene:
    """A 7 % scale error, and two gaps of minutes."""
    time = np.cumsum(np.random.default_rng(seed).uniform(0.2, 0.4, 3000))
    log, truth = _walk(
        FIELD, time, [20, 20], 0.3, Noise(sigma=0.6, scale=1.07), seed, round_robin=True
    )
    return log.select(log.time % 400 < 280), truth


def ceiling(seed: int) -> Scene:
    """Anchors within 0.3 m of one plane, one range at a time."""
    anchors = [[0, 0, 2.5], [8, 0, 2.2], [8, 8, 2.6], [0, 8, 2.3]]
    noise = Noise(multipath=0.05, bias=_biases(4, seed))
    return _walk(
        anchors, np.arange(0, 100, 0.025), [1.5, 1.5, 0.15], 0.3, noise, seed, round_robin=True
    )


def radio_tdoa(seed: int) -> Scene:
    """300 differences a second, one at a time, many of them wild."""
    noise = Noise(sigma=0.15, multipath=0.1, **WILD)
    return _walk(
        BOX,
        np.arange(0, 50, 1 / 300),
        [1.3, 1.3, 0.3],
        0.5,
        noise,
        seed,
        kind="tdoa",
        round_robin=True,
    )


def acoustic_tdoa(seed: int) -> Scene:
    """Four rounds a second, with many wild or lost."""
    noise = Noise(sigma=0.04, dropout=0.1, **WILD)
    return _walk(BOX, np.arange(0, 100, 0.25), [1.2, 1.2, 0.15], 0.25, noise, seed, kind="tdoa")


def _differences(log: Log, reference: Any) -> Log:
    _, row = np.unique(log.time, return_inverse=True)
    table = np.full((row[-1] + 1, len(log.survey)), np.nan)
    table[row, log.anchor] = log.value
    value = log.value - table[row, reference]
    paired = Log(log.survey, log.time, log.anchor, value, reference=reference)
    return paired.select(np.isfinite(value) & (log.anchor != reference))


def against_first(log: Log) -> Log:
    """Each round's ranges less that to the first anchor."""
    return _differences(log, np.zeros(len(log), int))


def wild_ring(log: Log) -> Log:
    """One difference of neighbours a round, with one in six made wrong by over 0.5 m."""
    count, rng = len(log.survey), np.random.default_rng(0)
    ring = _differences(log, (log.anchor.astype(int) - 1) % count)
    ring = ring.select(ring.anchor == np.unique(ring.time, return_inverse=True)[1] % count)
    wild = rng.choice([-1, 0, 1], len(ring), p=[1 / 12, 5 / 6, 1 / 12]) * (
        0.5 + rng.exponential(1, len(ring))
    )
    return Log(ring.survey, ring.time, ring.anchor, ring.value + wild, reference=ring.reference)


SIMULATED: dict[str, Callable[[int], Scene]] = {
    "drone": drone,
    "field": field,
    "gaps": gaps,
    "ceiling": ceiling,
    "radio TDOA": radio_tdoa,
    "acoustic TDOA": acoustic_tdoa,
}
DERIVED = {"TDOA": against_first, "wild TDOA": wild_ring}
