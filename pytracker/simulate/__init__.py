"""Paths, costs, measurements and Monte Carlo, for trying trackers without hardware."""

from pytracker.simulate.accuracy import AccuracyMap, accuracy_map, cramer_rao
from pytracker.simulate.paths import circle, nonconvex, quadratic, ramp, ranges, wander, waypoints
from pytracker.simulate.sensors import Noise, measure, odometry
from pytracker.simulate.trials import MonteCarlo, monte_carlo

__all__ = [
    "AccuracyMap",
    "MonteCarlo",
    "Noise",
    "accuracy_map",
    "circle",
    "cramer_rao",
    "measure",
    "monte_carlo",
    "nonconvex",
    "odometry",
    "quadratic",
    "ramp",
    "ranges",
    "wander",
    "waypoints",
]
