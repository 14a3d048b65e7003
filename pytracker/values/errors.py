"""The errors and warnings that pytracker raises on purpose."""

import importlib
import warnings
from types import ModuleType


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
