"""Read the columns of a plan, many rows at a time."""

from collections.abc import Sequence
from typing import Any

from pytracker.logs.batch import BadLineError, Batch
from pytracker.logs.options import Options
from pytracker.logs.tables.numbers import Parser
from pytracker.logs.tables.plan import Plan
from pytracker.logs.tables.table import Table
from pytracker.values.units import PER_SECOND, Units

Columns = Sequence[Sequence[str]]


def _names(cells: Sequence[str]) -> list[str]:
    names = list(map(str.strip, cells))
    if "" in names:
        raise BadLineError("names no anchor")
    return names


def _repeated(column: Sequence[Any], times: int) -> list[Any]:
    """Each entry so many times in a row."""
    repeated = [None] * (len(column) * times)
    for start in range(times):
        repeated[start::times] = column
    return repeated


class Reader:
    """Turns cells into a batch of readings."""

    def __init__(self, table: Table, plan: Plan, options: Options) -> None:
        def seconds(column: int) -> Parser:
            number, count = table.number(column), PER_SECOND[table.unit(column, PER_SECOND) or "s"]
            return lambda cell: number(cell) / count

        def values(column: int) -> Parser:
            """In the unit of the plan, where a column has another."""
            own, common = table.titles[column].unit, plan.stated.unit or "m"
            number = table.number(column, given or own or "m")
            if given or (own or "m") == common:
                return number
            ratio = Units(own or "m").per_metre / Units(common).per_metre
            return lambda cell: number(cell) / ratio

        self._plan, given = plan, options.range_unit
        self._values = [seconds(i) if plan.kind == "arrival" else values(i) for _, i in plan.slots]
        self._sent = float if plan.sent is None else seconds(plan.sent)
        self._weight = float if plan.weight is None else table.number(plan.weight)

    def read(self, lines: Sequence[int], times: Sequence[float], columns: Columns) -> Batch:
        """The readings of some rows, or BadLineError."""
        tag = self._plan.tag
        tags = None if tag is None else list(map(str.strip, columns[tag]))
        layout = self._long if len(self._values) == 1 else self._rounds
        return layout(Batch(lines, times, (), (), tags=tags), columns)

    def _long(self, rows: Batch, columns: Columns) -> Batch:
        plan, (named, valued) = self._plan, self._plan.slots[0]
        names = [named] * len(rows.lines) if isinstance(named, str) else _names(columns[named])
        values = list(map(self._values[0], columns[valued]))
        if plan.sent is not None:
            sent = map(self._sent, columns[plan.sent])
            values = [value - start for value, start in zip(values, sent, strict=True)]
        if plan.reference is not None:
            rows = rows._replace(references=_names(columns[plan.reference]))
        if plan.weight is not None:
            weights = [self._weight(cell.strip() or "1") for cell in columns[plan.weight]]
            rows = rows._replace(weights=weights)
        return rows._replace(anchors=names, values=values)

    def _rounds(self, rows: Batch, columns: Columns) -> Batch:
        count, width = len(rows.lines), len(self._values)
        names, cells, values = (
            [""] * (count * width),
            [""] * (count * width),
            [0.0] * (count * width),
        )
        for slot, ((named, valued), value) in enumerate(
            zip(self._plan.slots, self._values, strict=True)
        ):
            fixed = isinstance(named, str)
            names[slot::width] = (
                [str(named)] * count if fixed else map(str.strip, columns[int(named)])
            )
            cells[slot::width] = map(str.strip, columns[valued])
            values[slot::width] = map(value, columns[valued])
        lines, times = _repeated(rows.lines, width), _repeated(rows.times, width)
        batch = Batch(lines, times, names, values, tags=rows.tags and _repeated(rows.tags, width))
        if all(names) and all(cells):
            return batch
        return batch.select([i for i, name in enumerate(names) if name and cells[i]])
