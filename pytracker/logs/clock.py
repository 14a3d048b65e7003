"""Time stamps as people write them, turned into seconds."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import pairwise

from pytracker.logs.batch import BadLineError
from pytracker.logs.options import PACKED
from pytracker.logs.tables.numbers import Parser
from pytracker.logs.text.lines import shown
from pytracker.values.units import PER_SECOND

DAY = 86_400
DATED = 1e8  # s: later stamps count from 1970
_YEARS = (3e8, 5e9)  # s since 1970: 1979 to 2128
_ISO = re.compile(r"\d{4}[-/]?\d\d[-/]?\d\d[T ]")
_UNPADDED = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)[T ] *(\d\d?):(.*)")
# A date that is not ISO 8601 could be day first or month first, so only its time of day is used.
_OF_DAY = re.compile(
    r"(?:[\d./-]+,? +)?(?:(\d{1,2}):)?([0-5]?\d):([0-5]\d)(?:[.,:](\d+))? ?([AP]M)?", re.IGNORECASE
)


def epoch_unit(value: float) -> str | None:
    """The unit of which this is a plausible count since 1970, if there is one."""
    return next((unit for unit, n in PER_SECOND.items() if _YEARS[0] < value / n < _YEARS[1]), None)


def _unpacked(number: float) -> float | None:
    """The seconds since midnight, if the number can be HHMMSS.fff."""
    hours, minutes, seconds = number // 10_000, number // 100 % 100, number % 100
    if not (0 <= hours < 24 and minutes < 60 and seconds < 60):
        return None
    return round((hours * 60 + minutes) * 60 + seconds, 6)


def _leap(earlier: float, later: float) -> float:
    """The seconds by which a step is too long, if as HHMMSS.fff it is a short one."""
    start, end = _unpacked(earlier), _unpacked(later)
    if start is None or end is None or earlier < 10_000 or not 0 < end - start < 5:
        return 0
    return round(later - earlier - (end - start))


def packed_unit(stamps: Sequence[float]) -> str | None:
    """The key of PACKED, if the stamps leap from second 59 to the next minute."""
    for name, unit in PACKED.items():
        scaled = [stamp / PER_SECOND[unit] for stamp in stamps]
        if None not in map(_unpacked, scaled) and any(_leap(*pair) for pair in pairwise(scaled)):
            return name
    return None


class Clock:
    """Reads one file's stamps in order, and carries on over midnight and 32-bit wraps.

    `unit` is a key of PER_SECOND or PACKED. Numbers that prove to be packed times of day only
    when their first minute ends are carried over that too.
    """

    def __init__(self, number: Parser, unit: str = "s") -> None:
        self._number = number
        self._per_second = PER_SECOND[PACKED.get(unit, unit)]
        self._packed, self._may_be_packed = unit in PACKED, unit in PACKED.values()
        self._leapt = 0.0
        # A counter of the file's unit, or of milli- or microseconds that were scaled to it.
        self._wraps = {2**32 / count for count in (self._per_second, 10**3, 10**6)} - {2**32}
        self._carried = 0.0
        self._last = -math.inf

    def __call__(self, cell: str) -> float:
        if ":" in cell or "T" in cell:
            seconds, wraps = self._calendar(cell.strip())
        else:
            wraps = self._wraps
            whole = self._per_second > 1 and cell.isdecimal() and len(cell) < 30
            seconds = (int(cell) if whole else self._number(cell)) / self._per_second
            if not -1e12 < seconds < 1e12:
                raise BadLineError(f"{shown(cell)} is not a time")
            if self._packed:
                if (of_day := _unpacked(seconds)) is None:
                    raise BadLineError(f"{shown(cell)} is not a time of day")
                seconds, wraps = of_day, {DAY}
            elif self._may_be_packed:
                self._may_be_packed = bool(self._leapt) or _unpacked(seconds) is not None
                if seconds - self._last > 40:
                    self._leapt += _leap(self._last, seconds)
        if seconds < self._last:
            for wrap in wraps:
                if 0 <= seconds + wrap - self._last < wrap / 20:
                    self._carried += wrap
        elif self._carried:  # a stamp from just before the wrap, arriving late
            for wrap in wraps:
                if 0 <= self._last + wrap - seconds < 60:
                    return seconds + self._carried - wrap
        self._last = seconds
        return seconds + self._carried - self._leapt

    def read_all(self, cells: Sequence[str]) -> list[float]:
        """Read a run of cells, and each repeated one only once."""
        times, last, time = [], None, 0.0
        for cell in cells:
            if cell != last:
                time, last = self(cell), cell
            times.append(time)
        return times

    @staticmethod
    def _calendar(cell: str) -> tuple[float, set[float]]:
        if match := _UNPADDED.fullmatch(cell):
            cell = "{}-{:0>2}-{:0>2} {:0>2}:{}".format(*match.groups())
        if _ISO.match(cell):
            try:
                half = cell[-2:].upper() if cell[-2:].upper() in ("AM", "PM") else ""
                text = cell[: len(cell) - len(half)].rstrip()
                moment = datetime.fromisoformat(text.replace("/", "-").replace(" UTC", "Z"))
                if half:
                    moment = moment.replace(hour=moment.hour % 12 + 12 * (half == "PM"))
                return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), set()
            except (ValueError, OverflowError):
                pass
        elif match := _OF_DAY.fullmatch(cell):
            hour, minute, second, fraction, half = match.groups()
            hours = int(hour or 0)
            if half:
                hours = hours % 12 + 12 * (half.upper() == "PM")
            whole = (hours * 60 + int(minute)) * 60 + int(second)
            return float(f"{whole}.{fraction or 0}"), {DAY if hour else 3600}
        raise BadLineError(f"{shown(cell)} is not a time")
