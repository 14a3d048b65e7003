"""Play whole logs into outputs, as if they were arriving."""

import contextlib
import heapq
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from pytracker.diagnosis.doubts import NO_DOUBT, Doubt, Doubts
from pytracker.live.following import Follower
from pytracker.live.ports import NAP
from pytracker.live.sinks import Sink
from pytracker.logs.clock import DATED
from pytracker.logs.stream import Round
from pytracker.values.log import Log
from pytracker.values.odometry import Odometry
from pytracker.values.settings import Settings


def _rounds(tag: str, log: Log) -> Iterator[Round]:
    edges = np.flatnonzero(np.diff(log.time, prepend=-np.inf, append=np.inf))
    for start, end in pairwise(edges):
        anchors, values = log.anchor[start:end].tolist(), log.value[start:end].tolist()
        references = None if log.reference is None else log.reference[start:end].tolist()
        weights = None if log.weight is None else log.weight[start:end].tolist()
        stamp = float(log.time[start])
        yield Round(tag, stamp, stamp, log.survey, log.kind, anchors, values, references, weights)


def replay(
    logs: Mapping[str, Log],
    settings_by_tag: Mapping[str, Settings],
    sinks: Sequence[Sink],
    speed: float = 1.0,
    *,
    every: float | None = None,
    dtype: DTypeLike = np.float32,
    odometry: Odometry | None = None,
    doubts: Doubts = (),
) -> None:
    """Track the logs at `speed` times real time, wait for any sink that lingers, and close them.

    At infinite speed nothing waits, and rows keep the log's dates if it has any. Otherwise the log
    is taken to start now. `odometry` goes with one log.
    """

    def check(one: Round) -> Doubt:
        return next((doubt for time, doubt in reversed(doubts) if time <= one.time), NO_DOUBT)

    follower = Follower(
        settings_by_tag.__getitem__,
        sinks,
        every=every,
        speed=speed,
        dtype=dtype,
        odometry=odometry,
        check=check,
    )
    with contextlib.closing(follower):
        first = min((float(log.time[0]) for log in logs.values() if len(log)), default=0.0)
        started, wall = time.monotonic(), time.time()
        for one in heapq.merge(*map(_rounds, logs, logs.values()), key=lambda one: one.time):
            since = (one.time - first) / speed
            if math.isfinite(speed):
                while (now := time.monotonic()) < started + since:
                    follower.tick(now)
                    time.sleep(min(NAP, started + since - now))
                follower.take(one._replace(wall=wall + since), started + since)
                follower.tick(started + since)
            else:
                dated = one if first > DATED else one._replace(wall=wall + one.time - first)
                follower.take(dated, started)
        follower.finish(time.monotonic())
        for sink in sinks:
            sink.linger()
