"""Fit the error model to a walk, with the anchors' places among its unknowns."""

import dataclasses

import numpy as np

from pytracker.diagnosis.snapshots import to_series
from pytracker.estimation import biases
from pytracker.estimation.biases import HARMONICS, PATTERN, Prior
from pytracker.estimation.fitting import FEWEST, fit, start_model, step_path
from pytracker.estimation.model import Model
from pytracker.numerics import shapes
from pytracker.surveying.result import Belief
from pytracker.trackers.parallel import Progress
from pytracker.tuning.automatic import scale_timeouts
from pytracker.values.checks import Floats, Ints
from pytracker.values.errors import InputError, listed
from pytracker.values.geometry import usable
from pytracker.values.log import Log, Trajectory
from pytracker.values.settings import Settings
from pytracker.values.setup import for_log

ROUGH = 0.07  # of the site: how far off rough positions are taken to be, until the log says more
ROUGH_HEIGHT = 0.1  # of that: heights are mostly known better, and a walk shows them worse
ROUGH_FREEDOM = 1  # of those priors, so that the log decides
OPEN_SCALE = Prior(0.04)  # no walk can rule out a scale error, so the uncertainty allows for this
PER_ANCHOR, STRETCHES = 2000, 32  # measurements of a long log, in enough stretches to cover a site
CELLS = 10_000_000  # measurements × unknowns, at most, to bound the memory
UNKNOWNS = 12  # for each anchor

NARROW = 0.1  # of the anchors' extent in the same direction: a path that is less is a line
BLUR = 4  # times the path's error: the extent that noise alone gives it
STRAY = 0.02  # of the path at each end, which does not count toward its extent
FEWEST_HEARD = 10  # measurements of an anchor
NEAR_SITES, NEAR_SHARE = 1.5, 0.25  # within so many sites of its centre, for so much of the walk
MISFIT_SHARE, MISFIT_SIGMAS = 0.04, 6  # of the site, and times the noise: beyond both, a false fit


def _directions(path: Floats, anchors: Floats, blur: float, span: float = np.inf) -> int:
    """In how many directions of the floor plan the path extends. It is measured against the
    anchors' extent, or `span` if that is less."""
    axes = np.linalg.eigh(np.cov(path[:, :2].T))[1]
    least = np.maximum(NARROW * np.minimum(np.ptp(anchors[:, :2] @ axes, axis=0), span), blur)
    extent = np.ptp(np.quantile(path[:, :2] @ axes, [STRAY, 1 - STRAY], axis=0), axis=0)
    return int((extent > least).sum())


def _check_coverage(model: Model, anchors: Floats, tied: Ints) -> None:
    """Refuse a walk that cannot place the anchors. Noise makes any path wiggle, and the covariance
    takes the wiggles for information, so the path's extent is judged by itself."""
    log, path, site = model.log, model.positions(), shapes.size(anchors)
    misfit, noise = model.noise.sigma(log), to_series(log, model.settings).noise()
    if misfit > np.fmax(MISFIT_SHARE * site, MISFIT_SIGMAS * noise):
        raise InputError(
            f"no survey near the rough one fits the log (it is off by {misfit:.2g} m): check the "
            "anchors' names and units, and that the log is of one tag"
        )
    blur = BLUR * float(np.sqrt(step_path(model, variances=True)[1].mean() / model.axes))
    if (directions := _directions(path, anchors, blur)) < 2:
        raise InputError(
            f"the tag {('stands still', 'keeps to one line')[directions]}, which does not "
            "determine the anchors: walk around the whole site and across it"
        )
    away = np.linalg.norm(path - anchors.mean(axis=0), axis=1)
    if np.mean(away < NEAR_SITES * site) < NEAR_SHARE:
        raise InputError(
            "the tag is mostly far from the anchors, from where their offsets pass for their "
            "places: record a walk among them"
        )
    unheard, flipping = [], []
    for anchor in np.flatnonzero(tied < 2):
        places = path[model.row[((log.anchor == anchor) | (log.reference == anchor)) & usable(log)]]
        if len(places) < FEWEST_HEARD:
            unheard.append(log.survey.names[anchor])
            continue
        span = float(np.median(np.linalg.norm(places - anchors[anchor], axis=1)))
        if _directions(places, anchors, blur, span) < 2:
            flipping.append(log.survey.names[anchor])
    if unheard:
        raise InputError(
            f"the tag never or hardly hears {listed(unheard, 'anchor')}: walk nearer, give "
            "distances to three other anchors, or remove it from the rough survey"
        )
    if flipping:
        raise InputError(
            f"the tag hears {listed(flipping, 'anchor')} only along one line, so it could flip to "
            "the other side: walk a loop near it, or give distances to three other anchors"
        )


def _of_positions(model: Model, priors: dict[str, Prior]) -> Floats:
    """The positions' covariance under these priors. Each has moved by displacement / scale."""
    found, covariance = biases.solve(model, priors)
    index = found.with_values(np.arange(len(covariance), dtype=float))
    rows = np.r_[0, index.displacements.ravel()].astype(int)
    moved = found.displacements.ravel() / found.scale
    slope = np.column_stack([-moved, np.eye(len(moved))]) / found.scale
    of_positions: Floats = slope @ covariance[np.ix_(rows, rows)] @ slope.T
    return of_positions


def fit_walk(
    log: Log, base: Settings, tied: Ints, progress: Progress | None
) -> tuple[Belief, Trajectory]:
    """The anchors, and the tag's path. `tied` counts each anchor's distances to others."""
    count, site = len(log.survey), shapes.size(log.survey.positions)
    if usable(log).sum() < FEWEST:
        raise InputError(f"the log has fewer than {FEWEST} measurements: record a longer walk")
    rough = ROUGH * site
    settings = scale_timeouts(log, for_log(base, log))
    settings = dataclasses.replace(
        settings, range_sigma=rough, agility=max(settings.agility, rough), learn=False
    )
    most = min(PER_ANCHOR * count, CELLS // (UNKNOWNS * count))
    model = start_model(log, settings, most, max(STRETCHES, 2 * count), log.survey.dims)
    if model is None:
        raise InputError(
            "the log gives no position among the rough anchors: check their names and units, and "
            "walk where more of them are heard"
        )
    priors = {
        "shifts": Prior(rough, ROUGH_FREEDOM),
        "lifts": Prior(ROUGH_HEIGHT * rough, ROUGH_FREEDOM),
    }
    fit(model, noise=True, priors=priors, progress=progress)
    positions = log.survey.positions + model.biases.displacements / model.biases.scale
    covariance = _of_positions(model, priors | {"scale_error": OPEN_SCALE})
    # An antenna's first harmonic cannot be told from a move. It is taken to equal all the others.
    covariance += (
        np.eye(positions.size) * len(HARMONICS) * (PATTERN * model.noise.correlated_sigma) ** 2
    )
    unaided = _of_positions(model, dict.fromkeys(priors, Prior(site)))
    _check_coverage(model, positions, tied)
    return Belief(positions, covariance, unaided), Trajectory(model.time, model.positions())
