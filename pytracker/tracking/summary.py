"""What happened to a log, in words."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from pytracker.live.sinks import Row, Sink, Subject
from pytracker.logs.stream import Round
from pytracker.logs.text.lines import shown
from pytracker.reference.odometer import FASTEST
from pytracker.values.errors import option
from pytracker.values.log import Log
from pytracker.values.odometry import Odometry
from pytracker.values.results import OdometryUse, Result, Status, Track
from pytracker.values.settings import Bounds, Settings
from pytracker.values.survey import Survey

NAMED = 6  # tags that each get a line on what they learnt
RARE = 0.01  # of the rows: less is not worth a word
# An anchor is suspect if it has over so many measurements refused, that share of its own, and so
# many times the usual share. The worst few are named.
SUSPECT_COUNT, SUSPECT_SHARE, SUSPECT_RATIO, SUSPECTS = 2, 0.05, 1.5, 3
_ALWAYS_SHOWN = ("range_sigma", "agility")


def _spelled(value: str | float | Bounds) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):  # as --bounds takes them, with the digits of map coordinates
        return ",".join(f"{least:.10g}:{greatest:.10g}" for least, greatest in value)
    return value if isinstance(value, str) else f"{value:g}"


def described(settings: Settings) -> str:
    """The two main settings, and any others that are not the defaults."""
    defaults = vars(Settings())
    chosen = {
        name: value
        for name, value in vars(settings).items()
        if name in _ALWAYS_SHOWN or (value != defaults[name] and name != "offsets")
    }
    return ", ".join(f"{name} = {_spelled(value)}" for name, value in chosen.items())


def odometry_lines(odometry: Odometry, track: Track) -> list[str]:
    """How much of a track rests on odometry, and what to check if that is little."""
    assert track.odometry is not None
    skipped = (~(np.maximum(np.abs(odometry.forward), np.abs(odometry.turn)) <= FASTEST)).sum()
    shares = np.bincount(track.odometry, minlength=len(OdometryUse)) / len(track)
    uses = [
        f"{use.name.lower()} in {shares[use]:.0%}" for use in OdometryUse if shares[use] >= RARE
    ]
    line = f"odometry: {', '.join(uses)} of rows"
    if shares[OdometryUse.DOUBTED] > 0.5:
        line += ": check its units, its clock and the sign of the turn rate"
    return [f"{len(odometry)} odometry reports: {skipped} skipped as missing or absurd", line]


def learnt_lines(tags: Mapping[str, Mapping[str, float]]) -> list[str]:
    """What each tag has learnt, under the names of the settings; for many tags, its range."""
    if len(tags) > NAMED:
        scale, offset = np.transpose([(t["scale"], t["common_offset"]) for t in tags.values()])
        return [
            f"{len(tags)} tags learnt a scale of {scale.min():.4f} to {scale.max():.4f}, "
            f"and a common_offset of {offset.min():.3f} to {offset.max():.3f}"
        ]
    return [
        (f"tag {shown(name)} " if len(tags) > 1 else "")
        + f"learnt: scale = {learnt['scale']:.4f}, common_offset = {learnt['common_offset']:z.3f}"
        for name, learnt in tags.items()
    ]


class Summary(Sink):
    """Counts rows and measurements, over whole tracks or round by round."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._statuses = np.zeros(len(Status), int)
        self._results = np.zeros(len(Result), int)
        self._heard, self._refused = Counter[str](), Counter[str]()
        self._negative = Counter[str]()
        self._dims = 0
        self.doubted = False  # the set-up is in doubt, which explains more than the advice here

    def add(self, log: Log, track: Track) -> None:
        """Count one more piece."""
        self._dims = log.survey.dims
        self._statuses += np.bincount(track.status, minlength=len(Status))
        self._results += np.bincount(track.result, minlength=len(Result))
        negative = (log.value < 0) & (log.kind == "range")
        refused = (track.result == Result.REJECTED) | negative
        counted = (self._heard, slice(None)), (self._refused, refused), (self._negative, negative)
        for anchors in (log.anchor, log.reference):
            for counter, rows in counted:
                if anchors is not None:
                    counts = np.bincount(anchors[rows]).tolist()
                    counter.update(dict(zip(log.survey.names, counts, strict=False)))

    def heard(self, one: Round, results: Sequence[int]) -> None:
        """Count the measurements of a round."""
        names = one.survey.names
        for result in set(results):
            self._results[result] += results.count(result)
        for anchors in (one.anchors, one.references):
            self._heard.update([names[anchor] for anchor in anchors or ()])
            if any(results):
                for anchor, value, result in zip(anchors or (), one.values, results, strict=False):
                    negative = value < 0 and one.kind == "range"
                    self._negative[names[anchor]] += negative
                    self._refused[names[anchor]] += negative or result == Result.REJECTED

    def write(self, survey: Survey, rows: Sequence[Row]) -> None:
        """Count rows."""
        self._dims = survey.dims
        for row in rows:
            self._statuses[int(row.estimate.status)] += 1

    def notice(self, subject: Subject, text: str) -> None:
        self.doubted |= subject == "survey" and text.startswith("the ranges disagree")

    def lines(self) -> list[str]:
        """The summary, then any advice."""
        rows, results = self._statuses.sum(), self._results
        if rows == 0:
            return []
        shares = [f"{n} {Status(i).name.lower()}" for i, n in enumerate(self._statuses) if n]
        skipped = results[Result.SKIPPED] + results[Result.LATE]
        lines = [
            f"{rows} rows: {', '.join(shares)}",
            f"{results.sum()} measurements: {results[Result.REJECTED]} rejected, "
            f"{skipped} skipped as missing, negative or late",
        ]
        usual = np.median(
            [self._refused[name] / count for name, count in self._heard.items() if count]
        )
        if self.doubted and self._statuses[Status.AMBIGUOUS]:
            return [*lines, "rows are ambiguous while the ranges disagree with the survey"]
        for name, count in self._refused.most_common(SUSPECTS):
            if count > max(
                SUSPECT_COUNT, max(SUSPECT_SHARE, SUSPECT_RATIO * usual) * self._heard[name]
            ):
                lines.append(f"anchor {name!r} is suspect: {self._faults(name)}")
        if self._statuses[Status.NO_FIX] == rows:
            lines.append("no fix: the position is undetermined, because too few anchors are heard")
        elif self._statuses[Status.AMBIGUOUS] > RARE * rows:
            lines.append(self._ambiguity())
        return lines

    def _faults(self, name: str) -> str:
        negative, heard = self._negative[name], self._heard[name]
        rejected = self._refused[name] - negative
        if not rejected:
            return f"{negative} of its {heard} measurements were negative, and so skipped"
        more = f", and {negative} were negative" if negative else ""
        return f"{rejected} of its {heard} measurements were rejected{more}"

    def _ambiguity(self) -> str:
        start = "ambiguous: another position fits too, as when anchors are few, blocked or"
        if self._settings.side is not None:
            return f"{start} on one line"
        shape, flags = "on one line", f"{option('side')} or {option('bounds')}"
        if self._dims == 3 and self._settings.height is None:
            shape = "in one plane"
            flags = f"{option('side')}, {option('height')} or {option('bounds')}"
        return f"{start} nearly {shape}. One was assumed; {flags} can settle it"
