"""Paths, costs and measurements for trying trackers without hardware."""

from pytracker.simulate.paths import circle, ramp, wander, waypoints
from pytracker.simulate.radio import Noise, measure

__all__ = ["Noise", "circle", "measure", "ramp", "wander", "waypoints"]
