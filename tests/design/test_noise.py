import numpy as np
import pytest

from pytracker import Gains, ToaTracker, Trajectory, design, simulate
from tests.scenes import METHODS

CROSS = 100 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])  # curvature 4 along both axes


def test_the_fastest_gains_amplify_noise():
    gains, rho = design.optimal(0.1, 6), design.optimal_rate(0.1, 6)
    amplified = design.noise_gain(gains, 6).prediction
    assert amplified == pytest.approx((4 + (gains.gamma * 6) ** 2) / (1 - rho**4))
    assert amplified == pytest.approx(122, abs=0.5)


@pytest.mark.parametrize(
    "gains", [*(method(1, 5) for method in METHODS), design.for_noise(2, 6, 0.1, 1e-3)]
)
def test_predicted_noise_agrees_with_monte_carlo(gains):
    still, fix = Trajectory(np.arange(600), np.zeros((600, 2))), 2 * 0.1**2 / 4
    predicted = design.noise_gain(gains, 4)
    trials = simulate.monte_carlo(
        CROSS, still, gains, simulate.Noise(sigma=0.1), runs=512, settling=200
    )
    assert trials.rmse**2 / 2 == pytest.approx(predicted.estimate * fix, rel=0.02)
    ranges = simulate.ranges(np.zeros((100_000, 2)), CROSS, sigma=0.1)
    assert ToaTracker(gains, CROSS, [0, 0]).run(ranges).prediction.var() == pytest.approx(
        predicted.prediction * fix, rel=0.05
    )


def test_predicted_lag_and_error_agree_with_monte_carlo():
    gains, time = design.for_noise(2, 6, 0.1, 1e-3), np.arange(300)
    path = np.outer(1e-3 * time**2 / 2, [1, 0]) - [35, 0]
    far = 100 * CROSS
    iterates = ToaTracker(gains, far, path[0]).run(simulate.ranges(path, far))
    lag = design.lag(gains, 4)
    assert (path[-1] - iterates.estimate[-1])[0] == pytest.approx(1e-3 * lag.estimate, rel=0.01)
    assert (path[-1] - iterates.prediction[-2])[0] == pytest.approx(1e-3 * lag.prediction, rel=0.01)
    trials = simulate.monte_carlo(
        far, Trajectory(time, path), gains, simulate.Noise(sigma=0.1), settling=150, dtype="float64"
    )
    axes = [design.worst_error(gains, 4, 4, 0.1, acceleration) for acceleration in (1e-3, 0)]
    assert trials.rmse == pytest.approx(np.hypot(*axes), rel=0.02)


def test_unstable_or_singly_integrating_gains_have_no_finite_figures():
    assert design.noise_gain(Gains(alpha=3, gamma=0), 1).estimate == np.inf
    assert design.lag(design.heavy_ball(1, 2), 1).estimate == np.inf


@pytest.mark.parametrize("acceleration", [1e-6, 1e-3, 1])
@pytest.mark.parametrize(("m", "L"), [(2, 6), (0.1, 6), (3, 3)])
def test_no_certified_gains_nearby_beat_those_for_noise(m, L, acceleration):
    best = design.for_noise(m, L, 0.1, acceleration)
    assert design.circle_criterion(best, m, L)
    least = design.worst_error(best, m, L, 0.1, acceleration)
    for first, second in np.exp(np.random.default_rng(0).normal(0, 0.3, (100, 2))):
        gamma = best.gamma * first
        other = Gains(alpha=gamma + (best.alpha - best.gamma) * second, gamma=gamma)
        if design.circle_criterion(other, m, L):
            assert design.worst_error(other, m, L, 0.1, acceleration) > least * (1 - 1e-6)
