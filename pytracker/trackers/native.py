"""The compiled extension for each precision."""

import functools
import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pytracker.values import checks


@dataclass(frozen=True)
class Native:
    """cffi's `ffi` and `lib` for one precision."""

    ffi: Any
    lib: Any
    dtype: np.dtype[np.floating[Any]]

    def pointer(self, values: NDArray[Any] | None, ctype: str = "pt_real") -> Any:
        """A C view of a contiguous array, which it keeps alive; NULL for None."""
        return self.ffi.NULL if values is None else self.ffi.from_buffer(f"{ctype}[]", values)


@functools.cache
def _load(dtype: np.dtype[np.floating[Any]]) -> Native:
    try:
        module = importlib.import_module(f"pytracker.trackers._c{8 * dtype.itemsize}")
    except ModuleNotFoundError as error:
        raise ImportError(
            "pytracker's C extension is not built: in the checkout, run `python build.py`"
        ) from error
    return Native(module.ffi, module.lib, dtype)


def native(dtype: DTypeLike) -> Native:
    """The extension that computes in `dtype`."""
    return _load(checks.precision(dtype))
