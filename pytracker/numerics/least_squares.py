"""Robust, damped least squares (Levenberg-Marquardt), for many problems at once."""

from collections.abc import Callable

import numpy as np

from pytracker.numerics import robust
from pytracker.values.checks import Floats

# From the residuals' weights to JᵀWJ (problems, n, n) and JᵀWr (problems, n).
Normal = Callable[[Floats], tuple[Floats, Floats]]
# From the unknowns (problems, n) to the residuals (problems, m), measured less expected.
Linearise = Callable[[Floats], tuple[Floats, Normal]]

FIRST_DAMPING, LEAST_DAMPING = 1e-3, 1e-7  # of the matrix's diagonal
EASING, STIFFENING = 5, 20  # factors on the damping, after a good step and after a bad one
SETTLED = 1e-3  # of the loss: a step that changes it by less ends the fit


def dense(residual: Floats, slope: Floats) -> Normal:
    """The normal equations from the slopes (problems, m, n) of what is expected."""

    def normal(weight: Floats) -> tuple[Floats, Floats]:
        weighted = (slope * weight[..., None]).mT
        return weighted @ slope, (weighted @ residual[..., None])[..., 0]

    return normal


def minimise(
    linearise: Linearise,
    start: Floats,
    sigma: Callable[[Floats], Floats],
    most_steps: int,
    limits: tuple[Floats | float, Floats | float] = (-np.inf, np.inf),
) -> tuple[Floats, Floats]:
    """The unknowns of least robust loss, downhill from `start`; and their residuals.

    `sigma` gives the residuals' standard deviation, from the residuals. If it narrows as they do,
    a poor start is not taken for a set of outliers.
    """

    def evaluate(x: Floats) -> list[Floats]:
        residual, normal = linearise(x)
        return [x, residual, *normal(robust.weight(residual / sigma(residual)))]

    state, damping = evaluate(start.copy()), np.full((len(start), 1), FIRST_DAMPING)
    for _ in range(most_steps):
        x, residual, matrix, pull = state
        free = ~((x <= limits[0]) & (pull < 0) | (x >= limits[1]) & (pull > 0))
        ridge = damping * np.maximum(np.einsum("pii->pi", matrix), 1)
        damped = matrix * free[:, None] * free[..., None] + ridge[..., None] * np.eye(x.shape[1])
        step = np.linalg.solve(damped, (pull * free)[..., None])[..., 0]
        trial, width = evaluate(np.clip(x + step, *limits)), sigma(residual)
        old, new = (robust.loss(r / width).sum(axis=1) for r in (residual, trial[1]))
        better = new < old
        for kept, tried in zip(state, trial, strict=True):
            kept[better] = tried[better]
        damping *= np.where(better, 1 / EASING, STIFFENING)[:, None]
        damping = np.maximum(damping, LEAST_DAMPING)
        if (np.abs(new - old) <= SETTLED * old).all():
            break
    return state[0], state[1]
