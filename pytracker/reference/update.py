"""Twin of pt_update.c. The shortcuts in pt_shortcuts.c give the same bits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pytracker.reference.descent import Descent, budget, descend
from pytracker.reference.gains import set_gains
from pytracker.reference.matrix import inverse, multiply
from pytracker.reference.model import age, expect, huber_clip, inflated_variance, is_outlier, since
from pytracker.reference.noise import unblocked_weight
from pytracker.reference.rates import update_rates
from pytracker.reference.real import Real, Vector, quiet
from pytracker.reference.state import (
    ACCEPTED,
    ARRIVAL,
    CONTRADICTED,
    DOUBTING,
    EMPTY,
    FOLLOWING,
    LONGEST_GAP,
    OUTLIER,
    RANGE,
    SEEKING,
    SILENT,
    STARTING,
    TDOA,
    VALID,
    WEIGHT_ONE,
    Fix,
    Link,
    State,
    signed,
)
from pytracker.reference.status import check_consensus, check_silence, enter, forget, publish
from pytracker.reference.vector import CLOCK, add_scaled, divide, dot, maximum
from pytracker.values.geometry import HUGE, MAX_WEIGHT
from pytracker.values.results import Result

LATE_LIMIT, UPDATE_PASSES = 3, 5
COLLECT, SINGLE, ROUND, AFTER_GAP = range(4)


class Measurement(NamedTuple):
    """`pt_measurement` without its result; once calibrated, `pt_reading`."""

    value: Real
    weight: Real
    anchor: int
    reference: int


@dataclass
class _Call:
    x: Vector
    neg_gradient: Vector
    squares: Real
    mode: int = COLLECT
    valid: int = 0
    accepted: int = 0
    has_outliers: bool = False
    scaled: Real = None
    noise: Real = None


def _read(locator: State, given: Measurement) -> Measurement | None:
    settings = locator.settings
    value, weight, anchor, reference = given
    reference = reference if settings.kind == TDOA else anchor
    if not 0 < weight <= MAX_WEIGHT or max(anchor, reference) >= settings.anchor_count:
        return None
    if settings.kind == RANGE and not 0 < value <= HUGE:
        locator.links[anchor].rejected += int(value < 0)
        return None
    value = value * locator.calibration.unit - locator.anchors[anchor][3]
    if settings.kind == TDOA:
        own, other = locator.links[anchor], locator.links[reference]
        if own is other:
            return None
        value += locator.anchors[reference][3]
        free = (
            other.state == EMPTY or other.reference == anchor or signed(own.time - other.time) > 0
        )
        if own.state != EMPTY and own.reference != reference and free:
            anchor, reference, value = reference, anchor, -value
    else:
        value -= locator.calibration.offset
    valid = settings.kind == RANGE or abs(value) <= HUGE
    return Measurement(value, weight, anchor, reference) if valid else None


def _begin(locator: State, time: int, several: bool, call: _Call) -> None:
    settings, track = locator.settings, locator.track
    elapsed = since(locator, time)
    was_lost = elapsed > settings.lost_after or locator.late_calls or locator.phase == SILENT
    steady = abs(signed(time - locator.latest)) < locator.gains.max_gap
    after_gap = locator.phase >= SILENT and settings.alpha == 0 and (was_lost or not steady)
    if after_gap:
        update_rates(locator)
    if was_lost or locator.rates.window == 0:
        locator.rates.time = track.time if elapsed > settings.lost_after else time - LONGEST_GAP
        locator.latest = track.time = time
        if after_gap and settings.kind != ARRIVAL:
            forget(locator, DOUBTING)
        else:
            forget(locator, STARTING if locator.phase == STARTING else SEEKING)
    locator.latest, locator.late_calls = time, 0
    locator.rates.rounds += several
    locator.rates.singles += not several
    call.x = list(track.position)
    add_scaled(call.x, track.velocity, elapsed)
    call.mode = ROUND if several or settings.alpha > 0 else SINGLE
    if after_gap and locator.phase >= FOLLOWING:
        set_gains(locator, call.x, abs(age(locator, locator.rates.time)), locator.zero)
    if locator.phase < FOLLOWING:
        call.mode = COLLECT
    elif after_gap:
        call.mode = AFTER_GAP
        locator.gains.max_gap, locator.due = 0, time
        publish(locator)


def _collect(locator: State, link: Link, reading: Measurement) -> None:
    if locator.settings.kind == ARRIVAL:
        locator.track.position[CLOCK] = reading.value
        if link.state != EMPTY and signed(locator.latest - link.time):
            locator.track.velocity[CLOCK] = (reading.value - link.value) / age(locator, link.time)
    if link.state == ACCEPTED:
        locator.due = locator.latest
    link.heard += reading.weight


def _screen(locator: State, reading: Measurement, call: _Call) -> bool:
    settings, deviation, weight = locator.settings, locator.noise.deviation, reading.weight
    link, reference = locator.links[reading.anchor], locator.links[reading.reference]
    expected, slope = expect(locator, reading.anchor, reading.reference, call.x)
    residual, scale = reading.value - expected, np.sqrt(weight)
    link.residual = residual * scale
    if call.mode == AFTER_GAP:
        move = multiply(locator.gains.position, slope.row)
        loose = weight * abs(dot(move, slope.row)) / slope.square
        link.residual *= deviation / np.sqrt(inflated_variance(locator, 1 + loose))
    call.has_outliers |= is_outlier(locator, link)
    if locator.learns and settings.kind == TDOA:
        weight = weight * unblocked_weight(link, reference, deviation)
    if not abs(link.residual) <= settings.gate * deviation:
        link.rejected += 1
        reference.rejected += settings.kind == TDOA
        return False
    link.heard += weight
    clipped = huber_clip(locator, link.residual) / scale
    pull = weight * clipped
    call.scaled, call.noise = clipped * slope.length, divide(slope.square, weight)
    call.squares += pull * residual
    add_scaled(call.neg_gradient, slope.row, 1 if call.mode == SINGLE else pull / slope.length)
    return True


def _take(locator: State, reading: Measurement, call: _Call) -> Result:
    link = locator.links[reading.anchor]
    if call.mode == COLLECT:
        _collect(locator, link, reading)
    link.time, link.value, link.reference = locator.latest, reading.value, reading.reference
    link.weight = int(maximum(reading.weight * WEIGHT_ONE, 1))
    if call.mode != COLLECT and not _screen(locator, reading, call):
        link.state = max(link.state, VALID)
        return Result.REJECTED
    link.state = ACCEPTED
    call.accepted += 1
    return Result.OK


def _solve_move(locator: State, call: _Call) -> Vector:
    gains = locator.gains
    prior = inverse(gains.position, 0)
    descent = Descent(
        variance=inflated_variance(locator),
        widening=gains.innovation,
        budget=budget(locator, UPDATE_PASSES),
        min_state=ACCEPTED,
        prior=(prior, call.x),
        stores_residuals=call.accepted > 1,
    )
    move = Fix(list(call.x))
    descend(locator, descent, 0, move)
    add_scaled(move.position, call.x, -1)
    call.neg_gradient = multiply(prior, move.position)
    call.has_outliers |= move.outliers > 0
    if call.has_outliers and gains.innovation > OUTLIER:
        enter(locator, DOUBTING)
    return move.position


def _step(locator: State, call: _Call) -> None:
    track, gains, factor = locator.track, locator.gains, locator.real(1)
    if call.mode == AFTER_GAP:
        move = _solve_move(locator, call)
    else:
        move = multiply(gains.position, call.neg_gradient)
        decrease = dot(move, call.neg_gradient)
        if call.mode == SINGLE:
            factor = call.scaled / (call.noise + abs(decrease))
        elif decrease > call.squares and locator.settings.alpha == 0:
            factor = call.squares / decrease
    track.position = call.x
    add_scaled(track.position, move, factor)
    add_scaled(track.velocity, multiply(gains.velocity, call.neg_gradient), factor)


def _is_late(locator: State, time: int) -> bool:
    check_silence(locator, time, is_present=locator.late_calls >= LATE_LIMIT - 1)
    if not since(locator, time) < -locator.settings.coast_after:
        locator.late_calls = 0
        return False
    locator.late_calls = min(locator.late_calls + 1, LATE_LIMIT)
    return locator.late_calls < LATE_LIMIT and locator.phase >= FOLLOWING


@quiet()
def update(locator: State, time: int, batch: Sequence[Measurement]) -> tuple[Result, list[Result]]:
    """`pt_locator_update`: the call's result, and each measurement's."""
    settings = locator.settings
    call = _Call([], locator.zeros(), locator.zero)
    refused = _is_late(locator, time)
    unused, results = Result.LATE if refused else Result.SKIPPED, []
    for given in batch:
        if not refused and (reading := _read(locator, given)):
            if not call.valid:
                _begin(locator, time, len(batch) > 1, call)
            call.valid += 1
            results.append(_take(locator, reading, call))
        else:
            locator.skipped += 1
            results.append(unused)
    if call.accepted:
        locator.track.time = time
    if call.mode != COLLECT:
        if call.accepted:
            _step(locator, call)
        if call.has_outliers or locator.phase == CONTRADICTED:
            check_consensus(locator)
    elif settings.kind != ARRIVAL and (
        call.valid > locator.unknowns
        or call.valid + (settings.kind == TDOA) >= settings.anchor_count
    ):
        locator.due = time
    return Result.OK if call.accepted else Result.REJECTED if call.valid else unused, results
