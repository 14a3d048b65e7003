"""Twin of pt_toa.c. Shapes: position (dims,), anchors (count, dims), ranges (count,).

All three must have one dtype. Where the C returns PT_NOT_FINITE, the value here is not finite.
"""

import numpy as np

from pytracker.reference.real import Real, quiet, tiny
from pytracker.reference.rule import MotionRule, Rule
from pytracker.values.checks import Floats
from pytracker.values.results import Result


def _sum_rows(first: Real, rows: Floats) -> Real:
    """first + rows[0] + rows[1] + …, strictly in that order."""
    terms = np.empty((len(rows) + 1, *rows.shape[1:]), rows.dtype)
    terms[0], terms[1:] = first, rows
    return np.add.accumulate(terms)[-1]


def _residuals(position: Floats, anchors: Floats, ranges: Floats) -> tuple[Floats, Floats, Floats]:
    present = ranges > 0
    delta = position - anchors[present]
    distance = np.sqrt(_sum_rows(tiny(delta.dtype.type), (delta * delta).T))
    return distance - ranges[present], distance, delta


def cost(position: Floats, anchors: Floats, ranges: Floats) -> Real:
    """`pt_toa_cost`."""
    with quiet():
        residual, _, _ = _residuals(position, anchors, ranges)
        return _sum_rows(0, residual * residual)


def gradient(position: Floats, anchors: Floats, ranges: Floats) -> Floats:
    """`pt_toa_gradient`."""
    with quiet():
        residual, distance, delta = _residuals(position, anchors, ranges)
        half: Floats = _sum_rows(0, (residual / distance)[:, None] * delta)
        return half + half


def step(rule: Rule | MotionRule, anchors: Floats, ranges: Floats) -> Result:
    """`pt_toa_step`, or `pt_motion_toa_step`."""
    return rule.step(gradient(rule.prediction, anchors, ranges))
