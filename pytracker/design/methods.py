"""The gains of the paper's tracker and of the methods that it is compared with, and the search
for those that have no formula."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pytracker.design.polynomials import Triple, is_certified, sector, spectral_radius
from pytracker.values import checks
from pytracker.values.checks import Floats
from pytracker.values.errors import InputError
from pytracker.values.gains import Gains
from pytracker.values.results import Iterates

POPULATION = 80
GENERATIONS = 400

HEAVY_BALL_LIMIT = 3 + 2 * math.sqrt(2)  # of L / m, up to which it has the circle criterion


def minimise(
    cost: Callable[[Floats], Floats],
    low: Sequence[float],
    high: Sequence[float],
    known: Sequence[float],
) -> Floats:
    """Differential evolution from a fixed seed; it copes with the corners of worst-case costs.

    `cost` takes candidates (parameters, count), and may be infinite. The result is no worse than
    the `known` candidate.
    """
    rng = np.random.default_rng(0)
    members = rng.uniform(low, high, (POPULATION, len(low))).T
    members[:, 0] = known
    with np.errstate(all="ignore"):
        costs = cost(members)
        for _ in range(GENERATIONS):
            base, plus, minus = (
                members[:, rng.integers(0, POPULATION, POPULATION)] for _ in range(3)
            )
            trials = base + rng.uniform(0.4, 0.9, POPULATION) * (plus - minus)
            trial_costs = cost(trials)
            better = trial_costs < costs
            members[:, better], costs[better] = trials[:, better], trial_costs[better]
    return members[:, np.argmin(costs)]


def optimal(m: float, L: float) -> Gains:
    """The fastest tracker that the circle criterion certifies: α = 2 / L, γ = 2 / (m + L).

    The paper prints γ = 1 / (m + L), a misprint. These gains amplify noise: see `for_noise`.
    """
    m, L = sector(m, L)
    return Gains(alpha=2 / L, gamma=2 / (m + L))


def optimal_rate(m: float, L: float) -> float:
    """The rate of `optimal`: √((L − m) / (L + m))."""
    m, L = sector(m, L)
    return math.sqrt((L - m) / (L + m))


def for_rate(m: float, L: float, rate: float) -> Gains:
    """A tracker with this rate, and as much room above L as that rate allows."""
    fastest = optimal_rate(m, L)
    if not fastest <= checks.number("rate", rate) < 1:
        raise InputError(f"rate must be from {fastest!r} to below 1 for this m and L, not {rate:g}")
    gamma = (1 - rate) * (1 + rate) / m
    return Gains(alpha=2 * gamma / (1 + rate * rate), gamma=gamma)


def gradient_descent(m: float, L: float) -> Gains:
    """Step 2 / (m + L). It lags behind a moving optimum, as do the methods below."""
    m, L = sector(m, L)
    return Gains(alpha=2 / (m + L), beta=0, gamma=0)


def heavy_ball(m: float, L: float) -> Gains:
    """Polyak's gains. They are certified only while L / m < 3 + 2√2."""
    low, high = map(math.sqrt, sector(m, L))
    return Gains(alpha=4 / (high + low) ** 2, beta=((high - low) / (high + low)) ** 2, gamma=0)


def _triple_momentum(m: float, L: float) -> tuple[float, float, float]:
    """ρ, the momentum, and how far ahead the gradient is taken."""
    m, L = sector(m, L)
    rho = 1 - math.sqrt(m / L)
    return rho, rho**2 / (2 - rho), rho**2 / ((1 + rho) * (2 - rho))


def triple_momentum(m: float, L: float) -> Gains:
    """Triple momentum, written in its gradient point. `triple_momentum_output` is its answer."""
    rho, momentum, ahead = _triple_momentum(m, L)
    step = (1 + rho) / L
    return Gains(alpha=step * (1 + ahead), beta=momentum, gamma=step * ahead)


def triple_momentum_output(m: float, L: float, iterates: Iterates) -> Floats:
    """The method's output (steps, dims), row for row with `iterates.prediction`."""
    rho, momentum, ahead = _triple_momentum(m, L)
    # The rule's velocity is this multiple of the method's own last move.
    multiple = (1 + ahead) * momentum - ahead
    lead = (rho**2 / (1 - rho**2) - ahead) / multiple if rho > 0 else 0.0
    return iterates.prediction + lead * iterates.velocity


def generalized_accelerated(m: float, L: float) -> Gains:
    """The fastest α, β and γ that the circle criterion certifies, numerically designed."""
    m, L = sector(m, L)
    ratio = m / L
    if ratio * HEAVY_BALL_LIMIT > 1:
        return heavy_ball(m, L)

    def gains(point: Floats) -> Triple:
        """For L = 1. As L / m grows, 1 − β and α − γ shrink together, so they go by logarithms."""
        drag, pull = np.exp(point[1]), np.exp(point[1] + point[2])
        return Triple(point[0], 1 - drag, point[0] - pull)

    def cost(point: Floats) -> Floats:
        trial = gains(point)
        worst = np.maximum(spectral_radius(trial, ratio), spectral_radius(trial, 1.0))
        return np.where(is_certified(trial, ratio, 1.0) & (trial.beta >= 0), worst, np.inf)

    best = gains(minimise(cost, [1, math.log(ratio), 0], [4, 0, 3], known=[1, 0, 0]))
    return Gains(alpha=best.alpha / L, beta=best.beta, gamma=best.gamma / L)
