"""Twin of pt_layout.c: the bounds, and the shape of the anchors that are heard."""

import numpy as np

from pytracker.reference.matrix import cell, eigen
from pytracker.reference.model import variance
from pytracker.reference.real import Real, Vector
from pytracker.reference.state import (
    EMPTY,
    FLAT,
    OUTLIER,
    RANGE,
    SIDE_ABOVE,
    SOLID,
    THIN,
    UNDETERMINED,
    LayoutPart,
    State,
)
from pytracker.reference.vector import (
    CELLS,
    add_outer,
    add_scaled3,
    clamp,
    distance3,
    dot3,
    maximum,
)

THIN_SHARE, EDGE, AXIS_RANK, ALONG_AXIS = 1 / 32, 3, 8, 0.5


def confine(locator: State, x: Vector) -> None:
    for k in locator.bounded:
        x[k] = clamp(x[k], *locator.bounds[k]) + 0


def plane_distance(layout: LayoutPart, x: Vector) -> Real:
    return dot3(layout.normal, x) - dot3(layout.normal, layout.centre)


def _scatter(locator: State, centre: Vector, scatter: Vector) -> Real:
    held = [(i, link.reference) for i, link in enumerate(locator.links) if link.state != EMPTY]
    heard = locator.zero
    for anchor in dict.fromkeys(end for ends in held for end in ends):
        delta = locator.zeros()
        heard += 1
        for k in range(locator.axes):
            delta[k] = locator.anchors[anchor][k] - centre[k]
        add_scaled3(centre, delta, 1 / heard)
        add_outer(scatter, delta, 1 - 1 / heard)
    return heard


def _classify(locator: State, scatter: Vector, vectors: list[Vector], heard: Real) -> None:
    settings, layout = locator.settings, locator.layout
    total = flat = OUTLIER / 2 * variance(locator)
    normal, least, flats = vectors[0], scatter[0], 0
    for k in range(locator.axes):
        extent = scatter[cell(k, k)]
        total += extent
        flats += int(extent < flat)
        if extent < least:
            least, normal = extent, vectors[k]
    locator.shape = FLAT if flats else THIN if least < THIN_SHARE * total else SOLID
    if flats > 1 or (settings.kind != RANGE and heard < locator.axes + 2):
        locator.shape = UNDETERMINED
    upward = normal[0] + AXIS_RANK * (normal[1] + AXIS_RANK * normal[2])
    add_scaled3(layout.normal, normal, -1 if upward < 0 else 1)
    layout.thickness = least / maximum(heard, 1)
    layout.spread = np.sqrt(total / maximum(heard, 1))


def find_layout(locator: State) -> None:
    layout = locator.layout = LayoutPart(locator.zero)
    scatter = locator.zeros(CELLS)
    if locator.axes == 2:
        layout.centre[2] = locator.track.position[2]
    heard = _scatter(locator, layout.centre, scatter)
    _classify(locator, scatter, eigen(scatter), heard)


def beyond_anchors(locator: State, x: Vector) -> Real:
    layout = locator.layout
    if not locator.learns or locator.settings.kind == RANGE:
        return locator.zero
    away = distance3(x, layout.centre) / layout.spread
    across = plane_distance(layout, x)
    over = across * across / layout.thickness if locator.shape == SOLID else 0
    return maximum(maximum(away * away, over) - EDGE, 0)


def prefers_above(locator: State, x: Vector) -> bool:
    layout = locator.layout
    if locator.settings.side:
        return bool(locator.settings.side == SIDE_ABOVE)
    for k in locator.bounded:
        if abs(layout.normal[k]) > ALONG_AXIS:
            least, greatest = locator.bounds[k]
            return bool(layout.normal[k] * (least + greatest - 2 * layout.centre[k]) > 0)
    over_floor = layout.normal[2] > ALONG_AXIS and layout.centre[2] >= 0
    return bool(over_floor and abs(plane_distance(layout, x)) > 2 * layout.centre[2])
