"""Track every tag of a stream, or of logs that are played as one, and give each output its rows."""

import contextlib
import heapq
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from pytracker.diagnosis.doubts import NO_DOUBT, Doubt, Doubts
from pytracker.live.ports import NAP
from pytracker.live.sinks import Row, Sink, Subject
from pytracker.live.tag import Tag
from pytracker.logs.batch import MAX_TAGS
from pytracker.logs.clock import DATED
from pytracker.logs.stream import Round
from pytracker.values.errors import option, warn
from pytracker.values.log import Log
from pytracker.values.odometry import Odometry
from pytracker.values.results import Status
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey

GONE = 600.0  # s of silence after which a tag is forgotten, if another has been heard since
LAG = 0.1  # s that a steady row waits for measurements that are on their way
BEHIND = 1.0  # s: a tag whose stamps lag the stream by more has a clock of its own
LONGEST_GAP = 100_000  # steady rows; a longer leap is a fault of the clock
BATCH = 1000  # rows that may wait for `tick`


class Follower:
    """Call `take` with each round, and `tick` often, whether or not anything comes.

    Sinks get a row for each round or, given `every`, at multiples of that on the stream's clock.
    Those with a `period` get rows at that pace by `now`, which is in seconds of real time. The
    stream's clock runs at `speed` times that. `odometry` is for a recording of one tag. `check` is
    shown each round before it is tracked, and says what is known to be wrong with the set-up.
    """

    def __init__(
        self,
        settings: Callable[[str], Settings],
        sinks: Sequence[Sink],
        *,
        every: float | None = None,
        speed: float = 1.0,
        dtype: DTypeLike = np.float32,
        odometry: Odometry | None = None,
        check: Callable[[Round], Doubt] = lambda _: NO_DOUBT,
    ) -> None:
        self._settings, self._every, self._speed, self._dtype = settings, every, speed, dtype
        self._sinks, self._odometry = sinks, odometry
        self._plain = [sink for sink in sinks if not sink.period]
        self._paced = [(sink, sink.period) for sink in sinks if sink.period]
        self._due = [-math.inf] * len(self._paced)
        self._check, self._doubt = check, NO_DOUBT
        self._notices: dict[Subject, str] = {}
        self._tags: dict[str, Tag] = {}  # the one that has been silent longest is first
        self._rows: list[Row] = []
        self._survey: Survey | None = None
        self._time = self._wall = self._now = 0.0  # the last round, on each of the three clocks
        self._reached = -math.inf  # on the stream's clock
        self._step: int | None = None  # the next steady row is at this multiple of `every`
        self._crowded = False

    def take(self, one: Round, now: float) -> None:
        """Track a round."""
        tag = self._tags.get(one.tag)
        shift = self._shift(one.time, tag.shift if tag else 0.0, now)
        if self._survey is None:
            self._time, self._wall = one.time, one.wall
        self._advance(one.time - shift)
        if grown := one.survey is not self._survey:
            self._flush()
        self._doubt = self._check(one)
        self.notice("survey", self._doubt.text)
        tag = self._tags.pop(one.tag, None)
        if tag is None or tag.survey is not one.survey:  # it starts again if the survey grows
            tag = Tag(one, self._settings(one.tag), self._dtype, self._odometry)
        self._tags[one.tag], self._survey = tag, one.survey
        self._time, self._wall, self._now = one.time - shift, one.wall, now
        repeated, tag.shift, tag.heard = one.time == tag.time, shift, now
        estimate, results = tag.take(one)
        if grown or (tag.needs_height and not self._notices.get("height")):
            self.notice("height", _height_hint() if tag.needs_height else "")
        if not (self._every or repeated):
            self._rows.append(tag.row(one.tag, one.time, one.wall, self._doubt.shift, estimate))
        for sink in self._sinks:
            sink.heard(one, results)
        self._forget(self._time)
        if len(self._rows) >= BATCH:
            self._flush()

    def notice(self, subject: Subject, text: str) -> None:
        """Tell the sinks what the user should know, if that has changed."""
        if self._notices.get(subject, "") != text:
            self._notices[subject] = text
            for sink in self._sinks:
                sink.notice(subject, text)

    def tick(self, now: float) -> None:
        """Write the rows that wait, and those that have fallen due."""
        if self._survey is None:
            return
        if math.isfinite(self._speed):
            self._advance(self._time + (now - self._now - LAG) * self._speed)
        self._flush()
        for i, (sink, period) in enumerate(self._paced):
            if now >= self._due[i]:
                self._due[i] = (self._due[i] if now < self._due[i] + period else now) + period
                sink.write(self._survey, self._present(now))

    def finish(self, now: float) -> None:
        """Write what is left. Those that show the present are told that every tag is lost."""
        if self._survey is None:
            return
        self._advance(self._time + 1e-6)
        self._flush()
        for sink, _ in self._paced:
            sink.write(self._survey, [_lost(row) for row in self._present(now)])

    def learnt(self) -> dict[str, dict[str, float]]:
        """The calibration of each tag that learns one."""
        return {name: tag.learnt for name, tag in sorted(self._tags.items()) if tag.learnt}

    def close(self) -> None:
        """Close every sink, even if one fails."""
        with contextlib.ExitStack() as stack:
            for sink in self._sinks:
                stack.callback(sink.close)

    def _shift(self, time: float, shift: float, now: float) -> float:
        """The stream's clock never goes back, though a device's may stall or start again."""
        if time - shift < self._reached - BEHIND:
            return time - self._reached
        expected = self._time + (now - self._now) * self._speed if shift else math.inf
        return min(0.0, time - expected) if time - shift > expected else shift  # it catches up

    def _advance(self, until: float) -> None:
        """Make the steady rows from before a time."""
        self._reached = max(self._reached, until)
        if not self._every:
            return
        end = math.ceil(until / self._every)
        end -= round((end - 1) * self._every, 9) >= until
        end += round(end * self._every, 9) < until
        start = end if self._step is None else self._step
        self._step = max(start, end)
        for step in range(start, min(end, start + LONGEST_GAP)):
            time = round(step * self._every, 9)
            self._forget(time)
            wall = self._wall + (time - self._time) / self._pace
            for name, tag in sorted(self._tags.items()):
                tag.drive(time + tag.shift)
                row = tag.row(name, time + tag.shift, wall, self._doubt.shift)
                self._rows.append(row._replace(time=time))
            if len(self._rows) >= BATCH:
                self._flush()

    @property
    def _pace(self) -> float:
        return self._speed if math.isfinite(self._speed) else 1.0

    def _present(self, now: float) -> list[Row]:
        rows, wall = [], self._wall + now - self._now
        for name, tag in sorted(self._tags.items()):
            time = tag.time + (now - tag.heard) * self._pace
            tag.drive(self._reached + tag.shift)  # no further: steady rows are still to be made
            row = tag.row(name, time, wall, self._doubt.shift)
            rows.append(row._replace(learnt=tag.learnt, measured=tag.measured))
        return rows

    def _forget(self, time: float) -> None:
        while len(self._tags) > 1:
            name, tag = next(iter(self._tags.items()))
            if time + tag.shift - tag.time <= max(GONE, 2 * tag.lost_after):
                if len(self._tags) <= MAX_TAGS:
                    return
                if not self._crowded:
                    warn(f"over {MAX_TAGS} tags at once: those silent longest are forgotten")
                self._crowded = True
            del self._tags[name]

    def _flush(self) -> None:
        rows, self._rows = self._rows, []
        if rows and self._survey:
            for sink in self._plain:
                sink.write(self._survey, rows)


def _height_hint() -> str:
    return (
        "the anchors are level, so the tag could be above or below them. Its x and y hold either "
        f"way; give {option('height')} or {option('side')} to settle z"
    )


def _lost(row: Row) -> Row:
    if row.estimate.status == Status.NO_FIX:
        return row
    still = np.zeros_like(row.estimate.velocity)
    lost = row.estimate._replace(status=Status.LOST, radius=math.inf, velocity=still)
    return row._replace(estimate=lost, level_radius=None)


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
