"""Read any console's lines by a template, such as `BS{anchor}: {range}m`.

Each field matches a bounded stretch of text and is never tried again, so the cost of a line is
linear in its length.
"""

import re
from collections import Counter
from typing import NamedTuple

from pytracker.logs.batch import BadLineError, Stated
from pytracker.logs.devices.records import Device, Record
from pytracker.logs.options import CHOICES
from pytracker.logs.text.lines import shown
from pytracker.values.errors import InputError, option
from pytracker.values.survey import Survey

LONGEST, MOST_FIELDS = 400, 64  # characters in a template, and its fields
LONGEST_NAME, LONGEST_SKIP = 40, 80  # characters that a name, or {}, can stand for
_NUMBER = r"[-+]?\d{1,20}(?:MARK\d{1,20})?(?:[eE][-+]?\d{1,3})?(?!\d)"
_TIME = (
    r"(?:\d{4}[-/]\d\d?[-/]\d\d?[T ])?\d{1,20}(?::\d\d){0,2}(?:[.MARK]\d{1,12})?"
    r"(?:(?<=:\d\d)Z|(?<=\.\d{3})Z|(?<=\.\d{6})Z)?(?!\d)"
)
_NAMES, _VALUES = ("anchor", "reference", "tag"), ("range", "difference")
_UNITS = dict.fromkeys(_VALUES, CHOICES["range_unit"]) | {"time": CHOICES["time_unit"]}
_TOKEN = re.compile(r"\{(\w*)(?::(\w+))?\}|(\{\{|\}\}|.)", re.DOTALL)


class _Field(NamedTuple):
    role: str  # "" is text to skip
    unit: str | None


def _parsed(template: str) -> tuple[list[str], list[_Field]]:
    """The fields, and the literal text before, between and after them."""
    texts, fields = [""], list[_Field]()
    for role, unit, text in _TOKEN.findall(" ".join(template.split())):
        if text:
            texts[-1] += text[0]
            continue
        if role not in ("", "time", *_NAMES, *_VALUES):
            known = "{anchor}, {range}, {time}, {tag} and {reference}, and {} skips text"
            raise ValueError(f"has no field {{{role}}}: there are {known}")
        if unit and unit not in _UNITS.get(role, ()):
            raise ValueError(f"cannot give {{{role}}} the unit {unit}")
        if fields and not texts[-1]:
            raise ValueError("needs some text between two fields")
        fields.append(_Field(role, unit or None))
        texts.append("")
    count = Counter("range" if field.role in _VALUES else field.role for field in fields)
    if not count["range"] or count["anchor"] not in (count["range"], 0):
        raise ValueError("needs {range}, and an {anchor} for each, as in 'A{anchor}: {range}m'")
    if count["range"] == 1 and not count["anchor"]:
        raise ValueError("needs {anchor}, or else a {range} for each anchor in turn")
    if max(count["time"], count["tag"]) > 1 or count["reference"] not in (0, 1, count["range"]):
        raise ValueError("can have {time} and {tag} once, and {reference} once or for each range")
    if len(fields) > MOST_FIELDS or len(template) > LONGEST:
        raise ValueError(f"can have {LONGEST} characters and {MOST_FIELDS} fields at most")
    return texts, fields


def _expression(texts: list[str], fields: list[_Field], mark: str) -> re.Pattern[str]:
    """It is for lines whose runs of spaces are single ones."""

    def literal(i: int) -> str:
        """A space may be missing, unless it is all that parts two fields. One may pad a field."""
        text = texts[i]
        spaced = " " if text == " " else " ?+".join(map(re.escape, text.split(" ")))
        padded = i < len(fields) and text.strip() and fields[i].role
        ending = r"(?![^\W\d])" if i == len(fields) and text[-1:].isalpha() else ""
        return spaced + (" ?+" if padded else "") + ending

    numbers = dict.fromkeys(_VALUES, _NUMBER) | {"time": _TIME}
    numbers = {role: form.replace("MARK", re.escape(mark)) for role, form in numbers.items()}
    forms = [*(numbers.get(field.role) for field in fields), None]
    if forms[0] and not texts[0]:  # 7,138 at the start is not read as 138
        forms[0] = rf"(?<!\d[,:]){forms[0]}"
    if forms[-2] and not texts[-1] and mark == ".":  # 7,138 at the end is not read as 7
        forms[-2] = rf"(?!\d{{1,20}},\d){forms[-2]}"
    # A record that was cut short must not run on into the next one.
    guard = f"(?!{literal(0)})" if len(texts[0]) > 1 else ""
    starts_word = re.match(r"\w", texts[0]) or not texts[0]
    parts = [r"(?<![\w.])" if starts_word and fields[0].role else "", literal(0)]
    for i, field in enumerate(fields):
        form, following = forms[i], forms[i + 1]
        if form is None and not texts[i + 1]:
            form = rf"[\w-]{{1,{LONGEST_NAME}}}" if field.role else ""
        elif form is None:  # as little as reaches the next text, and any number after that
            one = r"[\w.:-]" if field.role and texts[0] else r"\w" if field.role else "."
            count = f"1,{LONGEST_NAME}" if field.role else f"0,{LONGEST_SKIP}"
            ahead = literal(i + 1) + (f"(?>{following}){literal(i + 2)}" if following else "")
            form = f"(?:{guard}{one}){{{count}}}?(?={ahead})"
        parts.append(f"((?>{form})){literal(i + 1)}")
    return re.compile("".join(parts))


def template_device(template: str, mark: str = ".", survey: Survey | None = None) -> Device:
    """The format that a template describes. `mark` is the decimal mark."""
    try:
        texts, fields = _parsed(template)
    except ValueError as cause:
        raise InputError(f"{option('pattern').rstrip('=')} {shown(template)} {cause}") from None
    expression = _expression(texts, fields, mark)
    roles = ["range" if field.role in _VALUES else field.role for field in fields]
    at = {
        role: [i for i, own in enumerate(roles) if own == role]
        for role in (*roles, *_NAMES, "time")
    }
    word = re.match(r" ?([a-z]+)\b", texts[at["range"][0] + 1])
    unit = fields[at["range"][0]].unit or (word[1] if word and word[1] in _UNITS["range"] else None)

    # After one stamp or tag, the last anchor and its range may repeat.
    first, more = len(fields) - 2, None
    if first > 0 and roles[first:] == ["anchor", "range"]:
        tail = _expression(
            [re.split(r"[ ,;:|]", texts[first])[-1], *texts[-2:]], fields[first:], mark
        )
        more = re.compile(f"[ ,;|]*+{tail.pattern}")
    in_turn = [str(n) for n in range(len(at["range"]))]

    def named(cells: tuple[str, ...], i: int) -> str:
        """With `BS{anchor}`, the survey may have 0 or BS0."""
        whole = re.split(r"\W", texts[i])[-1] + cells[i]
        is_whole = survey and survey.find(cells[i]) is None and survey.find(whole) is not None
        return whole if is_whole else cells[i]

    def parse(line: str) -> Record:
        record = Record([], begins=None, ends=False)
        line, matches = " ".join(line.split()), []
        found = expression.search(line)
        while found:
            matches.append(found.groups())
            while more and (pair := more.match(line, found.end())):
                matches.append((*matches[-1][:first], *pair.groups()))
                found = pair
            found = expression.search(line, found.end())
        if not matches:
            raise BadLineError("the record is cut or garbled")
        for cells in matches:
            if any(cells[i] != matches[0][i] for i in at["tag"]):
                raise BadLineError("it names two tags")
            names = [named(cells, i) for i in at["anchor"]] or in_turn
            values = (float(cells[i].replace(mark, ".")) for i in at["range"])
            record.ranges += zip(names, values, strict=True)
            others = [named(cells, i) for i in at["reference"]]
            record.references += others * len(names) if len(others) == 1 else others
        record.tag = matches[0][at["tag"][0]] if at["tag"] else None
        record.stamp = matches[0][at["time"][0]].replace(",", ".") if at["time"] else None
        return record

    return Device(
        re.compile(re.escape(max(texts, key=len).strip()).replace(r"\ ", r"\s*")),
        parse,
        staggered=True,
        stated=Stated(unit),
        time_unit=fields[at["time"][0]].unit if at["time"] else "s",
        kind="tdoa" if at["reference"] else "range",
        timed=bool(at["time"]),
    )
