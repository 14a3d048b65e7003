"""The robust loss, for residuals in standard deviations.

It is dynamic covariance scaling: a square up to a knee, and bounded beyond it, so that no outlier
can outweigh the rest however large it is. A blocked path can only be longer. So, as in the locator,
the knee comes sooner for a range that reads long.
"""

import numpy as np

from pytracker.values.checks import Floats

KNEE = 2.5  # standard deviations: one Gaussian residual in 80 is beyond it
LONG_KNEE = 1.5  # for a range that reads long; one in 15 is beyond it
MEDIAN_TO_SIGMA = 1.4826  # a Gaussian's standard deviation over its median absolute value
QUARTILE_TO_SIGMA = 3.1383  # and over the lower quartile of that


def sigma(values: Floats) -> float:
    """The standard deviation about zero, from the median; NaN if no value is finite."""
    sizes = np.abs(values[np.isfinite(values)])
    return MEDIAN_TO_SIGMA * float(np.median(sizes)) if len(sizes) else np.nan


def quiet_sigma(values: Floats) -> float:
    """The same from the lower quartile, for when most values may be outliers; 0 without values."""
    return QUARTILE_TO_SIGMA * float(np.quantile(np.abs(values), 0.25)) if len(values) else 0.0


def _squared_knee(residual: Floats, one_sided: bool) -> Floats:
    return np.where(one_sided & (residual > 0), LONG_KNEE**2, KNEE**2)


def loss(residual: Floats, one_sided: bool = False) -> Floats:
    """What stands in for each residual's square. `one_sided` expects blocked paths."""
    square, knee = residual**2, _squared_knee(residual, one_sided)
    return np.where(square < knee, square, knee * (3 * square - knee) / (square + knee))


def weight(residual: Floats, one_sided: bool = False) -> Floats:
    """Each residual's weight in least squares, from 0 to 1: the loss's slope by the square."""
    knee = _squared_knee(residual, one_sided)
    weights: Floats = np.minimum(2 * knee / (residual**2 + knee), 1) ** 2
    return weights
