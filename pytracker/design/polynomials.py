"""The rule's polynomials. Each works on floats, on exact fractions and on arrays of candidates."""

from typing import Any, NamedTuple

import numpy as np

from pytracker.values import checks
from pytracker.values.errors import InputError

MAX_CONDITION = 1e12


class Triple(NamedTuple):
    """Gains that have not been checked."""

    alpha: Any
    beta: Any
    gamma: Any


def sector(m: float, L: float) -> tuple[float, float]:
    """Check the bounds of the curvature."""
    m, L = (
        checks.number(name, checks.positive(name, x), 1e-100, 1e100)
        for name, x in (("m", m), ("L", L))
    )
    if not m <= L <= m * MAX_CONDITION:
        raise InputError(f"L must be from m ({m:g}) to {MAX_CONDITION:g} times m, not {L:g}")
    return m, L


def characteristic(gains: Triple, curvature: Any) -> tuple[Any, Any]:
    """a1 and a2 of z² + a1 z + a2, whose roots are the poles on a quadratic cost."""
    return curvature * gains.alpha - 1 - gains.beta, gains.beta - curvature * gains.gamma


def spectral_radius(gains: Triple, curvature: Any) -> Any:
    """The larger magnitude of the two poles."""
    a1, a2 = characteristic(gains, curvature)
    discriminant = np.asarray(a1 * a1 - 4 * a2, float)
    real = (abs(a1) + np.sqrt(np.abs(discriminant))) / 2
    return np.where(discriminant < 0, np.sqrt(np.abs(np.asarray(a2, float))), real)


def real_product(gains: Triple, first: Any, second: Any) -> tuple[Any, Any, Any]:
    """Re(χ₁ conj χ₂) on the unit circle for two curvatures, as p0 + p1 s + p2 s², s = 1 − cos ω."""
    (n1, n2), (d1, d2) = characteristic(gains, first), characteristic(gains, second)
    once, twice = n1 + d1 + n1 * d2 + n2 * d1, n2 + d2  # the weights of cos ω and cos 2ω
    return first * second * (gains.alpha - gains.gamma) ** 2, -once - 4 * twice, 2 * twice


def is_positive(p0: Any, p1: Any, p2: Any) -> Any:
    """Whether p0 + p1 s + p2 s² > 0 for all s from 0 to 2."""
    dips = (p1 < 0) & (-p1 < 4 * p2) & (p1 * p1 >= 4 * p0 * p2)  # a root before its vertex
    return (p0 > 0) & (p0 + 2 * p1 + 4 * p2 > 0) & np.logical_not(dips)


def is_certified(gains: Triple, m: Any, L: Any) -> Any:
    """The circle criterion in floating point, on a sector widened to leave room for rounding."""
    positive = is_positive(*real_product(gains, L * (1 + 1e-7), m * (1 - 1e-7)))
    return positive & (spectral_radius(gains, m) < 1)
