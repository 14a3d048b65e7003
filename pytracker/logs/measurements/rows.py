"""Readings from the rows of a table."""

import copy
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import repeat

from pytracker.logs.cells.clock import Clock
from pytracker.logs.cells.table import Table
from pytracker.logs.damage import BadLineError
from pytracker.logs.lines.text import Line
from pytracker.logs.measurements.columns import Columns, Reader
from pytracker.logs.measurements.plan import warn_of_absent_anchors
from pytracker.logs.measurements.trial import settle, time_unit
from pytracker.logs.options import Options
from pytracker.logs.readings import Batch, Reading, Source
from pytracker.values.errors import option, warn
from pytracker.values.survey import Survey

RUN = 512  # lines that are read together; one that holds a bad line is halved until it is found
_LAST_DECIMALS = re.compile(r"\d(?:[.,](\d*))?$")


def _is_cut(last: str, before: list[Line]) -> bool:
    """Whether an unfinished line ends with fewer decimals than every line before it."""
    ends = [_LAST_DECIMALS.search(line[-40:]) for line in (last, *(line for _, line in before))]
    own, *others = (len(end[1] or "") if end else -1 for end in ends)
    return len(others) >= 20 and len(set(others)) == 1 and 0 <= own < others[0]


class Rows:
    """Iterates over a table's readings, and offers them to the source in batches too."""

    def __init__(
        self, table: Table, source: Source, survey: Survey | None, options: Options
    ) -> None:
        self._table, self._source, self._rate = table, source, options.rate
        self._plan = plan = settle(table, survey, options)
        warn_of_absent_anchors(table, plan, survey)
        self._reader = Reader(table, plan)
        self._places = [(table.length(i, options.anchor_unit), i) for i in plan.places]
        self._wide, self._width = len(plan.slots) > 1, 1 + max(plan.used())
        # A row of (id, range) groups ends after as many as were heard.
        optional = [slot for slot in plan.slots[1:] if isinstance(slot[0], int)]
        self._needed = 1 + max(plan.used().difference(*optional))
        if plan.time is not None:
            self._clock = Clock(
                table.number(plan.time, table.titles[plan.time].unit or "s"),
                time_unit(table, plan, survey, options.time_unit),
            )
            if options.rate:
                warn(f"{table.name}: has time stamps, so {option('rate')} is not used")
        self._round = Counter[str]()  # of each tag
        self._heard: dict[str, set[tuple[str, str]]] = defaultdict(set)
        source.by_tag += [self._round, self._heard]
        source.kind, source.batches = plan.kind, filter(None, self._batches())

    def __iter__(self) -> Iterator[Reading | None]:
        """None marks a pause."""
        for batch in self._batches():
            if batch is None:
                yield None
                continue
            others, weights = batch.references or repeat(""), batch.weights or repeat(1.0)
            lines, times, anchors, values, *_ = batch
            readings = zip(lines, times, anchors, values, others, weights, strict=False)
            for reading, tag in zip(readings, batch.tags or repeat(""), strict=False):
                if tag:
                    self._source.wants(tag, 0)  # its lines are counted already
                yield reading

    def _batches(self) -> Iterator[Batch | None]:
        before: list[Line] = []
        for block in self._table.blocks():
            if not block:
                yield None
            elif block[0][0] == self._table.text.unfinished and _is_cut(block[0][1], before):
                self._source.damage.skip(block[0][0], "is cut short")
                continue
            for start in range(0, len(block), RUN):
                yield from self._sound_parts(block[start : start + RUN])
            before = (before + block[-40:])[-40:]

    def _sound_parts(self, lines: list[Line]) -> Iterator[Batch]:
        try:
            yield self._read(lines)
        except BadLineError as cause:
            if len(lines) > 1:
                yield from self._sound_parts(lines[: len(lines) // 2])
                yield from self._sound_parts(lines[len(lines) // 2 :])
            elif not self._table.is_no_row(lines[0][1]):
                self._source.damage.skip(lines[0][0], cause)
                if self._wide and len(self._round) == 1:
                    self._round.update(list(self._round))

    def _read(self, lines: list[Line]) -> Batch:
        """All of the lines, or BadLineError with nothing changed."""
        numbers, rows = self._table.rows(lines, self._needed)
        count, tags = len(rows), []
        if self._needed < self._width:
            rows = [row + [""] * (self._width - len(row)) for row in rows]
        if self._plan.tag is not None:
            tags = [row[self._plan.tag].strip() for row in rows]
            if self._source.tag is not None:
                kept = [i for i, tag in enumerate(tags) if tag == self._source.tag]
                numbers, rows = [numbers[i] for i in kept], [rows[i] for i in kept]
        columns = list(zip(*rows, strict=False))
        batch = Batch((), (), (), ())
        if rows:
            points = [list(map(length, columns[i])) for length, i in self._places]
            if self._plan.time is None:
                batch = self._reader.read(numbers, range(len(rows)), columns)
                batch = batch._replace(times=self._paced(batch, columns))
            else:
                clock = copy.copy(self._clock)
                batch = self._reader.read(numbers, self._stamps(clock, columns), columns)
                self._clock = clock
            for name, *point in zip(batch.anchors, *points, strict=True) if points else ():
                self._source.place(name, tuple(point))
        for tag, uses in Counter(filter(None, tags)).items():
            self._source.wants(tag, uses)
        self._source.damage.good += count
        return batch

    def _stamps(self, clock: Clock, columns: Columns) -> list[float]:
        assert self._plan.time is not None
        times = clock.read_all(columns[self._plan.time])
        if self._plan.nanoseconds is None:
            return times
        parts = Clock(float, "ns")
        try:
            fractions = map(parts, columns[self._plan.nanoseconds])
            return [time + part for time, part in zip(times, fractions, strict=True)]
        except ValueError:
            raise BadLineError("its nanoseconds are not a number") from None

    def _paced(self, batch: Batch, columns: Columns) -> list[float]:
        """Time readings by their tag's round, which ends with a wide row or a repeated anchor."""
        assert self._rate
        rounds = []
        if self._wide:
            tagged = self._plan.tag
            for tag in (
                [""] * len(columns[0]) if tagged is None else map(str.strip, columns[tagged])
            ):
                rounds.append(self._round[tag])
                self._round[tag] += 1
            return [rounds[int(row)] / self._rate for row in batch.times]
        pairs = zip(batch.anchors, batch.references or repeat(""), strict=False)
        for pair, tag in zip(pairs, batch.tags or repeat(""), strict=False):
            if pair in self._heard[tag]:
                self._round[tag] += 1
                self._heard[tag].clear()
            self._heard[tag].add(pair)
            rounds.append(self._round[tag])
        return [number / self._rate for number in rounds]
