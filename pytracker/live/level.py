"""A fix on the map under level anchors, where a tag and its mirror image share their x and y."""

import dataclasses

import numpy as np
from numpy.typing import DTypeLike

from pytracker.logs.stream import Round, as_log
from pytracker.numerics.shapes import is_level, plane, reflected
from pytracker.reference.calibration import OFFSET_PRIOR, SCALE_PRIOR
from pytracker.trackers.locator import Locator
from pytracker.values.bounds import box
from pytracker.values.checks import Floats
from pytracker.values.geometry import distances
from pytracker.values.results import RADIUS_PER_RMS, Estimate, Result, Status
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey

RIDGE = 1e-6  # for a tag in the anchors' plane, whose height no range shows


def is_height_open(survey: Survey, settings: Settings) -> bool:
    """Whether the anchors are level, and nothing says which side of them the tag is on."""
    bounded = np.isfinite(box(settings.bounds)[2]).any()
    return not (settings.side or settings.height is not None or bounded) and is_level(
        survey.positions
    )


class LevelFix:
    """Runs a second locator that is told a side. While that one is tracking and the first is
    ambiguous, only the height is in doubt."""

    def __init__(self, survey: Survey, settings: Settings, dtype: DTypeLike) -> None:
        self._locator = Locator(survey, dataclasses.replace(settings, side="below"), dtype=dtype)
        self._plane, self._lost_after = plane(survey.positions), settings.lost_after
        self._heard = np.full(len(survey), -np.inf)  # when each anchor last was
        self._level: float | None = None  # the radius in x and y at the last round
        self._whole = 0.0  # and the first locator's

    def take(self, one: Round, estimate: Estimate) -> None:
        """Take a round, and the first locator's estimate after it."""
        log = as_log([one])
        used = self._locator.run(log).result == Result.OK
        for ends in (log.anchor, log.anchor if log.reference is None else log.reference):
            self._heard[ends[used]] = one.time
        sided = self._locator.predict(one.time)
        if sided.status == Status.TRACKING and estimate.status == Status.AMBIGUOUS and self._plane:
            images = np.array([sided.position, reflected(sided.position, *self._plane)])
            apart = float(np.hypot(*(images - estimate.position)[:, :2].T).max())
            self._level = min(self._radius_of_fix(one, sided.position), sided.radius) + apart
            self._whole = estimate.radius
        elif sided.status != Status.COASTING:
            self._level = None

    def _radius_of_fix(self, one: Round, position: Floats) -> float:
        """In x and y, from the noise, and from a scale and an offset that are not yet learnt. The
        locator's own radius is mostly that of the height."""
        anchors = one.survey.positions[self._heard >= one.time - self._lost_after]
        distance, slope = distances(position, anchors)
        if one.kind != "range":  # what all values have in common is unknown
            slope = slope - slope.mean(axis=0)
        moves = np.linalg.solve(slope.T @ slope + RIDGE * np.eye(3), slope.T)[:2]
        errors = [
            self._locator._deviation * moves.ravel(),
            SCALE_PRIOR * moves @ distance,
            OFFSET_PRIOR * moves.sum(axis=1),
        ]
        return RADIUS_PER_RMS * float(np.linalg.norm(np.concatenate(errors)))

    def radius(self, estimate: Estimate) -> float | None:
        """In x and y, if only the height is in doubt. In a silence it grows as the other does."""
        if self._level is None or estimate.status not in (Status.AMBIGUOUS, Status.COASTING):
            return None
        return self._level + max(estimate.radius - self._whole, 0)
