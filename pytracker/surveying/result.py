"""What is known of the anchors, and in which frame: no measurement gives an origin or a north."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pytracker.values.checks import Floats
from pytracker.values.log import Trajectory
from pytracker.values.survey import Survey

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


class Checked(NamedTuple):
    """A distance as it was given and as the survey has it, in metres."""

    anchor: str
    other: str
    given: float
    fitted: float
    wrong: bool


@dataclass(frozen=True, eq=False)
class Surveyed:
    """The anchors as `survey_anchors` found them.

    Attributes
    ----------
    survey : the anchors
    covariance : (anchors, dims, dims) m², of each one's place in the layout. A shift or turn of
        the whole layout is no error.
    rough : the survey that it started from, if any
    walk : the tag's path, if a walk was used
    distances : rows of `anchor`, `other`, `given`, `fitted` and `wrong`
    kept_heights : the anchors whose z is still the rough one
    notes : sentences on the frame, the scale and anything else that was assumed
    """

    survey: Survey
    covariance: Floats
    rough: Survey | None
    walk: Trajectory | None
    distances: tuple[Checked, ...]
    kept_heights: tuple[str, ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Surveyed: {self.summary}>"

    @property
    def summary(self) -> str:
        """How surely the anchors were found, and how far they moved."""
        doubt = np.linalg.norm(self.sigma, axis=1)
        text = (
            f"{len(doubt)} anchors, sigma {np.median(doubt):.3f} m "
            f"(worst {doubt.max():.3f} m, {self.survey.names[np.argmax(doubt)]!r})"
        )
        if self.rough is None:
            return text
        moved = np.linalg.norm(self.survey.positions - self.rough.positions, axis=1)
        return f"{text}, moved by up to {moved.max():.3f} m"

    @property
    def sigma(self) -> Floats:
        """Each coordinate's standard deviation (anchors, dims), in metres."""
        sigma: Floats = np.sqrt(np.abs(np.einsum("ijj->ij", self.covariance)))
        return sigma

    @property
    def wrong(self) -> tuple[Checked, ...]:
        """The distances that disagree with the rest, and were left out."""
        return tuple(row for row in self.distances if row.wrong)
