"""Twin of pt_int.c. Every argument and result is in the C's own units: see pytracker_int.h.

Numbers are int64 here, which holds each product whole where the C takes it in two parts.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pytracker.values import checks
from pytracker.values.errors import InputError
from pytracker.values.gains import (
    DRAG_BITS,
    GRADIENT_BITS,
    MAX_ANCHORS,
    SITE,
    STATE_BITS,
    IntGains,
    IntResult,
)

Wide = NDArray[np.int64]
INVERSE_ROOTS = np.rint(2**16 / np.sqrt(np.arange(32, 129) / 32)).astype(np.int64).clip(0, 65535)


def _words(name: str, value: ArrayLike, shape: tuple[int | None, ...]) -> Wide:
    given = checks.array(name, value, shape)
    if not ((given == np.rint(given)) & (given >= -(2**31)) & (given < 2**31)).all():
        raise InputError(f"{name} must hold whole numbers that fit int32")
    return given.astype(np.int64)


def _nearest(value: Wide, bits: int) -> Wide:
    """value / 2**bits, with halves going up."""
    return (value + (1 << bits >> 1)) >> bits


def _fits(values: Wide, limit: int) -> NDArray[np.bool_]:
    return (values >= -limit) & (values < limit)


def _on_site(name: str, value: ArrayLike, shape: tuple[int | None, ...]) -> Wide:
    coordinates = _words(name, value, shape)
    if coordinates.size == 0 or not _fits(coordinates, SITE).all():
        raise InputError(f"{name} needs coordinates, each from {-SITE} to {SITE - 1} mm")
    return coordinates


class IntRule:
    """`pt_int_rule`. The constructor is `pt_int_rule_init`, and raises where that fails.

    `start` (dims,) is in mm. `prediction`, `velocity` and `estimate` are int32, in mm / 1024.
    """

    def __init__(self, gains: IntGains, start: ArrayLike) -> None:
        checks.instance("gains", gains, IntGains)
        place = _on_site("start", start, (None,)) * (1 << STATE_BITS)
        self.gains = gains
        self.prediction, self.velocity, self.estimate = np.array(
            [place, 0 * place, place], np.int32
        )

    def step(self, gradient: ArrayLike) -> IntResult:
        """`pt_int_rule_step`, for a gradient (dims,) in mm / 64."""
        slope = _words("gradient", gradient, self.prediction.shape)
        pairs = self.gains.position, self.gains.velocity
        if not all(_fits(slope, 1 << (10 + shift)).all() for _, shift in pairs):
            return IntResult.OUT_OF_RANGE
        correction, pull = (
            _nearest(slope * mantissa, shift + GRADIENT_BITS - STATE_BITS)
            for mantissa, shift in pairs
        )
        move = self.velocity - pull
        estimate = self.prediction - correction
        velocity = move - _nearest((move - correction) * self.gains.drag, DRAG_BITS)
        state = np.array([estimate + move, velocity, estimate])
        if not _fits(state, SITE << STATE_BITS).all():
            return IntResult.OUT_OF_RANGE
        self.prediction, self.velocity, self.estimate = state.astype(np.int32)
        return IntResult.OK


def distances(offsets: Wide) -> tuple[Wide, Wide, Wide]:
    """The lengths of `offsets` (count, dims), which are in mm / 2 and not zero, in three parts.

    They are a first guess in mm, what that lacks in mm / 16, and 2**30 over the length in mm / 2.
    """
    exact, coarse = (offsets**2).sum(axis=1), ((offsets >> 6) ** 2).sum(axis=1)
    near = coarse >> 19 == 0
    square, shift = np.where(near, exact, coarse), np.where(near, 6, 0)
    for bits in (4, 4, 4, 2, 1):
        room = bits * (square >> (32 - 2 * bits) == 0)
        square, shift = square << 2 * room, shift + room
    entry = (square >> 25) - 32
    fall = INVERSE_ROOTS[entry] - INVERSE_ROOTS[entry + 1]
    scale = INVERSE_ROOTS[entry] - (fall * (square >> 9 & 0xFFFF) >> 16)
    root = (square >> 16) * scale >> 10 >> shift
    lack = (exact - 4 * root * root) << shift >> 16
    return root, lack * scale >> 19, scale << 14 >> (21 - shift)


class IntToa:
    """`pt_int_toa`. The constructor is `pt_int_toa_init`, and raises where that fails.

    `anchors` (count, dims) and `start` (dims,) are in mm. The state is in `rule`, an `IntRule`.
    """

    def __init__(self, gains: IntGains, anchors: ArrayLike, start: ArrayLike) -> None:
        self.rule = IntRule(gains, start)
        self.anchors = _on_site("anchors", anchors, (None, len(self.rule.prediction)))
        if self.anchors.shape[1] not in (2, 3) or len(self.anchors) > MAX_ANCHORS:
            raise InputError(f"anchors needs 1 to {MAX_ANCHORS} rows, of 2 or 3 coordinates")

    def step(self, ranges: ArrayLike) -> IntResult:
        """`pt_int_toa_step`, for ranges (count,) in mm. One that is 0 or less is missing."""
        measured = _words("ranges", ranges, (len(self.anchors),))
        offsets = _nearest(self.rule.prediction.astype(np.int64), STATE_BITS - 1) - 2 * self.anchors
        used = (measured > 0) & offsets.any(axis=1)
        root, rest, inverse = distances(offsets[used])
        residual = root - measured[used]
        if not _fits(residual, 1 << 19).all():
            return IntResult.OUT_OF_RANGE
        dropped = np.where(_fits(residual, 1 << 12), 0, 7)
        residual = (residual * 16 + rest) >> dropped
        directions = offsets[used].T * inverse >> 16
        return self.rule.step((directions * residual >> (11 - dropped)).sum(axis=1))
