"""Read a table's cells by a plan: first on trial, to settle what its titles leave open."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from pytracker.logs.batch import BadLineError, Batch, Source, joined
from pytracker.logs.clock import AWAITED, guess_time_unit, is_time_open
from pytracker.logs.options import Options
from pytracker.logs.tables.numbers import Parser
from pytracker.logs.tables.plan import Plan, find_plans, find_time, unclear
from pytracker.logs.tables.table import Table
from pytracker.logs.tables.titles import anchor_in, hint
from pytracker.logs.text.lines import shown
from pytracker.logs.units import FITS, allowed_units, surveyed_sample
from pytracker.values.errors import listed, warn
from pytracker.values.geometry import PER_SECOND, Units
from pytracker.values.survey import Survey

Columns = Sequence[Sequence[str]]

READINGS = 4000  # in a trial, at most
MOST_TRIED = 64  # columns
CLEARLY = 4  # how many times better one reading must fit than another
UNSIGNED, LEAST_MISFIT = 1.5, 0.002  # the same, where the titles do not give a difference's sign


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
        size = count * width
        names, cells, values = [""] * size, [""] * size, [0.0] * size
        for slot, (named, valued) in enumerate(self._plan.slots):
            given = [named] * count if isinstance(named, str) else map(str.strip, columns[named])
            names[slot::width] = given
            cells[slot::width] = map(str.strip, columns[valued])
            values[slot::width] = map(self._values[slot], columns[valued])
        lines, times = _repeated(rows.lines, width), _repeated(rows.times, width)
        batch = Batch(lines, times, names, values, tags=rows.tags and _repeated(rows.tags, width))
        if all(names) and all(cells):
            return batch
        return batch.select([i for i, name in enumerate(names) if name and cells[i]])


def _series(keys: Iterable[Hashable], batch: Batch) -> list[list[int]]:
    """The places of the readings that have a value, for each key."""
    found = defaultdict(list)
    for i, (key, value) in enumerate(zip(keys, batch.values, strict=True)):
        if 0 < abs(value) < math.inf:
            found[key].append(i)
    return list(found.values())


def _splits(batch: Batch, tags: list[str], stamps: list[str] | None, named: bool) -> bool:
    """Whether `tags` tell apart measurements that cannot be of one tag."""
    channels, value = batch.channels(), batch.values
    apart = _series(zip(channels, tags, strict=True), batch)
    within = [abs(value[j] - value[i]) for own in apart for i, j in pairwise(own)]
    changes = [
        (i, j) for own in _series(channels, batch) for i, j in pairwise(own) if tags[i] != tags[j]
    ]
    if not changes or len(within) < 2 * len(apart):
        return False
    usual = statistics.median(within)
    across = statistics.median(abs(value[j] - value[i]) for i, j in changes)
    jumps = across > CLEARLY * usual + 0.1
    if stamps:
        together = len(set(zip(channels, stamps, strict=True)))
        split = len(set(zip(channels, stamps, tags, strict=True)))
        if split > max(1.3 * together, 0.9 * len(tags)) and (
            jumps or (named and across >= usual / 2)
        ):
            return True
    if not jumps or len(changes) < len(within) / 10:
        return False
    # A flag for blocked paths lengthens every range, where another tag is nearer to some anchor.
    pair = Counter((tags[i], tags[j]) for i, j in changes).most_common(1)[0][0]
    steps = [value[j] - value[i] for i, j in changes if (tags[i], tags[j]) == pair]
    return named or min(sum(s > 0 for s in steps), sum(s < 0 for s in steps)) > len(steps) / 8


def _follows_anchors(batch: Batch) -> bool:
    """Whether the values change less from round to round than from anchor to anchor."""
    value = batch.values
    own = [abs(value[j] - value[i]) for s in _series(batch.anchors, batch) for i, j in pairwise(s)]
    rows = sorted(i for series in _series(batch.anchors, batch) for i in series)
    across = [abs(value[j] - value[i]) for i, j in pairwise(rows)]
    return bool(own) and 2 * statistics.median(own) < statistics.median(across)


class Trial:
    """The sampled rows of a table, and what they can be compared with."""

    def __init__(self, table: Table, survey: Survey | None, options: Options) -> None:
        self._table, self._survey, self._options = table, survey, options

    def settle(self) -> Plan:
        """How to read the table."""
        table, survey = self._table, self._survey
        if not self._titles_suffice():
            table.await_rows(AWAITED)
        self._narrow_sample()
        plans = find_plans(table, survey, self._options)
        plan = self._choose_values(plans) if len(plans) > 1 or plans[0].guessed else plans[0]
        find_time(table, plan, self._options)
        if plan.tag is None:
            plan.tag = self._find_tag(plan)
        return plan if survey is None or plan.reference is None else self._with_sign(plan)

    def time_unit(self, plan: Plan, source: Source) -> str:
        """The unit of the time column. A stream is read on until its stamps show that."""
        table, column = self._table, plan.time
        assert column is not None
        if unit := table.time_unit(column, self._options.time_unit):
            return unit
        while is_time_open(source, [line for line, _ in table.sample], table.cells(column)):
            if not table.await_rows(len(table.sample) + 1):
                break
        batch, number = self._one_tag(plan), table.number(column)

        def stamp(row: int) -> float:
            try:
                return number(table.sample[row][1][column])
            except (BadLineError, IndexError):
                return math.nan

        lines = [table.sample[row][0] for row in batch.lines]
        stamped = batch._replace(lines=lines, times=list(map(stamp, batch.lines)))
        return guess_time_unit(stamped, source, self._survey, self._options)

    def _titles_suffice(self) -> bool:
        """Whether each column is the only one of its role, an anchor's, or surely not needed."""
        table = self._table
        roles = [known.role for known in table.titles if known.role]
        unknown = [
            label
            for label, known in zip(table.labels, table.titles, strict=True)
            if not (known.role or hint(label) == "other" or anchor_in(label, known, self._survey))
        ]
        unsigned = "idb" in (label.lower() for label in table.labels)
        return len(roles) == len(set(roles)) and not unsigned and not "".join(unknown).strip("-")

    def _narrow_sample(self) -> None:
        """Many tags at one moment can fill the sample, and look like a clock that is stuck."""
        table = self._table
        roles = [known.role for known in table.titles]
        if roles.count("tag") == roles.count("time") == 1:
            tag, time = roles.index("tag"), roles.index("time")
            if len(set(table.cells(time))) == 1:
                first = table.sample[0][1][tag : tag + 1]
                table.sample = [row for row in table.sample if row[1][tag : tag + 1] == first]

    def _sample(self, plan: Plan) -> Batch:
        """The sampled readings. Their `lines` index `table.sample`, and their times are NaN."""
        reader, needed = Reader(self._table, plan, self._options), max(plan.used()) + 1
        rows = [cells + [""] * (needed - len(cells)) for _, cells in self._table.sample]

        def read(places: Sequence[int]) -> list[Batch]:
            try:
                columns = list(zip(*(rows[i] for i in places), strict=False))
                return [reader.read(places, [math.nan] * len(places), columns)] if places else []
            except BadLineError:
                half = len(places) // 2
                return read(places[:half]) + read(places[half:]) if half else []

        return joined(read(range(min(len(rows), max(READINGS // len(plan.slots), AWAITED)))))

    def _one_tag(self, plan: Plan) -> Batch:
        return self._sample(plan).busiest_tag()

    def _misfit(self, plan: Plan, batch: Batch, sign: int = 1) -> float | None:
        """In the likeliest units; None if the readings are too few to tell."""
        sample = self._survey and surveyed_sample(batch, self._survey)
        return (
            sample.best(allowed_units(plan.stated, self._options), sign).misfit if sample else None
        )

    def _choose_values(self, plans: list[Plan]) -> Plan:
        """The only plan whose values the anchors explain."""
        table, fitting = self._table, []
        for plan in plans[:MOST_TRIED]:
            batch = self._one_tag(plan)
            misfit = self._misfit(plan, batch) if _follows_anchors(batch) else None
            fitting += [plan] if misfit is not None and misfit < FITS else []
        if not fitting and plans[0].otherwise:
            return plans[0].otherwise
        labels = [table.labels[plan.slots[0][1]] for plan in fitting or plans]
        if len(fitting) != 1:
            cause = f"both {' and '.join(map(shown, labels[:2]))} could be the range"
            none = (
                f"no column of {listed(labels)} has ranges that fit the survey, which may be wrong"
            )
            raise unclear(table, cause if fitting else none, "anchor=TITLE,range=TITLE")
        which = shown(labels[0]) + (" and its like" if len(fitting[0].slots) > 1 else "")
        warn(f"{table.name}: the ranges are read from {which}, which fit the anchors")
        return fitting[0]

    def _find_tag(self, plan: Plan) -> int | None:
        """The column that splits repeated measurements, or that holds the tag that is wanted."""
        table, batch = self._table, self._sample(plan)

        def cells(column: int) -> list[str]:
            return ["".join(table.sample[i][1][column : column + 1]).strip() for i in batch.lines]

        stamps = None if plan.time is None or plan.nanoseconds is not None else cells(plan.time)
        hints = {
            i: "name" if known.role == "anchor" else known.role or hint(label)
            for i, (label, known) in enumerate(zip(table.labels, table.titles, strict=True))
            if i not in plan.used() and label.strip("-")
        }
        named = [i for i, found in hints.items() if found == "name"]
        for column in [*named, *(i for i, found in hints.items() if found is None)][:MOST_TRIED]:
            tags = cells(column)
            if 1 < len(set(tags)) <= len(tags) / 6 and _splits(
                batch, tags, stamps, column in named
            ):
                warn(f"{table.name}: its column {shown(table.labels[column])} is read as the tag")
                return column
        return next((i for i in named if self._options.tag in cells(i)), None)

    def _with_sign(self, plan: Plan) -> Plan:
        """The plan with the sign of a difference that the anchors explain."""
        table, batch, (named, valued) = self._table, self._one_tag(plan), plan.slots[0]
        assert isinstance(named, int)
        assert plan.reference is not None
        kept, turned = (self._misfit(plan, batch, sign) for sign in (1, -1))
        if kept is None or turned is None:
            if not plan.signed:
                warn(f"{table.name}: is too short to check the sign of its differences")
            return plan
        margin = CLEARLY if plan.signed else UNSIGNED
        if kept > margin * turned + LEAST_MISFIT:
            first, second = shown(table.labels[plan.reference]), shown(table.labels[named])
            warn(
                f"{table.name}: its differences fit the anchors as the distance to {first} minus "
                f"that to {second}, and are read so"
            )
            return replace(plan, slots=[(plan.reference, valued)], reference=named)
        if not plan.signed and turned <= margin * kept + LEAST_MISFIT:
            cause = "the anchors do not show the sign of the differences"
            raise unclear(table, cause, "anchor=TITLE,reference=TITLE")
        return plan
