"""Settings without truth: the study's findings, put into the locator's terms."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pytracker.diagnosis.snapshots import to_series
from pytracker.estimation.fitting import HIDDEN, Study, study
from pytracker.estimation.smoothing import smoothed
from pytracker.numerics.sampling import sample
from pytracker.numerics.search import rounded
from pytracker.trackers.locator import run_locator
from pytracker.trackers.parallel import Progress
from pytracker.tuning.gains import AGILITIES, SIGMAS, fit_gains
from pytracker.tuning.score import rms_distance, settled
from pytracker.values.checks import Floats
from pytracker.values.geometry import anchor_offsets, usable
from pytracker.values.log import Log, Trajectory
from pytracker.values.results import Result, Status, Track
from pytracker.values.settings import MAX_TICKS, Settings
from pytracker.values.setup import for_log

TRIED, STRETCHES = 64_000, 8  # measurements of a long log on which settings are tried
COASTING_GAPS, LOST_GAPS = 3, 10  # usual gaps: a link must outlive a cycle of the anchors
RECURRING = 5  # gaps of one length make it a habit of the log, and a track should outlive twice it
LONGEST_HABIT = 100  # usual gaps: a longer one is an outage
LEARNT_LASTING = 0.7  # of the variance: what a learning locator takes for lasting error by itself
DENSE = 2  # Hz for each anchor: with less, the locator's doubts are gaps that smoothing fills well
MOSTLY_UNSURE = 0.75  # of the rows: with more in doubt, the cause is the anchors' layout
# A fit only goes downhill, and a locator that expects too little noise makes false fixes. So if the
# values jitter by this many times its range_sigma, it starts from that jitter.
NOISIER = 4
SLOW = 4  # times less agile than the given gains: such a model may have missed a brief motion
LEAST_AGILITY = 0.2  # of the model's: with less, the radius no longer covers an unseen turn
LEAST_TRACKING = 0.75  # of the rows that the model's settings track: a small gain is not worth more
UNDETERMINED = 2  # times the path's other errors: a doubt about the calibration that rules them
WIDEST_WEIGHT = 1e8  # 1 / σ² for 0.1 mm; a median beyond this, either way, is no weight
FEWEST_TIMES = 20  # of a tag among several, for its gaps to count


class Fitted(NamedTuple):
    """Settings, the sample of the log that they were tried on, and the study that they rest on.
    There is no study if the log is too short, or gives no fix."""

    settings: Settings
    sample: Log
    study: Study | None


def scale_timeouts(log: Log, settings: Settings) -> Settings:
    """Lengthen the time limits, where the log's ordinary gaps would trip them."""
    gaps = np.diff(np.unique(log.time[usable(log)]))
    if len(gaps) == 0:
        return settings
    usual, habit = float(np.quantile(gaps, 0.9)), float(np.sort(gaps)[-RECURRING:][0])
    needed = max(LOST_GAPS * usual, min(2 * habit, LONGEST_HABIT * usual))
    lost = max(settings.lost_after, rounded(needed))
    return dataclasses.replace(
        settings,
        coast_after=min(max(settings.coast_after, rounded(COASTING_GAPS * usual)), lost),
        lost_after=lost,
        tick=settings.tick if lost <= MAX_TICKS * settings.tick else 1e-3,
    )


def with_unit_weights(logs: Mapping[str, Log]) -> tuple[Mapping[str, Log], float]:
    """The logs with weights whose median is 1, as the locator and the priors expect; and the factor
    that turns a `range_sigma` for those into one for the weights as they were."""
    weights = [log.weight[log.weight > 0] for log in logs.values() if log.weight is not None]
    unit = float(np.median(np.concatenate(weights))) if sum(map(len, weights)) else 1.0
    if not 1 / WIDEST_WEIGHT < unit < WIDEST_WEIGHT or unit == 1:
        return logs, 1.0
    scaled = {
        tag: log if log.weight is None else dataclasses.replace(log, weight=log.weight / unit)
        for tag, log in logs.items()
    }
    return scaled, unit**0.5


def with_sigma_scaled(settings: Settings, factor: float) -> Settings:
    """The settings with `range_sigma` times this factor."""
    sigma = settings.range_sigma * factor
    return settings if factor == 1 else dataclasses.replace(settings, range_sigma=rounded(sigma))


def _end_to_end(logs: Sequence[Log], gap: float) -> Log:
    """Several tags' logs as one. They share a survey, a kind and their columns."""
    starts = np.cumsum([0, *(np.ptp(log.time) + gap for log in logs[:-1])])
    times = [log.time - log.time[0] + start for log, start in zip(logs, starts, strict=True)]
    columns = {
        name: np.concatenate([getattr(log, name) for log in logs])
        for name in ("anchor", "value", "reference", "weight")
        if all(getattr(log, name) is not None for log in logs)
    }
    return Log(logs[0].survey, np.concatenate(times), kind=logs[0].kind, **columns)


def _in_locator_terms(base: Settings, study: Study) -> Settings:
    """The settings with the model's noise and agility, and its biases on top of their own."""
    model = study.model
    log, noise, biases = model.log, model.noise, model.biases
    # A known variance in each measurement causes the hidden error. Scale it up to all that lasts.
    lasting = HIDDEN * noise.correlated_sigma**2 * (study.lasting_error / study.hidden_error) ** 2
    lasting -= LEARNT_LASTING * noise.sigma(log) ** 2 if base.learn else 0
    settings = dataclasses.replace(
        base,
        range_sigma=rounded(noise.sigma(log)),
        bias_sigma=rounded(lasting**0.5) if lasting > 0 else 0,
        agility=noise.agility,
        vertical_agility=noise.vertical_agility if model.axes == 3 else None,
        clock_agility=noise.clock_agility if log.kind == "arrival" else None,
    )
    if not np.concatenate(biases).any():
        return settings
    offsets = np.round((anchor_offsets(log.survey, base) + biases.offsets) / biases.scale, 4) + 0.0
    return dataclasses.replace(
        settings,
        scale=float(np.clip(round(base.scale * biases.scale, 5), 0.5, 2)),  # its limits
        common_offset=0,
        offsets=dict(zip(log.survey.names, offsets.tolist(), strict=True)),
    )


def _best_path(log: Log, study: Study, first: Track, modelled: Settings, given: Settings) -> Floats:
    """The positions for a locator to follow; NaN where none can be trusted. `first` is the track
    with the `modelled` settings."""
    best = smoothed(log, modelled, study)
    rows = settled(best.time)
    path = np.where(
        (rows & np.isfinite(best.radius + first.radius))[:, None], best.position, np.nan
    )
    unsure, rejected = first.status != Status.TRACKING, first.result == Result.REJECTED
    seconds = np.minimum(np.diff(first.time), modelled.lost_after).sum()
    dense = len(log) > DENSE * seconds * np.count_nonzero(study.model.heard)
    if dense and unsure.mean() < MOSTLY_UNSURE:
        path[unsure] = np.nan  # the smoother may be at a false fix there
    if given.agility > SLOW * modelled.agility:
        # Where only the given gains keep up, the model is too slow, as for a tag that mostly rests.
        other = run_locator(log, given)
        lagging = np.isin(first.time, log.time[rejected & (other.result == Result.OK)])
        rows &= lagging & unsure & (other.status == Status.TRACKING)
        path[rows] = other.position[rows]
    return path


def fit_settings(
    logs: Sequence[Log],
    base: Settings,
    calibrate: bool,
    truth: Trajectory | None = None,
    progress: Progress | None = None,
) -> Fitted:
    """One set of settings for the logs of one tag or several. What is not fitted is `base`'s."""
    samples = [sample(log, TRIED, STRETCHES) for log in logs]
    samples = [log for log in samples if len(np.unique(log.time)) >= FEWEST_TIMES] or samples
    base = for_log(base, logs[0])
    for one in samples:
        base = scale_timeouts(one, base)
    log = samples[0]
    if len(samples) > 1:  # with gaps after which the model and the locator both start afresh
        log = sample(_end_to_end(samples, 2 * base.lost_after), TRIED, STRETCHES)
    noise, start = to_series(log, base).noise(), base
    if noise > NOISIER * base.range_sigma:
        start = dataclasses.replace(base, range_sigma=rounded(noise))
    found = study(log, start, calibrate, truth, progress)
    if found is None:  # nothing shows how much of the error lasts, so allow as much as the noise
        lasting = base.bias_sigma or base.range_sigma
        return Fitted(dataclasses.replace(base, bias_sigma=lasting), log, None)

    # The model's figures suit a filter that knows of correlated error. The locator does not, so
    # search from them, and from the given gains, for the track nearest to the best path.
    modelled = _in_locator_terms(base, found)
    given = {name: getattr(base, name) for name in SIGMAS + AGILITIES}
    starts = [modelled, dataclasses.replace(modelled, **given)]
    first = run_locator(log, modelled)
    path = _best_path(log, found, first, *starts)

    tracking = np.mean(first.status == Status.TRACKING)
    undetermined = found.doubt_error > UNDETERMINED * np.hypot(
        found.random_error, found.hidden_error
    )

    def error(tried: Settings) -> float:
        quieter = min(tried.range_sigma / modelled.range_sigma, 1)
        if tried.agility < LEAST_AGILITY * quieter * modelled.agility:
            return np.inf
        track = run_locator(log, tried)
        if np.mean(track.status == Status.TRACKING) < LEAST_TRACKING * tracking:
            return np.inf
        if undetermined and tried.bias_sigma < modelled.bias_sigma:
            return np.inf  # its radius would lose the doubt about the calibration
        return rms_distance(track.position, path)

    settings = fit_gains(starts, error, log, np.isfinite(path[:, 0]).sum())
    if len(samples) > 1:  # tags at rest may outnumber one that moves
        settings = with_agility_of(base, settings)
    return Fitted(settings, log, found)


def with_agility_of(base: Settings, settings: Settings) -> Settings:
    """The settings with no less agility than `base` has."""
    vertical, least = settings.vertical_agility, base.vertical_agility or base.agility
    return dataclasses.replace(
        settings,
        agility=max(settings.agility, base.agility),
        vertical_agility=vertical and max(vertical, least),
    )
