"""Find the table in a log, with a header or without, and apply --columns."""

from pathlib import Path

from pytracker.logs.options import Options
from pytracker.logs.tables import numbers
from pytracker.logs.tables.table import (
    Table,
    find_bare_rows,
    find_header,
    has_unknown_header,
    roles,
    titled,
)
from pytracker.logs.tables.titles import (
    Title,
    anchor_in,
    families,
    hint,
    lookup,
    numbered_anchor,
    title,
)
from pytracker.logs.text.lines import Text, shown
from pytracker.values.errors import InputError, option, warn
from pytracker.values.survey import Survey

VALUES = {"range", "difference", "arrival"}


def file_anchor(text: Text, survey: Survey | None) -> str | None:
    """The anchor that a file of one anchor's ranges is named for."""
    stem = Path(text.name).stem
    return anchor_in(stem, Title(stem, None, None), survey)


def _bare_header(table: Table, survey: Survey, options: Options) -> list[str] | None:
    width = len(table.header)
    named = [
        all(lookup(survey, cell) for cell in table.cells(i)[1:-1]) for i in range(min(width, 3))
    ]
    if width == 3 and named[1]:
        return ["time", "anchor", "range"]
    if width == 4 and named[1] and named[2]:
        return ["time", "anchor", "reference", "difference"]
    if width == 2 and named[0] and options.rate:
        return ["anchor", "range"]
    if width == len(survey) and options.rate:
        return list(survey.names)
    if width == len(survey) + 1:
        first = table.cells(0)
        counts = (
            len(first) > 2 and first[1].isdecimal() and first[2:3] == [str(int(first[1][:18]) + 1)]
        )
        if not counts or options.rate or options.time_unit:
            return ["-" if counts and options.rate else "time", *survey.names]
    return None


def _in_order(text: Text, names: list[str]) -> Table | None:
    bare = find_bare_rows(text) or find_bare_rows(text, 0.1)
    return bare and titled(bare, names + ["-"] * (len(bare.header) - len(names)))


def _by_title(text: Text, entries: list[str], survey: Survey | None) -> Table | None:
    """The table with some columns renamed, by entries such as `range=dist` or `dist=range`."""
    pairs = [[side.strip() for side in entry.split("=", 1)] for entry in entries]
    if bad := [entry for entry, pair in zip(entries, pairs, strict=True) if len(pair) != 2]:
        raise InputError(f"columns must all be like range=TITLE if one is, not {shown(bad[0])}")

    def located(cells: list[str]) -> dict[int, str]:
        places = {cell.strip().lstrip("%# ").casefold(): i for i, cell in enumerate(cells)}
        found = {}
        for pair in pairs:
            for new, old in (pair, pair[::-1]):
                column = places.get(old.lstrip("%# ").casefold())
                if column is not None and (new == "-" or title(new).role or lookup(survey, new)):
                    found[column] = new
                    break
        return found

    table = find_header(text, lambda cells: len(located(cells)) == len(pairs))
    if table is None:
        if near := find_header(text, lambda cells: bool(located(cells))):
            found = located(near.header).values()
            left = [e for e, pair in zip(entries, pairs, strict=True) if not set(pair) & set(found)]
            raise near.error(f"{shown((left or entries)[0])} is not a role and one of the titles")
        return None
    renamed = located(table.header)
    taken = roles(map(title, renamed.values()))
    table.titles = [t._replace(role=None) if t.role in taken else t for t in table.titles]
    table.labels = list(table.labels)
    for column, new in renamed.items():
        known = title(new)
        table.titles[column] = known._replace(unit=known.unit or table.titles[column].unit)
        table.labels[column] = new
    return table


def find_table(text: Text, survey: Survey | None, options: Options) -> Table | None:
    """The log's table, if `text.head` shows one."""
    if options.columns is not None:
        entries = options.columns.split(",")
        by_title = "=" in options.columns
        return _by_title(text, entries, survey) if by_title else _in_order(text, entries)

    def suits(cells: list[str]) -> bool:
        titles = [title(cell) for cell in cells]
        found = roles(titles)
        if "anchor" in found and found & VALUES:
            return True
        if {"time", "range"} <= found and file_anchor(text, survey):
            return True
        wide = {anchor_in(cell, known, survey) for cell, known in zip(cells, titles, strict=True)}
        worded = "time" in found or not any(map(numbers.is_number, cells))
        just_names = survey is not None and [cell.strip() for cell in cells] == list(survey.names)
        return len(wide - {None}) > 1 and (worded or just_names)

    def may_suit(cells: list[str]) -> bool:
        if any(map(numbers.is_number, cells)) or any(mark in "".join(cells) for mark in ":="):
            return False
        hints = {title(cell).role or hint(cell) for cell in cells}
        numbered = [
            sum(bool(numbered_anchor(number, survey)) for number in columns)
            for stem, columns in families(cells).items()
            if "#" in stem
        ]
        return bool(hints & (VALUES | {"time"})) or max(numbered, default=0) > 1

    if table := find_header(text, suits):
        return table
    bare = find_bare_rows(text)
    if bare and survey and len(bare.sample) > 2 and not has_unknown_header(bare):
        header = _bare_header(bare, survey, options)
        if header:
            columns = option("columns", ",".join(header))
            warn(f"{text.name}: has no header, so it is read as {columns}")
            return titled(bare, header)
    return find_header(text, may_suit, _has_rows)


def _has_rows(table: Table) -> bool:
    """Whether the first lines below a line are rows of its width, with numbers in them."""
    rows = [cells for _, cells in table.sample[:5]]
    full = [0 <= len(table.header) - len(cells) <= 1 or len(cells) > 4 for cells in rows]
    numeric = [any(map(numbers.is_number, cells)) for cells in rows]
    return bool(rows) and numeric[0] and 2 * sum(map(min, full, numeric)) > len(rows)
