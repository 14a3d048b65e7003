"""Locate a moving tag, or follow any moving optimum, with fixed gains.

    import pytracker

    anchors = {"A": (0, 0), "B": (8, 0), "C": (8, 6), "D": (0, 6)}  # metres
    track = pytracker.track("ranges.csv", anchors=anchors)  # columns: time, anchor, range
    print(track.summary)
    rows = track.to_dataframe()  # time, x, y, vx, vy, status, radius

`Locator` takes measurements one at a time, as a board does. `Tracker` is the paper's rule for any
gradient. The public names are those in `__all__` here and in `design`, `simulate`, `reference`,
`firmware` and `plot`. Everything else may change between releases.
"""

from pytracker import design, plot, simulate
from pytracker.experiments.comparison import Comparison, compare
from pytracker.logs.files import read_log, read_logs
from pytracker.logs.settings_file import read_settings, write_settings
from pytracker.logs.site.distances_file import read_distances
from pytracker.logs.site.odometry_file import read_odometry
from pytracker.logs.site.survey_file import read_survey
from pytracker.logs.site.truth_file import read_truth
from pytracker.logs.writing.writers import write_log, write_odometry, write_survey, write_truth
from pytracker.surveying.anchors import survey_anchors
from pytracker.surveying.result import Surveyed
from pytracker.trackers.batch import Batch, run_batch
from pytracker.trackers.integer import IntToaTracker, IntTracker
from pytracker.trackers.locator import Locator
from pytracker.trackers.rule import ToaTracker, Tracker, toa_cost, toa_gradient
from pytracker.tracking.calls import rmse, smooth, track
from pytracker.tuning.tune import Tuning, choose_settings, tune
from pytracker.values.errors import InputError, InputWarning
from pytracker.values.gains import Gains, IntGains, MotionGains
from pytracker.values.log import Log, Trajectory
from pytracker.values.odometry import Odometry
from pytracker.values.results import Estimate, Iterates, OdometryUse, Result, Status, Track
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey

__version__ = "0.2.0"
__all__ = [
    "Batch",
    "Comparison",
    "Estimate",
    "Gains",
    "InputError",
    "InputWarning",
    "IntGains",
    "IntToaTracker",
    "IntTracker",
    "Iterates",
    "Locator",
    "Log",
    "MotionGains",
    "Odometry",
    "OdometryUse",
    "Result",
    "Settings",
    "Status",
    "Survey",
    "Surveyed",
    "ToaTracker",
    "Track",
    "Tracker",
    "Trajectory",
    "Tuning",
    "choose_settings",
    "compare",
    "design",
    "plot",
    "read_distances",
    "read_log",
    "read_logs",
    "read_odometry",
    "read_settings",
    "read_survey",
    "read_truth",
    "rmse",
    "run_batch",
    "simulate",
    "smooth",
    "survey_anchors",
    "toa_cost",
    "toa_gradient",
    "track",
    "tune",
    "write_log",
    "write_odometry",
    "write_settings",
    "write_survey",
    "write_truth",
]
