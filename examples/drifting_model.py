"""A moving optimum that is not a tag: keep a sensor's calibration curve while the sensor ages.

The sensor's response is a cubic whose coefficients drift. Each step brings a sweep of reference
readings, and the cost is their squared misfit.
"""

import numpy as np
from numpy.typing import NDArray

from pytracker import Tracker, design, simulate

STEPS = 2000
powers = np.vander(np.linspace(-1, 1, 9), 4, increasing=True)
coefficients = simulate.ramp(np.arange(STEPS), [0.1, 1, -0.2, 0.05], [1e-4, -2e-4, 5e-5, 1e-4])
readings = coefficients @ powers.T


def gradient(guess: NDArray[np.float64], step: int) -> NDArray[np.float64]:
    """Of the misfit to that step's readings."""
    return np.asarray(2 * powers.T @ (powers @ guess - readings[step]))


m, *_, L = np.linalg.eigvalsh(2 * powers.T @ powers)
for method in (design.optimal, design.heavy_ball):
    iterates = Tracker(method(m, L), start=np.zeros(4)).run(gradient, STEPS)
    error = np.abs(iterates.prediction[-2] - coefficients[-1]).max()
    print(f"{method.__name__:18}{error:.2g}")
