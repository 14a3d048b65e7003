"""Why some lines gave no measurements."""

import re
from collections.abc import Sequence

from pytracker.logs.lines.text import shown
from pytracker.logs.records.devices import DEVICES
from pytracker.logs.records.recognition import Evidence
from pytracker.values.errors import option

_GARBLED = re.compile(r"[^\t -~]")
_POSITION = re.compile(r"\bPOS,|\best\[")


def known_cause(lines: Sequence[str], named: str | None) -> str | None:
    """The likely cause, if the lines show one. `named` is the format that the user gave."""
    lines = lines[-200:]
    whole, evidence = "".join(lines), Evidence(None)
    evidence.add(enumerate(lines, 1))
    if device := evidence.device(ended=True):
        if not any(seen.record.ranges for seen in evidence.records[device]):
            return "the device hears no anchors: check that they are on, and in its network"
        if named not in (None, device):
            remedy = f"give {option('format', device)}, or no {option('format')}"
            return f"these are {device} records: {remedy}"
    letters = sum(map(str.isalpha, _GARBLED.findall(whole))) if "\ufffd" not in whole else 0
    if len(_GARBLED.findall(whole)) - letters > 0.15 * len(whole):
        return "it is not text: the baud rate may be wrong (--baud), or the device sends binary"
    if _POSITION.search(whole):
        return "these are positions, not ranges: connect the tag itself, and start lec or les"
    if "dwm>" in whole:
        return "a DWM1001's shell is idle: --serial with --format dwm1001-lec starts it"
    for name, kind in DEVICES.items():
        if not device and 2 * sum(bool(kind.mark.search(line)) for line in lines) > len(lines):
            return f"these look like {name} records, but cut short or printed another way"
    return None


def explained(lines: Sequence[str], named: str | None) -> str:
    """A sample of the lines, and the likely cause."""
    lines = [line for line in lines if line.strip()]
    if not lines:
        return "its lines are blank"
    sample = max(lines[-5:], key=lambda line: len(line[:40]))
    cause = known_cause(lines, named) or (
        "the device may not be ranging yet, or its format is not one of those in docs/devices.md; "
        f"a table needs its header, or {option('columns')}"
    )
    return f"it has lines like {shown(sample)}; {cause}"
