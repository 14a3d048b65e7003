"""One tag's locator, fed round by round, and its fix on the map under level anchors."""

import copy
import dataclasses
import math

import numpy as np
from numpy.typing import DTypeLike

from pytracker.diagnosis.doubts import LARGE_SHIFT, doubted
from pytracker.live.sinks import Row
from pytracker.logs.stream import Round, as_log
from pytracker.numerics.shapes import is_level, plane, reflected
from pytracker.reference.calibration import OFFSET_PRIOR, SCALE_PRIOR
from pytracker.trackers.locator import Locator
from pytracker.values.checks import Floats
from pytracker.values.geometry import distances
from pytracker.values.odometry import Odometry
from pytracker.values.results import RADIUS_PER_RMS, Estimate, Result, Status
from pytracker.values.settings import Settings, box
from pytracker.values.setup import for_log
from pytracker.values.survey import Survey

RIDGE = 1e-6  # for a tag in the anchors' plane, whose height no range shows
FLAT_SIGMAS = 3  # times range_sigma: anchors whose heights differ by less cannot show the side

_NO_REPORTS = np.empty((0, 3))


def with_placed_offsets(settings: Settings, survey: Survey) -> Settings:
    """The settings without the offsets of anchors that a stream's survey does not have yet."""
    placed = {name: one for name, one in settings.offsets.items() if survey.find(name) is not None}
    return dataclasses.replace(settings, offsets=placed)


def _is_height_open(survey: Survey, settings: Settings) -> bool:
    """Whether the anchors are level, and nothing says which side of them the tag is on."""
    bounded = np.isfinite(box(settings.bounds)[2]).any()
    return not (settings.side or settings.height is not None or bounded) and is_level(
        survey.positions
    )


def _fed(locator: Locator, one: Round) -> tuple[Estimate, list[int]]:
    return locator._take(one.time, one.anchors, one.values, one.references, one.weights)


class LevelFix:
    """Runs a second locator that is told a side. While that one is tracking and the first is
    ambiguous, only the height is in doubt."""

    def __init__(self, first: Round, settings: Settings, dtype: DTypeLike) -> None:
        survey = first.survey
        self._locator = Locator(survey, dataclasses.replace(settings, side="below"), dtype=dtype)
        self._plane, self._lost_after = plane(survey.positions), settings.lost_after
        self._heard = np.full(len(survey), -np.inf)  # when each anchor last was
        self._level: float | None = None  # the radius in x and y at the last round
        self._whole = 0.0  # and the first locator's
        # Anchors that are only nearly level get some time to settle the side by themselves.
        self.is_needed = bool(np.ptp(survey.positions[:, 2]) < FLAT_SIGMAS * settings.range_sigma)
        self._sure_at = first.time

    def take(self, one: Round, estimate: Estimate) -> None:
        """Take a round, and the first locator's estimate after it."""
        sided, results = _fed(self._locator, one)
        for ends in (one.anchors, one.references or ()):
            for anchor, result in zip(ends, results, strict=False):
                if result == Result.OK:
                    self._heard[anchor] = one.time
        if estimate.status == Status.TRACKING:
            self._sure_at = one.time
        self.is_needed |= one.time - self._sure_at > self._lost_after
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


class Tag:
    """It gives the bits that `Locator.run` would, given the same rounds as a log."""

    def __init__(
        self, first: Round, settings: Settings, dtype: DTypeLike, odometry: Odometry | None = None
    ) -> None:
        self.survey = survey = first.survey
        settings = with_placed_offsets(for_log(settings, as_log([first])), survey)
        self.locator = Locator(survey, settings, dtype=dtype)
        self.measured: Floats | None = None  # the position at the last accepted measurement
        self._level = (
            LevelFix(first, settings, dtype) if _is_height_open(survey, settings) else None
        )
        self.lost_after = settings.lost_after
        self._learns = settings.learn and settings.alpha is None and first.kind == "range"
        self.time = -math.inf  # s on its own clock, of the last round
        self.heard = 0.0  # s on the caller's clock, likewise
        self.shift = 0.0  # s by which its clock is ahead of the stream's
        self._odometry = odometry
        self._moved = 0  # reports of it that the locator has had

    @property
    def needs_height(self) -> bool:
        """Whether level anchors leave it open if the tag is above or below them."""
        return self._level is not None and self._level.is_needed

    @property
    def learnt(self) -> dict[str, float] | None:
        """The locator's calibration, if it learns one."""
        return self.locator.calibration if self._learns else None

    def _due(self, time: float) -> Floats:
        """The reports (n, 3) up to a time that the locator has yet to have."""
        if (odometry := self._odometry) is None:
            return _NO_REPORTS
        rows = slice(self._moved, np.searchsorted(odometry.time, time, side="right"))
        return np.column_stack([odometry.time[rows], odometry.forward[rows], odometry.turn[rows]])

    def drive(self, time: float) -> None:
        """Take the odometry up to a time, before which no more will be asked or heard."""
        for report in self._due(time).tolist():
            self.locator.move(*report)
            self._moved += 1

    def row(
        self, name: str, time: float, wall: float, doubt: float, latest: Estimate | None = None
    ) -> Row:
        """The row at a time on the tag's clock. It is predicted, unless it has the `latest` round's
        estimate. `doubt` is the metres by which a wrong survey may move it.
        Nothing is changed."""
        locator, wheels = self.locator, None
        if self._odometry is not None and latest:
            wheels = locator.heading, locator.odometry
        elif self._odometry is not None:
            reports = self._due(time).tolist()
            locator = copy.copy(locator) if reports else locator
            for report in reports:
                locator.move(*report)
            wheels = locator._predict_wheels(time)
        estimate = latest or locator.predict(time)
        level = self._level.radius(estimate) if self._level and doubt <= LARGE_SHIFT else None
        if doubt:
            estimate, level = doubted(estimate, doubt), level and max(level, doubt)
        return Row(name, time, wall, estimate, wheels, level)

    def take(self, one: Round) -> tuple[Estimate, list[int]]:
        """The estimate after a round, and the `Result` of each measurement."""
        estimate, results = self._update(one)
        if Result.OK in results and math.isfinite(estimate.radius):
            self.measured = estimate.position
        if self._level:
            self._level.take(one, estimate)
        return estimate, results

    def _update(self, one: Round) -> tuple[Estimate, list[int]]:
        self.time = one.time
        if self._odometry is None:
            return _fed(self.locator, one)
        reports = Odometry(*self._due(one.time).T)
        self._moved += len(reports)
        results = self.locator.run(as_log([one]), reports).result.tolist()
        return self.locator.predict(one.time), results
