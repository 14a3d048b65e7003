"""Locate a moving tag, or follow any moving optimum, with fixed gains."""

from pytracker import simulate
from pytracker.trackers.locator import Locator
from pytracker.trackers.rule import ToaTracker, Tracker
from pytracker.trackers.toa import toa_cost, toa_gradient
from pytracker.values.errors import InputError
from pytracker.values.gains import Gains
from pytracker.values.log import Log, Trajectory
from pytracker.values.results import Estimate, Iterates, Result, Status, Track
from pytracker.values.settings import Settings
from pytracker.values.survey import Survey
from pytracker.workflows.choose import choose_settings
from pytracker.workflows.tracking import track

__all__ = [
    "Estimate",
    "Gains",
    "InputError",
    "Iterates",
    "Locator",
    "Log",
    "Result",
    "Settings",
    "Status",
    "Survey",
    "ToaTracker",
    "Track",
    "Tracker",
    "Trajectory",
    "toa_cost",
    "toa_gradient",
]
