"""The words of --bounds. argparse would take a negative number for a flag, and a LOG for one more
number, so they are joined into one word before it sees them."""

import os
import re
from collections.abc import Sequence

from pytracker.values.errors import InputError
from pytracker.values.settings import Bounds, to_bounds

FLAG = "--bounds"
FORM = "XMIN,XMAX,YMIN,YMAX[,ZMIN,ZMAX]"
_COUNTS = (4, 6)


def _ends(text: str) -> list[float | None]:
    """The numbers, with None for an end left out beside a colon. Raises ValueError."""
    items = re.split(r"\s*,\s*|\s+", text.strip(", "))
    if ":" not in text:
        return list(map(float, items))
    pairs = (item.split(":") for item in items)
    return [float(end) if end else None for low, high in pairs for end in (low, high)]


def _count(words: Sequence[str]) -> int:
    """How many ends the words hold; 0 if they hold anything else."""
    try:
        return len(_ends(" ".join(words)))
    except ValueError:
        return 0


def _taken(words: Sequence[str]) -> int:
    """How many of the words after the flag are its own."""
    if _count(words[:1]) in _COUNTS and not words[0].endswith(","):
        return 1
    taken = 0
    while taken < len(words) and _count([words[taken]]):
        taken += 1
    while taken > 1 and _count(words[:taken]) not in _COUNTS and os.path.exists(words[taken - 1]):
        taken -= 1  # a LOG whose name is a number
    return taken


def joined(words: Sequence[str]) -> list[str]:
    """The command line, with each --bounds and its numbers as one word."""
    done, rest = list[str](), list(words)
    while rest and rest[0] != "--":
        word = rest.pop(0)
        if word == FLAG and (taken := _taken(rest)):
            word, rest = f"{FLAG}={' '.join(rest[:taken])}", rest[taken:]
        done.append(word)
    return done + rest


def parsed(text: str) -> Bounds:
    """The flag's value."""
    advice = f"Give {FORM}, such as 0,7,0,8 or 0:7,0:8,0:3"
    if _count([text]) not in _COUNTS:
        raise InputError(f"{FLAG} needs 4 or 6 numbers, not {text!r}. {advice}")
    ends = _ends(text)
    try:
        return to_bounds(list(zip(ends[::2], ends[1::2], strict=True)))
    except InputError as error:
        raise InputError(f"--{error}. {advice}") from None
