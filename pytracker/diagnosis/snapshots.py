"""A sample of a log: as a series for each anchor, and as what they all read at single instants,
so that no model of the motion is needed."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pytracker.numerics import robust
from pytracker.numerics.sampling import sample
from pytracker.values.checks import Floats, Ints, Mask
from pytracker.values.geometry import calibrated
from pytracker.values.log import Log
from pytracker.values.settings import Settings
from pytracker.values.survey import MAX_ANCHORS

STRETCHES = 32  # of a long log that are read
STRETCH, STRETCH_ROUNDS = 512, 8  # measurements in each, or rounds if that is more
SPIKE_WINDOW = 5  # values, whose median a spike or two cannot move

MEMORY = 6  # earlier values among which the same tag's last one is sought, if tags are mixed
LEAST_HOP, HOP_GRAINS = 0.5, 20  # metres, and times the usual step: no tag's own motion does that
HOP_MISS = 0.2  # of a hop: how near it lands to a value seen just before
HOPPING = 0.12  # of values that hop each way; two tags in random order give up to 0.25
FEWEST_VALUES = 40  # of one channel, to judge that share

FEWEST = 8  # snapshots that are worth judging
MOST, PER_ANCHOR = 96, 3  # snapshots that are taken; or so many for each anchor, if that is more
CANDIDATES = 4  # times as many instants are tried, since some have no value to spare
WIDTH = 12  # values in one snapshot, at most
LONGEST_GAP = 2.5  # usual gaps that are bridged
SLOW = 1.0  # s between rounds, from which the tag's manoeuvres can pass for noise
SLOW_NOISE, SLOW_SHARE = 0.3, 0.02  # m, or of the site if that is more: the most that it then is
LEAST_NOISE = 0.01  # m, which ranges are often rounded to
SPIKE = 4  # times the noise
STILL, STILL_SIGMAS = 0.1, 2  # m, and times the noise: how far a still tag's ranges may wander


@dataclass(frozen=True)
class Series:
    """Values (n,) in metres, sorted by channel and then by time. A channel is an anchor, or for
    differences a pair; without differences, `reference` is -1."""

    time: Floats
    anchor: Ints
    reference: Ints
    value: Floats

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Ints | Mask) -> "Series":
        return Series(self.time[rows], self.anchor[rows], self.reference[rows], self.value[rows])

    @property
    def channel(self) -> Ints:
        return self.anchor * (MAX_ANCHORS + 1) + self.reference

    @property
    def gap(self) -> Floats:
        """Seconds (n,) until the channel's next value; infinite after its last."""
        return np.append(np.where(np.diff(self.channel), np.inf, np.diff(self.time)), np.inf)

    def fresh(self) -> "Series":
        """Without the stale values, which repeat the one before."""
        return self[np.diff(self.value, prepend=np.inf) != 0]

    def noise(self) -> float:
        """Metres: how far values lie from the line between their neighbours, as a standard
        deviation. In a slow log, that includes the tag's manoeuvres. NaN if none has neighbours."""
        fresh = self.fresh()
        gap, value = fresh.gap, fresh.value
        span = gap[:-2] + gap[1:-1]
        first = np.flatnonzero((span > 0) & (span < np.inf))
        share = gap[first] / span[first]
        line = value[first] + share * (value[first + 2] - value[first])
        return robust.sigma((value[first + 1] - line) / np.sqrt(1 + share**2 + (1 - share) ** 2))

    def travel(self) -> float:
        """Metres: how far a value usually is from its channel's median."""
        _, first, count = np.unique(self.channel, return_index=True, return_counts=True)
        median = self.value[np.lexsort((self.value, self.channel))][first + count // 2]
        return float(np.median(np.abs(self.value - np.repeat(median, count))))

    def without_spikes(self, limit: float) -> "Series":
        """Without values that are over `limit` metres from the median of those around them."""
        half, channel = SPIKE_WINDOW // 2, self.channel
        median = np.sort(sliding_window_view(self.value, SPIKE_WINDOW))[:, half]
        spike = np.abs(self.value[half:-half] - median) > limit
        return self[~np.pad(spike & (channel[: -2 * half] == channel[2 * half :]), half)]

    def hop_between_tags(self) -> float | None:
        """The usual hop in metres, if most channels hop between two curves, as when two tags are
        mixed. A hop lands on a value seen just before. A spike does so only on its way back."""
        fresh = self.fresh()
        channel = fresh.channel
        whole = channel[MEMORY:] == channel[:-MEMORY]
        member = np.unique(channel[MEMORY:][whole], return_inverse=True)[1]
        size = np.bincount(member)
        if (size >= FEWEST_VALUES).sum() < 2:
            return None
        windows = sliding_window_view(fresh.value, MEMORY + 1)[whole]
        steps = windows[:, -1:] - windows[:, :-1]
        nearest, step = np.abs(steps).min(axis=1), steps[:, -1]
        hop = np.abs(step) > max(LEAST_HOP, HOP_GRAINS * np.median(nearest))
        hop &= nearest < HOP_MISS * np.abs(step)
        up, down = (np.bincount(member, hop & way) / size for way in (step > 0, step < 0))
        if np.median(np.minimum(up, down)[size >= FEWEST_VALUES]) < HOPPING:
            return None
        return float(np.median(np.abs(step[hop])))


def to_series(log: Log, settings: Settings) -> Series:
    """Stretches from all over the log. Arrival times become differences within their round."""
    log = sample(log, STRETCHES * max(STRETCH, STRETCH_ROUNDS * len(log.survey)), STRETCHES)
    reference = np.full(len(log), -1) if log.reference is None else log.reference.astype(int)
    series = Series(log.time, log.anchor.astype(int), reference, calibrated(log, settings))
    series = series[np.isfinite(series.value)]
    if log.kind == "arrival":
        series = series[np.lexsort((series.anchor, series.time))]
        time, anchor = series.time, series.anchor
        series = Series(time[1:], anchor[1:], anchor[:-1], np.diff(series.value))
        series = series[(np.diff(time) == 0) & (np.diff(anchor) != 0)]
    return series[np.argsort(series.channel, kind="stable")]


@dataclass(frozen=True)
class Snapshots:
    """Tables of shape (snapshots, slots). Slots that are not `used` are padding."""

    anchor: Ints
    reference: Ints | None
    value: Floats  # m
    used: Mask
    noise: float  # m, between neighbouring values
    free: int  # the tag's unknown coordinates, which come first
    moving: bool

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: Ints | Mask) -> "Snapshots":
        return replace(
            self,
            anchor=self.anchor[rows],
            reference=None if self.reference is None else self.reference[rows],
            value=self.value[rows],
            used=self.used[rows],
        )

    @property
    def spare(self) -> float:
        """How many more values than unknowns a snapshot has, on average."""
        return float(self.used.sum() / len(self) - self.free)

    def can_test(self, unknowns: int) -> bool:
        """Whether so many more unknowns could fail to fit. A still tag shows only one snapshot."""
        return self.moving or self.spare > unknowns + 0.5

    def sign(self, anchor: int) -> Floats:
        """How the distance to one anchor enters each value: 1, 0 or -1."""
        added = (self.anchor == anchor).astype(float)
        taken = 0 if self.reference is None else self.reference == anchor
        sign: Floats = self.used * (added - taken)
        return sign


def take_snapshots(series: Series, anchors: Floats, free: int) -> Snapshots | None:
    """Snapshots that have a value to spare, spread over the log; None if there are too few."""
    if len(series) < FEWEST:
        return None
    gaps = series.gap[(series.gap > 0) & (series.gap < np.inf)]
    noise, usual = float(np.fmax(series.noise(), LEAST_NOISE)), np.median(gaps) if len(gaps) else 0
    most = max(MOST, PER_ANCHOR * len(np.unique(series.anchor)))
    stamps = np.unique(series.time)
    rng = np.random.default_rng(0)  # even steps could fall in time with the radio's schedule
    times = np.sort(rng.permutation(stamps)[: CANDIDATES * most])
    if usual <= SLOW:
        series = series.without_spikes(SPIKE * noise)
    row, source, value = _interpolate(series, times, LONGEST_GAP * float(usual))

    # A slow round that can be judged alone is better off without values from other times.
    exact = series.time[source] == times[row]
    alone = (np.bincount(row, exact, len(times)) > free) & (usual > SLOW)
    if alone.mean() > 0.5:
        row, source, value = row[exact], source[exact], value[exact]
        noise = min(noise, max(SLOW_SHARE * float(np.ptp(anchors, axis=0).max()), SLOW_NOISE))

    order = np.argsort(row + rng.random(len(row)) / 2)
    count = np.bincount(row, minlength=len(times))
    rows = rng.permutation(np.flatnonzero(count > free))[:most]
    if len(rows) < FEWEST:
        return None
    slots = np.arange(min(count[rows].max(), WIDTH))
    used = slots < count[rows, None]
    table = order[(np.cumsum(count) - count)[rows, None] + slots * used]
    reference = series.reference[source[table]] if series.reference[0] >= 0 else None
    moving = series.travel() > STILL + STILL_SIGMAS * noise
    return Snapshots(
        series.anchor[source[table]], reference, value[table], used, noise, free, moving
    )


def _interpolate(series: Series, times: Floats, longest: float) -> tuple[Ints, Ints, Floats]:
    """Every channel's value at each of `times` that falls on a sample or in a short gap.

    Returns the index of the time, that of the sample at or before it, and the value.
    """
    gap = series.gap
    bridged = gap <= longest
    first = np.searchsorted(times, series.time)
    until = np.where(bridged, np.roll(series.time, -1), np.nextafter(series.time, np.inf))
    count = np.searchsorted(times, until) - first
    source = np.repeat(np.arange(len(series)), count)
    row = np.arange(len(source)) + (first + count - np.cumsum(count))[source]
    rise = (np.roll(series.value, -1) - series.value)[source]
    share = (times[row] - series.time[source]) / gap[source]
    return row, source, series.value[source] + share * rise
