"""What the anchors read at single instants, so that no model of the motion is needed."""

from dataclasses import dataclass, replace

import numpy as np

from pytracker.diagnosis.series import Series
from pytracker.values.checks import Floats, Ints, Mask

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
