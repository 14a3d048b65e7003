"""The one way from a reader's batches to measurements: tags, anchors, units and time.

A file joins what comes out into logs, and a stream groups it into rounds.
"""

import contextlib
import math
from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np

from pytracker.logs.anchors import Anchors, is_garbled
from pytracker.logs.batch import MAX_TAGS, Batch, Batches, ByTag, Source, joined
from pytracker.logs.options import Options
from pytracker.logs.timeline import Timeline, spread_rounds
from pytracker.logs.units import Sample, allowed_units, settle_units
from pytracker.values.errors import InputError, listed, warn, warn_unused
from pytracker.values.geometry import Units
from pytracker.values.survey import Survey

JUDGED, JUDGED_LIVE = 4000, 96  # readings from which the unit is settled, in a file and a stream
TINY = 0.01  # of the site: a stream whose values are all smaller may be of times, or in km


class Resolver:
    """Resolves one source, or several in turn that make one log."""

    def __init__(self, survey: Survey | None, options: Options) -> None:
        self.anchors, self._options = Anchors(survey), options
        self.tags = ByTag[int](int)  # lines of each, wanted or not
        self.heard = 0  # readings of the wanted tags, even of unknown anchors
        self.units, self.units_checked = Units(), False  # of the latest source
        self.timelines = ByTag(Timeline)  # likewise
        self._believed: set[str] = set()
        self._most = 0  # lines of the busiest tag
        self._doubted = ByTag[list[Batch]](list)

    def resolve(self, source: Source) -> Iterator[dict[str, Batch] | None]:
        """Each tag's measurements as they are settled, and None at each pause."""
        for name, cause in source.unused.items():
            if cause and getattr(self._options, name):
                warn_unused(name, f"{source.name} {cause}")
        tagged = (batch and self._of_sure_tags(batch, source) for batch in source.batches)
        numbered = (batch and self.anchors.number(batch, source) for batch in tagged)
        timelines = self.timelines = ByTag(Timeline)
        for batch in spread_rounds(self._in_metres(numbered, source), source):
            yield batch and {
                tag: self._timed(own, timelines.of(tag), source)
                for tag, own in batch.by_tag().items()
            }
        yield {tag: joined(list(one.take(Batch(), ended=True))) for tag, one in timelines.items()}
        source.damage.refuse_if_unreadable()

    @staticmethod
    def _timed(batch: Batch, timeline: Timeline, source: Source) -> Batch:
        known = len(timeline.restarts)
        batch = joined(list(timeline.take(batch)))
        for restart in timeline.restarts[known:] if source.arriving else ():
            restart.warn(source.name)
        return batch

    def report(self, source: Source) -> None:
        """Warn of what was skipped in a source that has ended."""
        self.anchors.report(source)
        source.damage.report()
        if count := sum(len(batch.lines) for held in self._doubted.values() for batch in held):
            tags = listed(list(self._doubted))
            warn(f"{source.name}: skipped {count} measurements whose tag seems garbled ({tags})")
        self._doubted.clear()

    def check_chosen_tag(self, name: str) -> None:
        """Refuse a log that lacks the tag that was asked for."""
        if (tag := self._options.tag) is not None and tag not in self.tags:
            others = f", only {listed(sorted(self.tags))}" if self.tags else ""
            raise InputError(f"{name}: has no tag {tag!r}{others}")

    def _of_sure_tags(self, batch: Batch, source: Source) -> Batch:
        """A damaged line can name any tag, so one that is seldom named waits for more lines."""
        if batch.tags:
            if "" in batch.tags and len(named := {*self._believed, *batch.tags} - {""}) == 1:
                batch = batch._replace(tags=[*named] * len(batch.tags))
            assert batch.tags
            lines = Counter(tag for _, tag in set(zip(batch.lines, batch.tags, strict=True)))
            for tag, count in lines.items():
                self.tags[tag] = self.tags.of(tag) + count
                self._most = max(self._most, self.tags[tag])
            if len(self.tags) > MAX_TAGS and not source.live:
                raise InputError(f"{source.name}: a log can have at most {MAX_TAGS} tags")
            if (chosen := self._options.tag) is not None:
                batch = batch.select([i for i, tag in enumerate(batch.tags) if tag == chosen])
            elif new := lines.keys() - self._believed:
                batch = self._admit(batch, new)
        self.heard += len(batch.lines)
        return batch

    def _admit(self, batch: Batch, new: set[str]) -> Batch:
        assert batch.tags
        doubted = {tag for tag in new if is_garbled(self.tags[tag], self._most)}
        self._believed = (self._believed | new - doubted) & self.tags.keys()
        for tag, own in batch.by_tag().items() if doubted else ():
            if tag in doubted:
                self._doubted.of(tag).append(own)
        earlier = [part for tag in sorted(new - doubted) for part in self._doubted.pop(tag, ())]
        kept = [i for i, tag in enumerate(batch.tags) if tag not in doubted]
        return joined([*earlier, batch.select(kept)])

    def _in_metres(self, batches: Batches, source: Source) -> Batches:
        """Until the unit is settled, readings wait, unless a stream's look right as they are."""
        if source.kind == "arrival":
            self.units_checked = True
            yield from batches
            return
        allowed = allowed_units(source.stated, self._options)
        self.units = allowed[0]
        sample, held, count = list[Batch](), list[Batch | None](), 0
        for batch in batches:
            if batch and batch.lines:
                sample.append(batch)
                count += len(batch.lines)
            if held or not source.live or (batch and not self._looks_right(batch, allowed, source)):
                held.append(batch)
            else:
                yield batch and self._converted(batch)
            if count >= (JUDGED_LIVE if source.live else JUDGED):
                break
        if count:
            self._settle(joined(sample), allowed, source)
        for batch in chain(held, batches):
            yield batch and self._converted(batch)

    def _looks_right(self, batch: Batch, allowed: list[Units], source: Source) -> bool:
        if len(allowed) == 1 or not batch.lines:
            return True
        extent = math.hypot(*np.ptp(self.anchors.current(source.name).positions, axis=0))
        largest = max((abs(value) for value in batch.values if abs(value) > 0), default=extent)
        fits = TINY * extent < largest <= extent
        return fits and not any(units.is_time for units in allowed)

    def _settle(self, batch: Batch, allowed: list[Units], source: Source) -> None:
        sample = None
        with contextlib.suppress(InputError):  # a carried survey may yet be completed
            survey = self.anchors.current(source.name)
            sample = Sample(self.anchors.indexed(batch), survey)
        self.units, self.units_checked = settle_units(source.name, sample, allowed), bool(sample)
        if self._options.signal_speed and not self.units.is_time:
            warn_unused("signal_speed", f"{source.name} holds distances, not travel times")

    def _converted(self, batch: Batch) -> Batch:
        if (per_metre := self.units.per_metre) == 1:
            return batch
        return batch._replace(values=[value / per_metre for value in batch.values])
