"""Write a file whole, or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from pytracker.values.errors import InputError

PathLike = str | os.PathLike[str]


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder, so it cannot be written as a file")
    if os.path.exists(path) and not os.path.isfile(path):
        yield Path(path)  # a device or a pipe, such as /dev/stdout
        return
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".pytracker-{secrets.token_hex(4)}{target.suffix}")
    try:
        scratch.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
