"""Tell the width of a text's characters, in a way that noise at its start cannot decide."""

import codecs
import re
from collections.abc import Iterator

from pytracker.values.errors import InputError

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
