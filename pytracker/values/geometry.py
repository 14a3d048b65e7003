"""What measurements should read at given positions, in plain float64."""

import numpy as np

from pytracker.values.checks import Floats, Mask
from pytracker.values.errors import InputError
from pytracker.values.log import Log
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey

HUGE, MAX_WEIGHT = 2**30, 1e3  # the greatest value and weight: PT_HUGE and PT_MAX_WEIGHT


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
