"""What a log says of its radios and its tag. From what the locator has learnt, the biases, the
path and the noise take turns until they have settled."""

import dataclasses
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pytracker.estimation import biases
from pytracker.estimation.biases import Prior
from pytracker.estimation.linear import Linear
from pytracker.estimation.model import Biases, Model, NoiseModel, no_biases
from pytracker.numerics import robust, shapes
from pytracker.numerics.sampling import sample
from pytracker.numerics.search import Search, rounded
from pytracker.trackers.locator import Locator
from pytracker.trackers.parallel import Progress
from pytracker.values.checks import Floats
from pytracker.values.geometry import usable
from pytracker.values.log import Log, Trajectory
from pytracker.values.settings import Settings, box

MOST_TURNS = 20  # a fit usually takes 3 to 6
SETTLED = 0.1  # of the noise: a change of it, or of the residuals, that no longer matters
LONGEST_STEP = 0.25  # of the distance to the anchors: as far as the linear model can be trusted
FINE, COARSE = 1.2, 1.5  # factors by which a standard deviation, and anything else, is searched
LIKELIER = 1.0  # of -2 log likelihood: a gain of one standard deviation
LEAST_WHITE = 0.3  # of the correlated error: a radio's own filter would drive it to zero
LEAST_NOISE = 1e-3  # m: a simulation may have none, but float32 has its own
CORRELATION_TIMES = (0.2, 20.0)  # s: anything briefer is white, and anything longer an offset
# The limits of the vertical agility over the level one. A tag that kept its height may yet change
# it; and height is where blocked anchors push a track, which must not pass for motion.
VERTICAL_AGILITIES = (0.05, 2.0)

FEWEST = 50  # measurements: with fewer, a log says less than the defaults do
FITTED, STRETCHES = 16_000, 16  # measurements of a long log; more would add nothing but time
FIRST_CORRELATION_TIME = 1.0  # s: typical of UWB on a tag that moves
# Some error fits a position, or stays while the tag does, so it neither shows in the residuals nor
# averages away. Its variance is taken to be this many times the correlated error's.
HIDDEN = 1.5
SHOWN = 1.0  # standard deviations by which the log must contradict what the locator has learnt


def _is_plausible(noise: NoiseModel) -> bool:
    return (
        noise.white_sigma >= max(LEAST_WHITE * noise.correlated_sigma, LEAST_NOISE)
        and CORRELATION_TIMES[0] <= noise.correlation_time <= CORRELATION_TIMES[1]
        and VERTICAL_AGILITIES[0] <= noise.vertical_agility / noise.agility <= VERTICAL_AGILITIES[1]
    )


def _likeliest_noise(model: Model) -> NoiseModel:
    """By the marginal likelihood, with one search along each of its sizes."""
    linear = Linear(model)

    def loss(noise: NoiseModel) -> float:
        if not _is_plausible(noise):
            return math.inf
        white, log_variances = linear.system(noise).whiten(linear.readings)
        return float(np.vdot(white, white)) + log_variances

    search = Search(model.noise, loss)
    search.descend(["agility", "vertical_agility"], COARSE, LIKELIER)
    search.descend(["white_sigma", "correlated_sigma"], FINE, LIKELIER)
    search.descend(["correlated_sigma"], FINE, LIKELIER)
    search.descend(["white_sigma"], FINE, LIKELIER)
    search.descend(["correlation_time"], COARSE, LIKELIER)
    if model.axes == 3:
        search.descend(["vertical_agility"], COARSE, LIKELIER)
    if model.log.kind == "arrival":
        search.descend(["clock_agility"], COARSE, LIKELIER)
    return search.best


def step_path(model: Model, variances: bool = False) -> tuple[Floats, Floats]:
    """One Gauss-Newton step, within the bounds and on the side that the settings name. Returns the
    velocities (times, axes) and, if they are asked for, the positions' mean square errors."""
    axes, parts, settings = model.axes, model.path.shape[1], model.settings
    linear = Linear(model)
    mean, variance = linear.system(model.noise).smooth(linear.readings, variances)
    step = np.nan_to_num(mean[:, 0, :parts] - model.path)
    squares = (model.path[:, :axes] ** 2).sum(axis=1) + (model.anchors**2).sum(axis=1).mean()
    longest, length = LONGEST_STEP * np.sqrt(squares), np.linalg.norm(step[:, :axes], axis=1)
    too_long = length > longest
    step[too_long] *= (longest[too_long] / length[too_long])[:, None]
    model.path = model.path + step

    free, scale = model.path[:, :axes], model.biases.scale
    if settings.side and (plane := shapes.plane(scale * model.anchors[model.heard > 0, :axes])):
        wrong = ((free - plane[0]) @ plane[1] > 0) != (settings.side == "above")
        free[wrong] = shapes.reflected(free[wrong], *plane)
    free[:] = free.clip(*scale * (box(settings.bounds)[:axes].T - model.centre[:axes]))
    return mean[:, 0, parts : parts + axes], variance[:, :axes].sum(axis=1)


def fit(
    model: Model,
    *,
    noise: bool,
    priors: Mapping[str, Prior] | None = None,
    progress: Progress | None = None,
) -> None:
    """Fit the path; with `noise` that too; and with `priors`, even empty ones, the biases."""
    residual = model.residuals()[0]
    for turn in range(MOST_TURNS):
        before, sigma = residual, model.noise.sigma(model.log)
        if priors is not None:
            model.biases = biases.solve(model, priors)[0]
            step_path(model)  # first follow the biases, so that the outliers are judged afresh
        step_path(model)
        if noise:
            model.noise = _likeliest_noise(model)
        if progress:
            progress(1 - 1 / (turn + 2))
        residual = model.residuals()[0]
        change = np.sqrt(np.mean(model.weight * (residual - before) ** 2))
        if max(change, abs(model.noise.sigma(model.log) - sigma)) < SETTLED * sigma:
            break


class Study(NamedTuple):
    """The fitted model, and what is to be expected of its path: root mean squares, in metres."""

    model: Model  # with the biases that are to be taken out
    found: Biases  # those that the log suggests, whether or not they are used
    covariance: Floats  # of their concatenation
    overrules: bool  # whether that scale and common offset replace the locator's
    random_error: float  # from the noise, and the correlated error as far as it averages away
    doubt_error: float  # from what the calibration may leave
    hidden_error: float  # from what `HIDDEN` stands for

    @property
    def lasting_error(self) -> float:
        return float(np.hypot(self.doubt_error, self.hidden_error))


def start_model(
    log: Log,
    settings: Settings,
    most: int = FITTED,
    stretches: int = STRETCHES,
    displaced_dims: int = 0,
) -> Model | None:
    """A sample of the log, with the locator's track and calibration, and noise as large as its
    residuals. None if there are too few measurements, or no fix."""
    locator = Locator(log.survey, settings)
    track = locator.run(log)
    if usable(log).sum() < FEWEST or not np.isfinite(track.radius).any():
        return None
    sigma, agility = settings.range_sigma, settings.agility
    noise = NoiseModel(sigma, sigma, FIRST_CORRELATION_TIME, agility, agility, agility)
    model = Model(sample(log, most, stretches), settings, track, noise)
    learnt, model.biases = locator.calibration, no_biases(len(log.survey), displaced_dims)
    scale = learnt["scale"] / settings.scale
    model.biases.scale_error[0] = scale - 1
    model.biases.common_offset[0] = learnt["common_offset"] * scale - settings.common_offset
    model.path[:, : model.axes] *= scale
    residuals = (model.residuals()[0] * np.sqrt(model.weight))[model.weight > 0]
    sigma = rounded(max(robust.quiet_sigma(residuals), sigma, 2 * LEAST_NOISE) / np.sqrt(2))
    model.noise = dataclasses.replace(noise, white_sigma=sigma, correlated_sigma=sigma)
    return model


def study(
    log: Log,
    settings: Settings,
    calibrate: bool,
    truth: Trajectory | None = None,
    progress: Progress | None = None,
) -> Study | None:
    """Fit the model, with any truth as further measurements; None as for `start_model`."""
    # Only a locator that learns sees through blocked paths.
    model = start_model(log, dataclasses.replace(settings, learn=True))
    if model is None:
        return None
    learnt = np.concatenate(model.biases) * calibrate
    model.biases = model.biases.with_values(learnt)
    if truth is not None:
        model.add_truth(truth)
    fit(model, noise=True, priors={} if calibrate else None, progress=progress)
    found, covariance = biases.solve(model, {})
    # The scale and the common offset stay the locator's, unless the log shows others to be better.
    # If they stay, the anchors' offsets are the Gaussian's conditional mean, given those two.
    change = np.concatenate(found) - learnt
    pull = np.linalg.solve(covariance[:2, :2], change[:2])
    overrules = bool(change[:2] @ pull > SHOWN**2)
    applied = (change if overrules else change - covariance[:, :2] @ pull) * calibrate
    # Offsets that are larger than expected where the log sees them will be so where it does not.
    expected = biases.own_offset_prior(model).sigma ** 2
    seen = (1 - np.diag(covariance)[2:] / expected).clip(0).sum()
    surprise = (found.own_offsets**2).sum() / (expected * max(seen, 1))
    remaining = max(surprise, 1) * covariance + np.outer(change - applied, change - applied)

    model.truth = model.truth[:, :0]  # the errors are wanted for a track that has none
    influence = biases.influence(model)
    hidden = HIDDEN * model.noise.correlated_sigma**2
    variances = [
        step_path(model, variances=True)[1].mean(),
        np.vdot(influence, remaining),
        hidden * np.diag(influence)[-len(log.survey) :].sum(),  # as if of the own offsets
    ]
    model.biases = found.with_values(learnt + applied)
    return Study(model, found, covariance, overrules, *np.sqrt(variances).tolist())
