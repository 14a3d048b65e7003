"""The best path given the whole log."""

import dataclasses
import itertools

import numpy as np

from pytracker.estimation.fitting import Study, fit, step_path
from pytracker.estimation.model import Model
from pytracker.trackers.locator import run_locator
from pytracker.trackers.parallel import Progress
from pytracker.values.checks import Floats, Ints
from pytracker.values.geometry import usable
from pytracker.values.log import Log
from pytracker.values.results import RADIUS_PER_RMS, Result, Status, Track
from pytracker.values.settings import Settings

PIECE, OVERLAP = 60_000, 6_000  # measurements: a long log is smoothed in pieces, to bound memory
BURSTS = 4  # times the model's agility: the most that a locator needs for steady motion


def _silence(model: Model) -> Floats:
    """Seconds from each time to the nearest usable measurement."""
    heard = np.r_[-np.inf, model.log.time[usable(model.log)], np.inf]
    after = np.searchsorted(heard, model.time)
    silence: Floats = np.minimum(heard[after] - model.time, model.time - heard[after - 1])
    return silence


def _smooth_rows(model: Model, study: Study, track: Track, rows: Ints) -> None:
    """Replace these rows of the locator's track with the model's."""
    settings, at = model.settings, np.searchsorted(model.time, track.time[rows])
    fit(model, noise=False)
    velocity, variance = step_path(model, variances=True)
    position, silence = model.positions()[at], _silence(model)[at]
    # The errors that last are greatest where the geometry is poor, as the random ones are.
    widening = np.hypot(1, study.lasting_error / study.random_error)
    radius = RADIUS_PER_RMS * np.sqrt(variance[at]) * widening

    # The model knows of one path only. Where the locator sees another that fits, is contradicted or
    # is elsewhere, the radius takes in its circle. Rows without one go by the next that has.
    placed = np.r_[np.flatnonzero(np.isfinite(track.radius[rows])), len(rows) - 1]
    judged_by = placed[np.searchsorted(placed, np.arange(len(rows)))]
    apart = np.linalg.norm(position - track.position[rows], axis=1)[judged_by]
    theirs, status = track.radius[rows][judged_by], track.status[rows][judged_by]
    confirms = (status == Status.TRACKING) | ((status == Status.COASTING) & (silence > 0))
    agreed = confirms & (apart <= radius + theirs)
    status = np.where(agreed, Status.TRACKING, Status.AMBIGUOUS)
    status[silence > settings.coast_after] = Status.COASTING

    near = silence <= settings.lost_after  # further from any measurement, the locator's rows stay
    rows, at = rows[near], at[near]
    track.position[rows], track.status[rows] = position[near], status[near]
    track.radius[rows] = np.where(agreed, radius, np.fmax(radius, apart + theirs))[near]
    track.velocity[rows, : model.axes] = velocity[at]
    track.clock[rows] = model.clocks()[at] * settings.scale / settings.speed


def smoothed(log: Log, settings: Settings, study: Study, progress: Progress | None = None) -> Track:
    """Smooth the track that the locator gives with these settings, under the study's noise."""
    track = run_locator(log, settings)
    if not np.isfinite(track.radius).any():
        return track
    # The locator needs far more agility than the model only if the tag's motion comes in bursts.
    noise = study.model.noise
    noise = dataclasses.replace(noise, agility=max(noise.agility, settings.agility / BURSTS))
    firsts = range(0, len(log), PIECE)
    edges = np.searchsorted(track.time, [*log.time[firsts], np.inf])
    for first, rows in zip(firsts, itertools.pairwise(edges), strict=True):
        start, end = max(first - OVERLAP, 0), first + PIECE + OVERLAP
        piece = log.select(slice(start, end))
        model = Model(piece, settings, track, noise)
        _smooth_rows(model, study, track, np.arange(*rows))
        outlying = np.abs(model.standardised(model.residuals()[0])) > settings.gate
        results = np.select([~usable(piece), outlying], [Result.SKIPPED, Result.REJECTED])
        track.result[first:end] = results[first - start :]
        if progress:
            progress(min(end / len(log), 1))
    return track
