"""Gains for the rule, and what can be proved or predicted about them.

`m` and `L` bound the cost's curvature: its gradient lies in the sector [m, L] about the optimum.
"""

from pytracker.design.methods import (
    for_rate,
    generalized_accelerated,
    gradient_descent,
    heavy_ball,
    optimal,
    optimal_rate,
    triple_momentum,
    triple_momentum_output,
)
from pytracker.design.motion import for_motion
from pytracker.design.noise import Response, for_noise, lag, noise_gain, worst_error
from pytracker.design.sector import toa_hessian, toa_sector
from pytracker.design.stability import (
    Certificate,
    circle_criterion,
    jury,
    rate,
    state_space,
    to_integers,
    transfer_function,
)

__all__ = [
    "Certificate",
    "Response",
    "circle_criterion",
    "for_motion",
    "for_noise",
    "for_rate",
    "generalized_accelerated",
    "gradient_descent",
    "heavy_ball",
    "jury",
    "lag",
    "noise_gain",
    "optimal",
    "optimal_rate",
    "rate",
    "state_space",
    "to_integers",
    "toa_hessian",
    "toa_sector",
    "transfer_function",
    "triple_momentum",
    "triple_momentum_output",
    "worst_error",
]
