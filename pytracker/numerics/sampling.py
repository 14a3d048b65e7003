"""As much of a long log as is worth the time."""

import numpy as np

from pytracker.values.checks import Floats, Mask
from pytracker.values.geometry import usable
from pytracker.values.log import Log

PROBES = 100_000  # measurements that show where each anchor is heard, however long the log
BLOCKS = 500  # of those: each is long enough for noise to average away
WALKED = 0.5  # m from block to block; more counts the same, so that a wild value draws no crowd


def _motion(log: Log, heard: Mask) -> Floats:
    """For each measurement, the square of how far its anchor's mean moves to the next block."""
    blocks = np.arange(len(log)) * BLOCKS // len(log)
    cell = log.anchor.astype(int) * (BLOCKS + 1) + blocks
    count = np.bincount(cell, heard, cell.max() + 2)
    mean = np.bincount(cell, np.where(heard, log.value, 0), len(count)) / np.maximum(count, 1)
    moved = np.minimum(np.abs(np.diff(mean)), WALKED) * (count[1:] > 0)
    squares: Floats = moved[cell] ** 2
    return squares


def sample(log: Log, most: int, stretches: int) -> Log:
    """The log or, if it has over `most` measurements, unbroken stretches with no more in all.

    Half of the say in where they lie goes to the anchors, equally, so that one that is seldom heard
    is not missed. The other half goes to motion, so that a long rest does not hide a short walk.
    """
    if len(log) <= most:
        return log
    # At random, because even steps could fall in time with the radio's schedule.
    rows = np.unique(np.random.default_rng(0).integers(len(log), size=PROBES))
    probes = log.select(rows)
    heard = usable(probes)
    counts = np.bincount(probes.anchor, heard)
    says = heard / np.maximum(counts, 1)[probes.anchor], heard * _motion(probes, heard)
    share = np.cumsum(sum(say / (say.sum() or 1) for say in says))
    middles = rows[np.searchsorted(share, share[-1] * (np.arange(stretches) + 0.5) / stretches)]
    length = most // stretches
    firsts = np.clip(middles - length // 2, 0, len(log) - length)
    return log.select(np.unique(firsts[:, None] + np.arange(length)))
