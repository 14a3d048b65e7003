"""Twin of pt_fix.c: a position from the latest measurements alone."""

from dataclasses import dataclass

import numpy as np

from pytracker.reference.layout import Layout, link_residual, wrong_side
from pytracker.reference.locator import ARRIVAL, HUGE, MARGIN, RANGE, State
from pytracker.reference.matrix import (
    CELLS,
    add_outer,
    add_scaled,
    cell,
    clamp,
    dot,
    minimum,
    solve,
)
from pytracker.reference.real import Real, Vector
from pytracker.values.setup import FAR

ITERATIONS = 16
FEW = 8


@dataclass
class Fix:
    """`pt_fix`."""

    position: Vector
    misfit: Real = 0
    outliers: int = 0


def descend(locator: State, fix: Fix, omit: int, stride: Real) -> None:
    settings, unknowns, zero = locator.settings, locator.unknowns, locator.zero
    sigma = settings.range_sigma * locator.inflation
    narrowness, left = zero, ITERATIONS if stride > 0 else 0
    while True:
        normal, step = locator.zeros(CELLS), locator.zeros()
        squares = shares = zero
        fix.misfit, fix.outliers = zero, 0
        for i, link in enumerate(locator.links):
            if not link.held:
                continue
            residual, row = link_residual(locator, i, fix.position)
            age = locator.age_of(link.time)
            moved = 2 * settings.agility * age
            weight = 1 / (sigma * sigma + moved * moved)
            residual -= locator.velocity[locator.axes] * age
            square = weight * residual * residual
            fits = square < MARGIN
            fix.misfit += square if fits else MARGIN
            fix.outliers += not fits
            if i + 1 != omit:
                share = 1 / (1 + narrowness * square)
                add_outer(normal, row, unknowns, weight * share)
                add_scaled(step, row, unknowns, weight * share * residual)
                squares += share * square
                shares += share
        if left <= 0:
            return
        ridge = 1e-6 * (normal[0] + normal[2])
        for k in range(unknowns):
            normal[cell(k, k)] += ridge
        solve(normal, step, unknowns)
        length = np.sqrt(dot(step, step, locator.axes))
        add_scaled(fix.position, step, unknowns, -minimum(stride / length, 1))
        before, narrowness = narrowness, minimum(shares / squares, 1 / MARGIN)
        left = left - 1 if narrowness > before or 16 * length > sigma else 0


def find_fix(locator: State, layout: Layout) -> list[Fix]:
    settings, real = locator.settings, locator.real
    nearest = real(2 * HUGE)
    for link in locator.links:
        if link.held and link.value < nearest:
            nearest = link.value
    reach = clamp(nearest if settings.kind == RANGE else locator.zero, layout.spread, FAR)

    few = locator.unknowns + 1 < layout.count <= FEW
    best = [Fix(locator.zeros(), real(HUGE), layout.count)] * 2
    for omit in range(1 + (settings.anchor_count if few else 0)):
        if omit > 0 and not (
            best[0].outliers and best[1].outliers and locator.links[omit - 1].held
        ):
            continue
        for corner in range(2**locator.axes):
            trial = Fix(locator.zeros())
            for k in range(locator.axes):
                trial.position[k] = layout.centre[k] + (reach if corner >> k & 1 else -reach) / 2
            if settings.kind == ARRIVAL:
                trial.position[locator.axes] = nearest
            descend(locator, trial, omit, reach)
            side = int(not layout.bound and wrong_side(layout, trial.position) > 0)
            if trial.misfit < best[side].misfit:
                best[side] = trial
    return best
