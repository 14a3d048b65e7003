"""Tell which device printed some lines, or why none of them gave a range."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pytracker.logs.batch import BadLineError
from pytracker.logs.devices.formats import DEVICES
from pytracker.logs.devices.records import Device, Record, strip
from pytracker.logs.options import Options
from pytracker.logs.text.lines import Line, shown
from pytracker.values.errors import option

JUDGED = 1000  # different lines before the first range, and lines from there on
SUMMARIES = 3  # records after which a sketch is believed to print nothing but summaries

_GARBLED = re.compile(r"[^\t -~]")
_POSITION = re.compile(r"\bPOS,|\best\[")


class Seen(NamedTuple):
    """A sound record, with its line's number and the terminal's stamp."""

    line: int
    stamp: str | None
    record: Record


class Evidence:
    """The sound records of each device among the first lines.

    If `patient`, as with a device that is starting, any amount of chatter may come first.
    """

    def __init__(self, devices: dict[str, Device], patient: bool = False) -> None:
        self._devices, self._patient = devices, patient
        self.records: dict[str, list[Seen]] = {name: [] for name in devices}
        self._first: int | None = None
        self._others: set[str] = set()

    @property
    def exhausted(self) -> bool:
        """Whether so many different lines came before any range that none is to be expected."""
        return len(self._others) >= JUDGED

    def add(self, lines: Iterable[Line]) -> None:
        """Look at further lines."""
        for number, whole in lines:
            if self.exhausted or (self._first is not None and number >= self._first + JUDGED):
                return
            stamp, bare = strip(whole)
            if self._first is None and not self._patient:
                self._others.add(bare)
            for name, records in self.records.items():
                device = self._devices[name]
                line = whole if device.timed else bare
                try:
                    record = device.mark.search(line) and device.parse(line)
                except BadLineError:
                    continue
                if record:
                    records.append(Seen(number, stamp, record))
                    self._first = self._first or (number if record.ranges else None)

    def device(self, ended: bool) -> str | None:
        """The device with the most records, unless it takes more lines to tell."""
        counts = {
            name: (sum(bool(seen.record.ranges) for seen in records), len(records))
            for name, records in self.records.items()
            if records
        }
        if not counts:
            return None
        best = max(counts, key=counts.__getitem__)
        needed = SUMMARIES if self._devices[best].summary and len(self.records) > 1 else 1
        return best if ended or counts[best][0] >= needed else None


def pattern_hint() -> str:
    """How to read a device that has no format here."""
    template = "A{anchor}: {range}m"
    return f"{option('pattern', template)} is how to describe another device's lines"


def known_cause(lines: Sequence[str], options: Options) -> str | None:
    """The likely cause, if the lines show one."""
    lines = lines[-200:]
    whole, evidence = "".join(lines), Evidence(DEVICES)
    evidence.add(enumerate(lines, 1))
    if device := evidence.device(ended=True):
        if not any(seen.record.ranges for seen in evidence.records[device]):
            return "the device hears no anchors: check that they are on, and in its network"
        if options.pattern or options.format not in (None, device):
            remedy = f"give {option('format', device)} instead"
            return f"these are {device} records: {remedy}"
    letters = sum(map(str.isalpha, _GARBLED.findall(whole))) if "\ufffd" not in whole else 0
    if len(_GARBLED.findall(whole)) - letters > 0.15 * len(whole):
        return "it is not text: the baud rate may be wrong (--baud), or the device sends binary"
    if _POSITION.search(whole):
        return "these are positions, not ranges: connect the tag itself, and start lec or les"
    if "dwm>" in whole:
        return f"a DWM1001's shell is idle: on a port, {option('format', 'dwm1001-lec')} starts it"
    if options.pattern:
        cause = f"no line matches {shown(options.pattern)}"
        if not options.decimal and re.search(r"\d,\d", whole):
            cause += f"; if it has decimal commas, give {option('decimal', 'comma')}"
        return cause
    for name, kind in DEVICES.items():
        if not device and 2 * sum(bool(kind.mark.search(line)) for line in lines) > len(lines):
            cause = f"these look like {name} records, but cut short or printed another way"
            return f"{cause}; {pattern_hint()}"
    return None


def explained(lines: Sequence[str], options: Options) -> str:
    """A sample of the lines, and the likely cause."""
    lines = [line for line in lines if line.strip()]
    if not lines:
        return "its lines are blank"
    sample = max(lines[-5:], key=lambda line: len(line[:40]))
    cause = known_cause(lines, options) or (
        "the device may not be ranging yet, or its format is not one of those in docs/devices.md; "
        f"{pattern_hint()}, and a table needs its header, or {option('columns')}"
    )
    return f"it has lines like {shown(sample)}; {cause}"
