"""What a device's line holds: a record, within what a terminal or logger puts around it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from pytracker.logs.batch import Point, Stated
from pytracker.values.log import Kind

_STAMP = re.compile(
    r"""
    (?: [^\d{]{0,40}?                                # a level, a logger's name, a weekday
        (?: (?P<date>\d{4}[-/.]\d\d[-/.]\d\d)[T_,\s]\s?
          | \d{1,4}(?:[-/.]\d{1,2}[-/.]\d{2,4})?,?\s+  # a day, or a date whose order is unknown
        )?
        (?P<hour>\d\d?):(?P<rest>[0-5]\d:[0-5]\d)
        (?:(?:\.|[,:](?=\d{3}(?:\d{3})?\b))(?P<fraction>\d{1,9})(?:,\d{3}(?=\]))?)?
        (?P<zone>Z|[-+]\d\d:?\d\d)? (?P<half>\ ?[AP]M\b)? (?:\ \d{4}(?=\]))?
      | (?:\[\ ?[A-Z]+\]\ )? [\[("]?                   # since 1970, in s, ms, us or ns
        (?P<epoch>[12]\d{9})(?:\.(?P<part>\d{1,9})|(?P<small>(?:\d{3}){1,3}))?
      | \[\ *(?P<elapsed>\d{1,7}\.\d{3,9})(?:\ +\d+\.\d+)?(?=\])
    )
    (?=[\s\])",;:|>-]|$) [\])"]? (?:\s*(?:->|[-,;:|>]))? \s*
    """,
    re.VERBOSE,
)
_PROMPTS = re.compile(r"(?:dwm> *)*")
_BYTES = re.compile(r"""(?:^|(?<=[\s:,(]))b(['"])(.*?)(?:\1\)?)?$""")
_ESCAPE = re.compile(r"\\[rnt]")


@dataclass
class Record:
    """What one line says."""

    ranges: list[tuple[str, float]]  # anchor, and value in the device's unit
    places: list[Point] = field(default_factory=list)  # of those anchors, if the line has them
    references: list[str] = field(default_factory=list)  # for each range, if it is a difference
    tag: str | None = None
    counter: int | None = None  # of rounds, if the device keeps one
    begins: bool | None = True  # a new round; None: only if the anchor was in this one already
    ends: bool = True  # the round
    stamp: str | None = None  # by the device's own clock
    named: bool = False  # the anchors are named at the line's end, where a cut may lose them


class Device(NamedTuple):
    """A format."""

    mark: re.Pattern[str]  # found in every record, even a damaged one
    parse: Callable[[str], Record]  # raises BadLineError
    counter_wraps_at: int = 2**32
    staggered: bool = False  # each range is printed when it is measured, not with its round
    summary: bool = False  # a sketch may print the raw ranges as well, in another format
    aside: re.Pattern[str] | None = None  # its lines that hold no ranges of a tag
    stated: Stated = Stated("m")
    time_unit: str | None = "s"  # of its own stamps; None if that is to be found out
    kind: Kind = "range"
    timed: bool = False  # a template with {time}, which may stand where a terminal's stamp does


def _stamp(match: re.Match[str]) -> str:
    if match["elapsed"]:
        return match["elapsed"]
    if match["epoch"]:
        return f"{match['epoch']}.{match['part'] or match['small'] or ''}".rstrip(".")
    of_day = f"{match['hour']:0>2}:{match['rest']}.{match['fraction'] or ''}".rstrip(".")
    if match["date"] and not match["half"]:
        return f"{re.sub('[/.]', '-', match['date'])}T{of_day}{match['zone'] or ''}"
    return of_day + (match["half"] or "")


def strip(line: str) -> tuple[str | None, str]:
    """The stamp, as a `Clock` of seconds reads it, and the rest of the line.

    A stamp without a point is in whole seconds. Labels such as `INFO:root:` may remain.
    """
    line = line.strip()
    match = _STAMP.match(line)
    rest = line[match.end() :] if match else line
    if quoted := _BYTES.search(rest):
        rest = _ESCAPE.sub("\t", quoted[2]).strip()
    elif len(rest) > 1 and rest[0] == rest[-1] in "'\"":
        rest = _ESCAPE.sub("\t", rest[1:-1].replace('""', '"')).strip()
    return match and _stamp(match), _PROMPTS.sub("", rest, count=1)
