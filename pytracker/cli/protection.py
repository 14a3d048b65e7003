"""Refuse a command that would write over what it reads, or write two things to one file."""

import argparse
import os
import stat
from pathlib import Path

from pytracker.values.errors import InputError

_READ = ("anchors", "settings", "truth", "odometry", "distances", "path")
_WRITTEN = ("output", "plot", "record", "map")
_STDIN, _STDOUT = 0, 1


def _identity(file: str | Path | int) -> object:
    """What all names of one file share. None for a device or a pipe, which holds nothing."""
    try:
        found = os.stat(file)
    except (OSError, ValueError):
        return None if isinstance(file, int) else os.path.normcase(os.path.realpath(file))
    return (found.st_dev, found.st_ino) if not _is_stream(found.st_mode) else None


def _is_stream(mode: int) -> bool:
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def protect_files(arguments: argparse.Namespace, *also_written: Path) -> None:
    """Check the files that the flags name, and those that the shell has redirected."""
    given = vars(arguments)
    logs = [_STDIN if name == "-" else name for name in given.get("log", ())]
    named = [given[flag] for flag in _READ if given.get(flag)]
    read = {_identity(file) for file in logs + named if os.path.exists(file)} - {None}
    if _identity(_STDOUT) in read:
        raise InputError("standard output goes to a file that is also an input")
    written = set() if given.get("output") else {_identity(_STDOUT)}
    for path in [*(given[flag] for flag in _WRITTEN if given.get(flag)), *also_written]:
        if (identity := _identity(path)) is None:
            continue
        if identity in read:
            raise InputError(f"{path}: is also an input, so it will not be overwritten")
        if identity in written:
            raise InputError(f"{path}: cannot hold both of two outputs: give each its own file")
        written.add(identity)
