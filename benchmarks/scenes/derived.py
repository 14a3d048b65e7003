"""TDOA logs made from a recording of ranges, so that they carry its real errors."""

from typing import Any

import numpy as np

from pytracker import Log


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


DERIVED = {"TDOA": against_first, "TDOA with outliers": wild_ring}
