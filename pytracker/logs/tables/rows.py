"""Batches from the rows of a table."""

import contextlib
import copy
import math
import re

from pytracker.logs.batch import (
    BadLineError,
    Batch,
    Batches,
    ByTag,
    Point,
    RoundCounter,
    Source,
    whole_lines,
)
from pytracker.logs.clock import Clock
from pytracker.logs.options import MARKS, Options
from pytracker.logs.tables.plan import warn_of_absent_anchors
from pytracker.logs.tables.table import Table
from pytracker.logs.tables.trial import Columns, Reader, Trial
from pytracker.logs.text.lines import Line
from pytracker.values.errors import InputError
from pytracker.values.survey import Survey

RUN = 512  # lines that are read together; one that holds a bad line is halved until it is found


class Rows:
    """Settles how a table is read, and gives the source its batches."""

    def __init__(
        self, source: Source, table: Table, survey: Survey | None, options: Options
    ) -> None:
        self._table, self._source, self._rate = table, source, options.rate
        table.decimal = MARKS[options.decimal]
        trial = Trial(table, survey, options)
        self._plan = plan = trial.settle()
        warn_of_absent_anchors(table, plan, survey)
        source.kind, source.stated, source.batches = plan.kind, plan.stated, self._batches()
        self._reader = Reader(table, plan, options)
        self._surveyed, self._axes = survey is not None, []
        with contextlib.suppress(InputError) if survey else contextlib.nullcontext():
            self._axes = [(table.length(i, options.anchor_unit), i) for i in plan.places]
        self._wide, self._width = len(plan.slots) > 1, 1 + max(plan.used())
        # A row of (id, range) groups ends after as many as were heard.
        optional = [slot for slot in plan.slots[1:] if isinstance(slot[0], int)]
        self._needed = 1 + max(plan.used().difference(*optional, plan.places if survey else ()))
        if plan.kind == "arrival":
            source.unused["range_unit"] = "holds arrival times, whose unit is in their title"
        if plan.time is None:
            source.unused["time_unit"] = "has no time stamps"
        else:
            source.unused["rate"] = "has time stamps"
            number = table.number(plan.time, table.titles[plan.time].unit or "s")
            self._clock = Clock(number, unit := trial.time_unit(plan, source))
            cells = set(table.cells(plan.time))  # where 12.0 is the only one, 12.1 may follow
            fine = any(
                re.search(r"[.,]\d*[1-9]\d*$" if len(cells) > 1 else r"\.", c) for c in cells
            )
            source.whole_seconds = unit in ("s", "hhmmss") and not fine and plan.nanoseconds is None
        self._rows, self._rounds = ByTag[int](int), RoundCounter()  # of each tag, for the rate

    def _batches(self) -> Batches:
        for block in whole_lines(self._source, self._table.blocks()):
            if not block:
                yield None
            for start in range(0, len(block), RUN):
                yield from self._sound_parts(block[start : start + RUN])

    def _sound_parts(self, lines: list[Line]) -> Batches:
        try:
            yield self._read(lines)
        except BadLineError as cause:
            if len(lines) > 1:
                yield from self._sound_parts(lines[: len(lines) // 2])
                yield from self._sound_parts(lines[len(lines) // 2 :])
            elif not self._table.is_no_row(lines[0][1]):
                self._source.damage.skip(lines[0][0], cause)
                if len(self._rows) == 1:  # the row keeps its place in time
                    self._rows[next(iter(self._rows))] += 1

    def _read(self, lines: list[Line]) -> Batch:
        """All of the lines, or BadLineError with nothing changed."""
        numbers, rows = self._table.rows(lines, self._needed)
        if not rows:
            return Batch()
        if self._needed < self._width:
            rows = [row + [""] * (self._width - len(row)) for row in rows]
        columns = list(zip(*rows, strict=False))
        places = self._places(columns)
        if self._plan.time is None:
            batch = self._reader.read(numbers, range(len(rows)), columns)
            batch = batch._replace(times=self._paced(batch, columns))
        else:
            clock = copy.copy(self._clock)
            batch = self._reader.read(numbers, self._stamps(clock, columns), columns)
            self._clock = clock
        self._source.damage.good += len(rows)
        return batch._replace(places=places)

    def _places(self, columns: Columns) -> list[Point] | None:
        """Beside a given survey they are only compared, so a bad one costs no measurement."""
        try:
            axes = [list(map(length, columns[i])) for length, i in self._axes]
        except BadLineError:
            if not self._surveyed:
                raise
            axes = [[math.nan] * len(columns[0])]
        return list(zip(*axes, strict=True)) or None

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
        if not self._wide:
            return [number / self._rate for number in self._rounds(batch)]
        tagged, rounds = self._plan.tag, []
        for tag in [""] * len(columns[0]) if tagged is None else map(str.strip, columns[tagged]):
            rounds.append(self._rows.of(tag))
            self._rows[tag] += 1
        return [rounds[int(row)] / self._rate for row in batch.times]
