"""The main job: from a log to a track."""

import numpy as np
from numpy.typing import DTypeLike

from pytracker.trackers.locator import Locator
from pytracker.values.log import Log
from pytracker.values.results import Track
from pytracker.values.settings import Settings
from pytracker.values.setup import for_log
from pytracker.workflows.choose import choose_settings


def track(log: Log, settings: Settings | None = None, *, dtype: DTypeLike = np.float32) -> Track:
    """Run a new `Locator` over a log. Without settings, `choose_settings` works them out."""
    settings = choose_settings(log) if settings is None else for_log(settings, log)
    return Locator(log.survey, settings, dtype=dtype).run(log)
