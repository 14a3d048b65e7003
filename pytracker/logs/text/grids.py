"""Tables that are not text, written out as CSV: data frames and the sheets of a workbook."""

import csv
import datetime
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Literal

from pytracker.values.errors import InputError, import_extra, warn

Wanted = Literal["measurements", "anchors", "truth", "odometry"]
MAX_ARRAY = 256  # elements; a longer array is an image, a scan or an impulse response
Rows = Iterator[Sequence[object]]
MEASURED = re.compile(r"(?i)range|ranging|dist|(?<![a-z])(?:dis|rng|td?oa|diff|arrival)")
_PLACED = re.compile(r"(?i)(?<![a-z])(?:(?:pos|true)?x|east(?:ing)?|lon(?:gitude)?)(?![a-z])")
_TURNING = re.compile(r"(?i)(?<![a-z])(?:turn|omega|angular|yaw.?rate)")
_TIMED = re.compile(r"(?i)time|stamp|start|^t(?![a-z])")


def as_text(value: object) -> str:
    """A value as a cell on one line."""
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return str(value).replace("\r", " ").replace("\n", " ")


def as_csv(rows: Rows) -> Iterator[bytes]:
    """Rows as chunks of CSV, one line each. Numbers keep every digit."""
    while some := list(islice(rows, 4096)):
        text = io.StringIO()
        csv.writer(text).writerows(map(as_text, row) for row in some)
        yield text.getvalue().encode(errors="replace")


def flattened(title: str, value: Any) -> Iterator[tuple[str, Any]]:
    """What nested dicts and lists hold, under titles such as `ranges0.id`, as ROS prints them."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from flattened(f"{title}.{key}" if title else key, item)
    elif not isinstance(value, list):
        yield title, int(value) if isinstance(value, bool) else value
    elif len(value) <= MAX_ARRAY:
        for i, item in enumerate(value):
            yield from flattened(f"{title}{i}", item)


def is_frame(source: object) -> bool:
    """Whether something is a pandas DataFrame or Series."""
    return hasattr(type(source), "iloc") and hasattr(source, "index")


def frame_rows(frame: Any) -> Rows:
    """The labels, then the rows. An index is a column if it has a name or holds times."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    titles = [
        " ".join(map(str, label)).strip() if isinstance(label, tuple) else label
        for label in frame.columns
    ]
    columns = [frame.iloc[:, i] for i in range(len(titles))]
    for level, name in reversed(list(enumerate(frame.index.names))):
        values = frame.index.get_level_values(level)
        title = "time" if name is None and values.dtype.kind in "mM" else name
        if title is not None and title not in titles:
            titles.insert(0, title)
            columns.insert(0, values)
    yield [
        f"{title} (s)" if column.dtype.kind == "m" else title
        for title, column in zip(titles, columns, strict=True)
    ]
    cells = (
        (None if missing else value for value, missing in zip(column, column.isna(), strict=True))
        for column in columns
    )
    yield from zip(*cells, strict=True)


def choose(name: str, what: str, choices: Sequence[str], suited: Sequence[str]) -> str:
    """The one sheet or topic that suits, or an error that lists them."""
    if len(suited) == 1:
        if len(choices) > 1:
            warn(f"{name}: its {what} {suited[0]!r} is read")
        return suited[0]
    if not choices:
        raise InputError(f"{name}: is empty")
    cause = f"several {what}s suit" if suited else f"no {what} has the usual titles"
    raise InputError(f"{name}: {cause}: choose one of {listed(suited or choices)} as the topic")


def listed(names: Iterable[str]) -> str:
    """Names to choose from, for a message. Topics are longer and more than other names."""
    return ", ".join(repr(name[:100]) for name in islice(names, 30))


def _holds(top: Iterable[Sequence[object]]) -> Wanted:
    """What a sheet holds, by its first rows. A log's titles may be just the anchors' names."""
    for row in top:
        titles = [cell for cell in row if isinstance(cell, str)]
        if len(titles) > 1 and any(map(MEASURED.search, titles)):
            break
        if len(titles) > 1 and any(map(_PLACED.search, titles)):
            return "truth" if any(map(_TIMED.search, titles)) else "anchors"
        if len(titles) > 2 and any(map(_TURNING.search, titles)):
            return "odometry"
    return "measurements"


def sheet_rows(name: str, content: bytes, topic: str | None, wanted: Wanted) -> Rows:
    """The rows of the sheet named `topic`, or of the one that holds what is wanted."""
    openpyxl = import_extra("openpyxl", "xlsx")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        tops = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly
            rows = (row for row in sheet.values if any(cell is not None for cell in row))
            if top := list(islice(rows, 30)):
                tops[sheet.title] = top
        if topic is None:
            tables = [title for title, top in tops.items() if max(map(len, top)) > 1]
            suited = [title for title in tables if _holds(tops[title]) == wanted]
            topic = choose(name, "sheet", list(tops), suited if len(tops) > 1 else list(tops))
        if topic not in tops:
            raise InputError(f"{name}: has no sheet {topic!r}, only {listed(tops)}")
        width = max(map(len, tops[topic]))
        for row in book[topic].values:
            yield [*row, *[None] * (width - len(row))]
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise InputError(f"{name}: is not an .xlsx spreadsheet that can be read: {error}") from None
