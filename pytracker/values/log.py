"""Measurements over time, and paths over time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pytracker.values import checks, labels
from pytracker.values.checks import Floats, Ints
from pytracker.values.errors import InputError, import_extra, listed, option
from pytracker.values.labels import as_given, duration, moments, type_of_times
from pytracker.values.survey import Survey, anchor_indices, by_anchor

Kind = Literal["range", "tdoa", "arrival"]
KINDS: tuple[Kind, ...] = get_args(Kind)  # in the order of pt_kind
VALUE_TITLES = {"range": "range", "tdoa": "difference", "arrival": "arrival"}
MAX_ROUND = 1024  # measurements in one update: PT_MAX_ROUND


def _indices(name: str, value: ArrayLike, length: int, survey: Survey) -> Ints:
    given = checks.array(name, anchor_indices(name, value, survey), (length,))
    if length and not (given.min() >= 0 and given.max() < len(survey) and not (given % 1).any()):
        raise InputError(f"{name} must hold indices into the survey, 0 to {len(survey) - 1}")
    return checks.frozen(given.astype(np.uint8))


@dataclass(frozen=True, eq=False, init=False)
class Log:
    """One tag's measurements, in time order. Those that share a time form a round.

    Times may be given as datetimes or timedeltas, and anchors by name. Masked values are missing.

    Attributes
    ----------
    survey : the anchors
    time : (n,) seconds, never decreasing
    anchor : (n,) indices into the survey
    value : (n,) a range or a range difference in metres, or an arrival time minus its sending
        time in seconds. NaN is a missing value, and so is a range of zero.
    kind : "range", "tdoa" or "arrival"; "tdoa" when there is a `reference`
    reference : (n,) for TDOA, the anchor whose distance is subtracted
    weight : (n,) optional, (range_sigma / this measurement's sigma)²
    time_type : None, or what the times were given as, so that `to_dataframe` can give them back
    """

    survey: Survey
    time: Floats
    anchor: Ints
    value: Floats
    kind: Kind
    reference: Ints | None
    weight: Floats | None
    time_type: Any = None

    def __init__(
        self,
        survey: Survey,
        time: ArrayLike,
        anchor: ArrayLike,
        value: ArrayLike,
        *,
        kind: Kind | None = None,
        reference: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        time_type: Any = None,
    ) -> None:
        checks.instance("survey", survey, Survey)
        kind = kind or ("range" if reference is None else "tdoa")
        if kind not in KINDS:
            raise InputError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
        if (kind == "tdoa") != (reference is not None):
            raise InputError('reference goes with kind "tdoa", and only with it')
        anchor, value, reference, weight = labels.in_step(time, anchor, value, reference, weight)
        times = checks.frozen(moments("time", time))
        if (times[1:] < times[:-1]).any():
            raise InputError("time must never decrease: sort the measurements")
        n = len(times)
        if reference is not None:
            reference = _indices("reference", reference, n, survey)
        if weight is not None:
            weight = checks.frozen(checks.array("weight", weight, (n,), finite=False))
        vars(self).update(
            survey=survey,
            time=times,
            anchor=_indices("anchor", anchor, n, survey),
            value=checks.frozen(checks.array("value", value, (n,), finite=False)),
            kind=kind,
            reference=reference,
            weight=weight,
            time_type=type_of_times(time) if time_type is None else time_type,
        )

    @classmethod
    def from_rounds(
        cls, survey: Survey, time: ArrayLike, values: ArrayLike, *, kind: Kind = "range"
    ) -> Log:
        """A log from `time` (rounds,) and `values` (rounds, anchors).

        A DataFrame's columns go by the anchors' names, in any order.
        """
        survey = Survey(survey) if isinstance(survey, Mapping) else survey
        checks.instance("survey", survey, Survey)
        times = moments("time", time)
        values = by_anchor("values", labels.in_step(time, values)[0], survey.names)
        table = checks.array("values", values, (len(times), len(survey)), finite=False)
        anchors = np.tile(np.arange(len(survey)), len(times))
        times = np.repeat(times, len(survey))
        return cls(survey, times, anchors, table.ravel(), kind=kind, time_type=type_of_times(time))

    def __len__(self) -> int:
        return len(self.time)

    def select(self, rows: slice | NDArray[np.bool_] | Ints) -> Log:
        """Some of the measurements, such as `log.select(log.time < 30)`."""
        return Log(
            self.survey,
            self.time[rows],
            self.anchor[rows],
            self.value[rows],
            kind=self.kind,
            reference=None if self.reference is None else self.reference[rows],
            weight=None if self.weight is None else self.weight[rows],
            time_type=self.time_type,
        )

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with a row for each measurement, and the columns of `write_log`."""
        pandas = import_extra("pandas", "pandas")
        columns = {"time": as_given(self.time, self.time_type)}
        for title, anchors in (("anchor", self.anchor), ("reference", self.reference)):
            if anchors is not None:
                columns[title] = pandas.Categorical.from_codes(anchors, self.survey.names)
        columns[VALUE_TITLES[self.kind]] = self.value
        if self.weight is not None:
            columns["weight"] = self.weight
        return pandas.DataFrame(columns)

    def __repr__(self) -> str:
        what = f"{len(self)} measurements ({self.kind}) from {len(self.survey)} anchors"
        return f"<Log: {what} in {self.survey.dims}-D, over {duration(self.time)}>"


def to_logs(log: Log | Mapping[str, Log]) -> Mapping[str, Log]:
    """The logs of one tag or several, by tag. They must share their anchors and their kind."""
    logs = log if isinstance(log, Mapping) else {"": log}
    if not logs:
        raise InputError("log has no tags")
    first = next(iter(logs.values()))
    for one in logs.values():
        checks.instance("log", one, Log)
        if one.kind != first.kind or not np.array_equal(
            one.survey.positions, first.survey.positions
        ):
            raise InputError("the logs of several tags must have the same anchors and kind")
    return logs


def only_log(logs: Mapping[str, Log], name: str, value: str | None = None) -> Log:
    """The log, for an option of this name that concerns one tag."""
    if len(logs) > 1:
        raise InputError(
            f"{option(name, value)} is for one tag, and the log has {listed(list(logs))}: "
            f"choose one with {option('tag')}"
        )
    return next(iter(logs.values()))


def frame_log(survey: Survey, frame: Any, kind: Kind) -> Log:
    """A DataFrame with a column for each anchor, or with a measurement in each row. The time is a
    column, or else the index."""
    taken = {name.casefold() for name in survey.names}
    time = labels.titled(frame, [title for title in labels.TIMES if title not in taken])
    if time is None:
        time = frame.index
        if time.dtype.kind in "iu" and str(time.name).casefold() not in labels.TIMES:
            raise InputError("log needs a column named time, or an index of times")
    anchor = labels.titled(frame, labels.NAMES)
    value = labels.titled(frame, ("range", "distance", "difference", "arrival", "value"))
    if anchor is None or value is None:
        return Log.from_rounds(survey, time, frame, kind=kind)
    if (tag := labels.titled(frame, ["tag"])) is not None and tag.nunique() > 1:
        raise InputError("log has several tags: give each its own Locator, or use read_logs")
    more = {name: labels.titled(frame, [name]) for name in ("reference", "weight")}
    return Log(survey, time, anchor, value, kind=kind, **more)


@dataclass(frozen=True, eq=False, init=False)
class Trajectory:
    """A path, such as the truth: `time` (n,) in seconds, increasing; `position` (n, 2 or 3), m.

    A row of NaN means that the path is not known between its neighbours. Times may be given as
    datetimes or timedeltas. A DataFrame goes by its labels: x, y, and z or depth.
    """

    time: Floats
    position: Floats

    def __init__(self, time: ArrayLike, position: ArrayLike) -> None:
        times = moments("time", time)
        position = labels.metres("position", labels.in_step(time, position)[0])
        points = checks.array("position", position, (len(times), None), finite=False)
        if np.isinf(points).any():
            raise InputError("position must not be infinite")
        if points.shape[1] not in (2, 3):
            raise InputError(f"position must have 2 or 3 coordinates, not {points.shape[1]}")
        if len(times) == 0 or (times[1:] <= times[:-1]).any():
            raise InputError("time must have at least one entry, and increase")
        vars(self).update(time=checks.frozen(times), position=checks.frozen(points))

    def __repr__(self) -> str:
        points, dims = self.position.shape
        return f"<Trajectory: {points} points in {dims}-D, over {duration(self.time)}>"

    def at(self, time: ArrayLike) -> Floats:
        """Positions (n, dims) at `time` (n,), linearly interpolated; NaN outside the path."""
        times = moments("time", time)
        return np.column_stack(
            [np.interp(times, self.time, axis, np.nan, np.nan) for axis in self.position.T]
        )
