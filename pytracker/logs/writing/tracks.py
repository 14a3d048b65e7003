"""Write the rows of tracks as CSV or JSON lines, whether all at once or as they come."""

import functools
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TextIO

import numpy as np
from numpy.typing import DTypeLike

from pytracker.logs.writing.writers import inert
from pytracker.values.checks import Floats
from pytracker.values.geodesy import GEODETIC_AXES
from pytracker.values.log import Kind
from pytracker.values.results import STATUS_WORDS, USE_WORDS, Estimate, OdometryUse, Track
from pytracker.values.survey import Survey

BLOCK = 20_000  # rows formatted at a time
_MISSING = {"csv": {"nan": ""}, "jsonl": dict.fromkeys(("nan", "inf", "-inf"), "null")}
_WORDS = {
    title: {"csv": words, "jsonl": [json.dumps(word) for word in words]}
    for title, words in (("status", STATUS_WORDS), ("odometry", USE_WORDS))
}
_COMPUTED = {"x", "y", "z", "vx", "vy", "vz", "radius", "clock"}
_DIGITS = (9, 8, 7, 6)  # nine always suffice, and a shorter decimal is one of six with zeros
_Row = tuple[str, float, float, Estimate, tuple[float, OdometryUse] | None]


@functools.lru_cache(maxsize=4096)
def _quoted(tag: str, form: str = "csv") -> str:
    if form == "jsonl":
        return json.dumps(tag)
    return '"' + inert(" ".join(tag.splitlines())).replace('"', '""') + '"'


def _shortest(values: Floats, zero: Floats) -> Floats:
    """Where a value is `zero` plus a float32: the shortest decimal that gives that float32 back."""
    with np.errstate(all="ignore"):
        single = (values - zero).astype(np.float32)
        exact, wide = single + zero == values, single.astype(float)
        magnitude = np.floor(np.log10(np.abs(wide)))
        for digits in _DIGITS:
            scale = 10 ** np.maximum(digits - 1 - magnitude, 0)
            rounded = np.rint(wide * scale) / scale
            values = np.where(
                exact & (rounded.astype(np.float32) == single), zero + rounded, values
            )
    return values


def with_tag(lines: Iterable[str], tag: str) -> Iterator[str]:
    """A CSV track of one tag, as it would have been written with a column for it."""
    at = None
    for line in lines:
        cells = line.rstrip("\n").split(",")
        new = "tag" if at is None else _quoted(tag)
        at = at or 1 + cells.index("clock" if "clock" in cells else "radius")
        yield ",".join([*cells[:at], new, *cells[at:]]) + "\n"


class TrackWriter:
    """A header goes out with the first rows. Numbers are missing until there is a fix.

    `form` is "csv" or "jsonl". If `tagged`, each row names its tag. With a survey that was in
    degrees, it ends with the position in those. `dtype` is the precision of the tracks.
    """

    def __init__(
        self, file: TextIO, kind: Kind, survey: Survey, form: str, tagged: bool, dtype: DTypeLike
    ) -> None:
        self._file, self._clock, self._form = file, kind == "arrival", form
        self.tagged, self._origin = tagged, survey.geodetic
        self._zeros = dict(zip("xyz", survey.origin.tolist(), strict=False))
        self._single = np.dtype(dtype) == np.float32
        self.needs_header = form == "csv"

    def write(self, tracks: Mapping[str, Track]) -> None:
        """Write these tags' rows in time order, and flush them."""
        parts = [track._columns(self._clock) for track in tracks.values()]
        columns = {title: np.concatenate([part[title] for part in parts]) for title in parts[0]}
        if self.tagged:
            counts = [len(one["time"]) for one in parts]
            columns["tag"] = np.repeat(np.array(list(tracks), object), counts)
        order = np.argsort(columns["time"], kind="stable")
        for start in range(0, len(order), BLOCK):
            rows = order[start : start + BLOCK]
            self._write_block({title: column[rows].tolist() for title, column in columns.items()})
        self._file.flush()

    def write_rows(self, rows: Sequence[_Row], wall: bool) -> None:
        """Write and flush rows: tag, time, wall-clock time, estimate, and any heading and use."""
        tags, times, walls, estimates, wheels = zip(*rows, strict=True)
        positions, velocities, radii, statuses, clocks = zip(*estimates, strict=True)
        columns: dict[str, Sequence[Any]] = {"time": times}
        for titles, vectors in (("xyz", positions), (("vx", "vy", "vz"), velocities)):
            axes = zip(*(vector.tolist() for vector in vectors), strict=True)
            columns.update(zip(titles, axes, strict=False))
        columns.update(status=statuses, radius=radii)
        if self._clock:
            columns["clock"] = clocks
        if wheels[0] is not None:
            columns["heading"], columns["odometry"] = zip(*wheels, strict=True)
        if self.tagged:
            columns["tag"] = tags
        if wall:
            columns["wall"] = [round(one, 6) for one in walls]
        self._write_block(columns)
        self._file.flush()

    def _cells(self, title: str, column: Sequence[Any]) -> Iterable[str]:
        if title in _WORDS:
            return map(_WORDS[title][self._form].__getitem__, column)
        if title == "tag":
            return [_quoted(tag, self._form) for tag in column]
        cells = list(map(repr, column))
        return map(_MISSING[self._form].get, cells, cells)

    def _write_block(self, columns: dict[str, Sequence[Any]]) -> None:
        if self._origin is not None:
            position = np.column_stack([columns[axis] for axis in "xyz" if axis in columns])
            degrees = self._origin.to_degrees(position).T.tolist()
            columns.update(zip(GEODETIC_AXES, degrees, strict=False))
        if self._single:
            titles = [title for title in columns if title in _COMPUTED]
            zeros = np.array([[self._zeros.get(title, 0.0)] for title in titles])
            short = _shortest(np.array([columns[title] for title in titles]), zeros)
            columns.update(zip(titles, short.tolist(), strict=True))
        rows = zip(*map(self._cells, columns, columns.values()), strict=True)
        if self._form == "jsonl":
            shape = "{" + ", ".join(f'"{title}": %s' for title in columns) + "}"
            lines = [shape % row for row in rows]
        else:
            lines = list(map(",".join, rows))
        if self.needs_header:
            self._file.write(",".join(columns) + "\n")
        self._file.write("\n".join(lines) + "\n")
        self.needs_header = False
