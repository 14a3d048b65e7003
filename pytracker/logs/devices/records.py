"""What a device's line says, and how its format is described."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from pytracker.logs.batch import Point, Stated
from pytracker.values.log import Kind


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
