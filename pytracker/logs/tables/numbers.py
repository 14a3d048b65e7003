"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable

from pytracker.logs.batch import BadLineError
from pytracker.logs.text.lines import shown

Parser = Callable[[str], float]
_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
_SPACERS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a fraction or a thousand
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")


def _plain(cell: str) -> str:
    return _SPACERS.sub("", unicodedata.normalize("NFKC", cell).strip().replace("−", "-"))


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return bool(_NUMBER.fullmatch(_plain(cell)))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of these cells prove, if any does."""
    votes = {".": 0, ",": 0}
    for cell in map(_plain, cells):
        marks = re.findall("[.,]", cell)
        if marks and _NUMBER.fullmatch(cell) and not _EITHER.fullmatch(cell):
            repeated = marks.count(marks[-1]) > 1  # so it groups thousands
            votes[marks[-1] if not repeated else ".,".replace(marks[-1], "")] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def is_ambiguous(cell: str) -> bool:
    """Whether a cell is like 1,234."""
    return "," in cell and bool(_EITHER.fullmatch(_plain(cell)))


def parser(mark: str, unit: str = "") -> Parser:
    """A function from a cell to its number; NaN for a cell that says it has none."""
    grouping = ".,".replace(mark, "")
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}([{grouping}]\d{{3}})+([{mark}]\d*)?")

    def careful(cell: str) -> float:
        text = _plain(cell)
        if text.lower() in _MISSING:
            return math.nan
        text = text.removesuffix(unit).rstrip()
        if grouped.fullmatch(text):
            text = text.replace(grouping, "")
        try:
            return float(text.replace(mark, ".") if grouping not in text else "?")
        except ValueError:
            raise BadLineError(f"{shown(cell)} is not a number") from None

    def quick(cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            return careful(cell)

    return quick if mark == "." else careful
