"""Batches from a device's console: pass over its chatter, count its rounds, and keep time."""

import math
import re
from collections.abc import Callable, Iterator
from itertools import repeat
from operator import attrgetter

from pytracker.logs.batch import BadLineError, Batch, Batches, ByTag, Source, Stated, whole_lines
from pytracker.logs.clock import Clock, guess_time_unit
from pytracker.logs.devices.recognition import JUDGED, Seen, explained
from pytracker.logs.devices.records import Device, Record, strip
from pytracker.logs.options import Options
from pytracker.logs.text.lines import Line, shown
from pytracker.values.errors import InputError, option
from pytracker.values.survey import Survey, name_key

BURST = 200  # lines at once that cannot have come from a live device
MAX_SKIP = 64  # rounds that a counter is believed to have skipped, if it wraps early
MAX_SHAPES = 1000  # kinds of chatter that are remembered
_WORDY = re.compile(r"[ -~\t]*[A-Za-z]{2}[ -~\t]*")


class _Rounds:
    """Numbers the rounds of one tag, from `first`."""

    def __init__(self, device: Device, first: int) -> None:
        self.number = first - 1
        self._wrap = device.counter_wraps_at
        self._counter: int | None = None
        self._heard: set[tuple[str, str]] = set()
        self._lost = 0
        self._whole_lines = self._begun = False

    def lose_line(self) -> None:
        """Allow for a line that could not be read."""
        self._lost += self._whole_lines

    def advance(self, record: Record) -> bool:
        """Take a record, and say whether it begins a round."""
        pairs = zip(record.ranges, record.references or repeat(""), strict=False)
        names = {(name_key(name), other) for (name, _), other in pairs}
        begins = record.begins or not self._begun or bool(names & self._heard)
        if begins:
            step = 1 + self._lost
            if record.counter is not None and self._counter is not None:
                counted = (record.counter - self._counter) % self._wrap
                step = counted if 0 < counted <= max(MAX_SKIP, self._wrap >> 12) else step
            if record.counter is None and self._counter is not None:
                self._counter += step
            self._counter = self._counter if record.counter is None else record.counter
            self.number += step
            self._heard, self._lost, self._begun = set(), 0, True
        self._heard |= names
        self._whole_lines = bool(record.begins and record.ends)
        return begins


def _as_batch(timed: list[tuple[Seen, float]]) -> Batch:
    rows = [
        (seen.line, time, anchor, value, seen.record.tag or "")
        for seen, time in timed
        for anchor, value in seen.record.ranges
    ]
    if not rows:
        return Batch()
    lines, times, anchors, values, tags = zip(*rows, strict=True)
    references = [name for seen, _ in timed for name in seen.record.references]
    places = [point for seen, _ in timed for point in seen.record.places]
    batch = Batch(lines, times, anchors, values, references or None, places=places or None)
    return batch._replace(tags=tags) if any(tags) else batch


class Capture:
    """Reads the lines of a device whose `first` records are in the text's head.

    They are timed by a terminal's stamps or the device's own, else by the rate, else by arrival.
    """

    def __init__(
        self,
        source: Source,
        device: Device,
        first: list[Seen],
        survey: Survey | None,
        options: Options,
    ) -> None:
        self._source, self._device, self._options = source, device, options
        self._tags = ByTag(self._new_rounds)
        self._shapes, self._named = set[str](), False
        self._now, self._started = 0.0, math.nan
        source.kind, source.stated, source.batches = device.kind, device.stated, self._batches()
        if options.pattern is None:
            source.unused["range_unit"] = "has a device's records, whose unit is known"
        elif options.range_unit:
            source.stated = Stated(options.range_unit)
        source.unused["anchor_unit"] = "" if survey else "gives its anchors in metres"
        self._stamp, self._clock = self._choose_clock(first, survey)
        text = source.text
        start = next((seen.line for seen in first if seen.record.ranges), len(text.head))
        trickling = source.live and len(text.head) - start < BURST
        self._has_arrivals = text.arrivals.recorded or text.arrivals.direct or trickling

    def _choose_clock(
        self, first: list[Seen], survey: Survey | None
    ) -> tuple[Callable[[Seen], str | None] | None, Clock]:
        """A terminal's stamps in whole seconds give way to the device's own."""
        source, options = self._source, self._options
        outer = [seen.stamp for seen in first if seen.stamp]
        own = [seen.record.stamp for seen in first if seen.record.stamp]
        has_outer, coarse = 10 * len(outer) > len(first), not any("." in stamp for stamp in outer)
        runs = 2 * len(own) > len(first) and (len(set(own)) > 1 or len(own) < 20)
        by_own = runs and (coarse or not has_outer or self._device.timed)
        unit = "s"
        if by_own or has_outer:
            source.unused["rate"] = "has time stamps"
        if not (by_own and options.pattern):
            source.unused["time_unit"] = "has no stamps whose unit is open"
        if by_own and not any(":" in stamp for stamp in own):
            given = (options.pattern and options.time_unit) or self._device.time_unit
            sample = _as_batch([(seen, float(seen.record.stamp or "nan")) for seen in first])
            unit = given or guess_time_unit(sample.busiest_tag(), source, survey, options)
        whole = not any("." in stamp for stamp in own) if by_own else has_outer and coarse
        source.whole_seconds = whole and unit in ("s", "hhmmss")
        stamp = attrgetter("record.stamp" if by_own else "stamp") if by_own or has_outer else None
        return stamp, Clock(float, unit)

    def _new_rounds(self) -> _Rounds:
        """A tag that joins late starts in the others' round."""
        counted = self._options.rate and self._options.tag is None
        others = (rounds.number for rounds in self._tags.values() if counted)
        return _Rounds(self._device, max(others, default=0))

    def _batches(self) -> Batches:
        source, heard = self._source, False
        sample = [line for _, line in source.text.head[:JUDGED]]
        blocks = source.text.blocks()
        for block in whole_lines(source, blocks) if self._options.pattern else blocks:
            timed = [pair for seen in self._records(block) if (pair := self._timed(seen))]
            batch = _as_batch(timed)
            if batch.lines and not (self._stamp or self._options.rate or self._has_arrivals):
                remedy = f"give its rounds per second with {option('rate')}"
                raise InputError(f"{source.name}: this log has no time stamps: {remedy}")
            heard |= bool(batch.lines)
            yield batch
            if not block or (timed and timed[-1][0].record.ends and not self._stamp):
                yield None
        if not heard:
            source.damage.refuse_if_unreadable()
            raise InputError(
                f"{source.name}: has no measurements: {explained(sample, self._options)}"
            )

    def _records(self, block: list[Line]) -> Iterator[Seen]:
        """The sound records. Other lines are counted as chatter or as damage."""
        device, damage = self._device, self._source.damage
        for number, whole in block:
            stamp, bare = strip(whole)
            line = whole if device.timed else bare
            try:
                if device.aside and device.aside.search(line):
                    damage.other += 1
                elif device.mark.search(line):
                    record = device.parse(line)
                    was_named, self._named = self._named, record.named
                    if was_named and not record.named:
                        raise BadLineError("the record is cut before its anchors' names")
                    damage.good += 1
                    yield Seen(number, stamp, record)
                elif line and (self._options.pattern or self._is_chatter(whole, line)):
                    damage.other += 1
                elif line:
                    damage.skip(number, f"{shown(line)} is not a record")
            except BadLineError as cause:
                if self._options.pattern:  # which describes only some of the device's lines
                    damage.other += 1
                    continue
                damage.skip(number, cause)
                if len(self._tags) == 1:
                    next(iter(self._tags.values())).lose_line()

    def _is_chatter(self, whole: str, line: str) -> bool:
        """Chatter is words, and either comes before the first record or repeats."""
        shape = re.sub(r"[\d.,-]+|\b[0-9A-F]{4}\b", "", line[:200])
        wordy, repeats = _WORDY.fullmatch(whole[:200]), shape in self._shapes
        if len(self._shapes) < MAX_SHAPES:
            self._shapes.add(shape)
        early = (wordy or self._source.arriving) and not self._source.damage.good
        return bool((wordy and repeats) or early)

    def _timed(self, seen: Seen) -> tuple[Seen, float] | None:
        rounds = self._tags.of(seen.record.tag or "")
        moves_on = rounds.advance(seen.record) or self._device.staggered
        if self._stamp:
            try:
                if self._stamp(seen) or moves_on:  # a record of several lines may have one stamp
                    self._now = self._clock(self._stamp(seen) or "none:")
            except BadLineError:
                self._source.damage.good -= 1
                self._source.damage.skip(seen.line, "has no time stamp")
                return None
        elif self._options.rate:
            self._now = rounds.number / self._options.rate
        elif moves_on:
            arrived = self._source.text.arrivals.of(seen.line)
            self._started = arrived if math.isnan(self._started) else self._started
            self._now = round(max(arrived - self._started, self._now + 1e-6), 6)
        return seen, self._now
