"""Pictures without a track: the paper's figures, the price of speed, and a site."""

from typing import Any

import numpy as np

from pytracker import design
from pytracker.experiments import scenarios
from pytracker.plot.canvas import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    floor_plan,
    new_figure,
    picture,
    plain_log_ticks,
)
from pytracker.simulate import AccuracyMap
from pytracker.surveying.result import Surveyed
from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.gains import Gains

ELLIPSE = 2.448  # standard deviations that hold 95 % in two dimensions
MOST_POINTS = 5000  # of the walk


@picture
def paper_example() -> Any:
    """The paper's three figures: x₁, x₂ and the error, for the tracker and two other methods."""
    example = scenarios.paper_example()
    drawn = new_figure(12, 4)
    *coordinates, error = drawn.subplots(1, 3)
    for (name, x), colour in zip(example.methods.items(), (BLUE, GREEN, ORANGE), strict=True):
        for axes, values in zip(coordinates, x.T, strict=True):
            axes.plot(values, color=colour)
        error.semilogy(example.errors()[name], color=colour, label=name.replace("_", " "))
    for axes, values, title in zip(coordinates, example.source.T, ("x₁", "x₂"), strict=True):
        axes.plot(values, "k--", linewidth=0.9, label="source")
        axes.set(title=title, xlabel="step")
    error.set(title="Distance from the source", xlabel="step")
    plain_log_ticks(error.yaxis)
    drawn.legend(
        loc="outside upper center", ncols=4, handles=[*error.lines, coordinates[0].lines[-1]]
    )
    return drawn


@picture
def rate_against_noise(m: float, L: float, marked: Gains | None = None) -> Any:
    """How fast and how noisy certified trackers are, with the theorem's gains and `marked`."""

    def point(gains: Gains) -> tuple[float, float]:
        noise = max(design.noise_gain(gains, end).estimate for end in (m, L))
        return 1 - design.rate(gains, m, L), noise

    fastest = design.optimal_rate(m, L)
    slower = [
        design.for_rate(m, L, max(1 - (1 - fastest) * s, fastest))
        for s in np.geomspace(0.003, 1, 80)
    ]
    quiet = [design.for_noise(m, L, np.sqrt(m), a) for a in np.geomspace(1e-5, 1, 12) * m / L]
    drawn = new_figure(7, 4.5)
    axes = drawn.subplots()
    axes.loglog(*np.transpose([*map(point, slower)]), color=BLUE, label="for a wanted rate")
    axes.plot(
        *np.transpose([*map(point, quiet)]),
        ".-",
        color=GREEN,
        label="for noise and acceleration",
    )
    axes.plot(*point(design.optimal(m, L)), "o", color=ORANGE, markersize=9, label="the theorem's")
    if marked and design.jury(marked, m, L):
        axes.plot(*point(marked), "*", color=RED, markersize=9, label="these gains")
    axes.axhline(1, color="black", linewidth=0.6, linestyle=":", label="one least-squares fix")
    axes.set(xlabel="1 − rate (faster to the right)", ylabel="variance over that of one fix")
    axes.set_title(f"Rate against noise, at worst for curvature from {m:.3g} to {L:.3g}")
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)
    axes.legend()
    return drawn


@picture
def accuracy_map(accuracy: AccuracyMap) -> Any:
    """The RMS error over a room, from one round and from the locator, on one colour scale."""
    checks.instance("accuracy", accuracy, AccuracyMap)
    panels = {
        "One round: the Cramér-Rao bound": accuracy.one_round,
        "The locator: predicted": accuracy.tracked,
    }
    finite = np.concatenate([values[np.isfinite(values)] for values in panels.values()])
    low, high = np.quantile(finite, [0, 0.98]) if len(finite) else (0.1, 1)
    levels = np.geomspace(0.99 * low, 1.01 * min(high, 30 * low), 13)
    shape = float(np.clip(np.ptp(accuracy.y) / np.ptp(accuracy.x), 0.3, 1.2))
    drawn = new_figure(12, 1 + 5 * shape)
    pair = drawn.subplots(1, 2, sharey=True)
    for axes, (title, values) in zip(pair, panels.items(), strict=True):
        shown = np.log(np.minimum(values, 10 * levels[-1]))
        filled = axes.contourf(
            accuracy.x, accuracy.y, shown, np.log(levels), cmap="YlOrRd", extend="max"
        )
        floor_plan(axes, accuracy.survey)
        axes.set(title=title, aspect="equal")
        axes.label_outer()
    bar = drawn.colorbar(
        filled, ax=pair, label="RMS position error (m)", shrink=0.85, ticks=np.log(levels[::2])
    )
    bar.set_ticklabels([f"{level:.2g}" for level in levels[::2]])
    return drawn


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
