"""Gains: of the paper's rule, of the rule for any motion, and in the formats of pytracker_int.h."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import DTypeLike

from pytracker.values import checks
from pytracker.values.errors import InputError

MAX_STATES = 8  # PT_MOTION_MAX_STATES

STATE_BITS, GRADIENT_BITS = 10, 6  # fraction bits, of millimetres
SITE = 1 << 19  # mm: a start, an anchor and the state are from minus this to just below it
MAX_ANCHORS = 31
MIN_SHIFT, MAX_SHIFT = 7, 38
MAX_MANTISSA = 32767
DRAG_BITS = 15


@dataclass(frozen=True, kw_only=True)
class Gains:
    """Gains of x(t+1) = x(t) + β (x(t) − x(t−1)) − α g(t) + γ g(t−1).

    `beta` = 1, the default, is the paper's tracker. `pytracker.design` makes gains.
    """

    alpha: float
    beta: float = 1.0
    gamma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", checks.positive("alpha", self.alpha))
        object.__setattr__(self, "beta", checks.number("beta", self.beta, 0, 1))
        object.__setattr__(self, "gamma", checks.number("gamma", self.gamma))


@dataclass(frozen=True, kw_only=True)
class MotionGains:
    """Gains of the chain s[j] += s[j+1] − spring[j] (s[j−1] + s[j]) − gain[j] g, as in C.

    s[0] is the prediction, and s[0] − gamma g the estimate. Each sinusoid has two states, with the
    spring 4 sin²(frequency / 2) on the second; the integrators follow. `design.for_motion` makes
    them. If they have a `sector` (m, L), a tracker checks their certificate in its own precision.
    """

    gamma: float
    gain: tuple[float, ...]
    spring: tuple[float, ...]
    sector: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        gain = checks.array("gain", self.gain, (None,))
        spring = checks.array("spring", self.spring, gain.shape)
        if not 1 <= len(gain) <= MAX_STATES:
            raise InputError(f"gain must have 1 to {MAX_STATES} states, not {len(gain)}")
        pairs = spring[1 : 2 * np.count_nonzero(spring) : 2]
        if len(pairs) < np.count_nonzero(spring) or not ((pairs > 0) & (pairs <= 4)).all():
            raise InputError("spring must be 0 and one up to 4 for each sinusoid, and then zeros")
        vars(self).update(gain=tuple(gain.tolist()), spring=tuple(spring.tolist()))
        vars(self).update(
            gamma=checks.number("gamma", self.gamma), sector=self.sector and tuple(self.sector)
        )

    @property
    def frequencies(self) -> tuple[float, ...]:
        """Radians a step."""
        return tuple(2 * math.asin(math.sqrt(spring) / 2) for spring in self.spring if spring)

    @property
    def order(self) -> int:
        """The number of integrators."""
        return len(self.gain) - 2 * len(self.frequencies)

    def _rounded(self, dtype: DTypeLike) -> "MotionGains":
        """As a precision holds them."""
        real, exact = checks.precision(dtype), np.array([self.gamma, *self.gain, *self.spring])
        if not all(
            one == 0 or np.finfo(real).tiny <= abs(one) <= np.finfo(real).max for one in exact
        ):
            raise InputError(f"the gains do not fit {real.name}: one is too small or too large")
        gamma, *chain = exact.astype(real).tolist()
        states = len(self.gain)
        return replace(self, gamma=gamma, gain=tuple(chain[:states]), spring=tuple(chain[states:]))


class IntResult(IntEnum):
    """What became of a call: `pt_int_result`."""

    OK = 0
    BAD_GAINS = 1
    BAD_SIZE = 2
    OUT_OF_RANGE = 3


@dataclass(frozen=True, kw_only=True)
class IntGains:
    """`pt_int_gains`, which `pytracker.design.to_integers` makes.

    `position` and `velocity` are pairs (mantissa, shift) that stand for mantissa / 2**shift, with
    an int16 mantissa and a shift from 7 to 38.
    """

    position: tuple[int, int]  # γ
    velocity: tuple[int, int]  # α − γ, above 0
    drag: int = 0  # 1 − β in 32768ths, from 0 to 32768

    def __post_init__(self) -> None:
        for name, least in (("position", -MAX_MANTISSA - 1), ("velocity", 1)):
            pair = getattr(self, name)
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise TypeError(f"{name} must be a pair (mantissa, shift), not {pair!r}")
            mantissa = checks.integer(f"the mantissa of {name}", pair[0], least, MAX_MANTISSA)
            shift = checks.integer(f"the shift of {name}", pair[1], MIN_SHIFT, MAX_SHIFT)
            object.__setattr__(self, name, (mantissa, shift))
        object.__setattr__(self, "drag", checks.integer("drag", self.drag, 0, 1 << DRAG_BITS))

    def to_gains(self) -> Gains:
        """Exactly the α, β and γ that these stand for."""
        gamma, pull = (
            math.ldexp(digits, -shift) for digits, shift in (self.position, self.velocity)
        )
        return Gains(alpha=gamma + pull, beta=1 - math.ldexp(self.drag, -DRAG_BITS), gamma=gamma)

    def to_c(self) -> str:
        """The initializer of a `pt_int_gains`."""
        pairs = (f"{{{digits}, {shift}}}" for digits, shift in (self.position, self.velocity))
        return f"{{{', '.join(pairs)}, {self.drag}U}}"
