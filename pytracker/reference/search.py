"""Twin of pt_search.c: one slice of the search for positions that fit the links' measurements."""

from dataclasses import replace

import numpy as np

from pytracker.reference.descent import (
    FAR_PASSES,
    NEAR_PASSES,
    SOLVE_COST,
    Descent,
    budget,
    descend,
)
from pytracker.reference.layout import beyond_anchors, confine, plane_distance
from pytracker.reference.matrix import inverse, multiply
from pytracker.reference.model import age, distance_squared, inflated_variance
from pytracker.reference.noise import is_noisy
from pytracker.reference.real import Real, Vector
from pytracker.reference.state import (
    EMPTY,
    FOLLOWING,
    OUTLIER,
    RANGE,
    SOLID,
    TDOA,
    VALID,
    Fix,
    State,
)
from pytracker.reference.vector import (
    CELLS,
    CLOCK,
    add_outer,
    add_scaled,
    add_scaled3,
    clamp,
    distance3,
    divide,
    dot3,
    maximum,
    minimum,
)
from pytracker.values.geometry import HUGE
from pytracker.values.setup import FAR
from pytracker.values.survey import MAX_ANCHORS

SEARCH_PASSES, FEW_LINKS, START_PASSES = 6, 8, 3
LINEAR_RIDGE, FURTHEST_IMAGE, WELL_APART, OFF_PLANE = 1e-4, 8, 0.25, 0.25


def _copy(fix: Fix) -> Fix:
    return replace(fix, position=list(fix.position))


def _prior_cost(locator: State, fix: Fix) -> Real:
    reaches = distance3(fix.position, locator.confirmed.place) / locator.confirmed.reach
    cost = minimum(reaches * reaches, OUTLIER if fix.inliers > locator.unknowns else FAR)
    if locator.phase >= FOLLOWING and is_noisy(locator):
        cost += OUTLIER * beyond_anchors(locator, fix.position)
    return cost


def _solve_linear(locator: State, omit: int, x: Vector) -> Vector:
    kind, spread = locator.settings.kind, locator.layout.spread
    matrix, sums, rank = locator.zeros(CELLS), locator.zeros(), 0
    both_ends = kind == TDOA and locator.rates.valid_links <= FEW_LINKS
    for i, link in enumerate(locator.links):
        for anchor in (i, link.reference) if both_ends else (i,):
            rank += link.state != EMPTY
            if link.state != EMPTY and rank != omit:
                square, row = distance_squared(locator, anchor, x)
                row.append(locator.real(1) if kind == RANGE else np.sqrt(square))
                add_outer(matrix, row, 2)
                add_scaled(sums, row, link.value * link.value - square if kind == RANGE else 1)
    return multiply(inverse(matrix, LINEAR_RIDGE * spread * spread), sums)


def _closed_form(locator: State, omit: int, x: Vector) -> None:
    layout = locator.layout
    step = _solve_linear(locator, omit, x)
    across = dot3(step, layout.normal)
    square = 2 * step[CLOCK] - dot3(step, step) + across * across
    height = np.sqrt(maximum(square, locator.settings.range_sigma * layout.spread))
    add_scaled3(step, layout.normal, (height if across > 0 else -height) - across)
    if dot3(step, step) <= locator.real(HUGE) * HUGE:
        add_scaled3(x, step, 1)


def _go_to_image(locator: State, x: Vector) -> None:
    step = _solve_linear(locator, 0, x)
    square = dot3(step, step)
    scale = divide(1, step[CLOCK] * step[CLOCK] - square)
    if locator.settings.kind == TDOA:
        step[CLOCK] = locator.zero
    most = divide(FURTHEST_IMAGE * locator.layout.spread, np.sqrt(square))
    add_scaled(x, step, clamp(scale, -most, most))


def _try_start(locator: State, descent: Descent, fix: Fix, best: list[Fix]) -> None:
    layout, links = locator.layout, locator.rates.valid_links
    has_image, original = locator.shape != SOLID or links <= FEW_LINKS, None
    for images in range(has_image, -1, -1):
        confine(locator, fix.position)
        descend(locator, descent, 2 * (links + SOLVE_COST) if images else 0, fix)
        across = plane_distance(layout, fix.position)
        kept = bool(across > 0)
        apart = distance3(fix.position, best[kept].position) > WELL_APART * layout.spread
        if kept is original and not locator.settings.side and apart:
            kept = not kept
        fix.cost += _prior_cost(locator, fix)
        if fix.cost < best[kept].cost:
            best[kept] = _copy(fix)
        descent.widening, descent.max_passes = locator.real(1), NEAR_PASSES
        if locator.settings.kind == RANGE:
            add_scaled3(fix.position, layout.normal, -2 * across)
        elif images:
            _go_to_image(locator, fix.position)
            original = kept


def _next_start(locator: State, descent: Descent, fix: Fix) -> None:
    layout, links, start = locator.layout, locator.rates.valid_links, locator.next_start
    locator.next_start = start + 1 if start <= links and start < MAX_ANCHORS else 0
    descent.omit = start - 1 if start > 0 and links > locator.unknowns + 1 else 0
    fix.position[:3] = layout.centre
    if locator.settings.kind == RANGE and start != 1:
        _closed_form(locator, descent.omit, fix.position)
        descent.budget -= links + SOLVE_COST
        descent.max_passes = NEAR_PASSES
    else:
        add_scaled3(fix.position, layout.normal, OFF_PLANE * layout.spread)
        descent.widening += layout.spread * layout.spread / descent.variance
        descent.max_passes = FAR_PASSES


def search(locator: State) -> tuple[Fix, list[Fix]]:
    """The track's score, and the best fixes below and above the anchors' plane."""
    links = locator.rates.valid_links
    descent = Descent(
        variance=inflated_variance(locator),
        widening=locator.real(1),
        budget=budget(locator, SEARCH_PASSES),
        min_state=VALID,
    )
    track = Fix(list(locator.track.position), locator.real(HUGE), outliers=links)
    add_scaled(track.position, locator.track.velocity, age(locator, locator.track.time))
    fix, best = _copy(track), [_copy(track), _copy(track)]
    for missing in best:
        missing.position[0] = locator.real(HUGE)
    if locator.phase >= FOLLOWING:
        descend(locator, descent, descent.budget, track)
        track.cost += _prior_cost(locator, track)
    if track.outliers <= track.inliers:
        _try_start(locator, descent, fix, best)
    while descent.budget >= START_PASSES * (links + SOLVE_COST):
        fix.position[CLOCK] = track.position[CLOCK]
        _next_start(locator, descent, fix)
        _try_start(locator, descent, fix, best)
    return track, best
