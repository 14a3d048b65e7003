"""Tables as people save them: find the header, the separator, the units and the decimal mark."""

import csv
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from pytracker.logs.batch import BadLineError, Damage
from pytracker.logs.options import PACKED
from pytracker.logs.tables import numbers
from pytracker.logs.tables.titles import Title, title, unit_of
from pytracker.logs.text.grids import as_text, flattened
from pytracker.logs.text.lines import Line, Text, shown
from pytracker.values.errors import InputError, listed, option, warn
from pytracker.values.geometry import METRES, PER_SECOND

SEPARATORS = ("\t", ";", ",", "|", None)  # None: runs of spaces
SEARCHED = 200  # lines in which the header must be
SAMPLED = 2000  # rows from which units and the decimal mark are judged
MAX_COLUMNS = 4096
KEYED = 48  # lines of a stream of JSON objects whose keys make the columns
# rostopic prints these in nanoseconds, even from a simulation's clock: so with over so many digits.
ROS_CLOCKS, ROS_DIGITS = ("%time", "field.header.stamp"), 7
_JSON = json.JSONDecoder(parse_float=str, parse_int=str)  # which keeps every digit
# How JSON starts if one object takes several lines, or one line has several objects.
_JSON_DOCUMENT = re.compile(r'\s*(?:(?:\[\s*)?\{ *\n\s*"|\[ *\{"[^\n]*\}\s*\] *(?:\n|$))')


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line."""
    if '"' not in line:
        return line.split(separator)
    try:
        return next(
            csv.reader([line.strip(" ")], delimiter=separator or " ", skipinitialspace=True)
        )
    except csv.Error:
        return line.split(separator)


def is_filler(line: str) -> bool:
    """Whether a line is blank, bare separators, a rule, a comment or a code fence."""
    return not line.strip(' \t,;|"-=\x1a\xa0') or line.lstrip().startswith(("# ", "//", "```"))


class Table:
    """The rows that follow a header, whether read from the text or supplied for it."""

    def __init__(self, text: Text, line: int, separator: str | None, header: Sequence[str]) -> None:
        self.text, self.name, self.line, self.separator = text, text.name, line, separator
        self.header = [cell.strip() for cell in header]
        self.labels = self.header  # the same, unless the user renames some
        self.titles = [title(cell) for cell in self.header]
        self.decimal: str | None = None
        self._marks: dict[tuple[str | None, int], str] = {}
        self._read_sample()
        first = self.sample[0][1] if self.sample else []
        if any(map(unit_of, first)) and not any(map(numbers.is_number, first)):
            for column, cell in enumerate(first[: len(self.titles)]):
                unit = unit_of(cell) or self.titles[column].unit
                self.titles[column] = self.titles[column]._replace(unit=unit)
            self.line = self.sample.pop(0)[0]

    def _read_sample(self) -> None:
        lines = [line for line in self.text.head[: SEARCHED + SAMPLED] if line[0] > self.line]
        self.sample = [(n, self.split(line)) for n, line in lines if not is_filler(line)]

    @property
    def is_ready(self) -> bool:
        """Whether enough of a stream has come to know its columns."""
        return bool(self.sample)

    def split(self, line: str) -> list[str]:
        """The cells of a line."""
        return split(line, self.separator)

    def await_rows(self, count: int) -> bool:
        """Read on until the sample has so many rows. False if it cannot."""
        while (
            len(self.sample) < count and len(self.text.head) < SAMPLED and self.text.look_further()
        ):
            self._read_sample()
        return len(self.sample) >= count

    def cells(self, column: int) -> list[str]:
        """The sampled cells of a column."""
        return [row[column].strip() for _, row in self.sample if column < len(row)]

    def column(self, role: str) -> int | None:
        """The column that has this role."""
        found = sorted((t.rank, i) for i, t in enumerate(self.titles) if t.role == role)
        if len(found) > 1 and found[0][0] == found[1][0]:
            first, second = (shown(self.header[i]) for _, i in found[:2])
            raise self.error(f"both {first} and {second} could be the {role}: rename one")
        return found[0][1] if found else None

    def coordinates(self, axes: Iterable[str]) -> list[int]:
        """The columns that have these roles, without a third that is empty."""
        columns = [column for role in axes if (column := self.column(role)) is not None]
        return columns[:2] if len(columns) == 3 and not any(self.cells(columns[2])) else columns

    def error(self, cause: str) -> InputError:
        """An error about the header."""
        return InputError(f"{self.name}, line {max(self.line, 1)}: {cause}")

    def unit(self, column: int, known: Iterable[str], given: str | None = None) -> str | None:
        """The column's unit: `given` by an option, or else in its title."""
        unit = given or self.titles[column].unit or None
        if unit is not None and unit not in known:
            raise self.error(f"the unit of {shown(self.header[column])} must be {', '.join(known)}")
        return unit

    def time_unit(self, column: int, given: str | None = None) -> str | None:
        """The unit of a time column. A note such as (UTC) on calendar times is not one."""
        cells = self.cells(column)
        if any(":" in cell for cell in cells):
            return "s"
        from_ros = self.header[column] in ROS_CLOCKS and "." not in "".join(cells)
        if not given and from_ros and max(map(len, cells), default=0) > ROS_DIGITS:
            return "ns"
        return given if given in PACKED else self.unit(column, PER_SECOND, given)

    def number(self, column: int, unit: str = "") -> numbers.Parser:
        """The parser of a column, with the decimal mark that it, or else the table, shows."""
        cells = self.cells(column)
        mark = self._given_mark() or numbers.decimal_mark(cells)
        if mark is None:
            read = [i for i, known in enumerate(self.titles) if known.role or i == column]
            mark = numbers.decimal_mark(cell for i in read for cell in self.cells(i))
        doubtful = next(filter(numbers.is_ambiguous, cells), None)
        if mark is None and doubtful and self.separator != ";":
            raise self.error(
                f"{shown(doubtful)} could have a decimal comma or a thousands comma: "
                f"give {option('decimal', 'comma')} or {option('decimal', 'point')}"
            )
        return numbers.parser(mark or ("," if doubtful else "."), unit)

    def _given_mark(self) -> str | None:
        """One option serves a log and its survey, so a table that never has that mark is exempt."""
        key = self.decimal, len(self.sample)  # each column asks, and a stream's sample grows
        if self.decimal and key not in self._marks:
            cells = [cell for _, row in self.sample for cell in row]
            own = None if self.decimal in "".join(cells) else numbers.decimal_mark(cells)
            self._marks[key] = own or self.decimal
        return self._marks.get(key)

    def length(self, column: int, given: str | None = None) -> numbers.Parser:
        """The parser of a column of lengths, into metres."""
        unit = self.unit(column, METRES, given) or "m"
        # Dividing 3120 by 1000 gives just what 3.12 would have; multiplying by 0.001 does not.
        number, divisor = self.number(column, unit), 1 / METRES[unit]
        return number if unit == "m" else lambda cell: number(cell) / divisor

    def blocks(self) -> Iterator[list[Line]]:
        """The lines below the header."""
        return self.text.blocks(self.line)

    def is_no_row(self, line: str) -> bool:
        """Whether a line is filler, or the header again."""
        return is_filler(line) or [cell.strip() for cell in self.split(line)] == self.header

    def row(self, line: str, needed: int) -> list[str] | None:
        """The cells of a line, of which there must be `needed`; None if it is no row."""
        if self.is_no_row(line):
            return None
        cells = self.split(line)
        if len(cells) < needed or any(cell.strip() for cell in cells[len(self.header) :]):
            raise BadLineError(f"has {len(cells)} cells where the table has {len(self.header)}")
        return cells

    def read_each(
        self, needed: int, read: Callable[[list[str]], object], damage: Damage | None = None
    ) -> None:
        """Give `read` each row's cells. A bad row is an error, unless there is a tally for it."""
        for number, line in chain.from_iterable(self.blocks()):
            try:
                if (cells := self.row(line, needed)) is not None:
                    read(cells)
            except BadLineError as cause:
                if damage is None:
                    raise InputError(f"{self.name}, line {number}: {cause}") from None
                damage.skip(number, cause)

    def rows(self, lines: list[Line], needed: int) -> tuple[Sequence[int], list[list[str]]]:
        """The numbers and cells of many lines. One that is no row may pass, and fail to parse."""
        places, texts = zip(*lines, strict=True)
        if '"' not in "".join(texts):
            rows = [text.split(self.separator) for text in texts]
            if set(map(len, rows)) == {len(self.header)}:
                return places, rows
        found = [(number, row) for number, text in lines if (row := self.row(text, needed))]
        return [number for number, _ in found], [row for _, row in found]


class JsonTable(Table):
    """A JSON object on each line. The columns are the keys of the first lines, flattened."""

    def __init__(self, text: Text, objects: list[tuple[int, dict[str, Any]]]) -> None:
        self._keys = dict.fromkeys(key for _, found in objects for key in found)
        self._warned = False
        super().__init__(text, objects[0][0] - 1, "\n", list(self._keys))

    @property
    def is_ready(self) -> bool:
        """Unless each line is one anchor's, a later one may name further anchors."""
        return len(self.sample) >= KEYED or {"anchor", "range"} <= roles(self.titles)

    def split(self, line: str) -> list[str]:
        found = _json_object(line)
        if (new := found.keys() - self._keys) and not self._warned:
            self._warned = True
            warn(f"{self.name}: {listed(sorted(new), 'key')} came too late to be read")
        return [as_text(found.get(key)) for key in self._keys] if found else []


def _json_object(line: str) -> dict[str, Any]:
    """The values on a line by their titles; none if it is not an object."""
    try:
        found = _JSON.raw_decode(line.lstrip(" \t[,"))[0]
        return dict(flattened("", found)) if isinstance(found, dict) else {}
    except (ValueError, RecursionError):
        return {}


def _json_lines(text: Text) -> list[Line]:
    """Those of the first lines that may hold an object, if most do."""
    lines = [(number, line) for number, line in text.head[:SAMPLED] if "{" in line[:8]]
    return lines if 2 * len(lines) > len(text.head[:SAMPLED]) else []


def roles(titles: Iterable[Title]) -> set[str | None]:
    """The roles among some titles."""
    return {known.role for known in titles}


def find_header(
    text: Text, suits: Callable[[list[str]], bool], accepts: Callable[[Table], bool] = bool
) -> Table | None:
    """The table under the first line in `text.head` whose cells suit, if it is accepted."""
    if _JSON_DOCUMENT.match("\n".join(line for _, line in text.head[:3])):
        raise InputError(
            f"{text.name}: is JSON, but not with one object on each line: "
            "convert it, as jq -c '.[]' does a list"
        )
    if lines := _json_lines(text):
        objects = [(number, found) for number, line in lines if (found := _json_object(line))]
        keyed = JsonTable(text, objects) if objects else None
        fits = keyed and len(keyed.header) <= MAX_COLUMNS and suits(keyed.header)
        return keyed if keyed and fits and accepts(keyed) else None
    for number, line in text.head[:SEARCHED]:
        for separator in SEPARATORS:
            cells = split(line, separator)
            if separator is None and '"' not in line:
                # Keep "x (m)" in one piece, and drop a comment mark.
                cells = re.findall(r"[^\s#]+(?: [(\[][^\s]*[)\]])?", line)
            if 1 < len(cells) <= MAX_COLUMNS and suits(cells):
                table = Table(text, number, separator, cells)
                if accepts(table):
                    return table
    return None


def find_bare_rows(text: Text, share: float = 0.5) -> Table | None:
    """A table without a header: lines with this share of numbers, and empty titles."""
    lines = [line for line in text.head[:SEARCHED] if not is_filler(line[1])]
    for separator in () if _json_lines(text) else SEPARATORS:
        rows = [(number, split(line.rstrip(" \t,;"), separator)) for number, line in lines]
        numeric = [
            (number, len(cells))
            for number, cells in rows
            if 1 < len(cells) <= MAX_COLUMNS
            and sum(map(numbers.is_number, cells)) >= share * len(cells)
        ]
        if 2 * len(numeric) > len(lines):
            width = sorted(width for _, width in numeric)[len(numeric) // 2]
            return Table(text, numeric[0][0] - 1, separator, [""] * width)
    return None


def titled(table: Table, header: Sequence[str]) -> Table:
    """A bare table with a header supplied."""
    return Table(table.text, table.line, table.separator, header)


def has_unknown_header(table: Table) -> bool:
    """Whether the line above bare rows has a title for each column."""
    above = [line for number, line in table.text.head[: table.line] if not is_filler(line)]
    return bool(above) and len(split(above[-1].rstrip(" \t,;"), table.separator)) >= len(
        table.header
    )


def nothing_found(text: Text, wanted: str) -> InputError:
    """The error for a text in which no table was found."""
    lines = [line for line in text.head if not is_filler(line[1])]
    if not lines:
        return InputError(f"{text.name}: is empty")
    return InputError(
        f"{text.name}, line {lines[0][0]}: expected {wanted}, not {shown(lines[0][1])}"
    )
