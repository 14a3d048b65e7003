"""Read a list of anchors, or any columns that give places: in lengths or degrees, up or down."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np

from pytracker.logs.batch import BadLineError
from pytracker.logs.options import MARKS, Options
from pytracker.logs.tables import numbers
from pytracker.logs.tables.numbers import Parser
from pytracker.logs.tables.table import (
    Table,
    find_bare_rows,
    find_header,
    has_unknown_header,
    nothing_found,
    roles,
    titled,
)
from pytracker.logs.tables.titles import title
from pytracker.logs.text.lines import Readable, Text, open_text, shown
from pytracker.values.errors import InputError, warn
from pytracker.values.geodesy import Origin
from pytracker.values.survey import MAX_ANCHORS, Survey

# A spreadsheet's last row. Its numbers cannot tell: a rectangle's fourth corner is a sum too.
_SUMMARY = re.compile(
    r"(?i)(?:(?:grand |sub-?)?totals?|sum|mean|average|avg|summe|gesamt|mittelwert|somme|moyenne"
    r"|totale|totaal|suma|promedio|итого|всего|合计|合計|总计)[:.]?"
)
_FLAT, _ROUND = ("x", "y"), ("longitude", "latitude")


class Places(NamedTuple):
    """Two or three columns, and their parsers. The third gives metres upward."""

    columns: list[int]
    parsers: list[Parser]
    degrees: bool  # the first two are longitude and latitude


def has_places(cells: list[str]) -> bool:
    """Whether these titles name two horizontal axes."""
    found = roles(map(title, cells))
    return found.issuperset(_FLAT) or found.issuperset(_ROUND)


def _vertical(table: Table, unit: str | None) -> tuple[int, Parser] | None:
    """A column that is empty does not count."""
    up, down = (
        column if (column := table.column(role)) is not None and any(table.cells(column)) else None
        for role in ("z", "depth")
    )
    if up is not None:
        if down is not None:
            used, unused = shown(table.header[up]), shown(table.header[down])
            warn(f"{table.name}: z is {used}; to use {unused}, remove the other")
        return up, table.length(up, unit)
    if down is None:
        return None
    warn(f"{table.name}: z points up, so it is minus {shown(table.header[down])}")
    depth = table.length(down, unit)
    return down, lambda cell: 0.0 - depth(cell)


def find_places(table: Table, unit: str | None, prefer_degrees: bool = False) -> Places:
    """`unit` overrides the titles'. With "deg", x is the longitude and y the latitude."""
    found = roles(table.titles)
    geographic = found.issuperset(_ROUND) and (prefer_degrees or not found.issuperset(_FLAT))
    columns = table.coordinates(_ROUND if geographic else _FLAT)
    degrees = geographic or (unit or table.titles[columns[0]].unit) == "deg"
    parsers = [table.number(i) if degrees else table.length(i, unit) for i in columns]
    if vertical := _vertical(table, None if unit == "deg" else unit):
        columns.append(vertical[0])
        parsers.append(vertical[1])
    return Places(columns, parsers, degrees)


def _find_table(text: Text) -> Table:
    while len(text.head) < 1000 and text.look_further():
        pass
    if table := find_header(text, has_places):
        return table
    bare = find_bare_rows(text)
    if bare and len(bare.header) in (3, 4) and not has_unknown_header(bare):
        first = bare.cells(0)
        counted = first in ([str(i + start) for i in range(len(first))] for start in (0, 1))
        if len(bare.header) == 4 or counted or not all(map(numbers.is_number, first)):
            return titled(bare, ["anchor", "x", "y", "z"][: len(bare.header)])
    raise nothing_found(text, "a header such as anchor,x,y or anchor,x,y,z")


def _name_column(table: Table) -> int | None:
    column = table.column("anchor")
    return 0 if column is None and table.titles[0].role is None else column


def read_survey(
    path: Readable,
    *,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Survey:
    """Read anchors from a table with the columns anchor, x, y and optionally z or depth.

    `path` may be an open file or a DataFrame. `unit` overrides the header's.
    With "deg", or columns for longitude and latitude, the positions become metres east and north
    of the first anchor.
    """
    Options(anchor_unit=unit, decimal=decimal, encoding=encoding)
    with open_text(path, encoding, wanted="anchors") as text:
        table = _find_table(text)
        table.decimal = MARKS[decimal]
        columns, parsers, degrees = find_places(table, unit)
        named = _name_column(table)
        points: dict[str, list[float]] = {}

        def read(cells: list[str]) -> None:
            name = str(len(points)) if named is None else cells[named].strip()
            if _SUMMARY.fullmatch(name):
                warn(f"{table.name}: its row {shown(name)} is not taken for an anchor")
                return
            point = [parse(cells[i]) for parse, i in zip(parsers, columns, strict=True)]
            if not name or not all(map(math.isfinite, point)):
                raise BadLineError(f"needs a name and {len(columns)} finite coordinates")
            if points.setdefault(name, point) != point:
                raise BadLineError(f"anchor {shown(name)} already has another position")
            if len(points) > MAX_ANCHORS:
                raise BadLineError(f"there can be at most {MAX_ANCHORS} anchors")

        table.read_each(max(*columns, named or 0) + 1, read)
    if not points:
        raise table.error("no anchors follow the header")
    try:
        positions = np.array(list(points.values()))
        origin = Origin.of_site(positions) if degrees else None
        survey = Survey(
            origin.to_metres(positions) if origin else positions, points, geodetic=origin
        )
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
    if degrees:
        warn(f"{table.name}: positions are in metres east and north of anchor {survey.names[0]!r}")
    return survey
