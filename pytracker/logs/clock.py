"""Time stamps as people write them, turned into seconds.

A unit that is not stated shows in the stamps' size, their step and the speed that they imply.
"""

import math
import re
import statistics
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import pairwise

from pytracker.logs.batch import BadLineError, Batch, Source
from pytracker.logs.options import PACKED, Options
from pytracker.logs.tables.numbers import Parser
from pytracker.logs.text.lines import shown
from pytracker.logs.units import allowed_units, surveyed_sample
from pytracker.values.errors import InputError, option, warn
from pytracker.values.geometry import PER_SECOND
from pytracker.values.survey import Survey

DAY = 86_400
DATED = 1e8  # s: later stamps count from 1970
_YEARS = (3e8, 5e9)  # s since 1970: 1979 to 2128
_ISO = re.compile(r"\d{4}[-/]?\d\d[-/]?\d\d[T ]")
_UNPADDED = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)[T ] *(\d\d?):(.*)")
# A date that is not ISO 8601 could be day first or month first, so only its time of day is used.
_OF_DAY = re.compile(
    r"(?:[\d./-]+,? +)?(?:(\d{1,2}):)?([0-5]?\d):([0-5]\d)(?:[.,:](\d+))? ?([AP]M)?", re.IGNORECASE
)

AWAITED = 48  # rows of a stream, where the first leave something open
USUAL_CYCLE, SLOWEST_CYCLE = (0.002, 10.0), 3600.0  # s between two ranges to one anchor
USUAL_SPEED, TOO_FAST, ABSURD_SPEED = 5.0, 30.0, 150.0  # m/s
RARE_CYCLE = 60  # s: rounds further apart are so rare that only an absurd speed makes us believe it
OUR_YEARS = (1.4e9, 2.2e9)  # s since 1970: 2014 to 2039
NOISE, MISFITS = 0.5, 5  # m, and times the misfit: by how much a resting tag's range may change
LAGS = (1, 4, 16, 64, 256)  # rounds over which motion is looked for
WATCHED = 0.5  # s of arrivals that show the pace of a stream's clock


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


def _is_recent(stamp: float) -> bool:
    unit = epoch_unit(stamp)
    return unit is not None and OUR_YEARS[0] < stamp / PER_SECOND[unit] < OUR_YEARS[1]


def _is_today(source: Source, line: int, stamp: float) -> bool:
    """Whether a stamp is the date on which its line came. Being recent is not enough: so are 25
    minutes of uptime in microseconds."""
    unit = epoch_unit(stamp) if source.arriving else None
    return unit is not None and abs(stamp / PER_SECOND[unit] - source.text.arrivals.of(line)) < DAY


def _by_arrival(source: Source, lines: Sequence[int], stamps: Sequence[float]) -> str | None:
    """The unit in which the first stamps keep pace with the arrival of their lines."""
    came = source.text.arrivals.of
    for line, stamp in zip(lines[:AWAITED], stamps, strict=False) if source.arriving else ():
        if (waited := came(line) - came(lines[0])) >= WATCHED:
            pace = (stamp - stamps[0]) / waited
            return next(
                (unit for unit, count in PER_SECOND.items() if 0.5 < pace / count < 2), None
            )
    return None


def is_time_open(source: Source, lines: Sequence[int], cells: Sequence[str]) -> bool:
    """Whether a stream must bring more stamps before their unit can be told."""
    try:
        stamps = list(map(float, cells[:AWAITED]))
    except ValueError:  # a calendar time
        return False
    if not 0 < len(stamps) < AWAITED or _is_today(source, lines[0], stamps[0]):
        return False
    plain = "." in cells[0] and (stamps[0] < USUAL_CYCLE[1] or _is_recent(stamps[0]))
    return not plain and _by_arrival(source, lines, stamps) is None


def _series(batch: Batch) -> list[list[tuple[float, float]]]:
    """The stamps and values of each anchor or pair."""
    found = defaultdict(list)
    for channel, stamp, value in zip(batch.channels(), batch.times, batch.values, strict=True):
        if math.isfinite(stamp):
            found[channel].append((stamp, value))
    return list(found.values())


def _travel(batch: Batch, source: Source, survey: Survey | None, options: Options) -> float:
    """The metres that the tag surely moves in one unit of the stamps."""
    allowed, misfit = allowed_units(source.stated, options), 0.0
    units = allowed[0]
    if survey and (sample := surveyed_sample(batch, survey)):
        units, _, misfit, *_ = sample.best(allowed)  # what no position explains is not motion
    rates = [0.0]
    for own in _series(batch):
        heard = [(t, value / units.per_metre) for t, value in own if 0 < abs(value) < math.inf]
        noise = NOISE + MISFITS * min(misfit, 1) * abs(heard[0][1] if heard else 0)
        for lag in LAGS:
            pairs = zip(heard, heard[lag:], strict=False)
            steps = [(abs(b - a) - noise) / abs(u - t) for (t, a), (u, b) in pairs if u != t]
            rates += [statistics.median(steps)] if len(steps) > 4 else []
    return statistics.median(sorted(rates)[-3:])


def _likely_units(cycle: float, travel: float, stamp: float) -> tuple[list[str], list[str]]:
    """The likeliest unit, or several that are level; and others that could be right.

    `cycle` is the stamps' step between rounds, and `travel` the metres moved in one of their units.
    """
    period = {unit: cycle / count for unit, count in PER_SECOND.items()}
    speed = {unit: travel * count for unit, count in PER_SECOND.items()}
    usual = [unit for unit in period if USUAL_CYCLE[0] <= period[unit] < USUAL_CYCLE[1]]
    slow = [unit for unit in period if USUAL_CYCLE[1] <= period[unit] <= RARE_CYCLE]
    possible = [unit for unit in usual if speed[unit] < (TOO_FAST if slow else ABSURD_SPEED)]
    plain = epoch_unit(stamp) or "s"  # what the stamps' size suggests
    if period[plain] >= SLOWEST_CYCLE:  # as with 5000000, 5100000
        units = possible or slow or usual or ["ns"]
    elif _is_recent(stamp) and period[plain] <= RARE_CYCLE:  # 1700000000, 1700000030
        units = [plain]
    elif _is_recent(stamp) or period[plain] < USUAL_CYCLE[1]:  # 0, 5: it goes by the speed
        units = [unit for unit in possible if 0 < speed[unit] < USUAL_SPEED][-1:] or [plain]
    else:  # 0, 100
        units = possible or [plain]
    return units, [unit for unit in possible + slow if unit not in units]


def guess_time_unit(batch: Batch, source: Source, survey: Survey | None, options: Options) -> str:
    """`batch` has some of one tag's readings, with the stamps as they are written, or NaN."""
    stamps = list(filter(math.isfinite, batch.times))
    middle = statistics.median(stamps or [0])
    runs = (sorted({stamp for stamp, _ in own}) for own in _series(batch))
    cycle = statistics.median([b - a for run in runs for a, b in pairwise(run)] or [0])
    dated = epoch_unit(middle)
    # From a step of 2 s on, whole numbers could be an uptime in the next smaller unit.
    usual = USUAL_CYCLE[1] if any(stamp % 1 for stamp in stamps) else 1000 * USUAL_CYCLE[0]
    if dated and (cycle / PER_SECOND[dated] < usual or _is_today(source, batch.lines[0], middle)):
        return dated
    packed = packed_unit(stamps)
    if not packed and (paced := _by_arrival(source, batch.lines, batch.times)):
        return paced
    travel = 0.0 if source.kind == "arrival" else _travel(batch, source, survey, options)
    units, others = ([packed], []) if packed else _likely_units(cycle, travel, middle)
    unit, flag = units[0], option("time_unit")
    if len(units) > 1:
        raise InputError(
            f"{source.name}: the times could be in {unit} or {units[1]}: say which with {flag}"
        )
    if (speed := travel * PER_SECOND.get(unit, 0)) > ABSURD_SPEED:
        warn(f"{source.name}: with times in {unit}, the tag moves {speed:.3g} m/s; check {flag}")
    elif unit != (dated or "s") or others or cycle / PER_SECOND[unit] >= USUAL_CYCLE[1]:
        doubt = f", but could be {others[0]}" if others else ""
        warn(f"{source.name}: its times are read as {unit}{doubt}; {flag} overrides that")
    return unit
