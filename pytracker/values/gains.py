"""The gains of the paper's rule, and of the rule for any motion."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from pytracker.values import checks
from pytracker.values.errors import InputError

MAX_STATES = 8  # PT_MOTION_MAX_STATES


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

    def rounded(self, dtype: DTypeLike) -> "MotionGains":
        """As a precision holds them."""
        real, exact = checks.precision(dtype), np.array([self.gamma, *self.gain, *self.spring])
        if not all(
            one == 0 or np.finfo(real).tiny <= abs(one) <= np.finfo(real).max for one in exact
        ):
            raise InputError(f"the gains do not fit {real.name}: one is too small or too large")
        gamma, *chain = exact.astype(real).tolist()
        states = len(self.gain)
        return replace(self, gamma=gamma, gain=tuple(chain[:states]), spring=tuple(chain[states:]))
