"""Scenes that tempt a locator to be sure of a wrong place. The seed varies site, path and noise."""

import numpy as np
from numpy.typing import NDArray

from benchmarks.scenes import Scene, schedules
from benchmarks.scenes.radio import Faults, against_earliest, observe
from pytracker import Log, Trajectory
from pytracker.values.checks import Floats

LONGEST = 0  # in `all_ranges_long`, the anchor that errs most
DRONE_ROOM = ((0, 7), (0, 8), (0, 3))  # m: the room of `fix_above_the_ceiling`
TRANSDUCER_HEIGHT = -5.0  # m: the tag's z in `slow_pings_two_anchors`


def all_ranges_long(seed: int) -> Scene:
    """A tag at rest. One range is about 1.2 m long, and the other three 0.44 to 0.75 m."""
    rng = np.random.default_rng([1, seed])
    anchors = np.array([[0, 0], [6, 0], [6, 6], [0, 6]]) + rng.uniform(-0.3, 0.3, (4, 2))
    truth = Trajectory([0, 6], [rng.uniform(1.8, 4.2, 2)] * 2)
    excess = rng.uniform(0.44, 0.75, 4)
    excess[LONGEST] = rng.uniform(1.1, 1.3)
    log = observe(rng, anchors, truth, schedules.rounds(rng, 4, 6, 40), Faults(sigma=0.02))
    return Log(log.survey, log.time, log.anchor, log.value + excess[log.anchor]), truth


def few_anchors_between_gaps(seed: int) -> Scene:
    """A robot at under 0.1 m/s in a 5 m by 7 m room. After 5 s it sees few anchors at a time.

    Two pairs of them stand 0.3 m apart, so a fix from either pair is worthless.
    """
    rng = np.random.default_rng([2, seed])
    corners = np.array([[0, 0], [5, 0], [5, 7], [0, 7]]) + rng.uniform(-0.3, 0.3, (4, 2))
    anchors = corners[[0, 0, 1, 1, 2, 3]]
    angle = rng.uniform(0, 2 * np.pi, 2)
    anchors[[1, 3]] += 0.3 * np.column_stack([np.cos(angle), np.sin(angle)])
    time = np.arange(300.0)
    phase = time[:, None] * rng.uniform([0.034, 0.022], [0.046, 0.03]) + rng.uniform(0, 7, 2)
    truth = Trajectory(time, [2.5, 3.5] + [1.6, 2.4] * np.sin(phase))
    groups = [[0, 1], [2, 3], [4, 5], [4], [5], [0, 1], [2, 3], [0, 1, 2, 3]]
    opening = np.repeat(np.arange(0.5, 5.5, 0.5), 6), np.tile(np.arange(6), 10)
    later = schedules.glimpses(rng, groups, 6, 290)
    schedule = np.append(opening[0], later[0]), np.append(opening[1], later[1])
    return observe(rng, anchors, truth, schedule, Faults(sigma=0.08)), truth


def _drone_room(rng: np.random.Generator) -> tuple[Floats, NDArray[np.bool_]]:
    """Eight anchors in the corners of `DRONE_ROOM`, and which of them are near the floor."""
    corners = np.array([[0, 0], [0, 8], [7, 8], [7, 0], [0, 0], [7, 0], [7, 8], [0, 8]])
    low = np.array([1, 0, 1, 0, 0, 1, 0, 1], bool)
    heights = np.where(low, rng.uniform(0.15, 0.25, 8), rng.uniform(2.85, 3, 8))
    return np.column_stack([np.abs(corners - rng.uniform(0, 0.2, (8, 2))), heights]), low


def fix_above_the_ceiling(seed: int) -> Scene:
    """A drone lands, and the four low anchors then read 1 to 3 m long. TDOA in chained pairs."""
    rng = np.random.default_rng([3, seed])
    anchors, low = _drone_room(rng)
    place, hover, landed = rng.uniform([2, 2], [5, 6]), rng.uniform(1.1, 1.7), rng.uniform(4.6, 5.4)
    truth = Trajectory([0, landed - 2, landed, 8], [[*place, z] for z in (hover, hover, 0.1, 0.1)])
    time, anchor = np.arange(640) / 80, np.arange(640) % 8
    reference = (anchor - 1) % 8
    log = observe(rng, anchors, truth, (time, anchor), Faults(sigma=0.1), reference)
    excess = rng.uniform(1.2, 3, (2, 640)) * low[[anchor, reference]] * (time > landed - 0.5)
    value = log.value + excess[0] - excess[1]
    return Log(log.survey, time, anchor, value, reference=reference), truth


def blocked_anchors_tdoa(seed: int) -> Scene:
    """A drone flies laps among obstacles, with TDOA between any two anchors.

    Three anchors each read 0.6 to 2.3 m long for a part of every lap. On the floor, before and
    after the flight, the four low anchors read about 3.5 m long, which fits a place far overhead.
    """
    rng = np.random.default_rng([6, seed])
    anchors, low = _drone_room(rng)
    seconds, rate, lap = 45, rng.uniform(60, 200), rng.uniform(9, 16)
    clock = np.arange(0, seconds + 0.1, 0.1)
    laps = np.clip(clock - 4, 0, seconds - 7.5) / lap
    turned = 2 * np.pi * (laps + rng.random())
    height = np.interp(clock, [1.5, 3.5, seconds - 3.5, seconds - 1.5], [0, 1, 1, 0])
    height = 0.12 + height * (rng.uniform(1, 1.7) + 0.3 * np.sin(clock / 5))
    circle = rng.uniform(1.2, 2) * np.column_stack([np.cos(turned), np.sin(turned)])
    truth = Trajectory(clock, np.column_stack([circle + rng.uniform([3, 3.5], [4, 4.5]), height]))

    time = np.sort(rng.uniform(0, seconds, int(seconds * rate)))
    anchor = rng.integers(8, size=len(time))
    reference = (anchor + rng.integers(1, 8, len(time))) % 8
    faults = Faults(sigma=0.1, offset_spread=0.05, wander=0.05, spike_rate=0.01, spike_mean=1)
    log = observe(rng, anchors, truth, (time, anchor), faults, reference)
    excess = rng.uniform(3.2, 3.8) * np.outer(truth.at(time)[:, 2] < 0.4, low)
    for hidden in rng.choice(8, 3, replace=False):
        behind = (np.interp(time, clock, laps) + rng.random()) % 1 < rng.uniform(0.15, 0.3)
        excess[:, hidden] = np.maximum(excess[:, hidden], behind * rng.uniform(0.6, 2.3))
    rows = np.arange(len(time))
    value = log.value + excess[rows, anchor] - excess[rows, reference]
    return Log(log.survey, time, anchor, value, reference=reference), truth


def slow_pings_two_anchors(seed: int) -> Scene:
    """A ship runs towards four transponders 1.3 km down, and pings two of them every 10 s."""
    rng = np.random.default_rng([4, seed])
    square = np.array([[0, 450, -1300], [500, 0, -1300], [0, -450, -1300], [-500, 0, -1300]])
    anchors = square + rng.uniform(-1, 1, (4, 3)) * [50, 50, 15]
    bearing = rng.uniform(0, 2 * np.pi)
    course = bearing + np.pi + rng.uniform(-0.1, 0.1)
    start = rng.uniform(1300, 1600) * np.exp(1j * bearing)
    end = start + 240 * rng.uniform(2.2, 3) * np.exp(1j * course)
    truth = Trajectory([0, 240], [[at.real, at.imag, TRANSDUCER_HEIGHT] for at in (start, end)])
    ping, second = np.divmod(np.r_[0, 4:48], 2)
    schedule = 10.0 * ping + second, (ping + second) % 4
    return observe(rng, anchors, truth, schedule, Faults(sigma=0.3)), truth


def slow_tdoa_changing_reference(seed: int) -> Scene:
    """A fish among 14 hydrophones pings every 20 to 40 s. The first to hear is the reference."""
    rng = np.random.default_rng([5, seed])
    anchors = rng.uniform(-120, 120, (14, 2))
    time = np.cumsum(rng.uniform(20, 40, 40))
    position, velocity = np.zeros((40, 2)), np.zeros(2)
    for ping, interval in enumerate(np.diff(time), 1):
        velocity = 0.5 * velocity - position[ping - 1] / 300 + rng.normal(0, 0.33, 2)
        position[ping] = position[ping - 1] + interval * velocity
    truth = Trajectory(time, position + anchors.mean(axis=0))
    faults = Faults(sigma=0.65, spike_rate=0.035, spike_least=10, spike_mean=30, dropout=0.28)
    return against_earliest(rng, anchors, truth, time, faults), truth
