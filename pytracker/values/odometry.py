"""A wheeled robot's own motion."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from pytracker.values import checks, labels
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.labels import duration, moments
from pytracker.values.log import Log
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey

HEADING_SIGMA = 0.05  # rad: that of PT_ODOMETER_DEFAULTS


@dataclass(frozen=True, eq=False, init=False)
class Odometry:
    """Reports of motion, on the log's clock. Each holds until the next; bad values are skipped.

    Attributes
    ----------
    time : (n,) seconds, never decreasing
    forward : (n,) m/s along the heading; negative in reverse
    turn : (n,) rad/s, anticlockwise
    """

    time: Floats
    forward: Floats
    turn: Floats

    def __init__(self, time: ArrayLike, forward: ArrayLike, turn: ArrayLike) -> None:
        forward, turn = labels.in_step(time, forward, turn)
        vars(self)["time"] = times = checks.frozen(moments("time", time))
        if (times[1:] < times[:-1]).any():
            raise InputError("time must never decrease: sort the odometry")
        for name, rates in ("forward", forward), ("turn", turn):
            vars(self)[name] = checks.frozen(checks.array(name, rates, times.shape, finite=False))

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return f"<Odometry: {len(self)} reports over {duration(self.time)}>"


def odometer_settings(survey: Survey, settings: Settings) -> dict[str, float]:
    """`pt_odometer_settings`, after checking that the problem suits odometry."""
    if survey.dims == 3 and settings.height is None:
        raise InputError("odometry needs a tag that stays level: give its height")
    if settings.kind == "arrival":
        raise InputError("odometry works with ranges and differences, not with arrival times")
    return {
        "odometry_sigma": settings.odometry_sigma or 0.0,
        "heading_sigma": settings.heading_sigma or HEADING_SIGMA,
    }


def check_overlap(log: Log, odometry: Odometry) -> None:
    """Refuse odometry from another time."""
    if not (len(odometry) and len(log)):
        raise InputError("the odometry or the log is empty")
    (start, end), (first, last) = odometry.time[[0, -1]], log.time[[0, -1]]
    if start > last or end < first:
        raise InputError(
            f"the odometry runs from {start:g} to {end:g} s, and the log from {first:g} to "
            f"{last:g} s: they must be on one clock"
        )
