"""What every reader of a log gives: batches of readings, and a tally of unreadable lines."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby, repeat
from typing import Any, NamedTuple, TypeVar

from pytracker.logs.text.lines import Line, Text
from pytracker.values.errors import InputError, warn
from pytracker.values.log import Kind

MAX_TAGS = 4096
SHOWN = 5  # numbers of bad lines in a message
HOPELESS = 1000  # bad lines, with hardly a good one, after which the rest is not worth reading
COMPARED = 40  # lines that show how the last one should have ended
_LAST_DECIMALS = re.compile(r"\d(?:[.,](\d*))?$")
Point = tuple[float, ...]
State = TypeVar("State")


class Batch(NamedTuple):
    """Readings as columns. A column that the log lacks is None."""

    lines: Sequence[int] = ()
    times: Sequence[float] = ()  # s
    anchors: Sequence[Any] = ()  # names from a reader; numbers from the resolver
    values: Sequence[float] = ()  # as written from a reader; metres from the resolver
    references: Sequence[Any] | None = None
    weights: Sequence[float] | None = None
    tags: Sequence[str] | None = None
    places: Sequence[Point] | None = None  # where the log says that each anchor is

    def select(self, rows: Sequence[int] | slice) -> Batch:
        """Some of the readings."""
        if isinstance(rows, slice):
            return Batch._make([column and column[rows] for column in self])
        return Batch._make([column and [column[i] for i in rows] for column in self])

    def channels(self) -> list[tuple[Any, Any]]:
        """Each reading's anchor and reference."""
        return list(zip(self.anchors, self.references or self.anchors, strict=True))

    def by_tag(self) -> dict[str, Batch]:
        """The readings of each tag. The key is "" if the log names none."""
        if not self.tags or len(set(self.tags)) == 1:
            return {self.tags[0] if self.tags else "": self} if self.lines else {}
        rows = defaultdict(list)
        for i, tag in enumerate(self.tags):
            rows[tag].append(i)
        return {tag: self.select(own) for tag, own in rows.items()}

    def busiest_tag(self) -> Batch:
        """The readings of the tag that has most."""
        return max(self.by_tag().values(), key=lambda own: len(own.lines), default=self)

    def by_time(self) -> Iterator[Batch]:
        """The runs of readings that share a time."""
        start = 0
        for _, run in groupby(self.times):
            end = start + len(list(run))
            yield self if end - start == len(self.times) else self.select(slice(start, end))
            start = end


# None is a pause, which ends the round in hand. A batch is true even if it is empty, so
# `batch and f(batch)` passes only the pauses on untouched.
Batches = Iterator[Batch | None]


def joined(batches: Sequence[Batch]) -> Batch:
    """One batch of several from the same log."""
    parts = [batch for batch in batches if batch.lines] or [Batch()]
    if len(parts) == 1:
        return parts[0]
    columns = zip(*parts, strict=True)
    return Batch._make([column[0] and list(chain.from_iterable(column)) for column in columns])


class ByTag(dict[str, State]):
    """Something for each tag, made when it is first needed. So that a stream can run for ever, the
    tags that have been silent longest are forgotten."""

    def __init__(self, make: Callable[[], State]) -> None:
        super().__init__()
        self._make = make

    def of(self, tag: str) -> State:
        state = self[tag] = self.pop(tag) if tag in self else self._make()
        if len(self) > 2 * MAX_TAGS:  # with room for garbled ones
            del self[next(iter(self))]
        return state


class RoundCounter:
    """Numbers each tag's rounds from 0. A round ends when an anchor, or a pair, comes again."""

    def __init__(self) -> None:
        self.current = ByTag[int](int)
        self._heard = ByTag[set[tuple[Any, Any]]](set)

    def __call__(self, batch: Batch) -> list[int]:
        rounds = []
        for channel, tag in zip(batch.channels(), batch.tags or repeat(""), strict=False):
            heard, number = self._heard.of(tag), self.current.of(tag)
            if channel in heard:
                heard.clear()
                number = self.current[tag] = number + 1
            heard.add(channel)
            rounds.append(number)
        return rounds


class BadLineError(Exception):
    """One line cannot be read. The message is the cause."""


class Damage:
    """The tally of one file's lines. A few bad ones are skipped, and many are refused."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.good = self.bad = self.other = 0
        self._lines: list[int] = []
        self._first = ""

    def skip(self, line: int, cause: object) -> None:
        """Count a line that should have been a record."""
        self.bad += 1
        self._first = self._first or f"line {line}: {cause}"
        if len(self._lines) < SHOWN:
            self._lines.append(line)
        if self.bad > HOPELESS + 10 * self.good:
            self.refuse_if_unreadable()

    def refuse_if_unreadable(self) -> None:
        """Raise if there are more bad lines than good ones."""
        if self.bad > self.good:
            share = f"{self.bad} of {self.bad + self.good} lines cannot be read"
            raise InputError(f"{self.name}, {self._first} ({share})")

    def report(self) -> None:
        """Warn of what was skipped."""
        if self.bad:
            lines = ", ".join(map(str, self._lines)) + (", …" if self.bad > SHOWN else "")
            count = f"{self.bad} unreadable line{'s' * (self.bad > 1)}"
            warn(f"{self.name}: skipped {count} ({lines}); {self._first}")
        if self.other:
            warn(f"{self.name}: skipped {self.other} prompt or status lines")


class Stated(NamedTuple):
    """What a log's titles, its format or the options say of its values."""

    unit: str | None = None
    travel: bool = False  # they are travel times
    two_way: bool = False  # and if so, there and back


@dataclass
class Source:
    """One file or stream: its batches, and what its reader has found out about them."""

    text: Text
    damage: Damage
    live: bool
    batches: Batches = field(default_factory=lambda: iter(()))
    kind: Kind = "range"
    stated: Stated = field(default_factory=Stated)
    whole_seconds: bool = False  # its stamps are written without a fraction
    unused: dict[str, str] = field(default_factory=dict)  # options that can have no effect, and why

    @property
    def name(self) -> str:
        return self.text.name

    @property
    def arriving(self) -> bool:
        """Whether the lines are in the order in which they came, with their times of arrival."""
        return self.live or self.text.arrivals.recorded


def whole_lines(source: Source, blocks: Iterator[list[Line]]) -> Iterator[list[Line]]:
    """The blocks, without an unfinished last line that has fewer decimals than all before it."""
    before: list[Line] = []
    for block in blocks:
        if block and block[0][0] == source.text.unfinished:
            ends = [_LAST_DECIMALS.search(line[-40:]) for _, line in (block[0], *before)]
            own, *others = (len(end[1] or "") if end else -1 for end in ends)
            if len(others) >= COMPARED / 2 and len(set(others)) == 1 and 0 <= own < others[0]:
                source.damage.skip(block[0][0], "is cut short")
                continue
        before = (before + block[-COMPARED:])[-COMPARED:]
        yield block
