"""Twin of pt_status.c: the phase, and the status, radius and estimate that follow from it."""

import numpy as np

from pytracker.reference.layout import confine
from pytracker.reference.model import inflated_variance, is_outlier, since, ticks_in, variance
from pytracker.reference.real import Real, Vector, quiet
from pytracker.reference.state import (
    CONTRADICTED,
    DOUBTING,
    EMPTY,
    FOLLOWING,
    LONGEST_GAP,
    SILENT,
    WRAP,
    GainsPart,
    RatesPart,
    State,
    signed,
)
from pytracker.reference.vector import CLOCK, add_scaled3, maximum, minimum
from pytracker.values.results import RADIUS_PER_RMS, Status
from pytracker.values.setup import FAR

LASTING_SHARE, OUTLIER_WIDENING, URGENT_REFRESHES = 0.7, 30, 4
_STATUSES = (  # by phase
    Status.NO_FIX,
    Status.LOST,
    Status.LOST,
    Status.TRACKING,
    Status.COASTING,
    Status.AMBIGUOUS,
)


def lasting_variance(locator: State) -> Real:
    bias = locator.settings.bias_sigma
    ratio = maximum(locator.noise.variance, 1) - (0 if locator.learns else 1)
    return bias * bias + LASTING_SHARE * ratio * variance(locator)


def publish(locator: State) -> None:
    gains, noise = locator.gains, locator.noise
    noise.deviation = minimum(np.sqrt(inflated_variance(locator, gains.innovation)), FAR)
    knee = minimum(noise.long_clip * np.sqrt(gains.innovation), locator.settings.clip)
    noise.long_limit = knee * noise.deviation
    total = (
        gains.variance * maximum(noise.variance, 1)
        + gains.dilution * lasting_variance(locator)
        + locator.calibration.variance
    )
    factor = RADIUS_PER_RMS + OUTLIER_WIDENING * noise.outliers * noise.outliers
    locator.radius = factor * np.sqrt(total)
    if locator.phase == DOUBTING:
        locator.radius += locator.search.rival
    locator.status = _STATUSES[locator.phase]


def enter(locator: State, phase: int) -> None:
    if phase == DOUBTING:
        locator.search.evidence = minimum(locator.search.evidence, 0)
    elif phase < FOLLOWING:
        locator.due = locator.latest + LONGEST_GAP
    locator.phase = phase
    publish(locator)


def forget(locator: State, phase: int) -> None:
    afresh = phase < FOLLOWING
    for link in locator.links:
        link.state = EMPTY
        if afresh:
            link.heard = locator.zero
    if afresh:
        if locator.phase == SILENT:
            add_scaled3(locator.track.position, locator.track.velocity, locator.settings.lost_after)
        locator.rates = RatesPart(locator.zero)
        locator.rates.time = locator.latest
        locator.track.agility = locator.start_agility()
        locator.rates.window = locator.settings.range_sigma / locator.track.agility
    locator.track.velocity = locator.zeros()
    locator.gains = GainsPart(locator.zero)
    locator.search.wait = locator.search.backoff = locator.zero
    enter(locator, phase)


def check_silence(locator: State, now: int, is_present: bool) -> None:
    elapsed = since(locator, now)
    silent = (abs(elapsed) if is_present else elapsed) > locator.settings.lost_after
    if silent and locator.phase >= FOLLOWING:
        if elapsed < 0:
            locator.track.velocity = locator.zeros()
        enter(locator, SILENT)
    if signed(now - locator.track.time) > LONGEST_GAP:
        locator.track.time = now - LONGEST_GAP


def check_consensus(locator: State) -> None:
    soon = ticks_in(locator, locator.settings.refresh_interval / URGENT_REFRESHES)
    balance = 0
    for link in locator.links:
        if link.state != EMPTY and (locator.latest - link.time) % WRAP <= URGENT_REFRESHES * soon:
            balance += 1 if is_outlier(locator, link) else -1
    phase = CONTRADICTED if balance >= 0 else FOLLOWING
    if locator.phase not in (DOUBTING, phase):
        enter(locator, phase)
    if balance >= 0 and signed(locator.due - locator.latest) > soon:
        locator.due = locator.latest + soon


@quiet()
def estimate(locator: State, time: int) -> tuple[Status, Vector]:
    """`pt_locator_estimate`: the status, and position[3], velocity[3], radius and clock."""
    settings, track, status = locator.settings, locator.track, locator.status
    elapsed = since(locator, time)
    drift = settings.agility * abs(elapsed) * np.sqrt(2 + abs(elapsed))
    radius = locator.radius + 2 * drift
    if locator.phase < FOLLOWING or abs(elapsed) > settings.lost_after:
        is_heard = locator.late_calls and elapsed < 0 and locator.phase != SILENT
        elapsed = locator.zero if is_heard else settings.lost_after
        radius = locator.real(np.inf)
        status = Status.NO_FIX if status == Status.NO_FIX else Status.LOST
    elif elapsed > settings.coast_after:
        status = Status.COASTING
    x = [p + v * elapsed for p, v in zip(track.position, track.velocity, strict=True)]
    velocity = locator.zeros(3) if status == Status.LOST else track.velocity[:3]
    confine(locator, x)
    return status, [*x[:3], *velocity, radius, x[CLOCK] / locator.calibration.unit]
