"""The simulated walk and drive behind test vectors."""

import numpy as np

from pytracker import simulate
from pytracker.values.checks import Floats
from pytracker.values.geometry import anchor_offsets
from pytracker.values.log import Log, Trajectory
from pytracker.values.odometry import Odometry
from pytracker.values.settings import Settings, box
from pytracker.values.survey import Survey

ROOM = Survey([[0, 0], [8, 0], [8, 6], [0, 6]])  # for vectors that are given no anchors

# When things happen, as shares of the steps. The gap comes at a third, and the loss at a half.
JUMP, SILENCE, RETURN, SINGLES = 0.15, 0.4, 0.65, 0.8
OUTLIER = 40  # range_sigma

# The same for the drive.
BAD_REPORT, OUTAGE, REST, DRIVE_RETURN = 0.3, 0.42, 0.5, 0.52
SLIP, GRIP, DRIVE_SILENCE = 0.68, 0.78, 0.9
HEARD = 4  # anchors in a step, after the first


def circle_among(survey: Survey, settings: Settings) -> tuple[Floats, float]:
    """The centre and radius of a walk among the anchors that agrees with the settings."""
    centre = survey.positions.mean(axis=0)
    radius = max(float(survey.positions.std(axis=0).max()) / 2, 0.1)
    if survey.dims == 3:
        centre[2] += radius * (0.5 if settings.side == "above" else -0.5)
    least, greatest = box(settings.bounds)[: survey.dims].T
    margin = np.minimum(1.25 * radius, (greatest - least) / 2)
    centre = centre.clip(least + margin, greatest - margin)
    if survey.dims == 3 and settings.height is not None:
        centre[2] = settings.height
    return centre, min(radius, 0.4 * float((greatest - least)[:2].min()))


def period_of(settings: Settings) -> float:
    """Seconds between steps."""
    return settings.period or max(settings.coast_after / 5, settings.tick)


def _path(survey: Survey, settings: Settings, steps: int, jumps: bool) -> Trajectory:
    serial = np.arange(steps)
    period = period_of(settings)
    gap, loss = serial > steps // 3, serial > steps // 2
    time = serial * period + (gap * 2 * settings.coast_after + loss * 2 * settings.lost_after)
    centre, radius = circle_among(survey, settings)
    speed = min(np.sqrt(settings.agility * radius) / 2, radius / period / 20)
    position = simulate.circle(time, centre, radius, speed)
    if jumps:  # across the circle: 4 m in a room of 8 m
        later = serial > JUMP * steps
        position[later] = 2 * centre - position[later]
    return Trajectory(time, position)


def measured(survey: Survey, truth: Trajectory, settings: Settings, outlier: bool = False) -> Log:
    """A round at each time, with spikes and missing values, and perhaps an outlier in the first."""
    noise = simulate.Noise(
        sigma=settings.range_sigma,
        bias=tuple(anchor_offsets(survey, settings) * settings.scale),
        scale=settings.scale,
        spike_rate=0.03,
        spike_size=min(10 * settings.range_sigma, 1e6),
    )
    kind = settings.kind or "range"
    log = simulate.measure(survey, truth, noise, kind=kind, speed=settings.speed)
    value, speed = log.value.copy(), settings.speed if kind == "arrival" else 1
    if outlier:
        value[len(survey) // 2] += OUTLIER * settings.range_sigma / speed
    # Rounded, so that the last bit of this machine's sine does not matter.
    unit = 1e-4 / speed
    value = np.where(np.arange(len(log)) % 41 == 40, np.nan, np.round(value / unit) * unit)
    return Log(survey, log.time, log.anchor, value, kind=kind, reference=log.reference)


def exercise(survey: Survey, settings: Settings, steps: int, *, upsets: bool) -> Log:
    """A walk of `steps` times, with rounds, single measurements, spikes, missing values, a gap and
    a loss. `upsets` adds what only the locator recovers from: an outlier in the first round, a
    jump, and an anchor that falls silent and returns."""
    count = len(survey)
    log = measured(survey, _path(survey, settings, steps, upsets), settings, upsets)
    step = np.arange(steps).repeat(count)
    kept = (step < SINGLES * steps) | (log.anchor == step % count)
    if upsets and count > 2:  # so that every step keeps a measurement
        away = (step > SILENCE * steps) & (step < RETURN * steps)
        for anchor in (log.anchor, log.reference):
            if anchor is not None:
                kept &= ~away | (anchor != count - 1)
    return log.select(kept)


def drive(survey: Survey, settings: Settings, steps: int) -> tuple[Log, Odometry, list[bool]]:
    """A robot on a circle: its measurements, its reports, and whether each step is heard.

    One report is NaN. It drives into an outage, and rests until the locator has lost it. Later its
    wheels spin backwards for a while, and at last they stop reporting.
    """
    serial, period = np.arange(steps), period_of(settings)
    share = serial / steps
    centre, radius = circle_among(survey, settings)
    # Far enough in a step to show the heading above the noise, if the circle has room.
    stride = min(
        max(np.sqrt(settings.agility * radius) * period / 2, settings.range_sigma), radius / 8
    )
    resting = serial == int(REST * steps)
    stops = np.cumsum(resting) - resting
    time = serial * period + stops * 2 * settings.lost_after
    truth = simulate.circle((serial - stops) * period, centre, radius, stride / period)
    log = measured(survey, Trajectory(time, truth), settings)
    step = serial.repeat(len(survey))
    log = log.select((step == 0) | ((log.anchor - HEARD * step) % len(survey) < HEARD))

    forward = np.where(resting, 0, 1.03 * stride / period)
    turn = np.where(resting, 0, stride / period / radius)
    forward[(share >= SLIP) & (share < GRIP)] *= -3
    forward[int(BAD_REPORT * steps)] = np.nan
    sent = (serial > 0) & (share < DRIVE_SILENCE)
    heard = (share < OUTAGE) | (share > DRIVE_RETURN)
    return log, Odometry(time[sent], forward[sent], turn[sent]), heard.tolist()
