"""The unit of time stamps that state none: by their size, their step and the speed they imply."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from pytracker.logs.batch import Batch, Source
from pytracker.logs.clock import epoch_unit, packed_unit
from pytracker.logs.options import Options
from pytracker.logs.units import allowed_units, surveyed_sample
from pytracker.values.errors import InputError, option, warn
from pytracker.values.survey import Survey
from pytracker.values.units import PER_SECOND

AWAITED = 48  # rows of a stream, where the first leave something open
USUAL_CYCLE, SLOWEST_CYCLE = (0.002, 10.0), 3600.0  # s between two ranges to one anchor
USUAL_SPEED, TOO_FAST, ABSURD_SPEED = 5.0, 30.0, 150.0  # m/s
RARE_CYCLE = 60  # rounds further apart are so rare that only an absurd speed makes them seconds
OUR_YEARS = (1.4e9, 2.2e9)  # s since 1970: 2014 to 2039
NOISE, MISFITS = 0.5, 5  # m, and times the misfit: by how much a resting tag's range may change
LAGS = (1, 4, 16, 64, 256)  # rounds over which motion is looked for
WATCHED = 0.5  # s of arrivals that show the pace of a stream's clock


def _is_recent(stamp: float) -> bool:
    unit = epoch_unit(stamp)
    return unit is not None and OUR_YEARS[0] < stamp / PER_SECOND[unit] < OUR_YEARS[1]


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
    if not 0 < len(stamps) < AWAITED or _is_recent(stamps[0]):
        return False
    plain = "." in cells[0] and stamps[0] < USUAL_CYCLE[1]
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


def guess_time_unit(batch: Batch, source: Source, survey: Survey | None, options: Options) -> str:
    """`batch` has some of one tag's readings, with the stamps as they are written, or NaN."""
    stamps = list(filter(math.isfinite, batch.times))
    middle = statistics.median(stamps or [0])
    runs = (sorted({stamp for stamp, _ in own}) for own in _series(batch))
    cycle = statistics.median([b - a for run in runs for a, b in pairwise(run)] or [0])
    dated = epoch_unit(middle)
    if dated and cycle / PER_SECOND[dated] < USUAL_CYCLE[1]:
        return dated
    packed = packed_unit(stamps)
    if not packed and (paced := _by_arrival(source, batch.lines, batch.times)):
        return paced
    travel = 0.0 if source.kind == "arrival" else _travel(batch, source, survey, options)
    fitting = [u for u, n in PER_SECOND.items() if USUAL_CYCLE[0] <= cycle / n < USUAL_CYCLE[1]]
    limit = TOO_FAST if cycle <= RARE_CYCLE else ABSURD_SPEED
    possible = [unit for unit in fitting if travel * PER_SECOND[unit] < limit]
    slow = dated or "s"  # if the rounds are far apart
    if packed:
        units = [packed]
    elif cycle / PER_SECOND[slow] >= SLOWEST_CYCLE:
        units = possible or fitting or ["ns"]
    elif cycle < USUAL_CYCLE[1] or _is_recent(middle):  # only a usual speed overrules the obvious
        usual = [unit for unit in possible if 0 < travel * PER_SECOND[unit] < USUAL_SPEED]
        units = usual[-1:] or [slow]
    else:
        units = possible or [slow]
    unit, flag = units[0], option("time_unit")
    if len(units) > 1:
        raise InputError(
            f"{source.name}: the times could be in {unit} or {units[1]}: say which with {flag}"
        )
    others = [other for other in possible if other != unit and not packed]
    if (speed := travel * PER_SECOND.get(unit, 0)) > ABSURD_SPEED:
        warn(f"{source.name}: with times in {unit}, the tag moves {speed:.3g} m/s; check {flag}")
    elif unit != "s" or others or cycle >= USUAL_CYCLE[1]:
        doubt = f", but could be {others[0]}" if others else ""
        warn(f"{source.name}: its times are read as {unit}{doubt}; {flag} overrides that")
    return unit
