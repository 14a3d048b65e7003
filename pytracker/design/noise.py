"""Noise and lag in the steady state, in closed form, and the gains that balance them."""

import math
from dataclasses import astuple
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pytracker.design import motion
from pytracker.design.methods import minimise, optimal
from pytracker.design.polynomials import Triple, characteristic, is_certified, sector
from pytracker.design.stability import circle_criterion, jury
from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.gains import Gains, MotionGains

CURVATURES = 33  # at which a worst case is looked for, ends included


class Response(NamedTuple):
    """One figure for each of the rule's two outputs."""

    estimate: float
    prediction: float


def _noise_gain(gains: Triple, curvature: Any) -> tuple[Any, Any]:
    a1, a2 = characteristic(gains, curvature)
    b1, b2 = curvature * gains.alpha, curvature * gains.gamma
    # The sum of squares of the impulse response of (b1 z − b2) / (z² + a1 z + a2), arranged so
    # that small gains do not cancel; 1 + a1 + a2 is b1 − b2.
    prediction = ((b1 - b2) * (1 + a2) + 2 * b1 * b2) / ((1 - gains.beta + b2) * (1 + a2 - a1))
    return (1 - b2) ** 2 * prediction + b2**2, prediction


def _lag(gains: Triple, curvature: Any) -> tuple[Any, Any]:
    prediction = 1 / (curvature * (gains.alpha - gains.gamma))
    return (1 - curvature * gains.gamma) * prediction, prediction


def noise_gain(gains: Gains | MotionGains, curvature: float) -> Response:
    """The output's variance over that of one noisy optimum (a least-squares fix), for white noise.

    It is infinite if the rule is unstable at this curvature.
    """
    if isinstance(gains, MotionGains):
        numerator, denominator = motion.polynomials(gains)
        loop = Fraction(checks.positive("curvature", curvature)) * numerator
        share = curvature * gains.gamma
        prediction = motion.variance(loop, denominator + loop)
        estimate = (1 - share) ** 2 * prediction + share**2 if prediction < math.inf else math.inf
        return Response(estimate, prediction)
    if not jury(gains, checks.positive("curvature", curvature), curvature):
        return Response(math.inf, math.inf)
    return Response(*_noise_gain(Triple(*astuple(gains)), curvature))


def lag(gains: Gains, curvature: float) -> Response:
    """How far the output trails an optimum that accelerates by 1 per step².

    It is infinite if the rule is unstable, or if β < 1, since then the lag grows with the speed.
    """
    if not jury(gains, checks.positive("curvature", curvature), curvature) or gains.beta < 1:
        return Response(math.inf, math.inf)
    return Response(*_lag(Triple(*astuple(gains)), curvature))


def _worst_square(gains: Triple, m: float, L: float, sigma: float, acceleration: float) -> Any:
    curvature = np.geomspace(m, L, CURVATURES)[:, None]
    noise = 2 * sigma**2 / curvature * _noise_gain(gains, curvature)[0]
    return (noise + (acceleration * _lag(gains, curvature)[0]) ** 2).max(axis=0)


def _conditions(sigma: float, acceleration: float) -> tuple[float, float]:
    return checks.number("sigma", sigma, 0, 1e50), checks.number(
        "acceleration", acceleration, 0, 1e50
    )


def worst_error(gains: Gains, m: float, L: float, sigma: float, acceleration: float) -> float:
    """The estimate's root mean square error along the worst axis with curvature from m to L.

    `sigma` is the noise of each residual of a sum of squares, such as a range, so that a
    least-squares fix has variance 2 sigma² / curvature. `acceleration` is per step².
    """
    sigma, acceleration = _conditions(sigma, acceleration)
    if not jury(gains, m, L) or (gains.beta < 1 and acceleration > 0):
        return math.inf
    return math.sqrt(_worst_square(Triple(*astuple(gains)), m, L, sigma, acceleration)[0])


def for_noise(m: float, L: float, sigma: float, acceleration: float) -> Gains:
    """The tracker with the least `worst_error` among those that the circle criterion certifies."""
    m, L = sector(m, L)
    sigma, acceleration = _conditions(sigma, checks.positive("acceleration", acceleration))

    def gains(point: Floats) -> Triple:
        """From the logarithms of γ L, and of (α − γ) / (γ² m), which sets the damping at m."""
        gamma = np.exp(point[0]) / L
        return Triple(gamma + np.exp(point[1]) * gamma**2 * m, 1.0, gamma)

    def cost(point: Floats) -> Floats:
        trial = gains(point)
        allowed = is_certified(trial, m, L) & (point[0] > -14)  # below that, nothing would move
        return np.where(allowed, _worst_square(trial, m, L, sigma, acceleration), np.inf)

    best = gains(minimise(cost, [-14, -6], [0.7, 1], known=[0, -2]))
    found = Gains(alpha=best.alpha, gamma=best.gamma)
    return found if circle_criterion(found, m, L) else optimal(m, L)
