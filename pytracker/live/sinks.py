"""What a live run hands to its outputs, and the one protocol that they follow."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from pytracker.logs.stream import Round
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.results import Estimate, OdometryUse, Status
from pytracker.values.survey import Survey

Subject = Literal["device", "height", "survey"]


class Row(NamedTuple):
    """One tag at one moment."""

    tag: str  # "" if the stream names none
    time: float  # s, on the log's clock
    wall: float  # s since 1970, UTC: the same moment, as well as it is known
    estimate: Estimate
    wheels: tuple[float, OdometryUse] | None = None  # given odometry: the heading, and its use
    level_radius: float | None = None  # m in x and y, if only the height is ambiguous
    # In the rows that show the present: `Tag.learnt`, and the position at the last measurement.
    learnt: dict[str, float] | None = None
    measured: Floats | None = None


class Sink:
    """An output. It must never keep tracking waiting for a reader that may be slow."""

    period: float | None = None  # s: if set, it is shown the present at this pace, not each round

    def write(self, survey: Survey, rows: Sequence[Row]) -> None:
        """Take rows in time order. The survey grows if it comes from the stream."""

    def heard(self, one: Round, results: Sequence[int]) -> None:
        """Take a round, and the `Result` of each of its measurements."""

    def notice(self, subject: Subject, text: str) -> None:
        """Take what the user should know about a subject, from now on. It may be nothing."""

    def linger(self) -> None:
        """Stay for as long as is wanted, once a file has been played to its end."""

    def close(self) -> None:
        """Finish, and release what is held."""


class Vehicle:
    """The one tag that an output describes. `flag` names the output in errors."""

    def __init__(self, flag: str, placed: bool) -> None:
        self._flag = flag
        self._placed = placed  # by the user, with an origin or a bearing
        self._tag: str | None = None
        self._sure = False

    def check(self, survey: Survey, rows: Sequence[Row]) -> None:
        """Refuse a second tag, or a second opinion of where the site lies."""
        if self._placed and survey.geodetic is not None:
            raise InputError("the survey is in degrees already: leave out --origin and --bearing")
        for row in rows:
            if self._tag is None:
                self._tag = row.tag
            if row.tag != self._tag:
                raise InputError(
                    f"{self._flag} describes one vehicle, but there are tags {self._tag!r} and "
                    f"{row.tag!r}: choose one with --tag"
                )

    def has_fix(self, row: Row) -> bool:
        """Call with each row in turn: an ambiguous tag also coasts when it falls silent."""
        estimate = row.estimate
        if estimate.status != Status.COASTING:
            self._sure = estimate.status == Status.TRACKING or row.level_radius is not None
        numbers = [*estimate.position, *estimate.velocity, estimate.radius]
        return self._sure and bool(np.isfinite(numbers).all())


def north_east(vector: Floats, bearing: float) -> tuple[float, float]:
    """The level part of a site's vector, if its y axis is `bearing` degrees east of north."""
    x, y = float(vector[0]), float(vector[1])
    cos, sin = math.cos(math.radians(bearing)), math.sin(math.radians(bearing))
    return y * cos - x * sin, x * cos + y * sin
