"""Read numbers against a log's time: above all where the tag really was, as a path or as spots."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pytracker.logs.batch import BadLineError, Damage
from pytracker.logs.clock import Clock, epoch_unit
from pytracker.logs.options import MARKS, Options
from pytracker.logs.site.survey_file import find_places, has_places
from pytracker.logs.tables.numbers import Parser
from pytracker.logs.tables.table import (
    Table,
    find_bare_rows,
    find_header,
    has_unknown_header,
    nothing_found,
    titled,
)
from pytracker.logs.text.lines import Readable, Text, open_text
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError, warn
from pytracker.values.geometry import PER_SECOND
from pytracker.values.log import Log, Trajectory
from pytracker.values.survey import Survey

ALWAYS = 1e12  # s: beyond any time stamp


def bare_table(text: Text, titles: list[str], fewest: int, wanted: str) -> Table:
    """A table without a header, whose columns are the first of these titles."""
    bare = find_bare_rows(text)
    if not bare or not fewest <= len(bare.header) <= len(titles) or has_unknown_header(bare):
        raise nothing_found(text, wanted)
    header = titles[: len(bare.header)]
    warn(f"{text.name}: has no header, so it is read as {','.join(header)}")
    return titled(bare, header)


def timed_rows(
    table: Table, timed: list[int], values: Sequence[tuple[int, Parser]], log: object = None
) -> Floats:
    """The times in seconds, then the values, of each row that can be read."""
    clocks = [(i, Clock(table.number(i), _time_unit(table, i, log) or "s")) for i in timed]
    readers: list[tuple[int, Parser]] = [*clocks, *values]
    rows, damage = [], Damage(table.name)

    def read(cells: list[str]) -> None:
        rows.append([parse(cells[i]) for i, parse in readers])
        damage.good += 1

    table.read_each(max(i for i, _ in readers) + 1, read, damage)
    damage.refuse_if_unreadable()
    damage.report()
    return np.array(rows).reshape(-1, len(readers))


def _time_unit(table: Table, column: int, log: object) -> str | None:
    """The stated one; or that which puts the stamps within the log's time, or in our years."""
    cells = [cell for cell in table.cells(column) if cell]
    try:
        stamp = table.number(column)(cells[len(cells) // 2])
    except (BadLineError, IndexError):
        return table.time_unit(column)
    start, end = log.time[[0, -1]] if isinstance(log, Log) and len(log) else (0, 0)
    # An uptime can be as large as a count since 1970 in another unit.
    within = (unit for unit, count in PER_SECOND.items() if start <= stamp / count < end)
    return table.time_unit(column) or (epoch_unit(stamp) and next(within, epoch_unit(stamp)))


def in_log_seconds(table: Table, column: int, time: Floats, log: object) -> Floats:
    """Times without a unit are seconds, unless a smaller unit matches a log's span far better."""
    if not (isinstance(log, Log) and len(log)) or _time_unit(table, column, log) is not None:
        return time
    span = float(log.time[-1] - log.time[0])
    if span == 0 or np.ptp(time) < 200 * span:
        return time
    unit = min(PER_SECOND, key=lambda u: abs(math.log(np.ptp(time) / PER_SECOND[u] / span)))
    if np.median(np.diff(np.unique(time))) < 1:
        return time
    warn(f"{table.name}: its times are read as {unit}; a header such as time_s settles that")
    return time / PER_SECOND[unit]


def _in_metres(table: Table, rows: Floats, first: int, survey: Survey | None) -> Floats:
    """The rows with their degrees, which start at column `first`, in the survey's frame."""
    if survey is None or survey.geodetic is None:
        raise table.error("positions in degrees need a log whose anchors are in degrees too")
    fixed = rows[:, first : first + 2].any(axis=1)  # receivers write 0, 0 until they have a fix
    if not fixed.any():
        raise table.error("every position is 0, 0")
    time, points = rows[fixed, :first], rows[fixed, first : first + survey.dims]
    dims = points.shape[1]
    if dims < survey.dims:  # a degree is longer higher up, so take the anchors' altitude
        altitude = survey.geodetic.to_degrees(survey.positions)[:, 2].mean()
        points = np.column_stack([points, np.full(len(points), altitude)])
    try:
        return np.hstack([time, survey.geodetic.to_metres(points)[:, :dims]])
    except InputError as error:
        raise table.error(str(error)) from None


def read_truth(
    path: Readable,
    log: Log | Survey | None = None,
    *,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    topic: str | None = None,
) -> Trajectory:
    """Read a path (time, x, y[, z]), spots (start, end, x, y[, z]), or one spot (x, y[, z]).

    `path` may be an open file, a DataFrame or a bag, and `topic` chooses within a bag. `unit`
    overrides the header's. The `log` helps to tell the unit of time. Longitude and latitude need
    it, or its survey, which must have been in degrees too.
    """
    survey = log.survey if isinstance(log, Log) else log
    Options(anchor_unit=unit, decimal=decimal, encoding=encoding)
    with open_text(path, encoding, topic, "truth") as text:
        text.look_further()
        table = find_header(text, has_places) or bare_table(
            text, ["time", "x", "y", "z"], 3, "a header such as time,x,y or time,x,y,z"
        )
        table.decimal = MARKS[decimal]
        start, end, when = table.column("start"), table.column("end"), table.column("time")
        timed = [] if when is None else [when]
        if start is not None and end is not None:
            timed = [start, end]
        places = find_places(table, unit, survey is not None and survey.geodetic is not None)
        rows = timed_rows(table, timed, list(zip(places.columns, places.parsers, strict=True)), log)
    rows = rows[(np.abs(rows) < ALWAYS).all(axis=1)]
    if not len(rows):
        raise table.error("no positions follow the header")
    if places.degrees:
        rows = _in_metres(table, rows, len(timed), survey)
    time, position = rows[:, : len(timed)], rows[:, len(timed) :]
    if not timed:
        if len(rows) > 1:
            raise table.error("several positions need a time column, or start and end columns")
        return Trajectory([-ALWAYS, ALWAYS], position.repeat(2, axis=0))
    time = in_log_seconds(table, timed[0], time, log)
    _, first = np.unique(time[:, 0], return_index=True)
    time, position = time[first], position[first]
    if len(timed) == 1:
        return Trajectory(time[:, 0], position)
    # Between two spots, a row of NaN says that the position is not known.
    last = np.nextafter(time[:, 1], -np.inf)
    times = np.column_stack([time[:, 0], np.nextafter(last, -np.inf), last]).ravel()
    if (np.diff(times) <= 0).any():
        raise InputError(
            f"{table.name}: each spot must end after it starts, and before the next starts"
        )
    positions = np.stack([position, position, position * np.nan], axis=1)
    return Trajectory(times, positions.reshape(len(times), -1))


def read_positions(path: Readable) -> Trajectory:
    """Read one tag's track, as `pytracker track` writes it. Rows without a fix are NaN."""
    with open_text(path, None, None, "truth") as text:
        text.look_further()
        table = find_header(text, has_places)
        if table is None or (when := table.column("time")) is None:
            raise nothing_found(text, "a header such as time,x,y or time,x,y,z")
        places = find_places(table, None)
        rows = timed_rows(table, [when], list(zip(places.columns, places.parsers, strict=True)))
    if places.degrees or not len(rows) or (np.diff(rows[:, 0]) <= 0).any():
        raise table.error("a track needs x and y in metres, for one tag, with times that increase")
    return Trajectory(rows[:, 0], rows[:, 1:])
