"""Twin of pt_gains.c: gains from the noise, the agility, and the anchors heard."""

import numpy as np

from pytracker.reference.layout import Layout, link_residual
from pytracker.reference.locator import HUGE, RANGE, WHOLE, WRAP, State
from pytracker.reference.matrix import CELLS, UNKNOWNS, add_outer, cell, clamp, dot, eigen
from pytracker.reference.real import Real, Vector

IDLE = WHOLE // 16
RUNAWAY = 144


def steady_prior(index: Real) -> tuple[Real, Real]:
    """alpha / (1 - alpha) and beta / (1 - alpha) for a tracking index."""
    third = index * index / 3
    excess = (index + third / (np.sqrt(third + 16) + 4)) / 2
    gap = np.sqrt(excess * (excess + 4))
    inverse = (excess + gap) / 2 + 1
    return gap * inverse, index * inverse


def _scaled_by_agility(locator: State, vector: Vector) -> Vector:
    return [vector[k] * locator.agility(k) for k in range(locator.unknowns)]


def _remoteness(locator: State, layout: Layout) -> Real:
    far = locator.real(1)
    for k in range(locator.axes):
        away = (locator.position[k] - layout.centre[k]) / layout.spread
        far += away * away
    return far


def set_gains(locator: State, layout: Layout) -> bool:
    settings, unknowns, real = locator.settings, locator.unknowns, locator.real
    variance = settings.range_sigma * settings.range_sigma

    information, weights = locator.zeros(CELLS), locator.zero
    for i, link in enumerate(locator.links):
        if link.held:
            weight = real((link.heard + IDLE) % WRAP) / WHOLE
            _, row = link_residual(locator, i, locator.position)
            add_outer(information, _scaled_by_agility(locator, row), unknowns, weight)
            weights += weight
    vectors = eigen(information, unknowns)

    far = _remoteness(locator, layout)
    if settings.kind != RANGE and far > RUNAWAY:
        return False
    least = weights * clamp(settings.range_sigma / (2 * layout.spread * far * far), 1e-6, 0.125)

    per_call = 1 + locator.recent_extras / locator.recent_calls
    step_calls = clamp(unknowns / per_call, 1, UNKNOWNS)
    steps = locator.recent_calls / step_calls
    period = locator.recent_time / steps if locator.recent_time > 0 else settings.coast_after
    corrected = 0 if per_call < 1.5 else 1 / step_calls
    seen = (1 + 1 / step_calls) / 2
    young = locator.age / period + 4
    ramp = 6 / (young * young)

    innovation = trace = squares = bound = locator.zero
    locator.position_gain, locator.velocity_gain = locator.zeros(CELLS), locator.zeros(CELLS)
    for mode in range(unknowns):
        vector, diagonal = _scaled_by_agility(locator, vectors[mode]), cell(mode, mode)
        norm = dot(vector, vector, unknowns)
        curvature = (abs(information[diagonal]) + least * norm) / steps
        index = period * np.sqrt(curvature * period / variance)
        position, velocity = steady_prior(clamp(index, ramp, 100))
        share = 1 / (curvature * (1 + corrected * position))
        if settings.alpha > 0:
            bound = 2 * (settings.alpha - settings.gamma) / settings.period
            locator.position_gain[diagonal] = 2 * settings.gamma
            locator.velocity_gain[diagonal] = bound
        else:
            add_outer(locator.position_gain, vector, unknowns, share * position)
            add_outer(locator.velocity_gain, vector, unknowns, share * velocity / period)
            bound += norm * share * (position + velocity / period)
        error = (
            dot(vector, vector, locator.axes)
            * variance
            / curvature
            * position
            / (1 + seen * position)
        )
        trace += error
        squares += error * error
        innovation += position
    locator.radius = locator.inflation * np.sqrt(trace + 2.84 * np.sqrt(squares))
    locator.set_screen(locator.inflation * np.sqrt(variance * (1 + innovation * steps / weights)))
    return bool(bound + locator.radius * 0 <= HUGE)
