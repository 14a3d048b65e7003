"""Write the rows of tracks as CSV or JSON lines, whether all at once or as they come."""

import functools
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TextIO

import numpy as np

from pytracker.logs.writing.writers import inert
from pytracker.values.geodesy import GEODETIC_AXES, Origin
from pytracker.values.log import Kind
from pytracker.values.results import STATUS_WORDS, USE_WORDS, Estimate, OdometryUse, Track

BLOCK = 20_000  # rows formatted at a time
_MISSING = {"csv": {"nan": ""}, "jsonl": dict.fromkeys(("nan", "inf", "-inf"), "null")}
_WORDS = {
    title: {"csv": words, "jsonl": [json.dumps(word) for word in words]}
    for title, words in (("status", STATUS_WORDS), ("odometry", USE_WORDS))
}
_Row = tuple[str, float, float, Estimate, tuple[float, OdometryUse] | None]


@functools.lru_cache(maxsize=4096)
def _quoted(tag: str, form: str = "csv") -> str:
    if form == "jsonl":
        return json.dumps(tag)
    return '"' + inert(" ".join(tag.splitlines())).replace('"', '""') + '"'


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

    `form` is "csv" or "jsonl". If `tagged`, each row names its tag. With an `origin`, it ends with
    the position in degrees.
    """

    def __init__(
        self,
        file: TextIO,
        kind: Kind,
        *,
        form: str = "csv",
        tagged: bool = False,
        origin: Origin | None = None,
    ) -> None:
        self._file, self._clock, self._form = file, kind == "arrival", form
        self.tagged, self._origin = tagged, origin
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
