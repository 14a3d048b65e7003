"""The same jobs in other libraries, each as fast as we could make it. 2-D, four anchors."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pytracker.trackers.batch import aligned
from pytracker.values.checks import Floats
from pytracker.values.errors import import_extra

TINY = np.finfo(np.float32).tiny
Job = Callable[[], Floats]  # gives the last position, so that a benchmark can check it


def filterpy_step(anchors: Floats, start: Floats, period: float) -> Callable[[Floats], Floats]:
    """A constant-velocity EKF: from a round of ranges to the position."""
    ekf = import_extra("filterpy.kalman", "bench").ExtendedKalmanFilter(4, len(anchors))
    ekf.x = np.append(start, [0.0, 0.0])
    ekf.F = np.kron([[1, period], [0, 1]], np.eye(2))
    ekf.Q = 0.25 * np.kron([[period**3 / 3, period**2 / 2], [period**2 / 2, period]], np.eye(2))
    ekf.R = 0.01 * np.eye(len(anchors))
    slopes, distance = np.zeros((len(anchors), 4)), np.zeros(len(anchors))

    def jacobian(x: Floats) -> Floats:
        delta = x[:2] - anchors
        np.hypot(delta[:, 0], delta[:, 1], out=distance)
        slopes[:, :2] = delta / distance[:, None]
        return slopes

    def step(ranges: Floats) -> Floats:
        ekf.predict()
        ekf.update(ranges, jacobian, lambda x: distance)
        return np.asarray(ekf.x[:2])

    return step


def scipy_rounds(anchors: Floats, start: Floats, rounds: Floats) -> Floats:
    """Levenberg-Marquardt on each round, from the last answer, with the exact Jacobian."""
    solve = import_extra("scipy.optimize", "bench").least_squares

    def residuals(x: Floats, ranges: Floats) -> Any:
        return np.hypot(*(x - anchors).T) - ranges

    def jacobian(x: Floats, _ranges: Floats) -> Any:
        delta = x - anchors
        return delta / np.hypot(*delta.T)[:, None]

    for ranges in rounds:
        start = solve(residuals, start, jacobian, method="lm", xtol=1e-4, args=(ranges,)).x
    return start


def jax_batch(gains: Floats, anchors: Floats, start: Floats, ranges: Floats, checked: bool) -> Job:
    """jit(scan(vmap(step))), with the anchors unrolled. The arguments are as for `numba_batch`."""
    jax = import_extra("jax", "bench")
    jnp = jax.numpy

    def step(state: Any, gain: Any, heard: Any) -> Any:
        x, y, vx, vy = state
        gx = gy = 0
        for i, (ax, ay) in enumerate(anchors.astype(np.float32)):
            distance = jnp.sqrt(TINY + (x - ax) ** 2 + (y - ay) ** 2)
            pull = jnp.where(heard[i] > 0, (distance - heard[i]) / distance, 0)
            gx, gy = gx + pull * (x - ax), gy + pull * (y - ay)
        vx, vy = vx - gain[1] * gx, vy - gain[1] * gy
        new = x - gain[0] * gx + vx, y - gain[0] * gy + vy, vx, vy
        finite = jnp.isfinite(new[0] + new[1]) if checked else True
        return tuple(jnp.where(finite, a, b) for a, b in zip(new, state, strict=True))

    lanes = jax.vmap(step, in_axes=(0, 1, 1 if ranges.ndim == 3 else None))
    run = jax.jit(
        lambda first, gain, rows: jax.lax.scan(lambda s, r: (lanes(s, gain, r), None), first, rows)[
            0
        ]
    )
    first = tuple(jnp.full(gains.shape[1], at, np.float32) for at in (*start, 0, 0))
    on_device = jax.device_put(gains), jax.device_put(ranges)
    return lambda: np.array(run(first, *on_device))[:2, 0]


def numba_batch(
    gains: Floats, anchors: Floats, start: Floats, ranges: Floats, checked: bool
) -> Job:
    """Steps outside and lanes inside, so that LLVM vectorises, and a block of lanes to a thread.

    `gains` (2, lanes) are 2γ and 2(α − γ); `ranges` are (steps, 4) or (steps, 4, lanes). With
    `checked`, a step that is not finite changes nothing, as in our rule.
    """
    numba = import_extra("numba", "bench")
    places, zero, shared = anchors.astype(np.float32), np.float32(0), ranges.ndim == 2

    def block(state: Any, rows: Any, first: int) -> None:
        xs, ys, vxs, vys, pulls, pushes = state[0], state[1], state[2], state[3], state[4], state[5]
        for t in range(len(rows)):
            if shared:
                same = rows[t, 0, 0], rows[t, 1, 0], rows[t, 2, 0], rows[t, 3, 0]
            own = rows[t, 0, first:], rows[t, 1, first:], rows[t, 2, first:], rows[t, 3, first:]
            for lane in range(len(xs)):
                x, y, gx, gy = xs[lane], ys[lane], zero, zero
                heard = same if shared else (own[0][lane], own[1][lane], own[2][lane], own[3][lane])
                for i in range(4):
                    dx, dy = x - places[i, 0], y - places[i, 1]
                    distance = np.sqrt(TINY + dx * dx + dy * dy)
                    pull = (distance - heard[i]) / distance if heard[i] > zero else zero
                    gx, gy = gx + pull * dx, gy + pull * dy
                vx, vy = vxs[lane] - pushes[lane] * gx, vys[lane] - pushes[lane] * gy
                x, y = x - pulls[lane] * gx + vx, y - pulls[lane] * gy + vy
                if not checked or (x + y) * zero == zero:
                    xs[lane], ys[lane], vxs[lane], vys[lane] = x, y, vx, vy

    compiled = numba.njit(error_model="numpy")(block)

    def blocks(states: Any, rows: Any) -> None:
        for part in numba.prange(len(states)):
            compiled(states[part], rows, np.int64(part) * states.shape[2])

    run, rows = numba.njit(parallel=True)(blocks), ranges[:, :, None] if shared else ranges
    first = np.vstack([np.outer([*start, 0, 0], np.ones(gains.shape[1])), gains])
    first = first.reshape(6, 2, -1).transpose(1, 0, 2)
    states = aligned(first.shape, ranges.dtype)

    def job() -> Floats:
        states[:] = first
        run(states, rows)
        return states[0, :2, 0].copy()

    return job
