"""What the trackers and the locator give back."""

from __future__ import annotations

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import import_extra
from pytracker.values.geodesy import GEODETIC_AXES
from pytracker.values.labels import as_given, duration
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey


class Result(IntEnum):
    """What became of a call or of one measurement: `pt_result`."""

    OK = 0
    BAD_GAINS = 1
    BAD_SIZE = 2
    NOT_FINITE = 3
    BAD_ANCHOR = 4
    BAD_SETTINGS = 5
    SKIPPED = 6
    REJECTED = 7
    LATE = 8


class Status(IntEnum):
    """How far a position can be trusted: `pt_status`."""

    NO_FIX = 0
    TRACKING = 1
    COASTING = 2
    LOST = 3
    AMBIGUOUS = 4


class OdometryUse(IntEnum):
    """What a position owes to odometry: `pt_odometry_use`. Only `USED` differs from none."""

    ABSENT = 0
    LEARNING = 1
    USED = 2
    DOUBTED = 3


RADIUS_PER_RMS = 1.875  # as in pt_locator.h
STATUS_WORDS = [status.name.lower() for status in Status]
USE_WORDS = [use.name.lower() for use in OdometryUse]


def angles(headings: Floats) -> Floats:
    """Radians from cosines and sines (n, 2); NaN for zeros."""
    return np.where(headings.any(axis=1), np.arctan2(headings[:, 1], headings[:, 0]), np.nan)


def shapes_repr(result: Any) -> str:
    """A short repr for a dataclass of results: its public fields, with arrays as their shapes."""
    values = {one.name: getattr(result, one.name) for one in fields(result) if one.repr}
    parts = [
        f"{name}: array {value.shape}" if isinstance(value, np.ndarray) else f"{name}={value!r}"
        for name, value in values.items()
    ]
    return f"<{type(result).__name__}: {', '.join(parts)}>"


@dataclass(frozen=True, eq=False)
class Iterates:
    """The rule's state after each step; every array has shape (steps, dims).

    Row t of `estimate` is the corrected value for time t. Row t of `prediction` is the paper's
    x(t+1), a guess for the next time. `velocity` is per step.
    """

    estimate: Floats
    prediction: Floats
    velocity: Floats
    __repr__ = shapes_repr


class Estimate(NamedTuple):
    """The tag at one time, in the survey's frame. Numbers are NaN until there is a fix."""

    position: Floats  # (dims,) m
    velocity: Floats  # (dims,) m/s
    radius: float  # m: the error is within this 95 % of the time
    status: Status
    clock: float  # s: the clock offset, for arrival times


@dataclass(frozen=True, eq=False)
class Track:
    """An `Estimate` for each distinct time of a log, as arrays, and each measurement's fate."""

    time: Floats  # (rows,) s
    position: Floats  # (rows, dims) m
    velocity: Floats  # (rows, dims) m/s
    radius: Floats  # (rows,) m
    status: NDArray[np.uint8]  # (rows,) values of Status
    clock: Floats  # (rows,) s
    result: NDArray[np.uint8]  # (measurements,) values of Result
    heading: Floats | None = None  # (rows,) rad anticlockwise from +x; NaN unless odometry is used
    odometry: NDArray[np.uint8] | None = None  # (rows,) values of OdometryUse, if there was any
    settings: Settings | None = None  # that it ran with; `track(log, settings)` gives it again
    summary: str = ""  # what `pytracker track` prints, if this came from `track` or `smooth`
    time_type: Any = None  # as in `Log`

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        counts = np.bincount(self.status, minlength=len(Status))
        shares = ", ".join(f"{n} {word}" for n, word in zip(counts, STATUS_WORDS, strict=True) if n)
        return f"<Track: {len(self)} rows over {duration(self.time)}: {shares or 'none'}>"

    def to_dataframe(self, survey: Survey | None = None) -> Any:
        """A pandas DataFrame with the columns of `pytracker track`.

        Given a `survey` that was in degrees, it has the longitude, latitude and any altitude too.
        """
        checks.instance("survey", survey, Survey, optional=True)
        pandas = import_extra("pandas", "pandas")
        columns = self._columns(clock=bool(np.nan_to_num(self.clock).any()))
        columns["time"] = as_given(self.time, self.time_type)
        columns["status"] = pandas.Categorical.from_codes(self.status, STATUS_WORDS)
        if self.odometry is not None:
            columns["odometry"] = pandas.Categorical.from_codes(self.odometry, USE_WORDS)
        if survey is not None and survey.geodetic is not None:
            degrees = survey.geodetic.to_degrees(self.position)
            columns.update(zip(GEODETIC_AXES, degrees.T, strict=False))
        return pandas.DataFrame(columns)

    def _columns(self, clock: bool) -> dict[str, NDArray[Any]]:
        """By title, in the order of a track's file."""
        wheels = {"heading": self.heading, "odometry": self.odometry}
        return {
            "time": self.time,
            **dict(zip("xyz", self.position.T, strict=False)),
            **dict(zip(("vx", "vy", "vz"), self.velocity.T, strict=False)),
            "status": self.status,
            "radius": self.radius,
            **({"clock": self.clock} if clock else {}),
            **{title: column for title, column in wheels.items() if column is not None},
        }

    @classmethod
    def _from_rows(
        cls,
        time: Floats,
        rows: Floats,
        dims: int,
        status: NDArray[np.uint8],
        result: NDArray[np.uint8],
    ) -> Track:
        """From (rows, 8) in the order of `pt_estimate`."""
        position, velocity = rows[:, :dims], rows[:, 3 : 3 + dims]
        return cls(time, position, velocity, rows[:, 6], status, rows[:, 7], result)


class Tracks(dict[str, Track]):
    """Each tag's track, and the `summary` of them all."""

    def __init__(self, tracks: dict[str, Track], summary: str, doubts: Any = ()) -> None:
        super().__init__(tracks)
        self._doubts = doubts  # about the set-up, over time
        self.summary = summary
