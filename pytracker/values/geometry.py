"""What measurements should read at given positions, in plain float64."""

import numpy as np

from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.log import Log
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey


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


def calibrated(log: Log, settings: Settings) -> Floats:
    """The values (n,) in metres, with offsets and scale taken out; NaN where they are missing."""
    offsets = anchor_offsets(log.survey, settings)
    present = (np.abs(log.value) < 1e9) & ((log.value > 0) | (log.kind != "range"))
    value = np.where(present, log.value, np.nan) * (settings.speed if log.kind == "arrival" else 1)
    metres: Floats = value / settings.scale - offsets[log.anchor]
    return metres if log.reference is None else metres + offsets[log.reference]
