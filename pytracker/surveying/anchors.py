"""The main job: from a walk or distances to a survey."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pytracker.numerics import shapes
from pytracker.surveying import network
from pytracker.surveying.layouts import from_distances
from pytracker.surveying.result import Belief, Checked, Surveyed, conventional, of_shape
from pytracker.surveying.walk import fit_walk
from pytracker.trackers.parallel import Progress
from pytracker.values import checks
from pytracker.values.errors import InputError, listed, option, warn
from pytracker.values.log import Log, Trajectory
from pytracker.values.settings import Settings
from pytracker.values.survey import Distance, Distances, Survey, to_distances, to_survey

LOOSE = 0.1  # of the site: the standard deviation from which an anchor is not determined
ONE_PLACE = 1e-3  # m
SURE = 3  # standard deviations by which a height must differ from the rough one, to replace it


class Found(NamedTuple):
    """A belief, and what it rests on."""

    belief: Belief
    fit: network.Fit | None
    notes: list[str]
    walk: Trajectory | None = None


def _check_determined(belief: Belief, names: tuple[str, ...], remedy: str) -> None:
    positions = belief.positions
    blocks = of_shape(belief.unaided, positions, positions.shape[1])
    doubt = np.sqrt(np.abs(np.linalg.eigvalsh(blocks[:, :2, :2])[:, -1]))
    if not doubt.max() < LOOSE * shapes.size(positions):
        loose = [names[i] for i in np.flatnonzero(~(doubt < doubt.max() / 2))]
        raise InputError(f"the data do not determine {listed(loose, 'anchor')}: {remedy}")


def _from_walk(
    log: Log, given: Distances | None, settings: Settings, progress: Progress | None
) -> Found:
    """The walk places the anchors, and any distances are then judged against it and added."""
    ends = np.zeros(0, np.intp) if given is None else np.unique(given.ends, axis=0).ravel()
    belief, path = fit_walk(log, settings, np.bincount(ends, minlength=len(log.survey)), progress)
    fit = None if given is None else network.screen(belief, given)
    if given is not None and fit is not None and fit.right.any():
        return Found(network.updated(belief, given, fit), fit, [], path)
    note = (
        "ranges do not show their own scale error, and sigma allows for it; "
        f"one long taped distance in {option('distances')} would settle it"
    )
    return Found(belief, fit, [note], path)


def _found(
    log: Log | None,
    given: Distances | None,
    rough: Survey | None,
    settings: Settings,
    progress: Progress | None,
) -> Found:
    """A walk that is of no use is left out, if the distances do without it."""
    refusal = None
    if log is not None:
        try:
            found = _from_walk(log, given, settings, progress)
            remedy = "walk around more of the site, near every anchor, or add distances"
            _check_determined(found.belief, log.survey.names, remedy)
            return found
        except InputError as error:
            refusal = error
    if given is None:
        raise refusal or InputError("a survey needs a log of a walk, distances, or both")
    try:
        found = Found(*from_distances(given, None if rough is None else rough.positions, progress))
        _check_determined(found.belief, given.names, "measure more distances, in other directions")
    except InputError as error:
        raise InputError(f"{refusal}; or else, {error}") if refusal else error from None
    if refusal:
        warn(f"only the distances were used, since {refusal}")
    return found


def _checked(given: Distances | None, found: Found) -> tuple[Checked, ...]:
    if given is None or found.fit is None:
        return ()
    lengths = network.Network(given, found.belief.positions).lengths
    rows = zip(given.ends, given.metres, lengths, found.fit.right, strict=True)
    return tuple(
        Checked(given.names[one], given.names[other], float(metres), float(fitted), not right)
        for (one, other), metres, fitted, right in rows
    )


def _in_rough_frame(
    found: Found, rough: Survey, rows: tuple[Checked, ...], level: bool
) -> Surveyed:
    """Keep the heights that are weak, and lay the rest on the rough survey. With `level`, the
    tag's known height has already set the floor."""
    positions, covariance, _ = found.belief
    kept = np.zeros(len(rough), bool)
    axes = 2 if level else rough.dims
    if rough.dims == 3:
        change = shapes.rigid_fit(positions, rough.positions, axes, False)[0] - rough.positions
        spread = np.sqrt(of_shape(found.belief.unaided, positions, axes)[:, 2, 2])
        # Weak beside how far off the rough heights are, and not clearly other than its own.
        kept = SURE * spread > np.maximum(np.abs(change[:, 2]), 2 * change[:, 2].std())
        positions = rough.positions + change
    positions = positions.copy()
    lift = np.where(kept, positions[:, -1] - rough.positions[:, -1], 0)
    positions[kept, -1] = rough.positions[kept, -1]
    positions = shapes.rigid_fit(positions, rough.positions, 2, False)[0]
    moved, turn = shapes.rigid_fit(found.belief.positions, positions, axes, False)
    blocks = turn.T @ of_shape(covariance, found.belief.positions, axes) @ turn
    blocks[:, -1, -1] += lift**2
    names = tuple(np.array(rough.names, object)[kept])
    notes = ["frame: that of the rough survey, by the best rigid fit to it", *found.notes]
    if names:
        whose = "every anchor" if kept.all() else listed(names, "anchor")
        notes.append(
            f"kept the rough height of {whose}: "
            "heights are weak unless the tag moves well up and down, or distances run steeply"
        )
    walk = found.walk
    if walk is not None:
        path = (walk.position - found.belief.positions.mean(axis=0)) @ turn + moved.mean(axis=0)
        walk = Trajectory(walk.time, path)
    survey = Survey(positions, rough.names, geodetic=rough.geodetic)
    return Surveyed(survey, blocks, rough, walk, rows, names, tuple(notes))


def survey_anchors(
    log: Log | None = None,
    *,
    distances: Iterable[Distance] | None = None,
    rough: Survey | ArrayLike | None = None,
    settings: Settings | None = None,
    progress: Progress | None = None,
) -> Surveyed:
    """Find the anchors from a walk among them, from distances between them, or from both.

    The log's own survey gives the rough positions, and the frame. Without a log, `rough` may.
    `distances` are rows of (name, name, metres), as `read_distances` gives them. Each wrong one is
    left out, with an `InputWarning`. `settings` give what is known of the walk, such as `height`
    and `side`. What the data do not determine is an `InputError` that says what would.
    """
    checks.instance("log", log, Log, optional=True)
    checks.instance("settings", settings, Settings, optional=True)
    if log is not None and rough is not None:
        raise InputError("rough goes without a log, whose own survey is the rough one")
    start = log.survey if log is not None else None if rough is None else to_survey(rough)
    given = None if distances is None else to_distances(distances, start)
    names = start.names if start is not None else given.names if given is not None else None
    if names is not None and len(names) < 3:
        raise InputError(f"a survey needs at least 3 anchors, not {len(names)}")
    if start is not None and shapes.size(start.positions[:, :2]) < ONE_PLACE:
        raise InputError("the rough anchors are all in one place: give each a position, to a pace")
    settings = settings or Settings()
    found = _found(log, given, start, settings, progress)
    rows = _checked(given, found)
    if found.fit is not None and found.fit.right.any():
        note = f"the distances are taken as true to scale, and good to {found.fit.noise:.2g} m"
        found.notes.append(note)
    if start is not None:
        level = found.walk is not None and settings.height is not None
        result = _in_rough_frame(found, start, rows, level)
    else:
        positions = conventional(found.belief.positions)[0]
        blocks = of_shape(found.belief.covariance, positions, positions.shape[1])
        result = Surveyed(Survey(positions, names), blocks, None, None, rows, (), (*found.notes,))
    for row in result.wrong:
        warn(
            f"the distance from {row.anchor!r} to {row.other!r} seems wrong, and the survey leaves "
            f"it out: {row.given:.3f} m, where the rest give {row.fitted:.3f} m"
        )
    return result
