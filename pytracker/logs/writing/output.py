"""Write files whole or not at all, or else line by line."""

import contextlib
import io
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TextIO, cast

from pytracker.values.errors import InputError

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_present: set[Path] = set()

PathLike = str | os.PathLike[str]


def _end(number: int, _frame: object) -> None:
    """Remove them, and then die of the signal after all."""
    for path in list(_present):
        with contextlib.suppress(OSError):
            path.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    raise SystemExit(128 + number)  # a container's first process is spared the default


@contextlib.contextmanager
def removing(path: Path) -> Iterator[None]:
    """Remove `path` after the block. A signal that the program handles or ignores stays its own."""
    main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _ENDINGS if main and signal.getsignal(number) == signal.SIG_DFL]
    _present.add(path)
    try:
        for number in taken:
            signal.signal(number, _end)
        yield
    finally:
        with contextlib.suppress(OSError):
            path.unlink()
        _present.discard(path)
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder, so it cannot be written as a file")
    if os.path.exists(path) and not os.path.isfile(path):
        yield Path(path)  # a device or a pipe, such as /dev/stdout
        return
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".pytracker-{secrets.token_hex(8)}{target.suffix}")
    with removing(scratch):
        try:
            scratch.touch(exist_ok=False)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)


@contextlib.contextmanager
def replacing_in(
    folder: PathLike, names: Iterable[str], mark: str, what: str
) -> Iterator[dict[str, Path]]:
    """Yield scratch paths by name, which replace nothing until all of them are written.

    The file `mark` shows that a folder is `what` from before. Without it, no file is overwritten.
    """
    target, names = Path(folder), list(names)
    if os.path.lexists(target) and not target.is_dir():
        raise InputError(f"{folder}: is not a folder")
    taken = [name for name in names if os.path.lexists(target / name)]
    if taken and not (target / mark).exists():
        raise InputError(f"{folder}: has {taken[0]} but is not {what}: choose another folder")
    target.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as pending:
        yield {name: pending.enter_context(replacing(target / name)) for name in names}


class GrowingFile(io.TextIOBase):
    """A file whose lines stay however the program ends. An old one stays until the first write."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        self._file: TextIO | None = None
        there = path if os.path.exists(path) else os.path.dirname(os.path.realpath(path))
        if os.path.isdir(path) or not os.access(there, os.W_OK):
            raise InputError(f"{path}: cannot be written: check its folder and permissions")

    def as_text(self) -> TextIO:
        """Itself, for those that take any text file."""
        return cast(TextIO, self)

    def _open(self, path: PathLike, mode: str) -> TextIO:
        return cast(
            TextIO, open(path, mode, encoding="utf-8", errors="surrogateescape", newline="")
        )

    def write(self, text: str) -> int:
        """Append, and flush."""
        self._file = self._file or self._open(self._path, "w")
        self._file.write(text)
        self._file.flush()
        return len(text)

    def rewrite(self, change: Callable[[Iterable[str]], Iterable[str]]) -> bool:
        """Replace the lines so far, all at once. False for a device or a pipe."""
        if self._file is None or not os.path.isfile(self._path):
            return False
        self._file.close()
        with (
            replacing(self._path) as scratch,
            self._open(self._path, "r") as old,
            self._open(scratch, "w") as new,
        ):
            new.writelines(change(old))
        self._file = self._open(self._path, "a")
        return True

    def close(self) -> None:
        """Close the file, if it was ever opened."""
        if self._file:
            self._file.close()
        super().close()
