"""What the labels and datetimes of a DataFrame or a Series say, without importing pandas.

A datetime without a zone is UTC.
"""

import datetime
import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError, import_extra

TIMES = ("time", "timestamp", "stamp", "datetime", "t", "time_s")
NAMES = ("anchor", "name", "id", "anchor_id", "label")
_AXES = {
    word: axis
    for axis, words in {
        "x": "x east easting",
        "y": "y north northing",
        "z": "z up height altitude alt elevation",
        "depth": "depth",
        "longitude": "longitude lon lng long",
        "latitude": "latitude lat",
    }.items()
    for word in words.split()
}
_OTHER_UNITS = {"mm", "cm", "dm", "km", "ft", "feet", "in", "inches"}


def is_pandas(value: object, kind: str) -> bool:
    """Whether this is a "Series" or a "DataFrame"."""
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))


def labels_of(value: Any) -> list[Any] | None:
    """Those of a Series' entries, or of a DataFrame's columns; None for anything else."""
    if is_pandas(value, "Series"):
        return list(value.index)
    return list(value.columns) if hasattr(value, "columns") else None


def part(value: Any, place: int) -> Any:
    """A Series' entry or a DataFrame's column, by its place among the labels."""
    if is_pandas(value, "Series"):
        return value.iloc[place]
    return value.iloc[:, place] if is_pandas(value, "DataFrame") else value[value.columns[place]]


def titled(value: Any, titles: Sequence[str]) -> Any:
    """The part with the first of these titles that is there, in any letter case; or None."""
    found = [str(label).strip().casefold() for label in labels_of(value) or ()]
    return next((part(value, found.index(title)) for title in titles if title in found), None)


def counts(labels: Sequence[Any]) -> bool:
    """Whether the labels are 0, 1, 2, …, as they are when nobody gave any."""
    return all(isinstance(one, int | np.integer) and one == i for i, one in enumerate(labels))


def in_step(first: Any, *others: Any) -> list[Any]:
    """The others, each with its rows in the order of the first's, if they have the same labels."""

    def rows(value: Any) -> Any:
        return value.index if is_pandas(value, "Series") or is_pandas(value, "DataFrame") else None

    def ordered(value: Any) -> Any:
        own = rows(value)
        if own is None or wanted is None or own.equals(wanted) or len(own) != len(wanted):
            return value
        same = own.is_unique and wanted.is_unique and wanted.isin(own).all()
        return value.loc[wanted] if same else value

    wanted = rows(first)
    return [ordered(value) for value in others]


class Points(NamedTuple):
    """Coordinates in the order x, y, z; or longitude, latitude, altitude."""

    values: Any
    degrees: bool = False


def _axes(name: str, labels: list[Any]) -> dict[str, int]:
    """The place of each axis. A bare title, such as x, wins over one such as sigma_x."""
    found: dict[str, list[tuple[int, int]]] = {}
    for place, label in enumerate(labels):
        words = [word.casefold() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", str(label))]
        if axis := next((_AXES[word] for word in words if word in _AXES), None):
            if words[-1] in _OTHER_UNITS or (axis in ("x", "y") and "deg" in words):
                raise InputError(
                    f"{name} must be in metres, and {label!r} is not: "
                    "read_survey and read_truth convert units"
                )
            found.setdefault(axis, []).append((len(set(words) - {"m"}), place))
    for axis, places in found.items():
        places.sort()
        if len(places) > 1 and places[0][0] == places[1][0]:
            one, other = (labels[place] for _, place in places[:2])
            raise InputError(f"in {name}, both {one!r} and {other!r} could be {axis}: drop one")
    return {axis: places[0][1] for axis, places in found.items()}


def points(name: str, value: Any) -> Points:
    """A DataFrame's or a Series' coordinates. Without an axis among its labels, it is as it was."""
    if isinstance(value, Mapping):
        return Points(list(value.values()))
    labels = labels_of(value)
    if labels is None or not (axes := _axes(name, labels)) or len(labels) == 1:
        return Points(value)
    degrees = not {"x", "y"} <= set(axes)
    wanted = ["longitude", "latitude"] if degrees else ["x", "y"]
    if not set(wanted) <= set(axes):
        raise InputError(f"{name} needs the labels x and y, and has {labels[:8]}")
    wanted += [axis for axis in ("z", "depth") if axis in axes][:1]
    columns = [checks.unmasked(name, part(value, axes[axis])) for axis in wanted]
    if wanted[-1] == "depth" and columns[-1].dtype.kind in "fiu":
        columns[-1] = 0.0 - columns[-1]
    return Points(np.stack(columns, axis=-1), degrees)


def metres(name: str, value: Any) -> Any:
    """The same, where there is no origin for degrees to refer to."""
    found = points(name, value)
    if found.degrees:
        raise InputError(f"{name} must be in metres: Survey and read_truth take degrees")
    return found.values


def row_names(value: Any) -> list[str] | None:
    """The anchors' names: a dict's keys; or a DataFrame's column such as `anchor`, or its index."""
    if isinstance(value, Mapping):
        return [str(name) for name in value]
    if labels_of(value) is None:
        return None
    column = titled(value, NAMES)
    if column is None and is_pandas(value, "DataFrame") and not counts(list(value.index)):
        column = value.index
    return None if column is None else [str(name) for name in column]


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
