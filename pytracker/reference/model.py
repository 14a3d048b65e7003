"""Twin of pt_model.h: what a measurement should read, and how that changes with the position."""

from typing import NamedTuple

import numpy as np

from pytracker.reference.locator import ARRIVAL, TDOA, State
from pytracker.reference.matrix import add_scaled
from pytracker.reference.real import Real, Vector, tiny


class Slope(NamedTuple):
    """A gradient, row / length."""

    row: Vector
    length: Real
    square: Real


def _reach(locator: State, anchor: Vector, x: Vector) -> tuple[Real, Vector]:
    square, delta = tiny(locator.real), locator.zeros()
    for k in range(locator.axes):
        delta[k] = x[k] - anchor[k]
        square += delta[k] * delta[k]
    if locator.settings.height_known:
        rise = locator.settings.height - anchor[2]
        square += rise * rise
    return square, delta


def expect(locator: State, anchor: int, reference: int, x: Vector) -> tuple[Real, Slope]:
    square, row = _reach(locator, locator.anchors[anchor], x)
    expected = distance = np.sqrt(square)
    if locator.settings.kind == TDOA:
        other_square, delta = _reach(locator, locator.anchors[reference], x)
        other = np.sqrt(other_square)
        add_scaled(row, delta, locator.axes, -distance / other)
        expected = distance - other
    elif locator.settings.kind == ARRIVAL:
        row[locator.axes] = distance
        expected = distance + x[locator.axes]
    return expected, Slope(row, distance, square)
