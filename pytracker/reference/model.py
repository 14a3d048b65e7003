"""Twin of pt_model.c: what a measurement should read, how much it counts, and its age."""

from typing import NamedTuple

import numpy as np

from pytracker.reference.real import Real, Vector, tiny
from pytracker.reference.state import ARRIVAL, OUTLIER_SIGMAS, TDOA, Link, State, signed
from pytracker.reference.vector import CLOCK, add_scaled3, clamp, divide, maximum


class Slope(NamedTuple):
    """A gradient, row / length."""

    row: Vector
    length: Real
    square: Real


def distance_squared(locator: State, anchor: int, x: Vector) -> tuple[Real, Vector]:
    settings, source = locator.settings, locator.anchors[anchor]
    rise = x[2] - source[2] if settings.dims == 3 else locator.zero
    delta = [x[0] - source[0], x[1] - source[1], locator.zero if settings.height_known else rise]
    return tiny(locator.real) + delta[0] * delta[0] + delta[1] * delta[1] + rise * rise, delta


def expect(locator: State, anchor: int, reference: int, x: Vector) -> tuple[Real, Slope]:
    square, row = distance_squared(locator, anchor, x)
    distance = np.sqrt(square)
    row.append(distance if locator.settings.kind == ARRIVAL else locator.zero)
    if locator.settings.kind == TDOA:
        other_square, delta = distance_squared(locator, reference, x)
        other = np.sqrt(other_square)
        add_scaled3(row, delta, -distance / other)
        return distance - other, Slope(row, distance, square)
    return distance + x[CLOCK], Slope(row, distance, square)


def variance(locator: State, innovation: Real = 1) -> Real:
    sigma, bias = locator.settings.range_sigma, locator.settings.bias_sigma
    return sigma * sigma * innovation + bias * bias


def inflation(locator: State) -> Real:
    return maximum(locator.noise.variance / 2, 1)


def inflated_variance(locator: State, innovation: Real = 1) -> Real:
    return inflation(locator) * variance(locator, innovation)


def is_outlier(locator: State, link: Link) -> bool:
    return bool(abs(link.residual) > OUTLIER_SIGMAS * locator.noise.deviation)


def huber_clip(locator: State, residual: Real) -> Real:
    noise = locator.noise
    return clamp(residual, -locator.settings.clip * noise.deviation, noise.long_limit)


def huber_weight(locator: State, residual: Real, square: Real) -> Real:
    clip = locator.noise.long_clip if residual > 0 else locator.settings.clip
    return clip / np.sqrt(square) if square > clip * clip else 1


def time_constant(locator: State, rate: Real) -> Real:
    return np.sqrt(divide(locator.noise.sigma, locator.track.agility * np.sqrt(rate)))


def age(locator: State, time: int) -> Real:
    return locator.real(signed(locator.latest - time)) * locator.settings.tick


def since(locator: State, now: int) -> Real:
    return locator.real(signed(now - locator.track.time)) * locator.settings.tick


def ticks_in(locator: State, seconds: Real) -> int:
    return int(seconds / locator.settings.tick) + 1
