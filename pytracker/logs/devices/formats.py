"""The lines that ranging hardware prints. A format is a row of DEVICES: a template, or a function.

A function gets a line that has its format's mark, and raises BadLineError if it is damaged.
A logger's labels may come before the record, and further fields after it.
"""

import json
import re
from collections.abc import Callable
from typing import Any

from pytracker.logs.batch import BadLineError
from pytracker.logs.devices.pattern import template_device
from pytracker.logs.devices.records import Device, Record

_N = r"(-?\d{1,9}(?:\.\d{1,17})?)"
_CENTS = r"(-?\d{1,9}\.\d{2,17})"  # fewer than two decimals means that the line was cut
_GAP = r"[\s,;|]+"
_LES = re.compile(rf"([0-9A-Fa-f]{{4}})\[{_N}{_GAP}{_N}{_GAP}{_N}\] ?= ?{_CENTS}")
_LES_LINE = re.compile(
    r"(?:(?=.*?(?:[A-Za-z]{2}|\d{3}))[^=\x00-\x08\x7f-\uffff]{0,100}[\s:>|,])?"  # labels
    rf"\0(?:{_GAP}\0)*(?:{_GAP}(?:[A-Za-z_]\w*[=:][^\0]*)?)?"  # \0 stands for an anchor's entry
)
_LEC = re.compile(rf",AN\d+,([0-9A-Fa-f]{{1,4}}),{_N},{_N},{_N},{_CENTS}(?=,|$)")
_DW1000 = re.compile(
    rf"from ?[:=] *((?:0x)?[0-9a-f]{{1,16}})"
    # Further fields, but not the remains of a record that ran into the next.
    rf"(?:{_GAP}(?![\w:=. ]{{0,40}}from|range|distance)[a-z_]+[:=] ?[-\w.]{{1,40}}){{0,8}}?"
    rf"[\s,;|-]+(?:range|distance) ?[:=]\s*{_N}(?: *(c?m)\b|(?<=\.\d\d) *[,;|\t])",
    re.IGNORECASE,
)
_FIELD = re.compile(r"(\w{1,20}) ?[:=] ?(\([^()]*\)|[-\w.]+)")
_MAUWB = re.compile(rf"\b(?=tid ?[:=])(?:{_FIELD.pattern}(?:{_GAP}|$)){{4,40}}$")
_MC = re.compile(
    r"\bmc (\w\w)((?: \w{8}){4}|(?: \w{8}){8}) \w{4} (\w\w) (\w{8}|0) [atl](\d{1,3}):\d+(?!\w)"
    r"( [0-9A-Fa-f]{4}\b)?"
)
_BLOCK = re.compile(r"SESSION_INFO_NTF: \{.*?block_index=(\d{1,10}), *n_measurements=\d+")
_PEER = re.compile(
    r'\[mac_address=(0x[0-9A-Fa-f]+), status="(\w+)"(?:, distance\[cm\]=(-?\d{1,9}))?[,\]]'
)


def _demand(condition: object) -> None:
    if not condition:
        raise BadLineError("the record is cut or garbled")


def _placed(groups: list[tuple[str, ...]]) -> Record:
    ranges = [(group[0], float(group[4])) for group in groups]
    return Record(ranges, [tuple(map(float, group[1:4])) for group in groups])


def _les(line: str) -> Record:
    entries = re.split(r"[\s,;|](?:le_us|est\[)", line)[0]
    _demand("\0" not in entries and _LES_LINE.fullmatch(_LES.sub("\0", entries)))
    return _placed(_LES.findall(entries))


def _lec(line: str) -> Record:
    entries = re.sub(_GAP, ",", line).partition(",POS")[0]
    match, groups = re.search(r"\bDIST,(\d{1,3})(.*)", entries), _LEC.findall(entries)
    _demand(
        match and int(match[1]) == len(groups) and not re.search(r"AN\d", _LEC.sub("", entries))
    )
    return _placed(groups)


def _dw1000(line: str) -> Record:
    found = _DW1000.findall(line)
    _demand(len(found) == 1)
    anchor, length, unit = found[0]
    metres = float(length) / (100 if unit.lower() == "cm" else 1)
    return Record([(anchor, metres)], begins=None, ends=False)


def _json(read: Callable[[Any], Record]) -> Callable[[str], Record]:
    """The parser of lines that hold a JSON object, or Python's print of one."""

    def parse(line: str) -> Record:
        text = line if '"' in line else line.replace("'", '"')
        try:
            return read(json.JSONDecoder().raw_decode(text, text.index("{"))[0])
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
            raise BadLineError("the record is cut or garbled") from None

    return parse


@_json
def _makerfabs(report: Any) -> Record:
    return Record([(str(link["A"]), float(link["R"])) for link in report["links"]])


@_json
def _mauwb_json(report: Any) -> Record:
    _demand(isinstance(report["range"], list))
    heard = [(str(i), cm / 100) for i, cm in enumerate(report["range"]) if cm > 0]
    return Record(heard, tag=str(int(report["id"])))


@_json
def _dwm3001_json(report: Any) -> Record:
    peers = [peer for peer in report["results"] if peer["Status"] == "Ok"]
    heard = [(str(peer["Addr"]), peer["D_cm"] / 100) for peer in peers]
    return Record(heard, counter=int(report["Block"]))


def _mauwb(line: str) -> Record:
    match = _MAUWB.search(line)
    found = _FIELD.findall(match[0]) if match else []
    fields = {key: value.strip("()").replace(" ", "").split(",") for key, value in found}
    try:
        cells, (tag,), (mask,), (counter,) = (fields[k] for k in ("range", "tid", "mask", "seq"))
        anchors = [int(name) for name in fields.get("ancid", range(len(cells)))]
        slots = enumerate(zip(anchors, map(int, cells), strict=True))
        heard = [(str(a), cm / 100) for i, (a, cm) in slots if int(mask, 16) >> i & 1 and a >= 0]
        _demand(len(fields) == len(found) and tag.isdecimal())
        return Record(heard, tag=tag, counter=int(counter), named="ancid" in fields)
    except (KeyError, ValueError, OverflowError):
        raise BadLineError("the record is cut or garbled") from None


def _trek(line: str) -> Record:
    match = _MC.search(re.sub(_GAP, " ", line))
    _demand(match and re.fullmatch(r"[0-9A-Fa-f ]+", "".join(match.groups(""))))
    assert match
    mask, counter, ms = (int(match[i], 16) for i in (1, 3, 4))
    if match[6] or "ffffffff" in match[2].lower():
        mask = -1  # a clone that marks missing ranges so, and has an alarm flag in the mask's place
    slots = enumerate(int(cell, 16) for cell in match[2].split())
    heard = [(str(i), mm / 1000) for i, mm in slots if mask >> i & 1 and 0 < mm < 2**31]
    stamp = f"{ms / 1000:.3f}" if ms else None  # some clones always print 0
    return Record(heard, tag=match[5], counter=counter, stamp=stamp)


def _dwm3001(line: str) -> Record:
    block, peers = _BLOCK.search(line), _PEER.findall(line)
    _demand((block or peers) and len(peers) == line.count("mac_address"))
    heard = [(name, int(cm) / 100) for name, status, cm in peers if status == "SUCCESS" and cm]
    counter = int(block[1]) if block else None
    return Record(heard, counter=counter, begins=True if block else None, ends=line.endswith("}"))


DEVICES = {
    "dwm1001-les": Device(re.compile(r"\d\] ?=|le_us="), _les),
    "dwm1001-lec": Device(re.compile(r"DIST[,;\t]|,AN\d,"), _lec),
    "dw1000": Device(
        re.compile(r"(?i)from ?[:=]|Range: |RX power"),
        _dw1000,
        staggered=True,
        aside=re.compile(r'^\{"links"'),
    ),
    "makerfabs": Device(re.compile(r"""["']links["']|"[AR]" ?:"""), _makerfabs, summary=True),
    "mauwb": Device(re.compile(r"AT\+RANGE=|range ?[:=] ?\(|rssi:\("), _mauwb, 256),
    "mauwb-json": Device(re.compile(r"""["']range["']|\{"id"|\d\]\}"""), _mauwb_json, summary=True),
    "dwm3001": Device(re.compile(r"SESSION_INFO_NTF|mac_address=|distance\[cm\]"), _dwm3001),
    "dwm3001-json": Device(re.compile(r"""["'](?:Block|Addr|D_cm)["']"""), _dwm3001_json),
    "trek1000": Device(
        re.compile(r"\bmc[\s,;]\w\w\b| [at]\d+:\d+$"),
        _trek,
        256,
        aside=re.compile(r"\bm[ari][ ,]\w\w|^\$N?K"),
    ),
    "trek1000-log": template_device(
        "T:{time:hhmmssmmm}:RR:{tag}:{anchor}:{}:{range:mm}:{}:"
    )._replace(
        mark=re.compile(":RR:"), staggered=False, aside=re.compile(r"T:\d{9}:(?!RR)[A-Z][A-Za-z]")
    ),
    "reyax": template_device("+ANCHOR_RCV={anchor},{},{range} cm")._replace(
        mark=re.compile(r"ANCHOR_RCV|\d cm\b"),
        aside=re.compile(r"^\+(?:OK|READY|ERR=\d+)$|AT\+ANCHOR_SEND=[^+]*$"),
    ),
}
