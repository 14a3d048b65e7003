"""The one fitting loop: the biases, the path and the noise take turns, until they have settled."""

import math
from collections.abc import Mapping

import numpy as np

from pytracker.estimation import biases
from pytracker.estimation.biases import Prior
from pytracker.estimation.linear import Linear
from pytracker.estimation.model import Model, NoiseModel
from pytracker.numerics import shapes
from pytracker.numerics.search import Search
from pytracker.trackers.parallel import Progress
from pytracker.values.bounds import box
from pytracker.values.checks import Floats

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
