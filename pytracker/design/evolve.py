"""A small global minimiser, so that designing gains needs nothing but NumPy."""

from collections.abc import Callable, Sequence

import numpy as np

from pytracker.values.checks import Floats

POPULATION = 80
GENERATIONS = 400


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
