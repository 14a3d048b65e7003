"""Times in seconds, from numbers, datetimes or timedeltas. A datetime without a zone is UTC."""

import datetime
from typing import Any

import numpy as np

from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import import_extra


def _as_number(value: Any) -> Any:
    """Seconds for a datetime or a timedelta, or NumPy's arrays of them. Others pass."""
    if isinstance(value, datetime.datetime):
        if value != value:  # pandas' NaT
            return np.nan
        return (value if value.tzinfo else value.replace(tzinfo=datetime.UTC)).timestamp()
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "mM":
        span: Any = value
        if value.dtype.kind == "M":
            span = span - np.datetime64(0, "s")
        second = np.timedelta64(1, "s")
        with np.errstate(invalid="ignore"):  # in two parts, since nanoseconds outgrow a float
            return span // second + span % second / second
    return value


def moment(name: str, value: object) -> float:
    """One finite time."""
    return checks.number(name, _as_number(value))


def moments(name: str, value: Any) -> Floats:
    """Finite times (n,)."""
    if getattr(getattr(value, "dtype", None), "tz", None) is not None:
        value = np.asarray(value, "datetime64[ns]")  # pandas gives UTC
    given = checks.unmasked(name, value)
    if given.dtype == object and given.ndim == 1:
        given = np.array([_as_number(one) for one in given])
    return checks.array(name, _as_number(given), (None,))


def type_of_times(value: Any) -> Any:
    """The dtype of times that are datetimes or timedeltas, with any zone; None for numbers."""
    dtype = getattr(value, "dtype", np.dtype(object))
    if dtype.kind != "O":
        return dtype if dtype.kind in "mM" else None
    first = next(iter(value), None)
    if isinstance(first, datetime.datetime):
        return first.tzinfo or np.dtype("datetime64[us]")
    if isinstance(first, datetime.timedelta):
        return np.dtype("timedelta64[us]")
    return first.dtype if isinstance(first, np.datetime64 | np.timedelta64) else None


def duration(time: Floats) -> str:
    """From the first time to the last, for a repr."""
    return f"{time[-1] - time[0] if len(time) else 0:.4g} s"


def as_given(seconds: Floats, dtype: Any) -> Any:
    """A column for pandas: the reverse of `moments`, to the microsecond that a float holds."""
    if dtype is None:
        return seconds
    pandas, whole = import_extra("pandas", "pandas"), np.floor(seconds)
    ticks = whole.astype(np.int64) * 10**6 + np.round((seconds - whole) * 1e6).astype(np.int64)
    if isinstance(dtype, datetime.tzinfo):
        return pandas.to_datetime(ticks, unit="us", utc=True).tz_convert(dtype)
    if getattr(dtype, "tz", None):
        return pandas.to_datetime(ticks, unit="us", utc=True).astype(dtype)
    return ticks.astype(f"{dtype.kind}8[us]").astype(dtype)
