"""Argument checks whose errors name the argument."""

import math
import numbers
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pytracker.values.errors import InputError

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def instance(name: str, value: object, kind: type, *, optional: bool = False) -> None:
    """An object of one of our classes or, if `optional`, None."""
    if not (isinstance(value, kind) or (optional and value is None)):
        raise TypeError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, not {result}")
    if not low <= result <= high:
        bounds = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {bounds}, not {result:g}")
    return result


def positive(name: str, value: object) -> float:
    """A finite number above zero."""
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} must be above 0, not {result:g}")
    return result


def integer(name: str, value: object, low: int = 0, high: float = math.inf) -> int:
    """A whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    number(name, value, low, high)
    return int(value)


def precision(dtype: DTypeLike) -> np.dtype[np.floating[Any]]:
    """float32 or float64, however it is spelled."""
    for known in (np.dtype(np.float32), np.dtype(np.float64)):
        try:
            if dtype is not None and np.dtype(dtype) == known:
                return known
        except TypeError:
            break
    raise InputError(f"dtype must be float32 or float64, not {dtype!r}")


def unmasked(name: str, value: Any) -> NDArray[Any]:
    """A plain array, with NaN or NaT for what is masked, and for pandas' NA."""
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "fiumM":
        gap = np.array("NaT", value.dtype) if value.dtype.kind in "mM" else np.nan
        return np.where(np.ma.getmaskarray(value), gap, value.data)
    if isinstance(value, list | tuple) and not set(map(type, value)) <= {float, int}:
        value = [unmasked(name, one) if np.ma.isMaskedArray(one) else one for one in value]
    try:
        given = np.asarray(value)
        if given.dtype == object and (pandas := sys.modules.get("pandas")):
            loose = isinstance(value, pandas.Series | pandas.DataFrame)  # where None is missing too
            cells = [
                np.nan if one is pandas.NA or (loose and one is None) else one for one in given.flat
            ]
            if all(isinstance(one, numbers.Real) for one in cells):
                return np.array(cells).reshape(given.shape)
    except ValueError:
        raise InputError(f"{name} must have rows of equal length") from None
    return given


def array(
    name: str,
    value: ArrayLike,
    shape: tuple[int | None, ...],
    dtype: DTypeLike = np.float64,
    *,
    finite: bool = True,
) -> Floats:
    """A contiguous real array, copied only if need be. None in `shape` allows any length."""
    given = unmasked(name, value)
    if given.dtype.kind not in "fiu":
        raise TypeError(f"{name} must hold real numbers, not {given.dtype.name}")
    if given.ndim != len(shape) or any(
        wanted not in (None, size) for wanted, size in zip(shape, given.shape, strict=True)
    ):
        wanted_text = ", ".join("any" if size is None else str(size) for size in shape)
        raise InputError(f"{name} must have shape ({wanted_text}), not {given.shape}")
    with np.errstate(over="ignore"):
        result: Floats = np.ascontiguousarray(given, dtype)
    if finite and not np.isfinite(result).all():
        raise InputError(f"{name} must be finite in {result.dtype.name}")
    return result


def frozen(values: NDArray[Any]) -> NDArray[Any]:
    """A read-only copy."""
    result = values.copy()
    result.flags.writeable = False
    return result


def fill(name: str, buffer: Floats, value: ArrayLike) -> None:
    """Copy `value` into `buffer`. An array of the buffer's shape and dtype goes in quickly."""
    if type(value) is not np.ndarray or value.dtype != buffer.dtype or value.shape != buffer.shape:
        value = array(name, value, buffer.shape, buffer.dtype, finite=False)
    buffer[...] = value
