"""Bytes to numbered lines, in any common encoding, each with the time at which it came.

A recording is HEADER, and then each line after its arrival, in seconds since 1970, and a tab.
"""

import bisect
import codecs
import contextlib
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import IO, Any, Protocol

from pytracker.logs.text.bags import bag_rows, is_bag
from pytracker.logs.text.grids import Wanted, as_csv, frame_rows, is_frame, sheet_rows
from pytracker.logs.writing.output import PathLike
from pytracker.values.errors import InputError

HEADER = "# pytracker recording 1"
_STAMPED = re.compile(r"(\d{1,12}\.\d{6})(?:\t|$)")

ENOUGH = 4096  # bytes

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or zip archive: give an .xlsx file by its name",
    b"\xd0\xcf\x11\xe0": "an old or locked spreadsheet: save it as .xlsx or CSV",
    b"\x1f\x8b\x08": "compressed: unpack it first",
    b"#ROSBAG": "a ROS bag: give it by its name, which must end in .bag",
    b"\x89MCAP": "an MCAP file: give it by its name, which must end in .mcap",
    b"SQLite format": "a database: give a ROS 2 bag by its name, which must end in .db3",
}
# Whichever comes first: wide characters, or narrow ones. Noise can look like a byte-order mark.
_AFTER_MARK = re.compile(rb"(?P<wide>\0[\t-~]\0+[\t-~]\0)|[ -~]{16}")
_UNMARKED = re.compile(rb"(?P<wide>(?:[\t-~]\0){4})|[^\0]{3}[\r\n]|[ -~]{16}")

MAX_LINE = 65_536  # characters
CHUNK = 1 << 20  # bytes
Line = tuple[int, str]

_UNDECODED = re.compile("[\udc80-\udcff]")
_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|\ufeff")


class Arrivals:
    """The times of the latest block of lines, and of the blocks that are held."""

    def __init__(self, keep: Callable[[str], object] | None = None) -> None:
        self.recorded = False
        self.direct = False  # from a device, so even a burst of lines is no file poured in
        self._keep = keep
        self._epoch = time.time() - time.monotonic()  # so that setting the clock moves no line
        self._held: list[tuple[int, float]] = []  # the last line that came at each time
        self._latest = [(0, 0.0)]

    def take(self, number: int, lines: list[str], ending: str = "\n") -> list[str]:
        """Time a block that starts at line `number`, and return it without a recording's stamps."""
        self.recorded |= number == 1 and lines[0].lstrip("\ufeff") == HEADER
        if self.recorded:
            kept, lines = lines, self._unstamped(number, lines)
        else:
            stamp = f"{self._epoch + time.monotonic():.6f}"
            self._latest = [(number + len(lines) - 1, float(stamp))]
            kept = [HEADER] * (number == 1) + [f"{stamp}\t{line}" for line in lines if self._keep]
        if self._keep:
            self._keep("\n".join(kept) + ending)
        return lines

    def _unstamped(self, first: int, lines: list[str]) -> list[str]:
        came, self._latest, bare = self._latest[-1][1], [], []
        for number, line in enumerate(lines, first):
            match = _STAMPED.match(line)
            came = float(match[1]) if match else came
            self._latest.append((number, came))
            bare.append(line[match.end() :] if match else "")
        return bare

    def hold(self) -> None:
        """Remember the latest block's times, as its lines will be read later."""
        self._held += self._latest

    def of(self, number: int) -> float:
        """When a line came, in seconds since 1970."""
        times = self._held if self._held and number <= self._held[-1][0] else self._latest
        return times[min(bisect.bisect_left(times, (number, 0.0)), len(times) - 1)][1]


def _codec(head: bytes, encoding: str | None, ended: bool) -> str | None:
    """The codec that the first bytes call for, or None if it takes more of them to tell."""
    marked = next((codec for mark, codec in _MARKS.items() if head.startswith(mark)), None)
    sign = (_AFTER_MARK if marked else _UNMARKED).search(head, 0, ENOUGH)
    if not (sign or ended or len(head) >= ENOUGH):
        return None
    if marked and (sign is None or sign["wide"]):
        return marked
    if sign and sign["wide"]:
        return "utf-16-be" if sign.start() % 2 else "utf-16-le"
    if encoding and codecs.lookup(encoding).name.startswith(("utf-16", "utf-32")):
        return encoding if encoding.lower().endswith("e") else f"{encoding}-le"
    return "utf-8"


def decoded(name: str, chunks: Iterator[bytes], encoding: str | None) -> Iterator[str | None]:
    """The text as it arrives, and None at a pause. Narrow bytes that are not UTF-8 are escaped."""
    head = b""
    for chunk in chunks:
        head += chunk
        if _codec(head, encoding, ended=False):
            break
        if not chunk:
            yield None
    for mark, what in _NOT_TEXT.items():
        if head.startswith(mark):
            raise InputError(f"{name}: is not text, but {what}")
    codec = _codec(head, encoding, ended=True) or "utf-8"
    errors = "surrogateescape" if codec == "utf-8" else "replace"
    decoder = codecs.getincrementaldecoder(codec)(errors)
    yield decoder.decode(head)
    for chunk in chunks:
        yield decoder.decode(chunk) if chunk else None
    yield decoder.decode(b"", True)


class Frame(Protocol):
    """A pandas DataFrame or Series."""

    @property
    def iloc(self) -> Any: ...


Readable = PathLike | IO[str] | IO[bytes] | Frame


class Text:
    """The lines of a file or stream. An empty chunk, which means a pause, gives an empty block.

    `keep` is given the lines as they come, in the form of a recording.
    """

    def __init__(
        self,
        name: str,
        chunks: Iterable[bytes],
        encoding: str | None = None,
        keep: Callable[[str], object] | None = None,
    ) -> None:
        self.name = name
        self.unfinished = 0  # the number of the last line, if it has no line ending
        self.head: list[Line] = []  # lines that have been looked at, and are still to be read
        self.has_topics = False  # it is a part of a bag or a workbook
        self._encoding = encoding
        self.arrivals = Arrivals(keep)
        self._blocks = self._split(iter(chunks))

    def look_further(self) -> bool:
        """Add the next block to `head`. False at the end."""
        block = next(self._blocks, None)
        if block:
            self.head += block
            self.arrivals.hold()
        return block is not None

    def blocks(self, after: int = 0) -> Iterator[list[Line]]:
        """All lines that follow line number `after`."""
        head, self.head = self.head, []
        yield [line for line in head if line[0] > after]
        yield from self._blocks

    def _split(self, chunks: Iterator[bytes]) -> Iterator[list[Line]]:
        rest, number, after_return = "", 1, False
        for text in decoded(self.name, chunks, self._encoding):
            if text is None:
                yield []
                continue
            if text:  # a CR ends its line at once, so a LF in the next chunk is left over
                text, after_return = text[after_return and text[0] == "\n" :], text[-1] == "\r"
            *lines, rest = (rest + text).replace("\r\n", "\n").replace("\r", "\n").split("\n")
            if max(map(len, [rest, *lines])) > MAX_LINE:
                long = next(i for i, line in enumerate([*lines, rest]) if len(line) > MAX_LINE)
                raise InputError(
                    f"{self.name}, line {number + long}: is longer than {MAX_LINE} characters"
                )
            if lines:
                lines = self.arrivals.take(number, lines)
                yield list(enumerate(self._cleaned(lines), number))
            number += len(lines)
        if rest:
            self.unfinished = number
            lines = self.arrivals.take(number, rest.splitlines()[:1], ending="")
            yield list(enumerate(self._cleaned(lines), number))

    def _cleaned(self, lines: list[str]) -> list[str]:
        whole = "".join(lines)
        if whole.isascii() and "\x1b" not in whole:
            return lines
        return [_COLOURS.sub("", self._recoded(line)) for line in lines]

    def _recoded(self, line: str) -> str:
        if not _UNDECODED.search(line):
            return line
        raw = line.encode("utf-8", "surrogateescape")
        wide = self._encoding and codecs.lookup(self._encoding).name.startswith("utf")
        return raw.decode("utf-8" if wide else self._encoding or "cp1252", "replace")


def name_of(source: Readable) -> str:
    """What messages call a source."""
    if isinstance(source, str | os.PathLike):
        return str(source)
    name = None if is_frame(source) else getattr(source, "name", None)
    return name if isinstance(name, str) else f"<{type(source).__name__}>"


def _chunks(name: str, file: Any) -> Iterator[bytes]:
    try:
        while chunk := file.read(CHUNK):
            yield chunk.encode(errors="surrogateescape") if isinstance(chunk, str) else chunk
    except (OSError, ValueError) as error:  # closed, or opened with the wrong encoding
        raise InputError(f"{name}: cannot be read: {error}") from None


@contextlib.contextmanager
def open_text(
    source: Readable,
    encoding: str | None = None,
    topic: str | None = None,
    wanted: Wanted = "measurements",
) -> Iterator[Text]:
    """The `Text` of a path, an open file, a data frame, a workbook or a bag.

    `topic` names a bag's topic or a workbook's sheet. Without it, the one that holds what is
    `wanted` is taken. A file that was given open is left open.
    """
    name, has_topics = name_of(source), False
    with contextlib.ExitStack() as stack:
        if is_frame(source):
            chunks = as_csv(frame_rows(source))
        elif isinstance(source, str | os.PathLike):
            try:
                if is_bag(path := Path(source)) and path.stat():
                    chunks, has_topics = as_csv(bag_rows(path, topic, wanted)), True
                else:
                    chunks = _chunks(name, stack.enter_context(open(source, "rb")))
            except OSError as error:
                raise InputError(f"{name}: cannot be read: {error.strerror}") from None
        elif hasattr(source, "read"):
            chunks = _chunks(name, source)
        else:
            raise InputError(f"expected a path, an open file or a DataFrame, not {name[:60]}")
        first = next(chunks, b"")
        if first.startswith(b"PK\x03\x04"):
            chunks = as_csv(sheet_rows(name, b"".join([first, *chunks]), topic, wanted))
            first, has_topics = next(chunks, b""), True
        text = Text(name, chain([first] if first else [], chunks), encoding)
        text.has_topics = has_topics
        yield text


def shown(text: str) -> str:
    """Some of the user's text, made short and harmless for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")
