"""A sample of a log, as one time series for each anchor or pair of anchors."""

from dataclasses import dataclass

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
