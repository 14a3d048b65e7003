"""What a survey found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pytracker.values.checks import Floats
from pytracker.values.log import Trajectory
from pytracker.values.survey import Survey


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
