"""Twin of pt_measure.h: the way of one measurement, from its checks into the gradient."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pytracker.reference.locator import (
    HELD,
    HUGE,
    MAX_WEIGHT,
    NEW,
    RANGE,
    TDOA,
    WHOLE,
    WRAP,
    Link,
    State,
    signed,
)
from pytracker.reference.matrix import add_scaled
from pytracker.reference.model import expect
from pytracker.reference.real import Real, Vector
from pytracker.values.results import Result, Status


class Measurement(NamedTuple):
    """`pt_measurement`, without its result."""

    value: Real
    weight: Real
    anchor: int
    reference: int


@dataclass
class Sums:
    """What a call's measurements add up to."""

    downhill: Vector
    squares: Real
    scaled: Real = 0
    noise: Real = 0


def _read(locator: State, given: Measurement) -> Measurement | None:
    count, kind = locator.settings.anchor_count, locator.settings.kind
    if not 0 < given.weight <= MAX_WEIGHT or given.anchor >= count:
        return None
    if kind == TDOA and (given.reference >= count or given.reference == given.anchor):
        return None
    if kind == RANGE and not given.value > 0:
        locator.links[given.anchor].rejected += int(given.value < 0)
        return None
    value = given.value * locator.unit - locator.anchors[given.anchor][3]
    if kind == TDOA:
        value += locator.anchors[given.reference][3]
    return Measurement(value, given.weight, given.anchor, given.reference)


def _orient(locator: State, reading: Measurement) -> Measurement:
    own, other = locator.links[reading.anchor], locator.links[reading.reference]
    if (
        own.held
        and own.reference != reading.reference
        and (
            not other.held or other.reference == reading.anchor or signed(own.time - other.time) > 0
        )
    ):
        return Measurement(-reading.value, reading.weight, reading.reference, reading.anchor)
    return reading


def _collect(locator: State, link: Link, time: int, value: Real) -> None:
    if locator.unknowns > locator.axes and link.held and time != link.time:
        locator.velocity[locator.axes] = (value - link.value) / locator.seconds(time, link.time)
    locator.due |= link.held == NEW
    link.held = NEW


def _screen(locator: State, time: int, reading: Measurement, square: Real) -> tuple[Result, Real]:
    """The result, and the share of its weight that the measurement keeps."""
    link = locator.links[reading.anchor]
    passes = square <= locator.gate_square
    if not passes and not abs(reading.value) <= HUGE:
        return Result.SKIPPED, 1
    if locator.phase != Status.TRACKING:
        _collect(locator, link, time, reading.value)
        return Result.OK, 1
    if passes:
        share = np.sqrt(locator.clip_square / square)
        locator.misses += int(3 * share < locator.settings.clip)
        return Result.OK, share
    locator.misses += 1
    link.held = HELD
    link.rejected += 1
    if locator.settings.kind == TDOA:
        locator.links[reading.reference].rejected += 1
    return Result.REJECTED, 1


def measure(
    locator: State, time: int, given: Measurement, x: Vector, single: bool, sums: Sums
) -> Result:
    """`pt_measure` and `pt_take`."""
    reading = _read(locator, given)
    if reading is None:
        return Result.SKIPPED
    if locator.settings.kind == TDOA:
        reading = _orient(locator, reading)
    expected, slope = expect(locator, reading.anchor, reading.reference, x)
    residual = reading.value - expected
    square = reading.weight * residual * residual
    result, share = Result.OK, 1
    if not square <= locator.clip_square:
        result, share = _screen(locator, time, reading, square)
    if result == Result.SKIPPED:
        return result
    link = locator.links[reading.anchor]
    link.time, link.value = time, reading.value
    if locator.settings.kind == TDOA:
        link.reference, link.held = reading.reference, link.held or HELD
    if result == Result.OK:
        link.heard = (link.heard + int(reading.weight * WHOLE)) % WRAP
        weight = reading.weight * share
        pull = weight * residual
        scale = 1
        if single:
            sums.scaled, sums.noise = residual * slope.length, slope.square / weight
        else:
            sums.squares += pull * residual
            scale = pull / slope.length
        add_scaled(sums.downhill, slope.row, locator.unknowns, scale)
    return result
