"""Turn the model's faults into a calibration, as far as the log determines them."""

import copy
import dataclasses
from typing import NamedTuple

import numpy as np

from pytracker.tuning.fitting import path_variance
from pytracker.tuning.linear import Linear
from pytracker.tuning.model import Errors, Faults, Model
from pytracker.tuning.study import Study
from pytracker.values.checks import Floats
from pytracker.values.geometry import anchor_offsets
from pytracker.values.log import Log
from pytracker.values.settings import Settings

CAUTION = 9  # the squared score that a direction needs, if its doubt equals the path's own error
SURE = 16  # and the most that any needs
NEGLIGIBLE = 0.1  # of the path's own error
MOST_VALUES = 400_000  # measurements × faults, on which their influence is measured


class Calibration(NamedTuple):
    """The faults that are to be taken out, and what they do to the track, in metres."""

    faults: Faults
    move: float  # root mean square
    left: float  # the error that is expected to remain
    noise: float  # the error that a smoothed path would have with no faults


def _influence(model: Model, faults: Faults, errors: Errors) -> Floats:
    """M such that faults f that are not taken out move the path by sqrt(f M f), on average."""
    most = max(MOST_VALUES // len(faults.vector), 800)
    linear = Linear(model, faults, design=True, most=most)
    values = np.hstack([linear.readings, linear.design])
    moves = linear.system(errors).smooth(values)[0][:, :, : model.axes]
    # The path is in measured units, so the scale also moves it directly.
    moves[:, 1 + faults.count] += moves[:, 0] / faults.scale
    flat = moves[:, 1:].transpose(0, 2, 1).reshape(-1, len(faults.vector))
    influence: Floats = flat.T @ flat / len(moves)
    return influence


def determined(study: Study, wanted: bool) -> Calibration:
    """The part of the faults that the log determines, or none of them if none is `wanted`.

    The faults are split into directions that are independent, and that move the track
    independently. Each is shrunk by its own score: the more harm a wrong one would do, the surer
    it must be.
    """
    faults, covariance = study.posterior.faults, study.posterior.covariance
    model = copy.copy(study.model)
    model.truth = None  # which the locator will not have
    variance = path_variance(model, study.faults, study.errors)
    root = np.linalg.cholesky(covariance + 1e-14 * np.eye(len(covariance)))
    doubts, directions = np.linalg.eigh(root.T @ _influence(model, faults, study.errors) @ root)
    scores = directions.T @ np.linalg.solve(root, faults.vector)
    needed = np.clip(CAUTION * doubts / variance, 0, SURE)
    shares = np.maximum(1 - needed / np.maximum(scores**2, 1e-300), 0) * wanted
    shares *= doubts @ (scores * shares) ** 2 > NEGLIGIBLE**2 * variance
    taken = root @ directions @ (scores * shares)
    move = doubts @ (scores * shares) ** 2
    left = doubts @ (1 + ((1 - shares) * scores) ** 2)
    return Calibration(
        Faults(taken, faults.count), *np.sqrt(np.abs([move, left, variance])).tolist()
    )


def applied(log: Log, settings: Settings, faults: Faults) -> Settings:
    """The settings with these faults taken out, on top of the calibration that they have."""
    if not faults.vector.any():
        return settings
    survey = log.survey
    offsets = np.round((anchor_offsets(survey, settings) + faults.offsets) / faults.scale, 4) + 0.0
    return dataclasses.replace(
        settings,
        scale=float(np.clip(round(settings.scale * faults.scale, 5), 0.5, 2)),
        common_offset=0,
        offsets=dict(zip(survey.names, offsets.tolist(), strict=True)),
    )
