"""Pictures of tracks."""

from typing import Any

import numpy as np

from pytracker.experiments.comparison import LABELS, SMOOTHER, Comparison
from pytracker.numerics import robust
from pytracker.plot.canvas import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    floor_plan,
    new_figure,
    picture,
    plain_log_ticks,
)
from pytracker.tuning.score import SETTLING, deviations, residuals, rmse_with_fix, without_holes
from pytracker.values import checks
from pytracker.values.checks import Floats, Mask
from pytracker.values.errors import InputError
from pytracker.values.log import Log, Trajectory
from pytracker.values.results import Result, Status, Track
from pytracker.values.settings import Settings

MOST_ANCHORS = 12  # with a strip of residuals each
MOST_POINTS = 3000  # in a strip
BULK = 0.02  # of the rows at each end, which do not count toward the extent of the rest
WILD = 3  # times that extent: a row further out must not set a picture's scale


def _distance(position: Floats, wanted: Floats) -> Floats:
    distance: Floats = np.linalg.norm(deviations(position, wanted), axis=1)
    return distance


def _in_view(points: Floats, anchors: Floats) -> Mask:
    """Which points (n, axes) have a position that is not wildly far from the rest."""
    placed = np.isfinite(points).all(axis=1)
    bulk = np.quantile(points[placed], [BULK, 1 - BULK], axis=0) if placed.any() else anchors
    frame = np.vstack([bulk, anchors])
    away = np.abs(points - np.median(frame, axis=0)).max(axis=1)
    near: Mask = away <= WILD * np.ptp(frame, axis=0).max()
    return near


def _fit_peaks(axes: Any, values: Floats) -> None:
    """Show every value. Where peaks dwarf the rest, the scale turns logarithmic above the rest."""
    if len(values := values[np.isfinite(values)]):
        usual = float(f"{np.quantile(values, 1 - BULK) + 1e-3:.1g}")
        if values.max() > WILD * usual:
            axes.set_yscale("symlog", linthresh=usual, linscale=2)
            decades = 10.0 ** np.arange(np.ceil(np.log10(2 * usual)), np.log10(values.max()))
            axes.set_yticks([0, usual, *decades[:: 1 + len(decades) // 4]])
            plain_log_ticks(axes.yaxis)
        axes.set_ylim(0, 1.1 * values.max() + 1e-3)


def _plan(axes: Any, log: Log, found: Track, truth: Trajectory | None) -> None:
    if truth is not None:
        axes.plot(*truth.at(found.time)[:, :2].T, color=GREY, linewidth=3, alpha=0.6, label="truth")
    shown = _in_view(found.position, log.survey.positions)
    wild = np.isfinite(found.position[:, 0]).sum() - shown.sum()
    label = f"track ({wild} far off, not shown)" if wild else "track"
    level = np.where(shown[:, None], found.position[:, :2], np.nan)
    axes.plot(*level.T, color=BLUE, linewidth=0.8, label=label)
    unsure = shown & np.isin(found.status, [Status.COASTING, Status.LOST])
    if unsure.any():
        axes.plot(*found.position[unsure, :2].T, ".", color=ORANGE, label="coasting or lost")
    floor_plan(axes, log.survey)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0, columnspacing=1)


def _history(axes: Any, found: Track, truth: Trajectory | None) -> None:
    time = found.time - found.time[0]
    shown = np.linalg.norm(found.velocity, axis=1)
    if truth is None:
        axes.plot(time, shown, color=BLUE, linewidth=0.8)
        axes.set(ylabel="m/s", title="Speed")
    else:
        shown = _distance(found.position, truth.at(found.time))
        axes.plot(time, shown, color=BLUE, linewidth=0.8, label="error")
        axes.plot(time, found.radius, color=ORANGE, label="95 % radius")
        error, unfixed, _ = rmse_with_fix(found, truth)
        lacking = f"; no fix in {unfixed}" if unfixed else ""
        axes.set(ylabel="m", title=f"Error (RMSE {error:.3f} m{lacking})")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
        shown = np.r_[shown, found.radius]
    _fit_peaks(axes, shown)


def _strips(strips: list[Any], anchors: list[int], log: Log, errors: Floats, found: Track) -> None:
    limit = 6 * np.nan_to_num(robust.sigma(errors)) + 1e-3
    time, errors = log.time - log.time[0], np.clip(errors, -limit, limit)
    rejected = found.result == Result.REJECTED
    for axes, anchor in zip(strips, anchors, strict=True):
        own = np.flatnonzero((log.anchor == anchor) & ~rejected)
        own = own[:: 1 + len(own) // MOST_POINTS]
        refused = (log.anchor == anchor) & rejected
        axes.axhline(0, color="black", linewidth=0.4)
        axes.plot(time[own], errors[own], ".", color=BLUE, markersize=1.5, rasterized=True)
        axes.plot(time[refused], errors[refused], "x", color=RED, markersize=3.5, rasterized=True)
        mark = float(f"{0.7 * limit:.1g}")
        axes.set(ylim=(-1.2 * limit, 1.2 * limit), yticks=[-mark, mark])
        axes.tick_params(axis="y", labelsize="x-small")
        axes.set_ylabel(log.survey.names[anchor][:12], rotation=0, ha="right", va="center")
    strips[0].set_title("Residuals by anchor (m); × rejected, drawn at the edge if beyond it")
    strips[-1].set_xlabel("time (s)")


@picture
def track(
    log: Log, found: Track, settings: Settings | None = None, truth: Trajectory | None = None
) -> Any:
    """The anchors and track to scale, the error or the speed, and each anchor's residuals.

    Of many anchors, those with the most rejections are shown. `settings` default to the track's.
    """
    checks.instance("log", log, Log)
    checks.instance("found", found, Track)
    checks.instance("settings", settings, Settings, optional=True)
    if not 0 < len(log) == len(found.result) or found.position.shape[1] != log.survey.dims:
        raise InputError("found must be the track of this log, which must not be empty")
    settings = settings or found.settings or Settings()
    checks.instance("truth", truth, Trajectory, optional=True)
    truth = None if truth is None else without_holes(truth)
    heard = np.unique(log.anchor)
    refusals = np.bincount(log.anchor[found.result == Result.REJECTED], minlength=len(log.survey))
    anchors = sorted(heard[np.argsort(-refusals[heard], kind="stable")][:MOST_ANCHORS].tolist())
    drawn = new_figure(12, 6)
    left, right = drawn.subfigures(1, 2)
    if log.survey.dims == 3:
        plan, side = left.subplots(2, 1, height_ratios=[4, 1])
        if truth is not None and truth.position.shape[1] == 3:
            side.plot(
                found.time - found.time[0],
                truth.at(found.time)[:, 2],
                color=GREY,
                linewidth=3,
                alpha=0.6,
            )
        shown = _in_view(found.position, log.survey.positions)
        height = np.where(shown, found.position[:, 2], np.nan)
        side.plot(found.time - found.time[0], height, color=BLUE, linewidth=0.8)
        side.set(xlabel="time (s)", ylabel="z (m)")
    else:
        plan = left.subplots()
    _plan(plan, log, found, truth)
    ratios = [max(len(anchors) / 2.5, 1), *[1] * len(anchors)]
    history, *strips = right.subplots(len(ratios), 1, sharex=True, height_ratios=ratios)
    _history(history, found, truth)
    _strips(strips, anchors, log, residuals(log, settings, found), found)
    return drawn


@picture
def comparison(result: Comparison, truth: Trajectory) -> Any:
    """Each method's RMSE, its error over time, and the distribution of that error."""
    checks.instance("result", result, Comparison)
    checks.instance("truth", truth, Trajectory)
    wanted = without_holes(truth).at(result.time)
    colours = [BLUE, PURPLE, GREY, GREEN, ORANGE, RED]
    drawn = new_figure(12, 6)
    axes = drawn.subplot_mosaic([["bars", "shares"], ["time", "time"]])
    stretches = np.array_split(np.arange(len(wanted)), min(len(wanted), 200))
    for order, ((name, position), colour) in enumerate(
        zip(result.position.items(), colours, strict=False)
    ):
        errors, style = _distance(position, wanted), {"color": colour, "zorder": 9 - order % 4}
        label = f"{name} (whole log)" if name == SMOOTHER else LABELS.get(name, name)
        bar = axes["bars"].barh(label, np.nan_to_num(result.rmse[name], posinf=0), color=colour)
        axes["bars"].bar_label(bar, [f"{result.rmse[name]:.3g}"], padding=3)
        shares = np.linspace(0, 100, 401)
        scored = errors[result.time >= max(result.start, result.time[0] + SETTLING)]
        if np.isfinite(scored).any():
            axes["shares"].plot(np.nanpercentile(scored, shares), shares, **style)
        smooth = [np.sqrt(np.mean(errors[rows] ** 2)) for rows in stretches]
        axes["time"].plot(
            [result.time[rows[0]] - result.time[0] for rows in stretches],
            smooth,
            label=label,
            **style,
        )
    axes["bars"].invert_yaxis()
    axes["bars"].margins(x=0.12)
    axes["bars"].set(title="RMSE (m)")
    axes["shares"].set(title="Share of positions within an error (%)", xlabel="error (m)")
    axes["shares"].set_xlim(0, 4 * min(min(result.rmse.values()), 1e6) + 1e-6)
    axes["time"].set(title="Error (m), local RMS", xlabel="time (s)")
    _fit_peaks(axes["time"], np.concatenate([line.get_ydata() for line in axes["time"].lines]))
    if np.isfinite(result.tuned_until):
        end = result.tuned_until - result.time[0]
        axes["time"].axvspan(0, end, color=GREY, alpha=0.2, linewidth=0)
        place = {"xycoords": ("data", "axes fraction"), "ha": "center", "va": "top"}
        axes["time"].annotate("tuned on this half: not scored", (end / 2, 0.97), **place)
    axes["time"].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, borderaxespad=0)
    return drawn
