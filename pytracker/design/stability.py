"""Rates and certificates for any gains, and integer gains that keep theirs."""

from __future__ import annotations

import itertools
import math
from dataclasses import astuple, dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import DTypeLike

from pytracker.design import motion
from pytracker.design.polynomials import (
    Triple,
    characteristic,
    is_positive,
    real_product,
    sector,
    spectral_radius,
)
from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.gains import (
    DRAG_BITS,
    MAX_MANTISSA,
    MAX_SHIFT,
    MIN_SHIFT,
    Gains,
    IntGains,
    MotionGains,
)

REACH = 2  # units in the last place by which a gain may move to keep its certificate


@dataclass(frozen=True)
class Certificate:
    """The verdict of the circle criterion. It is true if the criterion holds."""

    holds: bool
    margin: float  # the least Re H(z) on the unit circle; -inf if H is not stable
    reason: str  # why it fails; empty if it holds

    def __bool__(self) -> bool:
        return self.holds


_UNSTABLE = Certificate(False, -math.inf, "the rule is not stable at curvature m")


def _exact(gains: Gains, dtype: DTypeLike = np.float64) -> Triple:
    checks.instance("gains", gains, Gains)
    if checks.precision(dtype) == np.float64:
        return Triple(*map(Fraction, astuple(gains)))
    alpha, beta, gamma = checks.array("gains", astuple(gains), (3,), np.float32)
    held = [Fraction(float(one)) for one in (alpha - gamma, beta, gamma)]  # as pt_rule keeps them
    return Triple(held[0] + held[2], held[1], held[2])


def rate(gains: Gains | MotionGains, m: float, L: float, *, dtype: DTypeLike = np.float64) -> float:
    """The worst factor by which the error shrinks in a step, in the long run.

    It is for the gains as rounded to `dtype`. With two poles, the worst is at m or at L.
    """
    if isinstance(gains, MotionGains):
        return motion.slowest_root(gains._rounded(dtype), *sector(m, L))
    return max(float(spectral_radius(_exact(gains, dtype), Fraction(end))) for end in sector(m, L))


def _poles_within(r: Fraction, gains: Triple, curvature: Fraction) -> bool:
    a1, a2 = characteristic(gains, curvature)
    return bool(abs(a2) < r * r and abs(a1) * r < r * r + a2)


def jury(gains: Gains, m: float, L: float, radius: float = 1.0) -> bool:
    """Whether the poles are strictly within `radius` at every curvature, in exact arithmetic."""
    r = Fraction(checks.positive("radius", radius))
    return all(_poles_within(r, _exact(gains), Fraction(end)) for end in sector(m, L))


def circle_criterion(
    gains: Gains | MotionGains, m: float, L: float, *, dtype: DTypeLike = np.float64
) -> Certificate:
    """Whether H = (1 + L G) / (1 + m G) is strictly positive real, in exact arithmetic.

    If so, the rule converges from any start on every cost in the sector, convex or not.
    The verdict is for the gains as rounded to `dtype`.
    """
    if isinstance(gains, MotionGains):
        return _motion_criterion(gains._rounded(dtype), *sector(m, L))
    low, high = map(Fraction, sector(m, L))
    exact = _exact(gains, dtype)
    if not _poles_within(Fraction(1), exact, low):
        return _UNSTABLE
    p, q = real_product(exact, high, low), real_product(exact, low, low)
    # Re H = p / q is least at an end, or where p' q − p q', a quadratic, is zero.
    slope = [p[2] * q[1] - p[1] * q[2], 2 * (p[2] * q[0] - p[0] * q[2]), p[1] * q[0] - p[0] * q[1]]
    size = max(map(abs, slope)) or 1
    turns = np.roots([float(term / size) for term in slope]).real
    margin, where = min(
        ((p[0] + s * (p[1] + s * p[2])) / (q[0] + s * (q[1] + s * q[2])), s)
        for s in map(Fraction, [0.0, 2.0, *np.clip(turns, 0, 2)])
    )
    least = float(max(margin, Fraction(-1e300)))
    return _verdict(bool(is_positive(*p)), least, 2 * math.asin(math.sqrt(where / 2)))


def _motion_criterion(gains: MotionGains, m: float, L: float) -> Certificate:
    if not motion.is_positive_real(gains, m, m):  # H is then 1, if it is stable
        return _UNSTABLE
    return _verdict(motion.is_positive_real(gains, m, L), *motion.least_real_part(gains, m, L))


def _verdict(holds: bool, least: float, angle: float) -> Certificate:
    reason = "" if holds else f"Re H is {least:.4g} at {angle:.4g} rad per step"
    return Certificate(holds, least, reason)


def state_space(gains: Gains | MotionGains) -> tuple[Floats, Floats, Floats]:
    """A (n, n), B (n, 1) and C (1, n) of the Luré form, for each axis, with input u = −gradient.

    The state is (β x(t−1) + γ u(t−1), x(t)), or the chain of `MotionGains`. The output is x(t).
    """
    if isinstance(gains, MotionGains):
        return motion.matrices(gains)
    a = np.array([[0, gains.beta], [-1, 1 + gains.beta]])
    return a, np.array([[gains.gamma], [gains.alpha]]), np.array([[0.0, 1.0]])


def transfer_function(gains: Gains | MotionGains) -> tuple[Floats, Floats]:
    """G(z) = (α z − γ) / ((z − 1)(z − β)), or N / D: both polynomials, highest power first."""
    if isinstance(gains, MotionGains):
        numerator, denominator = (p[::-1].astype(float) for p in motion.polynomials(gains))
        return numerator[1:], denominator
    return np.array([gains.alpha, -gains.gamma]), np.array([1, -1 - gains.beta, gains.beta])


def _near(exact: float, low: int, high: int) -> list[tuple[float, int]]:
    """The whole numbers within reach of `exact`, each after its squared distance."""
    first, last = max(math.ceil(exact - REACH), low), min(math.floor(exact + REACH), high)
    return [((one - exact) ** 2, one) for one in (range(first, last + 1) if exact else [0])]


def _shift(name: str, gain: float) -> int:
    """The one that gives the mantissa most digits."""
    shift = MAX_MANTISSA.bit_length() - math.frexp(gain)[1] if gain else MAX_SHIFT
    if not MIN_SHIFT <= shift <= MAX_SHIFT:
        raise InputError(
            f"{name} is {gain:g}, but in integers its size must be from 2**-24 to below 256"
        )
    return shift


def to_integers(gains: Gains, m: float, L: float) -> IntGains:
    """The nearest integer gains that keep the certificate of `gains` for curvatures from m to L.

    That is the circle criterion if `gains` meet it, and else stability on quadratic costs. It is
    checked again, in exact arithmetic, on the rounded gains. γ and α − γ move by at most one part
    in 8,192, and β by at most 1 / 16,384; β = 1 stays exact. Gains that are unstable, or that lose
    their certificate, raise `InputError`.
    """
    if not jury(gains, m, L):
        raise InputError(f"the gains are not stable for curvatures from {m:g} to {L:g}")
    certificate = circle_criterion if circle_criterion(gains, m, L) else jury
    pull = gains.alpha - gains.gamma
    shifts = _shift("gamma", gains.gamma), _shift("alpha - gamma", pull)
    choices = itertools.product(
        _near(math.ldexp(gains.gamma, shifts[0]), -MAX_MANTISSA, MAX_MANTISSA),
        _near(math.ldexp(pull, shifts[1]), 1, MAX_MANTISSA),
        _near(math.ldexp(1 - gains.beta, DRAG_BITS), 0, 1 << DRAG_BITS),
    )
    for choice in sorted(choices, key=lambda three: sum(square for square, _ in three)):
        position, velocity, drag = (whole for _, whole in choice)
        rounded = IntGains(
            position=(position, shifts[0]), velocity=(velocity, shifts[1]), drag=drag
        )
        if certificate(rounded.to_gains(), m, L):
            return rounded
    raise InputError(
        f"the gains lose their certificate for curvatures from {m:g} to {L:g} when they are "
        "rounded to 15 bits: design them for a slightly larger L"
    )
