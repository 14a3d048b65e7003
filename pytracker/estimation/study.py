"""What a log says of its radios and its tag, starting from what the locator has learnt."""

import dataclasses
from typing import NamedTuple

import numpy as np

from pytracker.estimation import biases
from pytracker.estimation.fitting import LEAST_NOISE, fit, step_path
from pytracker.estimation.model import Biases, Model, NoiseModel, no_biases
from pytracker.numerics import robust
from pytracker.numerics.sampling import sample
from pytracker.numerics.search import rounded
from pytracker.trackers.locator import Locator
from pytracker.trackers.parallel import Progress
from pytracker.values.checks import Floats
from pytracker.values.geometry import usable
from pytracker.values.log import Log, Trajectory
from pytracker.values.settings import Settings

FEWEST = 50  # measurements: with fewer, a log says less than the defaults do
FITTED, STRETCHES = 16_000, 16  # measurements of a long log; more would add nothing but time
FIRST_CORRELATION_TIME = 1.0  # s: typical of UWB on a tag that moves
# Some error fits a position, or stays while the tag does, so it neither shows in the residuals nor
# averages away. Its variance is taken to be this many times the correlated error's.
HIDDEN = 1.5
SHOWN = 1.0  # standard deviations by which the log must contradict what the locator has learnt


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
