"""Match a log's names with the anchors of a survey: a given one, or one that the log carries."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from pytracker.logs.batch import Batch, Point, Source
from pytracker.values.errors import InputError, listed, option, warn
from pytracker.values.survey import MAX_ANCHORS, Survey, name_key

MAX_NAMES = 16 * MAX_ANCHORS  # garbled ones included
GARBLED = {1: 4, 2: 20}  # a name on 1 line is a garbled one if another has 4 lines, and so on
MOST_NAMED = 16  # unknown anchors of a stream that get a warning each
MOST_PLACES = 16  # that are told apart for one anchor
MOVED = 0.25  # m by which the log's place for an anchor may wander, beside a given survey
STEADY, STRAYS = 0.9, 5  # an anchor moves if under this share agree, and over so many do not
SAME_SHAPE = 0.2  # share by which the log's places may miss the survey's distances


def is_garbled(lines: int, most: int) -> bool:
    """Whether a name on so few lines is the work of line noise, if another name has `most`."""
    return most >= GARBLED.get(lines, math.inf)


def warn_of_unplaced(name: str, count: int) -> None:
    """Say how many measurements were of anchors that a carried survey did not have."""
    if count:
        warn(f"{name}: skipped {count} measurements of anchors that it had hardly named or placed")


def _moves(seen: Counter[Point]) -> bool:
    ((point, votes),), total = seen.most_common(1), seen.total()
    return not point or (votes <= STEADY * total - 1 and (total - votes > STRAYS or votes == 1))


class Anchors:
    """Numbers the names in batches, and drops the readings of anchors that a given survey lacks.

    Without one, the numbers count the names as they come. `current` then makes the survey, and
    `order` turns those numbers into its indices.
    """

    def __init__(self, survey: Survey | None) -> None:
        self.carried, self._survey = survey is None, survey
        self.order: list[int] = []  # -1 for a name that has no sure place
        self.skipped = self.kept = 0
        self._numbers: dict[str, int] = {}  # by spelling
        self._spellings: dict[str, str] = {}  # the first, by `name_key`
        self._places: dict[int, Counter[Point]] = defaultdict(Counter)
        self._sure: dict[int, Point] = {}
        self._strangers: Counter[str] = Counter()
        self._first_line, self._named, self._said_moved = 0, 0, False

    def number(self, batch: Batch, source: Source) -> Batch:
        """The batch with numbers in place of names."""
        try:
            anchors = list(map(self._numbers.__getitem__, batch.anchors))
            references = batch.references and [self._numbers[name] for name in batch.references]
        except KeyError:
            known = self._known(batch, source)
            return self.number(known, source) if known.lines else known
        self.kept += len(anchors)
        if batch.places:
            self._note_places(anchors, batch.places, source)
        return batch._replace(anchors=anchors, references=references, places=None)

    def _known(self, batch: Batch, source: Source) -> Batch:
        """Learn new names, and leave out the readings of unknown ones."""
        for name in dict.fromkeys([*batch.anchors, *(batch.references or ())]):
            if name in self._numbers:
                continue
            if self.carried:
                first = self._spellings.setdefault(name_key(name), name)
                self._numbers[name] = self._numbers.get(first, len(self._spellings) - 1)
            elif self._survey and (found := self._survey.find(name)) is not None:
                self._numbers[name] = found
        kept = []
        for i, pair in enumerate(batch.channels()):
            if strangers := [name for name in pair if name not in self._numbers]:
                self._skip(strangers[0], batch.lines[i], source)
            else:
                kept.append(i)
        if source.live and len(self._strangers) > MAX_NAMES:
            self._strangers.clear()
        if max(len(self._strangers), len(self._numbers)) > MAX_NAMES:
            limit = f"a log can have at most {MAX_ANCHORS} anchors"
            raise InputError(f"{source.name}: names over {MAX_NAMES} anchors; {limit}")
        return batch.select(kept)

    def _skip(self, name: str, line: int, source: Source) -> None:
        self.skipped += 1
        self._strangers[name] += 1
        self._first_line = self._first_line or line
        if source.live and self._strangers[name] == 2 and self._named < MOST_NAMED:
            self._named += 1
            warn(self._unknown(source, line, [name]))

    def _unknown(self, source: Source, line: int, names: Sequence[str]) -> str:
        assert self._survey
        return (
            f"{source.name}, line {line}: anchor {listed(names)} is not in the survey, "
            f"which has {listed(self._survey.names)}"
        )

    def report(self, source: Source) -> None:
        """At the end of a source, warn of its unknown anchors. Refuse it if they are most."""
        strangers, skipped, total = list(self._strangers), self.skipped, self.skipped + self.kept
        if strangers and self._survey:
            message = self._unknown(source, self._first_line, strangers)
            heard = set(self._numbers.values())
            unheard = [name for i, name in enumerate(self._survey.names) if i not in heard]
            # A misread code page renames a whole anchor, where line noise renames single rows.
            renamed = unheard and skipped / total > 0.1 / len(self._survey)
            if renamed and not "".join([*strangers, *unheard]).isascii():
                hint = f"if a file is not UTF-8, name its code page with {option('encoding')}"
                raise InputError(f"{message}; {hint}")
            if skipped >= self.kept and not (source.live and self.kept):
                raise InputError(message)
            warn(f"{message}; skipped {skipped} of its measurements")
        self._strangers, self.skipped, self.kept, self._first_line = Counter(), 0, 0, 0

    def _note_places(self, anchors: list[int], places: Sequence[Point], source: Source) -> None:
        for (anchor, point), uses in Counter(zip(anchors, places, strict=True)).items():
            if not all(map(math.isfinite, point)):
                continue
            seen = self._places[anchor]
            if not self.carried:
                point = next((p for p in seen if p and math.dist(p, point) < MOVED), point)
            seen[point if point in seen or len(seen) < MOST_PLACES else ()] += uses
        if not (self.carried or self._said_moved):
            self._warn_if_moved(source)

    def _warn_if_moved(self, source: Source) -> None:
        """A log's x and y may be the tag's. They are the anchors' if they begin in their shape."""
        assert self._survey
        moved = [i for i, seen in self._places.items() if seen.total() > STRAYS and _moves(seen)]
        if not moved or len(self._places) < 2:
            return
        first = np.array([next(iter(seen))[:2] for seen in self._places.values()])
        surveyed = self._survey.positions[list(self._places), :2]
        own, given = (np.linalg.norm(x[:, None] - x, axis=2) for x in (first, surveyed))
        if np.abs(own - given).mean() < SAME_SHAPE * given.mean():
            self._said_moved = True
            names = listed([self._survey.names[i] for i in moved], "anchor")
            warn(
                f"{source.name}: the log's own position for {names} changes, but the survey's is "
                "used throughout. The track is wrong where they differ: anchors must stand still"
            )

    def current(self, name: str) -> Survey:
        """The survey. In a carried one, each anchor is where most of its records put it."""
        if not self.carried:
            assert self._survey
            return self._survey
        most = max((seen.total() for seen in self._places.values()), default=0)
        sure = {
            number: seen.most_common(1)[0][0]
            for number, seen in self._places.items()
            if number in self._sure or not is_garbled(seen.total(), most)
        }
        distinct = len(set(sure.values())) >= max(min(len(sure), 2), 1)
        if not distinct or any(_moves(self._places[number]) for number in sure):
            cause = "gives no fixed anchor positions" if sure else "has no anchor positions"
            raise InputError(
                f"{name}: {cause}: if they stand still, give them with {option('anchors')}"
            )
        names = list(self._spellings.values())
        if self._survey is None or sure != self._sure:
            numbers = sorted(sure, key=names.__getitem__)
            try:
                self._survey = Survey([sure[i] for i in numbers], [names[i] for i in numbers])
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            self._sure, self.order = sure, []
        if len(self.order) < len(names):
            index = {spelling: i for i, spelling in enumerate(self._survey.names)}
            self.order = [index.get(spelling, -1) for spelling in names]
        return self._survey

    def indexed(self, batch: Batch) -> Batch:
        """A numbered batch with the indices of the `current` survey, less what that lacks."""
        if not self.carried:
            return batch
        anchors, references = (
            column and [self.order[i] for i in column]
            for column in (batch.anchors, batch.references)
        )
        batch = batch._replace(anchors=anchors or (), references=references)
        return batch.select([i for i, pair in enumerate(batch.channels()) if -1 not in pair])
