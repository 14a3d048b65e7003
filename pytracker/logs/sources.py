"""Recognise a log's format, and start its reader."""

from pytracker.logs.batch import Damage, Source
from pytracker.logs.clock import is_time_open
from pytracker.logs.devices.capture import Capture
from pytracker.logs.devices.formats import DEVICES
from pytracker.logs.devices.pattern import template_device
from pytracker.logs.devices.recognition import Evidence, Seen, known_cause, pattern_hint
from pytracker.logs.options import MARKS, Options
from pytracker.logs.tables.layout import find_table
from pytracker.logs.tables.rows import Rows
from pytracker.logs.tables.table import SEARCHED, nothing_found
from pytracker.logs.text.lines import Text
from pytracker.values.errors import InputError, option
from pytracker.values.survey import Survey

FORMATS = ("table", *DEVICES)
MAX_WAIT = 50_000  # lines in which the format must show, if a device keeps saying the same


def open_source(text: Text, survey: Survey | None, options: Options, live: bool = False) -> Source:
    """Read just far enough to tell the format."""
    if options.format not in (None, *FORMATS):
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {options.format!r}")
    devices = {name: one for name, one in DEVICES.items() if options.format in (None, name)}
    named = options.format if options.format in DEVICES else None
    if options.pattern is not None:
        named = "pattern"
        devices = {named: template_device(options.pattern, MARKS[options.decimal] or ".", survey)}
    source = Source(text, Damage(text.name), live)
    if not text.has_topics:
        source.unused["topic"] = "is no bag or workbook"
    text.look_further()
    evidence = Evidence(devices, patient=source.arriving)
    more, table, seen = True, None, 0
    while more:
        while more and len(text.head) == seen:
            more = text.look_further()
        evidence.add(text.head[seen:MAX_WAIT])
        searched, seen = seen > SEARCHED, len(text.head)
        ended = not more or evidence.exhausted or len(text.head) >= MAX_WAIT
        name, more = evidence.device(ended) or (named if ended else None), not ended
        if name and text.head:
            first = evidence.records[name]
            if ended or devices[name].time_unit or options.time_unit or _shows_time(source, first):
                source.unused["columns"] = "has a device's records, not a table"
                Capture(source, devices[name], first, survey, options)
                return source
        if named or (more and (any(evidence.records.values()) or (searched and not table))):
            continue
        table = find_table(text, survey, options)
        if table and (table.is_ready or not more):
            Rows(source, table, survey, options)
            return source
    wanted = "a header such as time,anchor,range, or a device's records"
    hint = f"a table of one column an anchor needs {option('anchors')}"
    hint = f"{option('columns')} names a table's columns" if survey else hint
    hint = known_cause([line for _, line in text.head], options) or f"{hint}, and {pattern_hint()}"
    raise InputError(f"{nothing_found(text, wanted)}" + (f"; {hint}" if text.head else ""))


def _shows_time(source: Source, first: list[Seen]) -> bool:
    stamps = [seen.record.stamp or "" for seen in first]
    return not is_time_open(source, [seen.line for seen in first], stamps)
