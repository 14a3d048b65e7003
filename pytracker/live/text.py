"""Rows as CSV or JSON lines."""

from collections.abc import Sequence
from typing import TextIO

from numpy.typing import DTypeLike

from pytracker.live.sinks import Row, Sink
from pytracker.logs.stream import Round
from pytracker.logs.text.lines import shown
from pytracker.logs.writing.output import GrowingFile
from pytracker.logs.writing.tracks import TrackWriter, with_tag
from pytracker.values.errors import warn
from pytracker.values.log import Kind
from pytracker.values.survey import Survey

MAX_HELD = 20_000  # rows


class TextSink(Sink):
    """If `tagged` is None, the rows gain a tag column once there are two tags.

    A header cannot be taken back, so the rows of a named tag are then held until `release`.
    """

    def __init__(
        self, file: TextIO, form: str, tagged: bool | None, wall: bool, dtype: DTypeLike
    ) -> None:
        self._file, self._form, self._tagged, self._wall = file, form, tagged, wall
        self._kind: Kind = "range"
        self._dtype = dtype
        self._writer: TrackWriter | None = None
        self._holding = False
        self._held: list[Row] = []
        self._first = ""

    def heard(self, one: Round, results: Sequence[int]) -> None:
        self._kind = one.kind

    def write(self, survey: Survey, rows: Sequence[Row]) -> None:
        """Write and flush."""
        if self._writer is None:
            self._first = rows[0].tag
            if self._tagged is None and self._first and self._form == "jsonl":
                self._tagged = True
            self._holding = self._tagged is None and bool(self._first)
            self._writer = TrackWriter(
                self._file, self._kind, survey, self._form, bool(self._tagged), self._dtype
            )
        self._held += rows
        if self._tagged is None and any(row.tag != self._first for row in rows):
            self._add_tags(self._writer)
        if not self._holding or self._tagged or len(self._held) > MAX_HELD:
            self.release()

    def release(self) -> None:
        """Wait no longer for a second tag."""
        rows, self._held = self._held, []
        if self._writer and rows:
            self._holding = False
            self._writer.write_rows([row[:5] for row in rows], self._wall)

    def close(self) -> None:
        """Write what is held. The file is the caller's."""
        self.release()

    def _add_tags(self, writer: TrackWriter) -> None:
        self._tagged = writer.tagged = True
        file: object = self._file
        if writer.needs_header or self._form != "csv":
            return
        if isinstance(file, GrowingFile) and file.rewrite(lambda old: with_tag(old, self._first)):
            return
        writer.needs_header = True
        warn(
            f"a second tag has appeared, so a new header follows, with a tag column; the rows "
            f"above it are of tag {shown(self._first)}. --tag-column gives it from the start"
        )
