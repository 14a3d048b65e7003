"""The rule for any motion: its gains, and its rate, certificate and noise in exact arithmetic.

If D(z) of degree n annihilates the motion, the rule is D(z) x = −N(z) g with N = (Dρ − D) / h. Dρ
has the roots of D times ρ², and h is the harmonic mean of m and L. Polynomials here are arrays of
fractions, lowest power first.
"""

import functools
import math
from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from numpy.typing import ArrayLike, NDArray

from pytracker.design.methods import optimal
from pytracker.design.polynomials import sector
from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.gains import MAX_STATES, Gains, MotionGains

Exact = NDArray[Any]
CURVATURES = 129  # at which the slowest root is looked for, ends included
ANGLES, ZOOMS = 2000, 3  # at which the least Re H is looked for, and then ever closer around it
MOST_ROUNDING = 0.1  # of the motion's size, by a bound that is some ten times the real error


def _exact(numbers: Iterable[float]) -> Exact:
    return np.array([Fraction(number) for number in numbers], object)


def _shifted(p: Exact, by: int) -> Exact:
    """p(x + by)"""
    shifted: Exact = functools.reduce(
        lambda q, c: polynomial.polyadd(np.convolve(q, _exact([by, 1])), [c]), p[::-1], _exact([0])
    )
    return shifted


def _blocks(springs: Iterable[float], states: int) -> list[Exact]:
    """The factors of D along the chain, in δ = z − 1: δ² + e δ + e for a spring e, and then δ."""
    pairs = [_exact([e, e, 1]) for e in springs if e]
    return pairs + [_exact([0, 1])] * (states - 2 * len(pairs))


def _in_differences(gains: MotionGains) -> tuple[Exact, Exact]:
    """N and D in δ = z − 1, which keeps their small coefficients apart."""
    numerator, denominator, chain = _exact([0]), _exact([1]), iter(_exact(gains.gain))
    for block in _blocks(gains.spring, len(gains.gain)):
        own = [next(chain)]
        if len(block) == 3:
            own.insert(0, next(chain) + block[0] * own[0])
        numerator = polynomial.polyadd(np.convolve(numerator, block), own)
        denominator = np.convolve(denominator, block)
    return numerator, denominator


def polynomials(gains: MotionGains) -> tuple[Exact, Exact]:
    """N and D in z, both of length n + 1."""
    numerator, denominator = (_shifted(p, -1) for p in _in_differences(gains))
    return np.append(numerator, _exact([0] * (len(denominator) - len(numerator)))), denominator


def for_motion(
    m: float, L: float, order: int = 2, frequencies: ArrayLike = (), rate: float | None = None
) -> Gains | MotionGains:
    """Gains that follow a polynomial path plus sinusoids with no steady-state error.

    Parameters
    ----------
    order : integrators: 1 follows a constant, 2 a ramp, 3 a parabola, and so on. With 0, the
        sinusoids must be about the origin.
    frequencies : of the sinusoids, in radians a step, between 0 and π
    rate : the factor by which the error is to shrink each step, at worst. The default is the
        fastest there is, ((L − m) / (L + m))^(1/n), for n = order + 2 × frequencies states, which
        can be up to 8. A larger one, below 1, is quieter.

    Order 2 alone gives the paper's `Gains`, and anything else `MotionGains`.
    """
    m, L = sector(m, L)
    order = checks.integer("order", order)
    angles = sorted(checks.array("frequencies", np.atleast_1d(frequencies), (None,)).tolist())[::-1]
    if not all(0 < angle < math.pi for angle in angles):
        raise InputError(f"frequencies must be between 0 and π radians a step, not {angles}")
    if len(set(angles)) < len(angles):
        raise InputError(f"frequencies must all differ, but one of {angles} is repeated")
    if not 1 <= (states := order + 2 * len(angles)) <= MAX_STATES:
        raise InputError(f"order + 2 × frequencies must be 1 to {MAX_STATES} states, not {states}")
    fastest = ((L - m) / (L + m)) ** (1 / states)
    if rate is not None and not fastest <= checks.number("rate", rate) < 1:
        raise InputError(f"rate must be from {fastest!r} to below 1 for this motion, not {rate:g}")
    if states == order == 2 and rate is None:
        return optimal(m, L)
    springs = [(2 * math.sin(angle / 2)) ** 2 for angle in angles]
    if not all(0 < spring < 4 for spring in springs):
        raise InputError(f"frequencies must be further from 0 and π than {angles}")
    blocks = _blocks(springs, states)
    shrink = Fraction(fastest if rate is None else float(rate)) ** 2
    harmonic = 2 / (1 / Fraction(m) + 1 / Fraction(L))
    motion = _shifted(functools.reduce(np.convolve, blocks), -1)
    shrunk = motion * [shrink ** (states - power) for power in range(states + 1)]
    rest, chain = _shifted((shrunk - motion) / harmonic, 1), list[Fraction]()
    # Undo `_in_differences`, from the chain's end. Dividing N by a block leaves its own term: k for
    # an integrator, and k1 δ + (k2 + e k1) for an oscillator with the gains k1 and k2.
    for block in reversed(blocks):
        divided: Any = polynomial.polydiv(rest, block)
        rest, (low, high) = divided[0], np.append(divided[1], 0)[:2]
        chain[:0] = [high, low - block[0] * high] if len(block) == 3 else [low]
    # The estimate is the prediction less a share h γ of its error. As in a Kalman filter, 1 − h γ
    # is the product of the closed loop's poles over that of the motion's.
    gamma = float((1 - shrink**states) / harmonic)
    if states == order == 2:
        return Gains(alpha=float(chain[0]), gamma=gamma)
    spring = (*(e for one in springs for e in (0.0, one)), *[0.0] * order)
    gains = MotionGains(gamma=gamma, gain=tuple(map(float, chain)), spring=spring, sector=(m, L))
    return certified(gains, np.dtype(np.float64))


def matrices(gains: MotionGains) -> tuple[Floats, Floats, Floats]:
    """A, B and C of the chain."""
    n, spring = len(gains.gain), np.array(gains.spring)[:, None]
    a = np.eye(n) + np.eye(n, k=1) - spring * (np.eye(n) + np.eye(n, k=-1))
    return a, np.array(gains.gain)[:, None], np.eye(1, n)


def _rounding_gain(gains: MotionGains, curvature: float) -> float:
    """The most error on a motion of size 1, for each unit of relative error in the states."""
    (a, b, c), n = matrices(gains), len(gains.gain)
    modes = np.exp(1j * np.array([0.0] * bool(gains.order) + list(gains.frequencies)))
    states = [np.zeros_like(modes), np.ones_like(modes)]  # as each mode keeps them, after a zero
    for spring in gains.spring[:-1]:
        states.append((modes - 1) * states[-1] + spring * (states[-2] + states[-1]))
    responses = c @ np.linalg.inv(modes[:, None, None] * np.eye(n) - a + curvature * b @ c)
    return float((np.abs(responses) @ np.abs(states[1:]).max(axis=1)).max())


@functools.lru_cache(maxsize=64)
def certified(gains: MotionGains, real: np.dtype[Any]) -> MotionGains:
    """The gains rounded to a precision, or an error if it cannot hold them."""
    rounded = gains._rounded(real)
    if gains.sector is None:
        return rounded
    m, L = sector(*gains.sector)
    if not is_positive_real(rounded, m, L):
        cause = f"rounded to it, they have no certificate for curvatures from {m:g} to {L:g}"
    elif _rounding_gain(rounded, m) * np.finfo(real).epsneg > MOST_ROUNDING:
        cause = "its rounding could leave an error of a tenth of the motion"
    else:
        return rounded
    wider = "use float64, " if real == np.float32 else ""
    raise InputError(
        f"the gains do not fit {real.name}: {cause}. Ask for a faster rate, {wider}fewer states, "
        "or frequencies that are further from each other and from π"
    )


def variance(numerator: Exact, denominator: Exact) -> float:
    """The sum of squares of an impulse response, by the Schur-Cohn recursion; infinite unless every
    pole is inside the unit circle."""
    a, b, total = denominator[::-1], numerator[::-1], Fraction(0)
    while len(a):
        if a[0] <= 0:
            return math.inf
        total += b[-1] ** 2 / a[0]
        a, b = (a - a[-1] / a[0] * a[::-1])[:-1], (b - b[-1] / a[0] * a[::-1])[:-1]
    return float(min(total / denominator[-1], Fraction(1e300)))


def _has_root(p: Exact) -> bool:
    """Whether p is zero anywhere from −1 to 1, by Sturm's theorem."""
    sturm = [p, p[1:] * np.arange(1, len(p)).astype(object)]
    while sturm[-1].any():
        sturm.append(-polynomial.polydiv(sturm[-2], sturm[-1])[1])
    ends = [[polynomial.polyval(Fraction(x), q) for q in sturm[:-1]] for x in (-1, 1)]
    changes = {sum(a * b < 0 for a, b in pairwise(filter(None, values))) for values in ends}
    return len(changes) > 1 or not (ends[0][0] and ends[1][0])


def is_positive_real(gains: MotionGains, m: float, L: float) -> bool:
    """Whether H = (D + L N) / (D + m N) is stable, with Re H > 0 all round the unit circle."""
    numerator, denominator = polynomials(gains)
    upper, lower = (denominator + Fraction(end) * numerator for end in (L, m))
    if variance(numerator, lower) == math.inf:
        return False
    # Re(upper × conj lower) is a sum of cos kω, and so a polynomial in cos ω.
    products, n = np.convolve(upper, lower[::-1]), len(lower) - 1
    real = chebyshev.cheb2poly(np.append(products[n], products[n + 1 :] + products[n - 1 :: -1]))
    return bool(real.sum() > 0) and not _has_root(real)


def least_real_part(gains: MotionGains, m: float, L: float) -> tuple[float, float]:
    """The least Re H on a fine grid of the unit circle, and its angle."""
    numerator, denominator = (p.astype(float) for p in _in_differences(gains))
    offsets = np.geomspace(1e-12, math.pi, ANGLES // 4)
    poles = np.array([[0.0, *gains.frequencies]]).T
    grid = np.r_[np.linspace(0, math.pi, ANGLES), np.ravel([poles - offsets, poles + offsets])]
    angles: Floats = np.unique(grid.clip(0, math.pi))
    for _ in range(ZOOMS):
        n, d = (polynomial.polyval(np.expm1(1j * angles), p) for p in (numerator, denominator))
        real = ((d + L * n) / (d + m * n)).real
        at = int(real.argmin())
        least = float(real[at]), float(angles[at])
        angles = np.linspace(angles[max(at - 1, 0)], angles[min(at + 1, len(angles) - 1)], 65)
    return least


def slowest_root(gains: MotionGains, m: float, L: float) -> float:
    """The largest magnitude of a pole, on quadratic costs with curvature from m to L."""
    numerator, denominator = _in_differences(gains)
    loops = (
        polynomial.polyadd(denominator, Fraction(c) * numerator)
        for c in np.geomspace(m, L, CURVATURES)
    )
    return max(float(np.abs(1 + np.roots(loop[::-1].astype(float))).max()) for loop in loops)
