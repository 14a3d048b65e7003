"""Standard error: notes, warnings and a progress bar."""

import contextlib
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

from pytracker.trackers.parallel import Progress
from pytracker.values.errors import InputWarning

PATIENCE = 0.3  # s before a bar appears
WIDTH = 30
_held: list[str] = []


def note(*lines: str) -> None:
    """Print any held warnings, then these lines."""
    for line in (*_held, *lines):
        print(line, file=sys.stderr, flush=True)
    _held.clear()


@contextlib.contextmanager
def held_warnings() -> Iterator[None]:
    """Hold warnings until the next note, so that a command that fails prints only its error."""

    def hold(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, InputWarning):
            _held.append(f"warning: {message}")

    _held.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = hold
        yield
    note()


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A bar for long work, on a terminal only. It is wiped when the work ends."""
    due, drawn = time.monotonic() + PATIENCE, False

    def show(share: float) -> None:
        nonlocal due, drawn
        if time.monotonic() >= due and sys.stderr.isatty():
            bar = "#" * round(share * WIDTH)
            print(f"\r{label} [{bar:{WIDTH}}] {share:4.0%}", end="", file=sys.stderr, flush=True)
            due, drawn = time.monotonic() + 0.1, True

    try:
        yield show
    finally:
        if drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
