"""Twin of the host's loop over a log: time stamps, rounds, and the survey's frame."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from pytracker.reference.locator import init
from pytracker.reference.odometer import Odometer
from pytracker.reference.real import Real, quiet
from pytracker.reference.refresh import refresh
from pytracker.reference.state import WRAP
from pytracker.reference.status import estimate
from pytracker.reference.update import Measurement, update
from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.log import MAX_ROUND, Log
from pytracker.values.odometry import Odometry, odometer_settings
from pytracker.values.results import Status, Track, angles
from pytracker.values.settings import Settings
from pytracker.values.setup import c_setup, for_log


def _stamps(times: Floats, tick: float) -> dict[float, int]:
    """The time stamp of each of these times, taken in turn. Tick 0 is the first."""
    with quiet():
        ticks = np.rint((times - times[:1]) * (1 / tick))
        steps = np.diff(ticks, prepend=0).clip(1 - WRAP // 2, WRAP // 2 - 1)
    stamps = np.cumsum(steps.astype(np.int64)) % WRAP
    return dict(zip(times.tolist(), stamps.tolist(), strict=True))


def calls(
    log: Log, tick: float, real: type[Real]
) -> Iterator[tuple[float, int, list[Measurement]]]:
    """The time, time stamp and measurements of each call of `pt_locator_update`."""
    with quiet():
        value = log.value.astype(real)
        weight = np.ones_like(value) if log.weight is None else log.weight.astype(real)
    times, starts = np.unique(log.time, return_index=True)
    reference = np.zeros_like(log.anchor) if log.reference is None else log.reference
    ends = [*starts[1:], len(log)]
    for (time, stamp), start, end in zip(_stamps(times, tick).items(), starts, ends, strict=False):
        for first in range(start, end, MAX_ROUND):
            rows = slice(first, min(first + MAX_ROUND, end))
            columns = value[rows], weight[rows], log.anchor[rows].tolist(), reference[rows].tolist()
            yield time, stamp, list(map(Measurement, *columns))


def driven_calls(
    log: Log, odometry: Odometry, tick: float, real: type[Real]
) -> Iterator[tuple[float, int, list[Measurement], list[tuple[int, Real, Real]]]]:
    """Those calls, each with the arguments of the calls of `pt_odometer_move` that go before it."""
    stamps, done = _stamps(np.r_[log.time[:1], np.union1d(log.time, odometry.time)], tick), 0
    with quiet():
        forward, turn = odometry.forward.astype(real), odometry.turn.astype(real)
    for time, _, batch in calls(log, tick, real):
        due = int(np.searchsorted(odometry.time, time, side="right"))
        moves = [(stamps[odometry.time[i]], forward[i], turn[i]) for i in range(done, due)]
        yield time, stamps[time], batch, moves
        done = due


def track(
    log: Log, settings: Settings, *, dtype: DTypeLike = np.float32, odometry: Odometry | None = None
) -> Track:
    """What `pytracker.track` gives, to the bit, computed in NumPy."""
    real, settings = checks.precision(dtype).type, for_log(settings, log)
    locator, odometer = init(c_setup(log.survey, settings), real), None
    if odometry is not None:
        odometer = Odometer(locator, **odometer_settings(log.survey, settings))
    results, rows, wheels = [], {}, {}
    reports = odometry or Odometry([], [], [])
    for time, stamp, batch, moves in driven_calls(log, reports, settings.tick, real):
        for move in moves:
            assert odometer
            odometer.move(*move)
        results += update(locator, stamp, batch)[1]
        refresh(locator)
        rows[time] = odometer.poll(stamp) if odometer else estimate(locator, stamp)
        if odometer:
            wheels[time] = [*odometer.heading, odometer.use]
    status = np.array([status for status, _ in rows.values()], np.uint8)
    table = np.array([numbers for _, numbers in rows.values()], np.float64).reshape(-1, 8)
    dims = log.survey.dims
    table[:, :dims] += log.survey.origin
    table[status == Status.NO_FIX] = np.nan
    found = Track._from_rows(np.array(list(rows)), table, dims, status, np.array(results, np.uint8))
    if odometer is None:
        return found
    more = np.array(list(wheels.values()), np.float64).reshape(-1, 3)
    return replace(found, heading=angles(more[:, :2]), odometry=more[:, 2].astype(np.uint8))
