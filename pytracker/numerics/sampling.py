"""As much of a long log as is worth the time."""

import numpy as np

from pytracker.values.geometry import usable
from pytracker.values.log import Log

PROBES = 100_000  # measurements that show where each anchor is heard, however long the log


def sample(log: Log, most: int, stretches: int) -> Log:
    """The log or, if it has over `most` measurements, unbroken stretches with no more in all.

    Every anchor has the same say in where they lie. So one that is seldom heard is not missed, and
    none is spent where the radio gave nothing usable.
    """
    if len(log) <= most:
        return log
    # At random, because even steps could fall in time with the radio's schedule.
    rows = np.unique(np.random.default_rng(0).integers(len(log), size=PROBES))
    probes = log.select(rows)
    heard = usable(probes)
    counts = np.bincount(probes.anchor, heard)
    share = np.cumsum(heard / np.maximum(counts, 1)[probes.anchor])
    middles = rows[np.searchsorted(share, share[-1] * (np.arange(stretches) + 0.5) / stretches)]
    length = most // stretches
    firsts = np.clip(middles - length // 2, 0, len(log) - length)
    return log.select(np.unique(firsts[:, None] + np.arange(length)))
