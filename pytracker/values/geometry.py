"""What measurements should read at given positions, and the units that they can be in."""

from typing import NamedTuple

import numpy as np

from pytracker.values.checks import Floats, Mask
from pytracker.values.errors import InputError
from pytracker.values.log import Log
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey

METRES = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254}
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
YARD = 0.9144  # m. No option takes it, but it is recognised.
LIGHT = Settings.speed  # m/s: its default

HUGE, MAX_WEIGHT = 2**30, 1e3  # the greatest value and weight: PT_HUGE and PT_MAX_WEIGHT


class Units(NamedTuple):
    """What a log's values and a survey's coordinates are. The names are those of the options."""

    range_unit: str = "m"  # a length, or the unit of a travel time
    two_way: bool = False  # the signal goes there and back
    signal_speed: float = LIGHT
    anchor_unit: str = "m"

    @property
    def is_time(self) -> bool:
        return self.range_unit in PER_SECOND

    @property
    def per_metre(self) -> float:
        """The value for a distance of 1 m. Dividing 3120 by 1000 gives just what 3.12 would have,
        where multiplying by 0.001 does not."""
        ways = 2 if self.two_way else 1
        if self.is_time:
            return ways * PER_SECOND[self.range_unit] / self.signal_speed
        return ways / METRES.get(self.range_unit, YARD)

    def scale(self, assumed: "Units") -> float:
        """The value for one metre of a survey that was read with the `assumed` units."""
        return self.per_metre * METRES.get(self.anchor_unit, 1) / METRES.get(assumed.anchor_unit, 1)


def distances(position: Floats, anchors: Floats) -> tuple[Floats, Floats]:
    """Distances (…) and unit vectors (…, dims) from anchors to positions; zero on an anchor."""
    delta = position - anchors
    distance = np.sqrt(np.einsum("...k,...k->...", delta, delta))
    return distance, delta / np.maximum(distance, np.finfo(float).tiny)[..., None]


def expected(log: Log, position: Floats) -> tuple[Floats, Floats]:
    """Each measurement's ideal value (n,) at `position` (n, dims), and its gradient (n, dims).

    For arrival times, these are distances: the clock offset is not included.
    """
    value, gradient = distances(position, log.survey.positions[log.anchor])
    if log.reference is not None:
        other, direction = distances(position, log.survey.positions[log.reference])
        return value - other, gradient - direction
    return value, gradient


def own_offsets(survey: Survey, settings: Settings) -> Floats:
    """The settings' `offsets` (anchors,), in the survey's order."""
    offsets = np.zeros(len(survey))
    for name, offset in settings.offsets.items():
        try:
            offsets[survey.index(name)] = offset
        except InputError as error:
            raise InputError(f"the settings' offsets: {error}") from None
    return offsets


def anchor_offsets(survey: Survey, settings: Settings) -> Floats:
    """Those, with the common offset."""
    return own_offsets(survey, settings) + settings.common_offset


def usable(log: Log) -> Mask:
    """Which measurements the locator would take: those with a value, a weight and two ends."""
    taken = (np.abs(log.value) < HUGE) & ((log.value > 0) | (log.kind != "range"))
    if log.weight is not None:
        taken &= (log.weight > 0) & (log.weight <= MAX_WEIGHT)
    return taken if log.reference is None else taken & (log.anchor != log.reference)


def calibrated(log: Log, settings: Settings) -> Floats:
    """The values (n,) in metres, with offsets and scale taken out; NaN where they are unusable."""
    offsets = anchor_offsets(log.survey, settings)
    value = np.where(usable(log), log.value, np.nan)
    if log.kind == "arrival":
        value *= settings.speed
    metres: Floats = value / settings.scale - offsets[log.anchor]
    return metres if log.reference is None else metres + offsets[log.reference]
