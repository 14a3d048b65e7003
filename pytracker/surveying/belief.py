"""What is known of the anchors, and in which frame: no measurement gives an origin or a north."""

import itertools
from typing import NamedTuple

import numpy as np

from pytracker.values.checks import Floats

CLEAR = 0.2  # of the furthest point from the earlier axes: far enough to set the next one


class Belief(NamedTuple):
    """A Gaussian over all coordinates. Covariances are (anchors × dims, anchors × dims)."""

    positions: Floats  # (anchors, dims)
    covariance: Floats
    unaided: Floats  # the covariance without the help of the rough positions


def conventional(points: Floats) -> tuple[Floats, list[int]]:
    """The points with the first at the origin; and which point sets each axis. That is the first
    to lie well clear of the earlier axes, and it is on the positive side."""
    left, axes, chosen = points - points[0], [], []
    for _ in range(points.shape[1]):
        clear = np.linalg.norm(left, axis=1)
        chosen.append(int(np.argmax(clear >= CLEAR * clear.max())))
        axes.append(left[chosen[-1]] / max(clear[chosen[-1]], 1e-300))
        left = left - np.outer(left @ axes[-1], axes[-1])
    return (points - points[0]) @ np.transpose(axes), chosen


def of_shape(covariance: Floats, points: Floats, axes: int) -> Floats:
    """Each point's covariance (points, dims, dims), less any shift and turn that all share."""
    count, dims = points.shape
    centred, motions = points - points.mean(axis=0), []
    for axis in range(axes):
        motions.append(np.tile(np.eye(dims)[axis], count))
    for one, other in itertools.combinations(range(axes), 2):
        turned = np.zeros_like(points)
        turned[:, one], turned[:, other] = -centred[:, other], centred[:, one]
        motions.append(turned.ravel())
    rigid = np.transpose(motions)
    free = np.eye(points.size) - rigid @ np.linalg.pinv(rigid)
    blocks: Floats = np.einsum("iaib->iab", (free @ covariance @ free).reshape(2 * (count, dims)))
    return blocks.copy()
