"""Twin of pt_rule.c, pt_rule.h and pt_motion.c: the update rules."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pytracker.reference.real import quiet
from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.gains import Gains, MotionGains
from pytracker.values.results import Result


class Rule:
    """`pt_rule`. The constructor is `pt_rule_init`, and raises where that fails."""

    def __init__(self, gains: Gains, start: ArrayLike, dtype: DTypeLike = np.float64) -> None:
        if isinstance(gains, MotionGains):
            raise TypeError("gains must be a Gains: MotionRule takes MotionGains")
        real = checks.precision(dtype).type
        with quiet():
            alpha, beta, gamma = real(gains.alpha), real(gains.beta), real(gains.gamma)
            self.position_gain = gamma
            self.velocity_gain = alpha - gamma
            self.momentum = beta
            self.leak = (real(1) - beta) * gamma
        if not (alpha > 0 and np.isfinite(self.velocity_gain)):
            raise InputError(f"gains do not fit {real.__name__}")
        self.prediction: Floats = checks.array("start", start, (None,), real).copy()
        self.velocity: Floats = np.zeros_like(self.prediction)
        self.estimate: Floats = self.prediction.copy()

    def step(self, gradient: ArrayLike) -> Result:
        """`pt_rule_step`."""
        with quiet():
            gradient = np.asarray(gradient, self.prediction.dtype)
            move = self.velocity - self.velocity_gain * gradient
            estimate = self.prediction - self.position_gain * gradient
            prediction = estimate + move
            velocity = self.momentum * move + self.leak * gradient
        if not (np.isfinite(prediction).all() and np.isfinite(velocity).all()):
            return Result.NOT_FINITE
        self.prediction, self.velocity, self.estimate = prediction, velocity, estimate
        return Result.OK


class MotionRule:
    """`pt_motion`. The constructor is `pt_motion_init`, and raises where that fails."""

    def __init__(self, gains: MotionGains, start: ArrayLike, dtype: DTypeLike = np.float64) -> None:
        checks.instance("gains", gains, MotionGains)
        real = checks.precision(dtype).type
        self.gamma = real(gains.gamma)
        self.gain, self.spring = (
            checks.array("gains", row, (None,), real)[:, None] for row in (gains.gain, gains.spring)
        )
        self.prediction: Floats = checks.array("start", start, (None,), real).copy()
        if (np.abs(self.prediction) > np.finfo(real).max / 64).any():
            raise InputError(f"start does not fit {real.__name__}")
        self.velocity: Floats = np.zeros_like(self.prediction)
        self.estimate: Floats = self.prediction.copy()
        self.states = np.zeros((len(self.gain), len(self.prediction)), real)
        self.states[0] = self.prediction
        for j in range(2, len(self.gain), 2):
            self.states[j] = self.spring[j - 1] * self.states[j - 2]

    def step(self, gradient: ArrayLike) -> Result:
        """`pt_motion_step`."""
        with quiet():
            own, gradient = self.states, np.asarray(gradient, self.states.dtype)
            padded = np.pad(own, ((1, 1), (0, 0)))
            estimate = own[0] - self.gamma * gradient
            drive = padded[2:] - self.spring * (padded[:-2] + own)
            states = own + (drive - self.gain * gradient)
            velocity = states[0] - estimate
        if not (np.isfinite(states).all() and np.isfinite(velocity).all()):
            return Result.NOT_FINITE
        self.states, self.velocity, self.estimate = states, velocity, estimate
        self.prediction = states[0]
        return Result.OK
