"""Twin of pt_descent.c: robust Gauss-Newton on the links' measurements."""

import itertools
from dataclasses import dataclass

import numpy as np

from pytracker.reference.layout import confine
from pytracker.reference.matrix import inverse, multiply
from pytracker.reference.model import age, expect, huber_weight
from pytracker.reference.real import Real, Vector
from pytracker.reference.state import OUTLIER, WEIGHT_ONE, Fix, State, signed
from pytracker.reference.vector import (
    CELLS,
    CLOCK,
    add_outer,
    add_scaled,
    distance3,
    divide,
    dot,
    length3,
    maximum,
    minimum,
)
from pytracker.values.geometry import HUGE

SOLVE_COST, BUDGET_LINKS, NEAR_PASSES, FAR_PASSES = 4, 16, 4, 12
TOO_OLD, UNSEEN_SPEED, RIDGE, CONVERGED, ABSORBED = 64, 1.5, 1e-6, 0.0625, 2


def budget(locator: State, passes: int) -> int:
    return passes * (max(locator.rates.valid_links, BUDGET_LINKS) + SOLVE_COST)


@dataclass(kw_only=True)
class Descent:
    """`pt_descent`. `prior` is the information matrix, and the start that it ties the fix to."""

    variance: Real
    widening: Real
    budget: int
    min_state: int
    prior: tuple[Vector, Vector] | None = None
    max_passes: int = FAR_PASSES
    omit: int = 0
    stores_residuals: bool = False


@dataclass
class _Pass:
    normal: Vector
    neg_gradient: Vector
    curvature: Real
    width: Real = None


def _score(locator: State, residual: Real, square: Real, is_recent: bool, fix: Fix) -> None:
    weight = huber_weight(locator, residual, square)
    fix.cost += minimum(square * weight * (2 - weight), OUTLIER)
    if square <= OUTLIER:
        fix.inliers += is_recent
    else:
        fix.outliers += 1


def _make_pass(locator: State, descent: Descent, width: Real, fix: Fix, sums: _Pass) -> None:
    velocity = locator.track.velocity
    speed = length3(velocity) + UNSEEN_SPEED * locator.track.agility
    noise = WEIGHT_ONE * descent.variance
    knee_ratio = locator.settings.clip / locator.noise.long_clip
    squares = shares = fix.cost = locator.zero
    rank = fix.outliers = fix.inliers = 0
    for i, link in enumerate(locator.links):
        if link.state < descent.min_state:
            continue
        expected, slope = expect(locator, i, link.reference, fix.position)
        residual, motion = link.value - expected, locator.zero
        if signed(link.time - locator.latest):
            seconds = age(locator, link.time)
            residual += velocity[CLOCK] * seconds
            motion = speed * seconds * speed * seconds * link.weight
        precision = link.weight / (noise + motion)
        square = precision * residual * residual
        if descent.stores_residuals:
            link.residual = residual * np.sqrt(ABSORBED * precision) * locator.noise.deviation
        _score(locator, residual, square, bool(motion < TOO_OLD * noise), fix)
        rank += 1
        if rank != descent.omit:
            skewed = knee_ratio * knee_ratio * square if residual > 0 else square
            root = width / ((width + skewed / 2) * slope.length)
            share = root * root * slope.square
            weight = root * root * precision * descent.variance
            pull = weight * slope.length * residual
            add_outer(sums.normal, slope.row, weight)
            add_scaled(sums.neg_gradient, slope.row, pull)
            sums.curvature += abs(pull)
            squares += share * square
            shares += share
    descent.budget -= rank + SOLVE_COST
    sums.width = maximum(divide(squares, shares), OUTLIER)


def descend(locator: State, descent: Descent, reserve: int, fix: Fix) -> None:
    width, layout = OUTLIER * descent.widening, locator.layout
    for passes in itertools.count(1):
        sums = _Pass(locator.zeros(CELLS), locator.zeros(), locator.zero)
        if descent.prior:
            sums.normal, back = map(list, descent.prior)
            add_scaled(back, fix.position, -1)
            sums.neg_gradient = multiply(sums.normal, back)
        before = descent.budget
        _make_pass(locator, descent, width, fix, sums)
        pass_cost = before - descent.budget
        if descent.budget - pass_cost < reserve or passes == descent.max_passes:
            return
        damping = sums.curvature if descent.prior else 0
        ridge = damping + RIDGE * (sums.normal[0] + sums.normal[2])
        step = multiply(inverse(sums.normal, ridge), sums.neg_gradient)
        if not dot(step, step) <= locator.real(HUGE) * HUGE:
            return
        longest = 2 * layout.spread + distance3(fix.position, layout.centre)
        length = length3(step)
        add_scaled(fix.position, step, longest / maximum(length, longest))
        confine(locator, fix.position)
        if sums.width >= width and length * length < CONVERGED * descent.variance:
            return
        width = sums.width
