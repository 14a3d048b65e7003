"""Paths for an optimum or a tag, and the gradients and ranges along them.

Each path takes `time` (n,) and gives positions (n, dims).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pytracker.design.polynomials import sector
from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.geometry import distances

Gradient = Callable[[Floats, int], Floats]


def ramp(time: ArrayLike, start: ArrayLike, velocity: ArrayLike) -> Floats:
    """start + velocity * time."""
    origin = checks.array("start", start, (None,))
    slope = checks.array("velocity", velocity, origin.shape)
    return origin + checks.array("time", time, (None,))[:, None] * slope


def circle(time: ArrayLike, centre: ArrayLike, radius: float, speed: float) -> Floats:
    """Anticlockwise around `centre` in the plane of x and y, from the +x side."""
    middle = checks.array("centre", centre, (None,))
    if len(middle) < 2:
        raise InputError("centre needs at least 2 coordinates")
    radius = checks.positive("radius", radius)
    angle = checks.array("time", time, (None,)) * checks.number("speed", speed) / radius
    position = np.tile(middle, (len(angle), 1))
    position[:, :2] += radius * np.column_stack([np.cos(angle), np.sin(angle)])
    return position


def waypoints(time: ArrayLike, points: ArrayLike, speed: float) -> Floats:
    """Straight from each of `points` (count, dims) to the next and back to the first, in laps."""
    corners = checks.array("points", points, (None, None))
    if corners.size == 0:
        raise InputError("points needs at least one point")
    corners = np.vstack([corners, corners[:1]])
    passed = np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
    travelled = checks.array("time", time, (None,)) * checks.number("speed", speed, 0)
    along = travelled % (passed[-1] or 1.0)
    return np.column_stack([np.interp(along, passed, axis) for axis in corners.T])


def wander(
    time: ArrayLike, centre: ArrayLike, reach: ArrayLike, agility: float, *, seed: int = 0
) -> Floats:
    """Random acceleration, as the locator's `agility` means it, on a spring about `centre`.

    `reach` (dims,) is the standard deviation from the centre along each axis; 0 holds it still.
    """
    times = checks.array("time", time, (None,))
    middle = checks.array("centre", centre, (None,))
    spread = checks.array("reach", reach, middle.shape)
    agility = checks.positive("agility", agility)
    if (np.diff(times) < 0).any() or (spread < 0).any():
        raise InputError("time must not decrease, and reach must not be negative")
    # x'' + ω x' + ω² x = noise has variance agility² / (2 ω³). Its poles are ω e^(±2πi/3).
    moving = spread > 0
    pole = np.cbrt(agility**2 / 2 / spread[moving] ** 2) * np.exp(2j * np.pi / 3)
    steps = np.diff(times, prepend=times[:1])[:, None]
    rng = np.random.default_rng(checks.integer("seed", seed))
    kicks = agility * np.sqrt(steps) * rng.standard_normal((len(times), len(pole)))
    half_step = np.exp(pole * steps / 2)
    mode = np.zeros(len(pole), complex)
    position = np.tile(middle, (len(times), 1))
    for row, (turn, kick) in enumerate(zip(half_step, kicks, strict=True)):
        mode = (mode * turn + kick) * turn
        position[row, moving] += mode.imag / pole.imag
    return position


def _noisy(values: Floats, sigma: float, seed: int) -> Floats:
    rng = np.random.default_rng(checks.integer("seed", seed))
    return values + rng.normal(0, checks.number("sigma", sigma, 0), values.shape)


def quadratic(
    optimum: ArrayLike, hessian: ArrayLike, *, sigma: float = 0, seed: int = 0
) -> Gradient:
    """The gradient hessian (x − optimum), where the optimum is seen with noise `sigma`."""
    seen = _noisy(checks.array("optimum", optimum, (None, None)), sigma, seed)
    matrix = checks.array("hessian", hessian, (seen.shape[1],) * 2)
    return lambda x, t: matrix @ (x - seen[t])


def nonconvex(
    optimum: ArrayLike, m: float, L: float, *, sigma: float = 0, seed: int = 0
) -> Gradient:
    """A gradient that swings over the whole sector [m, L], at every scale, along each axis.

    Its slope goes negative, so the cost is not convex; it has no other stationary point.
    """
    seen = _noisy(checks.array("optimum", optimum, (None, None)), sigma, seed)
    m, L = sector(m, L)
    swings = 4 * (L + m) / (L - m or 1)  # radians for each factor of e: enough to turn the slope

    def gradient(x: Floats, t: int) -> Floats:
        error = x - seen[t]
        wave = np.sin(swings * np.log(np.maximum(np.abs(error), np.finfo(float).tiny)))
        result: Floats = error * ((L + m) + (L - m) * wave) / 2
        return result

    return gradient


def ranges(optimum: ArrayLike, anchors: ArrayLike, *, sigma: float = 0, seed: int = 0) -> Floats:
    """Ranges (steps, count) to a tag at `optimum`, with noise `sigma`, for `ToaTracker.run`."""
    path = checks.array("optimum", optimum, (None, None))
    distance, _ = distances(path[:, None], checks.array("anchors", anchors, (None, path.shape[1])))
    return _noisy(distance, sigma, seed)
