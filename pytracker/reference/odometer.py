"""Twin of pt_odometer.c: wheel odometry as feed-forward. Complex numbers are pairs."""

import numpy as np

from pytracker.reference.layout import confine
from pytracker.reference.locator import poll
from pytracker.reference.model import expect
from pytracker.reference.real import Real, Vector, quiet, tiny
from pytracker.reference.state import EMPTY, OUTLIER, WEIGHT_ONE, State, signed
from pytracker.reference.status import estimate, lasting_variance
from pytracker.reference.vector import add_scaled3, clamp, distance3, maximum, minimum
from pytracker.values.results import RADIUS_PER_RMS, OdometryUse, Result, Status

FASTEST, UNKNOWN, KNOWN, PATIENCE, TRIP, ALLOWANCE = 1e3, 0.5, 0.09375, 0.5, 4, 0.25
NOISE_SHARE, MOST_DILUTION = 0.125, 4


def _times(a: Vector, b: Vector) -> Vector:
    return [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]]


def _norm(a: Vector) -> Real:
    return a[0] * a[0] + a[1] * a[1]


class Odometer:
    """`pt_odometer`. The constructor is `pt_odometer_init`, given settings that it would accept."""

    def __init__(self, locator: State, odometry_sigma: float, heading_sigma: float) -> None:
        zero, own, heading = locator.zero, locator.real(odometry_sigma), locator.real(heading_sigma)
        sigma = own if own > 0 else locator.settings.range_sigma / 4
        self.locator, self.least = locator, [sigma * sigma, heading * heading]
        self.position, self.frame, self.lever, self.gains = (locator.zeros(2) for _ in range(4))
        self.heading, self.plain = locator.zeros(2), locator.zeros(8)
        self.forward = self.turn = self.patience = self.driven = self.alarm = self.deficit = zero
        self.time, self.heard, self.skipped = 0, locator.latest, 0
        self.use, self.running = OdometryUse.ABSENT, False

    def _seconds(self, start: int, end: int) -> Real:
        return self.locator.real(signed(end - start)) * self.locator.settings.tick

    def _holds(self, time: int) -> bool:
        resting = self.forward == 0 and self.turn == 0
        earliest = -maximum(self.patience, self.locator.settings.coast_after)
        recent = earliest <= self._seconds(self.time, time) <= self.patience
        return self.use != OdometryUse.ABSENT and bool(resting or recent)

    def _reckon(self, time: int) -> tuple[Vector, Vector, Vector]:
        """The arc's step and turn, and the position at its end."""
        elapsed = self._seconds(self.time, time)
        angle = clamp(self.turn * elapsed, -3, 3)
        square = angle * angle
        tangent = angle / 4 * (1 + square / 48)
        scale = 2 / (1 + tangent * tangent)
        half = [scale - 1, scale * tangent]
        chord = self.forward * elapsed * (1 - square / 24)
        step = [chord * half[0], chord * half[1]]
        x = _times(self.frame, step)
        return step, _times(half, half), [x[0] + self.position[0], x[1] + self.position[1]]

    def _looseness(self, step: Vector) -> tuple[Real, Vector]:
        lever = [self.lever[0] + step[0], self.lever[1] + step[1]]
        return self.gains[0] + self.gains[1] * (_norm(lever) + self.driven * self.driven / 4), lever

    def _keep_score(self, ours: Real, theirs: Real, gap: Real) -> None:
        excess = (ours - theirs) / (1 + (ours + theirs) / OUTLIER)
        quick, slow = clamp(2 * gap, 1 / 32, 0.25), clamp(gap / 8, 1 / 512, 1 / 16)
        self.alarm = maximum(self.alarm + quick * (excess - self.alarm), 0)
        self.deficit += slow * (maximum(excess, -2) - self.deficit)

    def _correct(self, anchor: int, gap: Real) -> None:
        locator, link, gains = self.locator, self.locator.links[anchor], self.gains
        x = locator.zeros(4)
        add_scaled3(x, self.plain, 1)
        add_scaled3(x, self.plain[3:], self._seconds(self.heard, link.time))
        theirs = link.value - expect(locator, anchor, link.reference, x)[0]
        step, _, x[:2] = self._reckon(link.time)
        expected, slope = expect(locator, anchor, link.reference, x)
        ours = link.value - expected

        loose, lever = self._looseness(step)
        steep, sigma = _norm(slope.row) / slope.square, locator.settings.range_sigma
        noise = sigma * sigma * WEIGHT_ONE / locator.real(link.weight)
        total = loose * steep + noise
        square = ours * ours / total
        self._keep_score(square, theirs * theirs / total, gap)

        weight = 1 / (loose * steep + noise * maximum(square / 4, 1))
        pull = weight * ours / slope.length
        downhill = [pull * slope.row[0], pull * slope.row[1]]
        share = weight * steep / 2
        kept = 1 - loose * share
        change = _times([gains[1] * lever[0], -gains[1] * lever[1]], downhill)
        swing = _times(change, step)
        for k in range(2):
            self.position[k] += loose * downhill[k] - swing[k]
            self.frame[k] += change[k]
            self.lever[k] = kept * lever[k] - step[k]
        self.driven *= kept
        gains[0] = maximum(gains[0] * (1 + kept) / 2, self.least[0])
        gains[1] = maximum(gains[1] * (1 - gains[1] * _norm(lever) * share / 2), self.least[1])

    def _knows_heading(self) -> bool:
        return bool(self.gains[1] <= maximum(self.locator.real(KNOWN), self.least[1]))

    def _check_wheels(self) -> None:
        known = self._knows_heading()
        if self.alarm > TRIP or (known and not 0.25 < _norm(self.frame) < 2.25):
            self.deficit = maximum(self.deficit, 0) + (ALLOWANCE if known else 0)
            self.use, self.running = OdometryUse.DOUBTED, False

    def _start(self) -> None:
        locator, radius = self.locator, self.plain[6]
        self.position, self.frame, self.lever = self.plain[:2], locator.zeros(2), locator.zeros(2)
        wanted = radius * radius / 7, locator.real(UNKNOWN)
        self.gains = list(map(maximum, wanted, self.least))
        self.driven = self.alarm = locator.zero
        self.running = True

    def _catch_up(self, time: int) -> None:
        locator = self.locator
        gap = self._seconds(self.heard, locator.latest)
        if gap > 0 or gap < -locator.settings.coast_after:
            self.running &= self._holds(locator.latest)
            for anchor, link in enumerate(locator.links):
                if self.running and link.state != EMPTY and signed(link.time - self.heard) > 0:
                    self._correct(anchor, gap)
                    self._check_wheels()
                    gap = locator.zero
            self.heard = locator.latest
            status, self.plain = estimate(locator, locator.latest)
            if status == Status.TRACKING and not self.running:
                self._start()
        if not self._holds(time):
            self.use, self.running = OdometryUse.ABSENT, False

    @quiet()
    def move(self, time: int, forward: Real, turn: Real) -> Result:
        """`pt_odometer_move`."""
        gap = self._seconds(self.time, time)
        late = self.use != OdometryUse.ABSENT and -self.patience <= gap < 0
        if late or not (abs(forward) <= FASTEST and abs(turn) <= FASTEST):
            self.skipped += 1
            return Result.LATE if late else Result.SKIPPED
        self._catch_up(time)
        if self.running:
            step, turned, self.position = self._reckon(time)
            lever = self._looseness(step)[1]
            self.driven += np.sqrt(_norm(step))
            self.frame = _times(self.frame, turned)
            self.lever = _times(lever, [turned[0], -turned[1]])
        if self.use == OdometryUse.ABSENT:
            self.use = OdometryUse.LEARNING
        usual = clamp(3 * gap, self.patience * 0.875, 2 * self.patience)
        self.patience = maximum(minimum(usual, self.locator.settings.lost_after), PATIENCE)
        self.time, self.forward, self.turn = time, forward, turn
        return Result.OK

    @quiet()
    def poll(self, now: int) -> tuple[Status, Vector]:
        """`pt_odometer_poll`: the status, and position[3], velocity[3], radius and clock."""
        locator = self.locator
        status, plain = poll(locator, now)
        self._catch_up(now)
        self.heading = locator.zeros(2)
        if not self.running or self.use == OdometryUse.ABSENT or not self._knows_heading():
            if self.use == OdometryUse.USED:
                self.use = OdometryUse.LEARNING
            return status, plain
        step, turned, x = self._reckon(now)
        x.append(plain[2])
        confine(locator, x)
        sigma = locator.settings.range_sigma
        spread = (
            2 * self._looseness(step)[0] + lasting_variance(locator) + NOISE_SHARE * sigma * sigma
        )
        dilution = clamp(locator.gains.dilution, 1, MOST_DILUTION)
        radius = RADIUS_PER_RMS * np.sqrt(dilution * spread + locator.calibration.variance)
        gap = distance3(x, plain)
        apart = status == Status.TRACKING and gap * gap > radius * radius + plain[6] * plain[6]
        if self.alarm > TRIP / 2 or self.deficit > ALLOWANCE or apart:
            self.use = OdometryUse.DOUBTED
            return status, plain
        self.use, turned = OdometryUse.USED, _times(self.frame, turned)
        length = np.sqrt(_norm(turned) + tiny(locator.real))
        self.heading = [turned[0] / length, turned[1] / length]
        velocity = [self.forward * turned[0], self.forward * turned[1], plain[5]]
        radius = maximum(plain[6], radius) if status == Status.AMBIGUOUS else radius
        numbers = [*x[:2], plain[2], *velocity, radius, plain[7]]
        return Status.COASTING if status == Status.LOST else status, numbers
