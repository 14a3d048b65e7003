"""Read distances between anchors: one on each row, or a square table."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from pytracker.logs.batch import BadLineError
from pytracker.logs.options import MARKS, Options
from pytracker.logs.tables import numbers
from pytracker.logs.tables.table import (
    SEARCHED,
    SEPARATORS,
    Table,
    find_header,
    is_filler,
    nothing_found,
    split,
    titled,
)
from pytracker.logs.tables.titles import title
from pytracker.logs.text.lines import Readable, Text, open_text, shown
from pytracker.values.geometry import METRES
from pytracker.values.survey import Distance, name_key

RowReader = Callable[[list[str]], list[Distance]]
_END = re.compile(r"other(anchor)?|to|peer|source|target|[ab]|(anchor|id|node|name)[12]")
_BLANK = ("x", "—", "–")  # what people put on a diagonal, beside the usual marks for no value


def _columns(cells: list[str]) -> tuple[int, int, int] | None:
    """Those of the two anchors and the distance, if these are the titles of a list."""
    titles = [title(cell) for cell in cells]
    stems = [re.sub(r"[\W_]", "", each.stem.casefold()) for each in titles]
    lengths, ends = [], []
    for column, (each, stem) in enumerate(zip(titles, stems, strict=True)):
        if each.role == "range" or stem == "length":
            lengths.append((each.rank, column))
        elif each.role in ("anchor", "reference") or _END.fullmatch(stem):
            ends.append((stem == "id", column))  # which may only count the rows
    if len(ends) < 2 or not lengths:
        return None
    one, other = sorted(column for _, column in sorted(ends)[:2])
    return one, other, min(lengths)[1]


def _find_square(text: Text) -> Table | None:
    """A table whose titles come again down its first column; or bare numbers, with a zero
    diagonal, whose titles are left empty."""
    lines = [line for line in text.head if not is_filler(line[1])]
    for separator in SEPARATORS:
        rows = [[cell.strip() for cell in split(line, separator)] for _, line in lines]
        square = len(rows) > 2 and all(len(row) == len(rows) for row in rows)
        if square and all(re.fullmatch(r"0([.,]0*)?(e.00)?", row[i]) for i, row in enumerate(rows)):
            return Table(text, lines[0][0] - 1, separator, [""] * len(rows))
        for i, row in enumerate(rows[:SEARCHED]):
            below = [name_key(cells[0]) for cells in rows[i + 1 :] if len(cells) > 1]
            names = [name_key(cell) for cell in row[1:] if cell]
            if below == [name_key(row[0]), *names] and len(set(below)) == len(below) > 2:
                return Table(text, lines[i][0], separator, ["", *row])  # it has no corner cell
            # A triangle may lack a row and a column.
            shared = len(set(names) & set(below))
            if len(names) > 2 and shared >= max(2, len(names) - 1, len(below) - 1):
                return Table(text, lines[i][0], separator, row)
    return None


def _find_bare_list(text: Text) -> Table | None:
    lines = [line for line in text.head if not is_filler(line[1])]
    for separator in SEPARATORS:
        rows = [split(line, separator) for _, line in lines]
        if rows and all(len(row) == 3 and numbers.is_number(row[2]) for row in rows):
            return Table(text, lines[0][0] - 1, separator, ["anchor", "other", "distance"])
    return None


def _row(one: str, other: str, metres: float) -> list[Distance]:
    """Nothing for a missing value, of which zero is one, as it is in a log, and -1 another."""
    if (
        math.isnan(metres)
        or metres == 0
        or any(math.isclose(-metres, one) for one in METRES.values())
    ):
        return []
    if not (one.strip() and other.strip() and 0 < metres < 1e9):
        raise BadLineError("needs two names and a distance above 0")
    if name_key(one) == name_key(other):
        raise BadLineError(f"anchor {shown(one)} cannot be {metres:g} m from itself")
    return [(one.strip().removeprefix("'"), other.strip().removeprefix("'"), metres)]


def _list_reader(table: Table, unit: str | None) -> tuple[RowReader, int]:
    columns = _columns(table.header)
    assert columns
    one, other, length = columns
    parse = table.length(length, unit)
    return lambda cells: _row(cells[one], cells[other], parse(cells[length])), max(columns) + 1


def _square_reader(table: Table, unit: str | None) -> tuple[RowReader, int]:
    labelled = any(table.header)
    names = table.header if labelled else [str(i) for i in range(len(table.header))]
    corner = table.titles[0].unit or table.header[0]
    unit = unit or (corner if corner in METRES else "m")
    every = [cell for column in range(labelled, len(names)) for cell in table.cells(column)]
    plain = titled(table, [""] * len(names))  # a name is no role and no unit
    plain.decimal = table.decimal or numbers.decimal_mark(every)
    across, down = (set(map(name_key, side)) for side in (names[1:], table.cells(0)))
    parsers = {
        i: plain.length(i, unit)
        for i in range(labelled, len(names))
        if name_key(names[i]) in down or any(map(numbers.is_number, table.cells(i)))
    }
    counted = iter(names)

    def read(cells: list[str]) -> list[Distance]:
        name = cells[0] if labelled else next(counted)
        if labelled and across < down and name_key(name) not in across:
            raise BadLineError(f"{shown(name)} has a row but no column: remove it, or add one")
        return [
            row
            for i, parse in parsers.items()
            if i < len(cells) and cells[i].strip().casefold() not in _BLANK
            for row in _row(name, names[i], parse(cells[i]))
        ]

    return read, 1


def read_distances(
    path: Readable,
    *,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> list[Distance]:
    """Read rows of (anchor, other, metres) from a table with the columns anchor, other and
    distance, or from a square table with the names along its top and left.

    `unit` overrides the header's. Empty cells, 0 and -1 are distances that were not measured.
    `path` may be an open file or a DataFrame.
    """
    Options(range_unit=unit, decimal=decimal, encoding=encoding)
    with open_text(path, encoding) as text:
        while len(text.head) < 1000 and text.look_further():
            pass
        listed = find_header(text, lambda cells: _columns(cells) is not None)
        square = _find_square(text)
        if listed and square and listed.line < square.line:
            square = None
        if (table := square or listed or _find_bare_list(text)) is None:
            raise nothing_found(text, "a header such as anchor,other,distance, or a square table")
        table.decimal = MARKS[decimal]
        read, needed = (_square_reader if square else _list_reader)(table, unit)
        found: list[Distance] = []
        table.read_each(needed, lambda cells: found.extend(read(cells)))
    if not found:
        raise table.error("no distances follow the header")
    return found
