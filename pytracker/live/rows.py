"""What a live run hands to its outputs."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from pytracker.values.results import Estimate, OdometryUse
from pytracker.values.survey import Survey


class Row(NamedTuple):
    """One tag at one moment."""

    tag: str  # "" if the stream names none
    time: float  # s, on the log's clock
    wall: float  # s since 1970, UTC: the same moment, as well as it is known
    estimate: Estimate
    wheels: tuple[float, OdometryUse] | None = None  # given odometry: the heading, and its use
    learnt: dict[str, float] | None = None  # `Tag.learnt`, in the rows that show the present


class Sink(Protocol):
    """An output. It must never keep tracking waiting for a reader that may be slow."""

    def write(self, survey: Survey, rows: Sequence[Row]) -> None:
        """Take rows in time order. The survey grows if it comes from the stream."""

    def close(self) -> None:
        """Finish, and release what is held."""
