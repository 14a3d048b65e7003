"""Twin of pt_layout.c: the geometry of the anchors that are being heard."""

from dataclasses import dataclass

import numpy as np

from pytracker.reference.locator import (
    ASSUMED,
    MARGIN,
    MIRRORED,
    RANGE,
    SIDE_ABOVE,
    TDOA,
    THIN,
    UNDETERMINED,
    State,
)
from pytracker.reference.matrix import CELLS, add_outer, add_scaled, cell, dot, eigen
from pytracker.reference.model import expect
from pytracker.reference.real import Real, Vector


@dataclass
class Layout:
    """`pt_layout`."""

    centre: Vector
    normal: Vector
    spread: Real = 0
    count: int = 0
    bound: bool = False
    doubt: int = 0


def link_residual(locator: State, index: int, x: Vector) -> tuple[Real, Vector]:
    link = locator.links[index]
    expected, slope = expect(locator, index, link.reference, x)
    return expected - link.value, [part / slope.length for part in slope.row[: locator.unknowns]]


def _is_heard(locator: State, anchor: int) -> bool:
    others = locator.links if locator.settings.kind == TDOA else []
    return bool(locator.links[anchor].held) or any(
        link.held and link.reference == anchor for link in others
    )


def find_layout(locator: State) -> Layout:
    settings, axes, real = locator.settings, locator.axes, locator.real
    layout, scatter, heard = Layout(locator.zeros(), locator.zeros()), locator.zeros(CELLS), 0
    for i, anchor in enumerate(locator.anchors):
        if _is_heard(locator, i):
            heard += 1
            share = 1 / real(heard)
            delta = [anchor[k] - layout.centre[k] for k in range(axes)]
            add_scaled(layout.centre, delta, axes, share)
            add_outer(scatter, delta, axes, 1 - share)
            layout.count += bool(locator.links[i].held)
    vectors = eigen(scatter, axes)

    flat = MARGIN / 4 * settings.range_sigma * settings.range_sigma
    normal, least, total = vectors[0], scatter[0], locator.zero
    for i in range(axes):
        extent = abs(scatter[cell(i, i)])
        total += extent
        if extent < flat:
            layout.doubt |= UNDETERMINED if layout.doubt else MIRRORED
        if extent < least:
            least, normal = extent, vectors[i]
    if 32 * least < total:
        layout.doubt |= THIN
        layout.bound = bool(settings.side)
    if settings.kind != RANGE and heard < axes + 2:
        layout.doubt |= UNDETERMINED
    up = normal[0] + 8 * (normal[1] + 8 * normal[2])
    add_scaled(layout.normal, normal, 3, 1)
    if (
        (up < 0) != (settings.side == SIDE_ABOVE)
        if locator.doubt & ASSUMED or layout.bound
        else wrong_side(layout, locator.position) > 0
    ):
        add_scaled(layout.normal, normal, 3, -2)
    layout.spread = np.sqrt(total / real(heard))
    return layout


def wrong_side(layout: Layout, x: Vector) -> Real:
    return dot(layout.normal, x, 3) - dot(layout.normal, layout.centre, 3)
