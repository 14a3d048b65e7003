"""What a terminal or logger puts around a device's line: a time stamp, prompts and quotes."""

import re

_STAMP = re.compile(
    r"""
    (?: [^\d{]{0,40}?                                # a level, a logger's name, a weekday
        (?: (?P<date>\d{4}[-/.]\d\d[-/.]\d\d)[T_,\s]\s?
          | \d{1,4}(?:[-/.]\d{1,2}[-/.]\d{2,4})?,?\s+  # a day, or a date whose order is unknown
        )?
        (?P<hour>\d\d?):(?P<rest>[0-5]\d:[0-5]\d)
        (?:(?:\.|[,:](?=\d{3}(?:\d{3})?\b))(?P<fraction>\d{1,9})(?:,\d{3}(?=\]))?)?
        (?P<zone>Z|[-+]\d\d:?\d\d)? (?P<half>\ ?[AP]M\b)? (?:\ \d{4}(?=\]))?
      | (?:\[\ ?[A-Z]+\]\ )? [\[("]?                   # since 1970, in s, ms, us or ns
        (?P<epoch>[12]\d{9})(?:\.(?P<part>\d{1,9})|(?P<small>(?:\d{3}){1,3}))?
      | \[\ *(?P<elapsed>\d{1,7}\.\d{3,9})(?:\ +\d+\.\d+)?(?=\])
    )
    (?=[\s\])",;:|>-]|$) [\])"]? (?:\s*(?:->|[-,;:|>]))? \s*
    """,
    re.VERBOSE,
)
_PROMPTS = re.compile(r"(?:dwm> *)*")
_BYTES = re.compile(r"""(?:^|(?<=[\s:,(]))b(['"])(.*?)(?:\1\)?)?$""")
_ESCAPE = re.compile(r"\\[rnt]")


def _stamp(match: re.Match[str]) -> str:
    if match["elapsed"]:
        return match["elapsed"]
    if match["epoch"]:
        return f"{match['epoch']}.{match['part'] or match['small'] or ''}".rstrip(".")
    of_day = f"{match['hour']:0>2}:{match['rest']}.{match['fraction'] or ''}".rstrip(".")
    if match["date"] and not match["half"]:
        return f"{re.sub('[/.]', '-', match['date'])}T{of_day}{match['zone'] or ''}"
    return of_day + (match["half"] or "")


def strip(line: str) -> tuple[str | None, str]:
    """The stamp, as a `Clock` of seconds reads it, and the rest of the line.

    A stamp without a point is in whole seconds. Labels such as `INFO:root:` may remain.
    """
    line = line.strip()
    match = _STAMP.match(line)
    rest = line[match.end() :] if match else line
    if quoted := _BYTES.search(rest):
        rest = _ESCAPE.sub("\t", quoted[2]).strip()
    elif len(rest) > 1 and rest[0] == rest[-1] in "'\"":
        rest = _ESCAPE.sub("\t", rest[1:-1].replace('""', '"')).strip()
    return match and _stamp(match), _PROMPTS.sub("", rest, count=1)
