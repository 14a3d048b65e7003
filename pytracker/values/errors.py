"""The errors and warnings that pytracker raises on purpose."""

import contextlib
import importlib
import shlex
import warnings
from collections.abc import Iterator, Sequence
from types import ModuleType

MOST_LISTED, LONGEST_NAME = 8, 40  # names in a message, and characters of each


class InputError(ValueError):
    """An argument, file or setting cannot be used. The message names the cause."""


class InputWarning(UserWarning):
    """Some input was skipped, or had to be interpreted. The message says how."""


def warn(message: str) -> None:
    """Issue an `InputWarning`."""
    warnings.warn(message, InputWarning, stacklevel=2)


class MissingExtraError(ImportError):
    """An optional library is not installed. The message says how to get it."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional library, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs {module.partition('.')[0]}, which is not installed: "
            f'in the pytracker checkout, run pip install ".[{extra}]"'
        ) from error


_on_command_line = False
_FLAGS = {"speed": "signal-speed"}  # where a flag is not named as its argument is


@contextlib.contextmanager
def naming_flags() -> Iterator[None]:
    """Within this block, `option` gives the command's flags."""
    global _on_command_line
    before, _on_command_line = _on_command_line, True
    try:
        yield
    finally:
        _on_command_line = before


def option(name: str, value: str | float | None = None) -> str:
    """How the user would give an option, for a message: `range_unit="ft"`, or `--range-unit ft`."""
    text = f"{value:.9g}" if type(value) is float else value
    if _on_command_line:
        flag = "--" + _FLAGS.get(name, name).replace("_", "-")
        return flag if value is None or value is True else f"{flag} {shlex.quote(str(text))}"
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={text or ''}"


def warn_unused(name: str, cause: str) -> None:
    """Say that an option has no effect."""
    warn(f"{option(name).rstrip('=')} has no effect: {cause}")


def listed(names: Sequence[object], noun: str = "") -> str:
    """The first few of some names, for a message; after the `noun`, in the singular or plural."""
    text = ", ".join(repr(str(name)[:LONGEST_NAME]) for name in names[:MOST_LISTED])
    if len(names) > MOST_LISTED:
        text += f" and {len(names) - MOST_LISTED} more"
    return f"{noun}{'s' if len(names) > 1 else ''} {text}" if noun else text
