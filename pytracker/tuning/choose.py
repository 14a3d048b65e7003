"""Settings from a log: the model's findings, put into the locator's terms."""

import dataclasses
from typing import NamedTuple

import numpy as np

from pytracker.trackers.parallel import Progress
from pytracker.tuning import calibration, gains
from pytracker.tuning.calibration import Calibration
from pytracker.tuning.checkup import warn_of_setup
from pytracker.tuning.runs import run, sample, settled
from pytracker.tuning.score import squared_errors
from pytracker.tuning.start import paced
from pytracker.tuning.study import Study, locator_settings, study
from pytracker.tuning.trouble import troubled
from pytracker.values import checks
from pytracker.values.geometry import calibrated
from pytracker.values.log import Log, Trajectory
from pytracker.values.settings import Settings
from pytracker.values.setup import for_log

STUDIED = 64_000  # measurements, at most
LASTING = 0.7  # of the wander: the least `bias_sigma`
FEWEST = 50  # below this, a log says less than the defaults do


class Examined(NamedTuple):
    """A log, or as much of it as was studied, and the study."""

    log: Log
    study: Study


class Choice(NamedTuple):
    """The settings, and what they rest on; None if the log is too short or gives no fix."""

    settings: Settings
    study: Study | None = None
    calibration: Calibration | None = None


def _fitted_to_model(log: Log, start: Settings, found: Study, left: float) -> Settings:
    """The gains and radius with which the locator best follows the model's path."""
    model, time = found.model, np.unique(log.time)
    smoothed = model.positions(found.faults)
    path = np.column_stack([np.interp(time, model.time, axis) for axis in smoothed.T])
    unseen = float(np.sqrt(found.variance + left**2))
    least = found.errors.wander * LASTING
    start = gains.with_radius(log, start, path, unseen, least)
    path[~(settled(time) & np.isfinite(run(log, start).position[:, 0]))] = np.nan
    if np.isnan(path).all():
        return start

    def loss(settings: Settings) -> float:
        return float(np.sqrt(squared_errors(run(log, settings).position, path).mean()))

    return gains.with_radius(log, gains.adjust(start, loss, log), path, unseen, least)


def examine(
    log: Log, base: Settings, truth: Trajectory | None = None, progress: Progress | None = None
) -> Examined | None:
    """Study the log, with any truth as further measurements; None if it is too short or never gives
    a fix."""
    log = sample(log, STUDIED)
    settings = dataclasses.replace(paced(log, for_log(base, log)), learn=False)
    enough = np.isfinite(calibrated(log, settings)).sum() >= FEWEST
    found = study(log, settings, truth, progress) if enough else None
    if found is None:
        return None
    # Trouble would pass for noise and motion, and the locator would then believe it.
    calm = log.select(~troubled(found.model, found.faults, log.time))
    if len(log) / 3 < len(calm) < len(log) and (again := study(calm, settings, truth)):
        return Examined(calm, again)
    return Examined(log, found)


def chosen(examined: Examined, calibrate: bool, learn: bool) -> Choice:
    """The settings that follow from a study."""
    log = examined.log
    taken = calibration.determined(examined.study, calibrate)
    found = examined.study.given(taken.faults)
    settings = locator_settings(found.model.settings, log, found.errors)
    settings = dataclasses.replace(calibration.applied(log, settings, taken.faults), learn=learn)
    return Choice(_fitted_to_model(log, settings, found, taken.left), found, taken)


def choose(
    log: Log,
    base: Settings,
    calibrate: bool,
    truth: Trajectory | None = None,
    progress: Progress | None = None,
) -> Choice:
    """Both of those steps."""
    if examined := examine(log, base, truth, progress):
        return chosen(examined, calibrate, base.learn)
    # Nothing shows how much of the error lasts, so allow for as much again as the noise.
    settings = paced(sample(log, STUDIED), for_log(base, log))
    return Choice(dataclasses.replace(settings, bias_sigma=base.bias_sigma or base.range_sigma))


def choose_settings(log: Log, base: Settings | None = None) -> Settings:
    """Work out the noise, the agilities, the screen and the time limits from a log, without truth.

    The rest, such as `height`, `side` and any calibration, comes from `base`: `tune` calibrates.
    Without a `base`, the locator does not learn a calibration either.
    """
    checks.instance("base", base, Settings, optional=True)
    checks.instance("log", log, Log)
    base = base or Settings(learn=False)
    warn_of_setup(log, base)
    return choose(log, base, calibrate=False).settings
