"""The settings file: versioned TOML that people read and edit."""

from __future__ import annotations

import dataclasses
import difflib
import re
import tomllib
from typing import Any

from pytracker.logs.text.lines import Readable, name_of, open_text, shown
from pytracker.logs.writing.output import PathLike, replacing
from pytracker.values import checks
from pytracker.values.errors import InputError
from pytracker.values.settings import Settings

VERSION = 3  # 2 lacks common_offset and learn; 1 also bias_sigma, bounds and the two for odometry
LEARNS_SINCE = 3  # earlier files were tuned for a locator that does not learn
MAX_LINES = 10_000
_FIELDS = {entry.name: entry for entry in dataclasses.fields(Settings)}


def _locate(path: str, lines: list[str], key: str) -> str:
    """The file, and the line that sets the key."""
    setter = re.compile(rf"""\s*\[?["']?{re.escape(key)}["']?\s*[=\].]""")
    number = next((n for n, line in enumerate(lines, 1) if setter.match(line)), None)
    return f"{path}, line {number}" if number else path


def _document(source: Readable) -> tuple[list[str], dict[str, Any]]:
    path = name_of(source)
    lines: list[str] = []
    with open_text(source) as text:
        for block in text.blocks():
            lines += [line for _, line in block]
            if len(lines) > MAX_LINES:
                raise InputError(
                    f"{path}: has over {MAX_LINES} lines, so it is not a settings file"
                )
    try:
        return lines, tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from None


def read_settings(path: Readable) -> Settings:
    """Read a settings file, by its path or open. A key that it leaves out takes its default."""
    lines, values = _document(path)
    path = name_of(path)
    if not values:
        raise InputError(f"{path}: is empty; a settings file starts with version = {VERSION}")
    version = values.pop("version", VERSION)
    if type(version) is not int:
        raise InputError(
            f"{_locate(path, lines, 'version')}: version must be a whole number without quotes, "
            f"as in version = {VERSION}"
        )
    if not 1 <= version <= VERSION:
        raise InputError(
            f"{_locate(path, lines, 'version')}: version is {shown(str(version))}, "
            f"and this release reads versions 1 to {VERSION}"
        )
    for key, value in values.items():
        if key not in _FIELDS:
            close = difflib.get_close_matches(key.lower(), _FIELDS, 1)
            hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(_FIELDS)}"
            raise InputError(f"{_locate(path, lines, key)}: unknown key {shown(key)}; {hint}")
        if isinstance(value, str):
            values[key] = value.strip().lower()
    values.setdefault("learn", version >= LEARNS_SINCE)
    offsets = values.get("offsets")
    for key in set(offsets if isinstance(offsets, dict) else ()) & (set(_FIELDS) | {"version"}):
        if not any(f'"{key}"' in line for line in lines):
            raise InputError(f"{_locate(path, lines, key)}: {key} must come above [offsets]")
    try:
        return Settings(**values)
    except (InputError, TypeError) as error:
        key = re.split(r"\W", str(error))[0]
        raise InputError(f"{_locate(path, lines, key)}: {error}") from None


def _quoted(text: str) -> str:
    escaped = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08X}" for c in text)
    return f'"{"".join(escaped)}"'


def write_settings(path: PathLike, settings: Settings) -> None:
    """Write a settings file, with a comment on each key. It is written whole or not at all."""
    checks.instance("settings", settings, Settings)
    lines = ["# pytracker settings. Units are metres and seconds.", f"version = {VERSION}"]
    for name, entry in _FIELDS.items():
        value = getattr(settings, name)
        lines += ["", f"# {entry.metadata['doc']}"]
        if name == "offsets":
            lines += [
                "[offsets]",
                *(f"{_quoted(key)} = {metres!r}" for key, metres in value.items()),
            ]
        elif value is None:
            choices = " or ".join(map(_quoted, entry.metadata.get("choices", ())))
            lines.append(f"# {name} = {entry.metadata.get('example', choices)}".rstrip())
        elif isinstance(value, bool):
            lines.append(f"{name} = {str(value).lower()}")
        elif name == "bounds":
            lines.append(f"bounds = {list(map(list, value))}")
        else:
            lines.append(f"{name} = {_quoted(value) if isinstance(value, str) else repr(value)}")
    with replacing(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")
