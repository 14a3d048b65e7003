"""The main job: from a log to a track."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import DTypeLike

from pytracker.tuning.checkup import warn_of_setup
from pytracker.tuning.choose import choose
from pytracker.tuning.runs import run
from pytracker.tuning.wheels import check_overlap, with_wheels
from pytracker.values import checks
from pytracker.values.log import Log
from pytracker.values.odometry import Odometry
from pytracker.values.results import Track
from pytracker.values.settings import Settings


def track(
    log: Log,
    settings: Settings | None = None,
    *,
    dtype: DTypeLike = np.float32,
    calibrate: bool = True,
    odometry: Odometry | None = None,
) -> Track:
    """Run a new `Locator` over a log, and any `odometry`.

    Without settings, they are worked out from the log as by `tune`: with a calibration, as far as
    the log determines one. If `calibrate` is false, none is fitted, and the locator learns none.
    """
    checks.instance("log", log, Log)
    checks.instance("odometry", odometry, Odometry, optional=True)
    if odometry is not None:
        check_overlap(log, odometry)
    checks.instance("settings", settings, Settings, optional=True)
    if settings is not None and not calibrate:
        settings = dataclasses.replace(settings, learn=False)
    if settings is None:
        warn_of_setup(log, Settings())
        settings = choose(log, Settings(learn=bool(calibrate)), calibrate).settings
        settings = settings if odometry is None else with_wheels(log, odometry, settings)
    return run(log, settings, dtype, odometry)
