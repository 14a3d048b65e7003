"""Recognise a log's format, and start its reader."""

from pytracker.logs.cells.table import SEARCHED, Table, nothing_found
from pytracker.logs.damage import Damage
from pytracker.logs.lines.text import Text
from pytracker.logs.measurements.layout import find_table
from pytracker.logs.measurements.rows import Rows
from pytracker.logs.options import MARKS, Options
from pytracker.logs.readings import Source
from pytracker.logs.records import capture
from pytracker.logs.records.devices import DEVICES
from pytracker.logs.records.diagnosis import known_cause
from pytracker.logs.records.recognition import Evidence
from pytracker.values.errors import InputError, option
from pytracker.values.survey import Survey

FORMATS = ("table", *DEVICES)
MAX_WAIT = 50_000  # lines in which the format must show, if a device keeps saying the same


def _narrow_sample(table: Table) -> None:
    """Many tags at one moment can fill the sample, and look like a clock that is stuck."""
    roles = [known.role for known in table.titles]
    if roles.count("tag") == 1 and roles.count("time") == 1:
        tag, time = roles.index("tag"), roles.index("time")
        if len(set(table.cells(time))) == 1:
            first = table.cells(tag)[:1]
            table.sample = [
                row for row in table.sample if row[1][tag:] and [row[1][tag].strip()] == first
            ]


def open_source(text: Text, survey: Survey | None, options: Options, live: bool = False) -> Source:
    """Read just far enough to tell the format."""
    if options.format not in (None, *FORMATS):
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {options.format!r}")
    source = Source(Damage(text.name), options.tag, needs_places=survey is None, live=live)
    text.look_further()
    evidence = Evidence(options.format, patient=live or text.arrivals.recorded)
    more, table, seen = True, None, 0
    while more:
        while more and len(text.head) == seen:
            more = text.look_further()
        evidence.add(text.head[seen:MAX_WAIT])
        searched, seen = seen > SEARCHED, len(text.head)
        ended = not more or evidence.exhausted or len(text.head) >= MAX_WAIT
        device = evidence.device(ended) or (options.format if ended else None)
        if device in DEVICES and text.head:
            assert device
            first = evidence.records[device]
            source.readings = capture.readings(text, device, first, source, options)
            return source
        more = not ended
        if options.format in DEVICES or (searched and not table and more):
            continue
        table = find_table(text, survey, options)
        if table and (table.sample or not more):
            table.decimal = MARKS[options.decimal]
            _narrow_sample(table)
            source.readings = iter(Rows(table, source, survey, options))
            return source
    wanted = "a header such as time,anchor,range, or a device's records"
    hint = (
        f"{option('columns')} names the columns"
        if survey
        else f"a table of one column an anchor needs {option('anchors')}"
    )
    if text.head and (cause := known_cause([line for _, line in text.head], options.format)):
        hint = cause
    raise InputError(f"{nothing_found(text, wanted)}" + (f"; {hint}" if text.head else ""))
