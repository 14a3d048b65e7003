"""Read a robot's own motion: its forward speed and its turn rate."""

from __future__ import annotations

import math
import re
import unicodedata

import numpy as np

from pytracker.logs.options import MARKS, Options
from pytracker.logs.site.truth_file import bare_table, in_log_seconds, timed_rows
from pytracker.logs.tables.numbers import Parser
from pytracker.logs.tables.table import Table, find_header, roles
from pytracker.logs.tables.titles import Title, title
from pytracker.logs.text.lines import Readable, Text, open_text, shown
from pytracker.values import checks
from pytracker.values.log import Log
from pytracker.values.odometry import Odometry

# Patterns for titles without case, spaces or punctuation. Of two columns, the earlier word wins.
_WORDS = {
    "forward": "forward forward(?:speed|vel|velocity) .*linear(?:velocity)?x"
    " lin(?:ear)?(?:speed|vel|velocity)? v speed velocity vel vx",
    "turn": "turn turn(?:ing)?rate .*angular(?:velocity)?z ang(?:ular)?(?:speed|vel|velocity|rate)?"
    " yawrate headingrate omegaz? ω wz vth(?:eta)? vyaw gyroz w",
}
_SECOND = "(?:(?:per|p)?s(?:ec|econd)?1?)"
_UNITS = {
    "forward": {
        "m/s": (f"m(?:eters?|etres?)?{_SECOND}", 1.0),
        "cm/s": (f"cm{_SECOND}", 100.0),
        "mm/s": (f"mm{_SECOND}", 1000.0),
        "km/h": ("km(?:per|p)?h(?:r|1)?|kph", 3.6),
        "ft/s": (f"ft{_SECOND}|fps", 1 / 0.3048),
        "in/s": (f"in{_SECOND}|ips", 1 / 0.0254),
        "mph": ("mph", 1 / 0.44704),
    },
    "turn": {
        "rad/s": (f"rad(?:ians?)?{_SECOND}|1s", 1.0),
        "mrad/s": (f"mrad{_SECOND}", 1000.0),
        "deg/s": (f"deg(?:rees?)?{_SECOND}|dps", 180 / math.pi),
        "rpm": ("rpm", 30 / math.pi),
    },
}  # the spellings of each, and how many of it make 1 m/s or 1 rad/s


def _squashed(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("°", "deg")
    return re.sub(r"[\W_]", "", text.casefold())


def _unit(role: str, text: str) -> str | None:
    spelled = _squashed(text)
    return next((u for u, (form, _) in _UNITS[role].items() if re.fullmatch(form, spelled)), None)


def _title(cell: str) -> Title:
    """As `title`, for rates too. Their unit is left as it was written."""
    known = title(cell)
    bracketed = re.fullmatch(r"(.*?)[(\[](.*)[)\]]", cell[:200].strip())
    stem = _squashed(bracketed[1] if bracketed else cell[:200]).removeprefix("field")
    for role, words in _WORDS.items():
        units = "|".join(form for form, _ in _UNITS[role].values())
        for rank, word in enumerate(words.split()):
            if match := re.fullmatch(f"(?:odom(?:etry)?|cmd)?{word}(?:(?:in)??({units}))?", stem):
                return Title(stem, bracketed[2] if bracketed else match[1], role, rank)
    return known


def _has_rates(cells: list[str]) -> bool:
    return roles(map(_title, cells)).issuperset(_WORDS)


def _find_table(text: Text) -> Table:
    """The table, with the rates' roles and units in its titles."""
    text.look_further()
    table = find_header(text, _has_rates) or bare_table(
        text, ["time", "forward", "turn"], 3, "a header such as time,forward,turn"
    )
    # A row of units has been passed over already if it has one for the time.
    last = dict(text.head).get(table.line, "")
    units = [] if table.is_no_row(last) else table.split(last)
    if table.sample and any(_unit(role, cell) for role in _UNITS for cell in table.sample[0][1]):
        table.line, units = table.sample.pop(0)
    for column, known in enumerate(map(_title, table.header)):
        if known.role in _WORDS:
            below = units[column].strip() if column < len(units) else ""
            table.titles[column] = known._replace(unit=below if _squashed(below) else known.unit)
    return table


def _rate(table: Table, role: str) -> tuple[int, Parser]:
    """A rate's column, and its parser into m/s or rad/s."""
    column, units = table.column(role), _UNITS[role]
    assert column is not None
    unit = _unit(role, table.titles[column].unit or next(iter(units)))
    if unit is None:
        raise table.error(f"the unit of {shown(table.header[column])} must be {', '.join(units)}")
    number, divisor = table.number(column, unit), units[unit][1]
    return column, lambda cell: number(cell) / divisor


def read_odometry(
    path: Readable,
    log: Log | None = None,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    topic: str | None = None,
) -> Odometry:
    """Read time, forward, turn: in s, m/s and rad/s anticlockwise, unless the titles say otherwise.

    `path` may be an open file, a DataFrame or a bag, and `topic` chooses within a bag. The `log`
    helps to tell the unit of time. Rows are sorted by time, and missing values are kept as NaN.
    """
    checks.instance("log", log, Log, optional=True)
    Options(decimal=decimal, encoding=encoding)
    with open_text(path, encoding, topic, "odometry") as text:
        table = _find_table(text)
        table.decimal = MARKS[decimal]
        if (when := table.column("time")) is None:
            raise table.error("odometry needs a time column")
        rows = timed_rows(table, [when], [_rate(table, role) for role in _WORDS], log)
    if not np.isfinite(rows).all(axis=1).any():
        raise table.error("no row below the header has both a speed and a turn rate")
    if len(rows) > 1 and np.ptp(rows[:, 0]) == 0:
        raise table.error(f"{shown(table.header[when])} never changes")
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    return Odometry(in_log_seconds(table, when, rows[:, 0], log), rows[:, 1], rows[:, 2])
