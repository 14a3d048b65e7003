"""The three gains of the rule."""

from dataclasses import dataclass

from pytracker.values import checks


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
