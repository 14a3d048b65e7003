"""A picture of a survey."""

from typing import Any

import numpy as np

from pytracker.plot.canvas import BLUE, GREEN, GREY, ORANGE, RED, floor_plan, new_figure, picture
from pytracker.surveying.result import Surveyed
from pytracker.values import checks
from pytracker.values.checks import Floats

ELLIPSE = 2.448  # standard deviations that hold 95 % in two dimensions
MOST_POINTS = 5000  # of the walk


def _segments(starts: Floats, ends: Floats) -> Floats:
    """The x and y of one line that is broken between the segments."""
    return np.stack([starts, ends, np.full_like(ends, np.nan)], axis=1)[..., :2].reshape(-1, 2).T


def _plan(axes: Any, found: Surveyed) -> None:
    survey, points = found.survey, found.survey.positions
    if found.walk is not None:
        path = found.walk.position[:: 1 + len(found.walk.time) // MOST_POINTS, :2]
        axes.plot(*path.T, color=BLUE, linewidth=0.6, alpha=0.6, label="walk")
    for wrong, colour, label in ((False, GREY, "distance"), (True, RED, "wrong distance")):
        if rows := [row for row in found.distances if row.wrong == wrong]:
            ends = np.array([[survey.index(row.anchor), survey.index(row.other)] for row in rows])
            line = _segments(*points[ends.T])
            axes.plot(*line, color=colour, linewidth=1.4 if wrong else 0.5, label=label)
    if found.rough is not None:
        axes.plot(*_segments(found.rough.positions, points), color=ORANGE, linewidth=0.7)
        axes.plot(*found.rough.positions[:, :2].T, "x", color=ORANGE, label="rough")
    variances, directions = np.linalg.eigh(found.covariance[:, :2, :2])
    radii = ELLIPSE * np.sqrt(np.abs(variances))
    visible = np.ptp(points[:, :2], axis=0).max() / (15 * radii.max() + 1e-9)
    times = max(each for each in (1, 2, 5, 10, 20, 50, 100) if each <= max(visible, 1))
    angle = np.r_[np.linspace(0, 2 * np.pi, 49), np.nan]
    rings = (directions * times * radii[:, None]) @ [np.cos(angle), np.sin(angle)]
    label = "95 %" + f", {times} times its size" * (times > 1)
    axes.plot(*np.hstack(rings + points[:, :2, None]), color=GREEN, label=label)
    floor_plan(axes, survey)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)


@picture
def survey(surveyed: Surveyed) -> Any:
    """The anchors from above, with their uncertainties and what they were found from."""
    checks.instance("surveyed", surveyed, Surveyed)
    drawn = new_figure(8, 6.5)
    _plan(drawn.subplots(), surveyed)
    drawn.legend(loc="outside upper center", ncols=6, columnspacing=1)
    return drawn
