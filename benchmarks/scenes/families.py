"""Random scenes in families, each like a kind of public data set."""

import zlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from benchmarks.scenes import Scene, schedules
from benchmarks.scenes.motion import roam
from benchmarks.scenes.radio import Faults, against_earliest, observe
from pytracker import Log, Trajectory
from pytracker.values.checks import Floats

MOST = 12_000  # measurements in a scene


def _between(rng: Generator, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return float(low * (high / low) ** rng.random())


def _around(rng: Generator, count: int, size: Floats) -> Floats:
    """Anchors (count, 2) along the walls of a site from the origin to `size`, from a corner on."""
    angle = 2 * np.pi * (1 / 8 + (np.arange(count) + rng.uniform(-0.1, 0.1, count)) / count)
    ray = np.column_stack([np.cos(angle), np.sin(angle)])
    anchors: Floats = size * (1 + ray / np.abs(ray).max(axis=1, keepdims=True)) / 2
    return anchors


def _high_and_low(rng: Generator, count: int, size: Floats, ceiling: float) -> Floats:
    """Anchors (count, 3) along the walls, by turns near the ceiling and lower down."""
    high, low = ceiling - rng.uniform(0, 0.4, count), rng.uniform(0.1, 0.9, count)
    return np.column_stack([_around(rng, count, size), np.where(np.arange(count) % 2, low, high)])


def _uwb(rng: Generator) -> Faults:
    return Faults(
        sigma=_between(rng, 0.015, 0.08),
        offset=rng.uniform(-0.15, 0.3),
        offset_spread=_between(rng, 0.015, 0.1),
        scale=1 + float(np.clip(rng.laplace(0.005, 0.012), -0.03, 0.07)),
        wander=_between(rng, 0.015, 0.08),
        wander_time=_between(rng, 0.2, 5),
        multipath=_between(rng, 0.015, 0.08),
        wavelength=_between(rng, 0.7, 5),
        spike_rate=_between(rng, 0.001, 0.04),
        spike_mean=_between(rng, 0.3, 5),
        spike_time=rng.choice([1e-4, 1e-4, 0.3]),
        stale=rng.choice([0, 0.03, 0.15, 0.5]),
        dropout=rng.choice([0, 0.02, 0.15]),
    )


def _ranged(rng: Generator, anchors: Floats, truth: Trajectory, rate: float) -> Scene:
    """UWB ranges along the path, in rounds, bursts or round robin."""
    order = (schedules.rounds, schedules.bursts, schedules.round_robin)[rng.integers(3)]
    schedule = order(rng, len(anchors), min(truth.time[-1], MOST / rate) - 0.5, rate)
    faults = _uwb(rng)
    if rate < 10 * len(anchors):  # values go stale when the host polls faster than the radio
        faults = replace(faults, stale=min(faults.stale, 0.03))
    return observe(rng, anchors, truth, schedule, faults), truth


def indoor_2d(rng: Generator) -> Scene:
    """A trolley or a walker among 4 to 16 anchors, at 8 to 800 ranges a second."""
    size = _between(rng, 3, 25) * rng.uniform(0.7, 1.3, 2)
    anchors = _around(rng, rng.choice([4, 4, 5, 6, 8, 12, 16]), size)
    truth = roam(rng, 0.1 * size, 0.9 * size, 150, _between(rng, 0.3, 1.6))
    return _ranged(rng, anchors, truth, _between(rng, max(8, len(anchors)), 800))


def indoor_3d(rng: Generator) -> Scene:
    """A tag carried among 4 to 16 anchors at two heights."""
    size = _between(rng, 4, 16) * rng.uniform(0.7, 1.3, 2)
    anchors = _high_and_low(rng, rng.choice([4, 5, 6, 8, 8, 12, 16]), size, rng.uniform(2.4, 4))
    truth = roam(rng, [*0.1 * size, 0.8], [*0.9 * size, 1.6], 120, _between(rng, 0.3, 1.5))
    return _ranged(rng, anchors, truth, _between(rng, 2 * len(anchors), 800))


def _flight(rng: Generator, count: int) -> tuple[Floats, Trajectory]:
    size, ceiling = rng.uniform(6, 10, 2), rng.uniform(2.7, 4.5)
    low, high = [*0.2 * size, 0.2], [*0.8 * size, ceiling - 0.7]
    truth = roam(rng, low, high, 80, _between(rng, 0.5, 3), turn=rng.uniform(0.8, 2), stop=2)
    return _high_and_low(rng, count, size, ceiling), truth


def drone_ranges(rng: Generator) -> Scene:
    """A drone at up to 3 m/s."""
    return _ranged(rng, *_flight(rng, rng.choice([4, 6, 8, 8])), _between(rng, 40, 500))


def drone_tdoa(rng: Generator) -> Scene:
    """Chained pairs. Up to one in six is off by more than 0.5 m, in bursts."""
    anchors, truth = _flight(rng, 8)
    rate = _between(rng, 60, 400)
    time, anchor = schedules.round_robin(rng, 8, min(80, MOST / rate), rate)
    faults = replace(
        _uwb(rng),
        sigma=rng.uniform(0.04, 0.12),
        scale=1,
        spike_rate=rng.choice([0.02, 0.087, 0.087]),  # either anchor of a pair can be blocked
        spike_least=0.5,
        spike_mean=rng.uniform(0.3, 1.5),
        spike_time=_between(rng, 0.1, 1.5),
        stale=0,
    )
    return observe(rng, anchors, truth, (time, anchor), faults, (anchor - 1) % 8), truth


def _level(rng: Generator, side: float, height: float, lowest: float, highest: float) -> Scene:
    """Anchors at `height`, exactly or nearly, and a tag from `lowest` to `highest`."""
    size, count = side * rng.uniform(0.8, 1.2, 2), rng.choice([4, 4, 6, 8])
    heights = height + rng.choice([0, 0.03, 0.15]) * rng.uniform(-1, 1, count)
    anchors = np.column_stack([_around(rng, count, size), heights])
    reach = np.maximum(0.4 * size, 1.5)
    low, high = [*size / 2 - reach, lowest], [*size / 2 + reach, highest]
    truth = roam(rng, low, high, 80, _between(rng, 0.3, 1.5))
    return _ranged(rng, anchors, truth, _between(rng, 20, 300))


def under_ceiling(rng: Generator) -> Scene:
    """A tag below level anchors."""
    return _level(rng, _between(rng, 4, 15), rng.uniform(2.3, 4), 0.3, 1.4)


def over_floor(rng: Generator) -> Scene:
    """A tag above level anchors that stand near the floor."""
    return _level(rng, _between(rng, 1, 8), rng.uniform(0.15, 0.4), 1, 2.2)


def over_tripods(rng: Generator) -> Scene:
    """A drone above level anchors, so high that its mirror image is mostly underground."""
    return _level(rng, _between(rng, 6, 20), rng.uniform(1, 1.8), 3, 7)


def crossing_plane(rng: Generator) -> Scene:
    """A tag that passes through the plane of level anchors. Often the log cannot tell the side."""
    height = rng.uniform(1, 2)
    return _level(rng, _between(rng, 4, 12), height, 0.2, height + 1.2)


def far_outside(rng: Generator) -> Scene:
    """A walker up to 50 m from a cluster of anchors 2 to 4 m wide, in 2-D or 3-D."""
    dims, far = rng.choice([2, 3, 3]), rng.uniform(15, 45)
    anchors = _high_and_low(rng, 4, rng.uniform(2, 4, 2), rng.uniform(2, 2.8))[:, :dims]
    low, high = np.array([[5, -far / 2, 0.9], [far, far / 2, 1.2]])[:, :dims]
    rate = _between(rng, 20, 80)
    truth = roam(rng, low, high, 140, rng.uniform(0.8, 1.6))
    uwb = _uwb(rng)
    faults = replace(
        uwb, offset_spread=0.02, wander=uwb.wander / 2, multipath=0.02, stale=min(uwb.stale, 0.07)
    )
    return observe(rng, anchors, truth, schedules.bursts(rng, 4, 140, rate), faults), truth


def field(rng: Generator) -> Scene:
    """A vehicle at up to 4 m/s on a 70 to 100 m field, with 0.4 to 4 coarse ranges a second."""
    size, rate, sigma = rng.uniform(70, 100, 2), _between(rng, 0.4, 4), rng.uniform(0.5, 1)
    speed = min(4, _between(rng, 1, 4) * np.sqrt(2 * rate))
    truth = roam(rng, 0.05 * size, 0.95 * size, 900, speed, turn=rng.uniform(3, 8), stop=10)
    faults = Faults(
        sigma=sigma,
        offset=rng.uniform(-0.3, 0.5),
        offset_spread=0.15,
        scale=rng.choice([1, rng.uniform(1, 1.07), 1.07]),
        multipath=0.3 * sigma,
        wavelength=20,
        spike_rate=_between(rng, 0.002, 0.03),
        spike_mean=8,
    )
    schedule = schedules.random_order(rng, 4, 900, rate)
    return observe(rng, _around(rng, 4, size), truth, schedule, faults), truth


def landmarks(rng: Generator) -> Scene:
    """A slow robot that sees one or two of about 15 landmarks at a time, after a look around."""
    size, count = rng.uniform([5, 8], [8, 15]), rng.integers(12, 18)
    anchors = rng.uniform(0, size, (count, 2))
    truth = roam(rng, 0.1 * size, 0.9 * size, 700, rng.uniform(0.06, 0.2), turn=2, stop=8)
    nearest = np.linalg.norm(anchors[:, None] - anchors, axis=2).argsort(axis=1)
    groups = [list(near[:seen]) for near in nearest for seen in (1, 2)]
    time, anchor = schedules.glimpses(rng, groups, 4.5, 700)
    schedule = np.r_[np.arange(16) / 4, time], np.r_[np.arange(16) % count, anchor]
    faults = Faults(
        sigma=rng.uniform(0.03, 0.1),
        offset=rng.uniform(-0.05, 0.05),
        offset_spread=0.03,
        scale=rng.uniform(0.98, 1.02),
        wander=rng.uniform(0.03, 0.1),
        wander_time=_between(rng, 1, 5),
        spike_rate=0.005,
    )
    return observe(rng, anchors, truth, schedule, faults), truth


def wifi(rng: Generator) -> Scene:
    """Round-trip times from a phone: long by a metre or so, and as noisy."""
    size, count = rng.uniform(12, 45, 2), int(rng.integers(4, 11))
    truth = roam(rng, 0.1 * size, 0.9 * size, 250, _between(rng, 0.04, 1.3))
    faults = Faults(
        sigma=rng.uniform(0.3, 0.8),
        offset=rng.uniform(-0.5, 1.3),
        offset_spread=rng.uniform(0.2, 0.6),
        scale=rng.uniform(1, 1.07),
        wander=0.25,
        wander_time=_between(rng, 0.2, 5),
        multipath=rng.uniform(0.3, 0.8),
        wavelength=_between(rng, 2, 10),
        spike_rate=_between(rng, 0.005, 0.06),
        spike_mean=3,
        spike_time=rng.choice([1e-4, 1]),
        stale=0.03,
        dropout=rng.uniform(0.05, 0.3),
    )
    schedule = schedules.rounds(rng, count, 250, count * rng.uniform(1, 4.5))
    return observe(rng, _around(rng, count, size), truth, schedule, faults), truth


def walls(rng: Generator) -> Scene:
    """A walker in offices, with UWB or WiFi. Each wall that a path crosses makes it read longer."""
    size, count = rng.uniform(12, 40, 2), int(rng.integers(5, 11))
    anchors, room, coarse = _around(rng, count, size), rng.uniform(5, 12), rng.choice([1, 8])
    anchors[::2] = rng.uniform(0, size, (len(anchors[::2]), 2))
    truth = roam(rng, 0.1 * size, 0.9 * size, 250, rng.uniform(0.3, 1.3))
    faults = Faults(
        sigma=0.05 * coarse,
        offset=rng.uniform(-0.1, 0.15) * coarse,
        offset_spread=0.03 * coarse,
        multipath=0.04 * coarse,
        dropout=0.1,
    )
    schedule = schedules.round_robin(rng, count, 250, _between(rng, 6, 48))
    log = observe(rng, anchors, truth, schedule, faults)
    rooms_apart = truth.at(log.time) // room - anchors[log.anchor] // room
    delay = _between(rng, 0.05, 0.3) * coarse * rng.exponential(1, count)[log.anchor]
    excess = np.abs(rooms_apart).sum(axis=1) * delay * rng.uniform(0.5, 1.5, len(log))
    return Log(log.survey, log.time, log.anchor, log.value + excess), truth


def _underwater(rng: Generator, count: int) -> tuple[Floats, Trajectory, Floats, Faults]:
    """Hydrophones, a path, the times of 150 pings that come every 1 to 60 s, and their faults."""
    size, interval = _between(rng, 60, 400) * rng.uniform(0.8, 1.2, 2), _between(rng, 1, 60)
    time = np.cumsum(interval * rng.uniform(0.7, 1.3, 150))
    speed, sigma = _between(rng, 0.2, 1.5), _between(rng, 0.1, 1)
    truth = roam(rng, 0.15 * size, 0.85 * size, time[-1], speed, turn=10, stop=60)
    faults = Faults(
        sigma=sigma,
        offset_spread=0.4 * sigma,
        scale=rng.uniform(0.995, 1.005),
        multipath=0.5 * sigma,
        wavelength=30,
        spike_rate=_between(rng, 0.01, 0.09),
        spike_least=0.5,
        spike_mean=_between(rng, 2, 30),
        dropout=rng.uniform(0.02, 0.25),
    )
    return _around(rng, count, size), truth, time, faults


def acoustic_ranges(rng: Generator) -> Scene:
    """Slow pings, which 4 to 8 transponders answer."""
    count = int(rng.integers(4, 9))
    anchors, truth, time, faults = _underwater(rng, count)
    schedule = np.repeat(time, count), np.tile(np.arange(count), len(time))
    return observe(rng, anchors, truth, schedule, faults), truth


def acoustic_tdoa(rng: Generator) -> Scene:
    """Slow pings, which 6 to 16 hydrophones hear."""
    anchors, truth, time, faults = _underwater(rng, int(rng.integers(6, 17)))
    return against_earliest(rng, anchors, truth, time, faults), truth


def long_gaps(rng: Generator) -> Scene:
    """Two silences of one to five minutes, through which the tag keeps moving."""
    size = _between(rng, 8, 60) * rng.uniform(0.7, 1.3, 2)
    edges = np.cumsum(rng.uniform([40, 60, 40, 60, 40], [100, 300, 100, 300, 100]))
    truth = roam(rng, 0.1 * size, 0.9 * size, edges[-1], _between(rng, 0.3, 2))
    rate = _between(rng, 4, MOST / truth.time[-1])
    log, _ = _ranged(rng, _around(rng, rng.choice([4, 4, 6, 8]), size), truth, rate)
    return log.select(np.searchsorted(edges, log.time) % 2 == 0), truth


FAMILIES: dict[str, Callable[[Generator], Scene]] = {
    make.__name__.replace("_", "-"): make
    for make in (
        indoor_2d,
        indoor_3d,
        drone_ranges,
        drone_tdoa,
        under_ceiling,
        over_floor,
        over_tripods,
        crossing_plane,
        far_outside,
        field,
        landmarks,
        wifi,
        walls,
        acoustic_ranges,
        acoustic_tdoa,
        long_gaps,
    )
}


def scene(family: str, seed: int) -> Scene:
    """One scene of a family. Families that share a seed share no random numbers."""
    return FAMILIES[family](np.random.default_rng([zlib.crc32(family.encode()), seed]))
