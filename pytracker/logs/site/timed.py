"""Tables of numbers against time that go with a log: its truth, and its odometry."""

import math
from collections.abc import Sequence

import numpy as np

from pytracker.logs.batch import BadLineError, Damage
from pytracker.logs.clock import Clock, epoch_unit
from pytracker.logs.tables.numbers import Parser
from pytracker.logs.tables.table import (
    Table,
    find_bare_rows,
    has_unknown_header,
    nothing_found,
    titled,
)
from pytracker.logs.text.lines import Text
from pytracker.values.checks import Floats
from pytracker.values.errors import warn
from pytracker.values.log import Log
from pytracker.values.units import PER_SECOND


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
