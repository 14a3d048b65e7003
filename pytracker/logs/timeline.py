"""Mend a log's clock as it is read: stamps that are rounded to the second, and restarts.

Both mends hold readings back until they can tell, so a file and a stream get the same times.
"""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import repeat, takewhile
from operator import not_
from typing import NamedTuple

from pytracker.logs.batch import Batch, Batches, RoundCounter, Source, joined
from pytracker.values.errors import InputError, option, warn

STUCK = 5  # rounds under a log's only stamp that show it to be no clock
MOST_ROUNDS = 2000  # under one stamp, that are waited for
SURE = 10  # measurements of one anchor after a step back that show it to be no stray
SURE_AT_END = 2  # the same, if nothing more will come
RECENT = 256  # readings that a step back is judged against
MOST_HELD = 4096  # readings after a step back, in which an anchor must come SURE times
UNORDERED = 100  # strays, if they are also 1 in so many readings, that show rows to be in no order
PAUSE = 10.0  # s, or rounds if they are longer, that a restart is taken to last


@dataclass
class _Second:
    """The readings under one stamp that have not gone out yet, and the round of each."""

    stamp: float
    opens: bool  # the log begins within this second, or resumes
    counter: RoundCounter = field(default_factory=RoundCounter)
    held: list[Batch] = field(default_factory=list)
    rounds: list[int] = field(default_factory=list)

    @property
    def counts(self) -> Counter[str]:
        return Counter({tag: last + 1 for tag, last in self.counter.current.items()})

    @property
    def repeats(self) -> bool:
        return any(self.counter.current.values())

    def spread(self, usual: Counter[str], closes: bool) -> Batch:
        """A second in which the log begins or ends is only partly filled, at the `usual` pace."""
        batch, counts = joined(self.held), self.counts
        slots = counts | usual if self.opens or closes else counts
        skipped = slots - counts if self.opens and not closes else Counter[str]()
        places = zip(self.rounds, batch.tags or repeat(""), strict=False)
        return batch._replace(
            times=[self.stamp + (n + skipped[tag]) / slots[tag] for n, tag in places]
        )


class _Spreader:
    """Holds each second's readings until the next stamp shows how many rounds it had.

    While no stamp is expected to repeat, a tag's first round under each goes out at once. A second
    in which the log begins is only partly filled, so it waits for the pace of the one after it.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._seconds: list[_Second] = []  # the current one, after any that awaits its pace
        self._pace = Counter[str]()  # each tag's rounds in the second before
        self._expects_repeats = source.whole_seconds
        self._stamps = 0
        self.has_spread = False

    def take(self, run: Batch) -> Batches:
        """Take readings that share a stamp."""
        stamp, seconds = run.times[0], self._seconds
        if not seconds or stamp != seconds[-1].stamp:
            gap = not seconds or not 0 < stamp - seconds[-1].stamp <= 1
            if seconds and (gap or not (seconds[-1].opens and self._expects_repeats)):
                yield from self._release(gap)
            seconds.append(_Second(stamp, opens=gap))
            self._stamps += 1
        second = seconds[-1]
        rounds = second.counter(run)
        if rounds[-1] > MOST_ROUNDS:
            raise _stuck(self._source)
        waits = self._expects_repeats or second.held
        early = 0 if waits else sum(1 for _ in takewhile(not_, rounds))
        if early:
            yield run.select(slice(early))
        if rounds[early:]:
            second.held.append(run.select(slice(early, None)))
            second.rounds += rounds[early:]

    def _release(self, gap: bool) -> Batches:
        last = self._seconds[-1]
        if not self.has_spread and any(second.repeats for second in self._seconds):
            self.has_spread, name = True, self._source.name
            warn(f"{name}: its stamps are whole seconds, so the rounds are spread within each")
        for second in self._seconds:
            if second.held:
                pace = self._pace if second is last else last.counts
                yield second.spread(pace, closes=gap and second is last)
            self._pace = second.counts
        self._expects_repeats = last.repeats
        self._seconds.clear()
        yield None

    def held(self) -> list[Batch]:
        """What waits, with its stamps as they were written."""
        return [part for second in self._seconds for part in second.held]

    def finish(self) -> Batches:
        """What waits at the end of the log."""
        if self._stamps > 1:
            yield from self._release(gap=True)
        elif self._seconds and max(self._seconds[0].counts.values()) > STUCK:
            raise _stuck(self._source)
        else:
            yield joined(self.held())


def spread_rounds(batches: Batches, source: Source) -> Batches:
    """Spread the rounds that share a stamp of whole seconds evenly over their second."""
    spreader = _Spreader(source)
    for batch in batches:
        if batch is None:
            yield None
            continue
        for run in (runs := batch.by_time()):
            if run.times[0] % 1 and not spreader.has_spread:  # the clock is a fine one after all
                yield joined([*spreader.held(), run, *runs])
                yield from batches
                return
            yield from spreader.take(run)
    yield from spreader.finish()


def _stuck(source: Source) -> InputError:
    remedy = f"give the rounds per second with {option('rate')}"
    return InputError(f"{source.name}: its time never changes: {remedy}")


class Restart(NamedTuple):
    """A clock that has started again. What follows is moved to begin after a pause."""

    line: int
    start: int  # among the tag's readings
    before: float  # s, as written
    after: float
    cycle: float  # s between rounds
    shift: float  # s that are added from here on

    def described(self, name: str) -> str:
        times = f"at {self.after:g} s after {self.before:g} s"
        return f"{name}, line {self.line}: time starts again, {times}"

    def warn(self, name: str, more: int = 0) -> None:
        pause, again = PAUSE * max(self.cycle, 1), f" (and {more} more times)" * bool(more)
        warn(f"{self.described(name)}{again}; what follows is moved to begin {pause:g} s later")


class Timeline:
    """One tag's clock. A step back is a restart if SURE rounds follow it and are still behind."""

    def __init__(self) -> None:
        self.restarts: list[Restart] = []
        self._shift, self._count, self._strays = 0.0, 0, 0
        self._times: list[float] = []
        self._anchors: list[int] = []
        self._held = Batch()

    def take(self, batch: Batch, ended: bool = False) -> Iterator[Batch]:
        """The readings whose times are settled."""
        rest, self._held = joined([self._held, batch]), Batch()
        while (at := self._step_back(rest)) is not None:
            yield self._passed(rest.select(slice(at)))
            rest = rest.select(slice(at, None))
            cycle = self._cycle_after_restart(rest, SURE_AT_END if ended else SURE)
            if cycle is None and not ended:
                self._held = rest
                return
            if cycle:
                before, after = self._times[-1], rest.times[0]
                self._shift += before + PAUSE * max(cycle, 1) - after
                self.restarts.append(
                    Restart(rest.lines[0], self._count, before, after, cycle, self._shift)
                )
                self._times, self._anchors = [], []
            else:
                self._strays += 1
                yield self._passed(rest.select(slice(1)))
                rest = rest.select(slice(1, None))
        yield self._passed(rest)

    def _passed(self, batch: Batch) -> Batch:
        self._count += len(batch.lines)
        self._times = [*self._times, *batch.times[-RECENT:]][-RECENT:]
        self._anchors = [*self._anchors, *batch.anchors[-RECENT:]][-RECENT:]
        shift = self._shift
        return batch._replace(times=[time + shift for time in batch.times]) if shift else batch

    def _step_back(self, batch: Batch) -> int | None:
        """The first reading whose time is before that of each of the SURE readings before it."""
        known = self._times[-SURE:]
        times = [*known, *batch.times]
        if times == sorted(times) or self._strays > max(UNORDERED, self._count / UNORDERED):
            return None
        steps = (i for i in range(max(len(known), SURE), len(times)) if times[i] < times[i - 1])
        return next((i - len(known) for i in steps if times[i] < min(times[i - SURE : i])), None)

    def _cycle_after_restart(self, batch: Batch, sure: int) -> float | None:
        """The seconds between rounds if these readings follow a restart, 0 if they do not, and
        None if it takes more of them to tell. Rows that are sorted by anchor are no restart."""
        recent = zip(self._times, self._anchors, strict=True)
        own = [time for time, anchor in recent if anchor == batch.anchors[0]]
        reached = statistics.median(own[-SURE:] or [-math.inf])  # one wild stamp does not move it
        runs: dict[int, list[float]] = defaultdict(list)
        for time, anchor in zip(batch.times[:MOST_HELD], batch.anchors, strict=False):
            run = runs[anchor]
            if len(run) > 1 and time < run[1]:  # it has started yet again
                run.clear()
            if time >= reached or (run and time < run[-1]):
                return 0
            if time not in run:
                run.append(time)
            if len(run) == sure:
                return (time - run[0]) / (sure - 1)
        return None if len(batch.lines) < MOST_HELD else 0
