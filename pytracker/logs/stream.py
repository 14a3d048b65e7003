"""Read a stream round by round, in constant memory."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from pytracker.logs.anchors import warn_of_unplaced
from pytracker.logs.batch import Batch, Source, joined
from pytracker.logs.options import Options
from pytracker.logs.resolver import Resolver
from pytracker.logs.sources import open_source
from pytracker.logs.text.lines import Text
from pytracker.values.errors import InputError
from pytracker.values.log import MAX_ROUND, Kind, Log
from pytracker.values.survey import Survey


class Round(NamedTuple):
    """One tag's measurements that share a time. The lists are as the columns of a `Log`."""

    tag: str
    time: float  # s, on the log's clock
    wall: float  # s since 1970, when it came
    survey: Survey
    kind: Kind
    anchors: list[int]
    values: list[float]
    references: list[int] | None = None
    weights: list[float] | None = None


def as_log(rounds: Sequence[Round]) -> Log:
    """Rounds in time order, checked and in arrays."""
    last = rounds[-1]
    weighted = any(one.weights for one in rounds)
    weights = (w for one in rounds for w in one.weights or [1.0] * len(one.values))
    return Log(
        last.survey,
        [one.time for one in rounds for _ in one.values],
        [anchor for one in rounds for anchor in one.anchors],
        [value for one in rounds for value in one.values],
        kind=last.kind,
        reference=last.references and [i for one in rounds for i in one.references or ()],
        weight=list(weights) if weighted else None,
    )


def _grouped(resolved: Iterator[dict[str, Batch] | None]) -> Iterator[tuple[str, Batch]]:
    """Each tag's readings of one time, once the time changes or the stream pauses."""
    pending: dict[str, Batch] = {}
    time = None
    for by_tag in chain(resolved, [None]):
        runs = [(tag, run) for tag, batch in (by_tag or {}).items() for run in batch.by_time()]
        for tag, run in sorted(runs, key=lambda pair: pair[1].lines[0]):
            if run.times[0] != time:
                yield from pending.items()
                pending, time = {}, run.times[0]
            pending[tag] = joined([pending[tag], run]) if tag in pending else run
            if len(pending[tag].lines) >= MAX_ROUND:
                yield tag, pending.pop(tag)
        if by_tag is None:
            yield from pending.items()
            pending = {}


class Stream:
    """Iterates over the rounds of all tags, each as soon as it is complete.

    Without a survey, it is taken from the stream, and grows as anchors appear.
    """

    def __init__(self, text: Text, survey: Survey | None, options: Options) -> None:
        self.resolver = Resolver(survey, options)
        self._text, self._survey, self._options = text, survey, options
        self._source: Source | None = None
        self._unplaced = 0

    def __iter__(self) -> Iterator[Round]:
        source = self._source = open_source(self._text, self._survey, self._options, live=True)
        anchors, rounds = self.resolver.anchors, 0
        for tag, numbered in _grouped(self.resolver.resolve(source)):
            survey, batch = anchors.current(source.name), anchors.indexed(numbered)
            self._unplaced += len(numbered.lines) - len(batch.lines)
            if batch.lines:
                rounds += 1
                yield Round(
                    tag,
                    batch.times[0],
                    self._text.arrivals.of(batch.lines[-1]),
                    survey,
                    source.kind,
                    list(batch.anchors),
                    list(batch.values),
                    list(batch.references) if batch.references else None,
                    list(batch.weights) if batch.weights and set(batch.weights) != {1} else None,
                )
        self.resolver.check_chosen_tag(source.name)
        if not rounds:
            self.resolver.report(source)  # which refuses a stream of only unknown anchors
            raise InputError(f"{source.name}: has no measurements")

    def report(self) -> None:
        """Warn of what was skipped."""
        if self._source:
            self.resolver.report(self._source)
            warn_of_unplaced(self._source.name, self._unplaced)
