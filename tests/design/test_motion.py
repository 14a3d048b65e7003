"""The rule for any motion, against roots, a frequency grid and runs."""

import copy

import numpy as np
import pytest

from pytracker import Gains, InputError, ToaTracker, Tracker, design, reference, simulate
from tests.scenes import ROOM
from tests.support import DTYPES, assert_same_bits

MOTIONS = [(order, waves) for order in (1, 2, 3, 4) for waves in ((), (0.1,), (0.3, 2.0))]
CIRCLE = np.exp(1j * np.linspace(0, np.pi, 20_001))


def real_part(gains, m, L):
    numerator, denominator = (np.polyval(p, CIRCLE) for p in design.transfer_function(gains))
    return ((denominator + L * numerator) / (denominator + m * numerator)).real


@pytest.mark.parametrize("L", [3, 10])
@pytest.mark.parametrize(("order", "waves"), MOTIONS)
def test_the_rate_is_that_of_the_roots_and_the_certificate_that_of_a_grid(order, waves, L):
    gains, states = design.for_motion(1, L, order, waves), order + 2 * len(waves)
    a, b, c = design.state_space(gains)
    roots = max(np.abs(np.linalg.eigvals(a - x * b @ c)).max() for x in np.linspace(1, L, 41))
    assert design.rate(gains, 1, L) == pytest.approx(roots, abs=1e-7)
    assert roots == pytest.approx(((L - 1) / (L + 1)) ** (1 / states), abs=1e-6)
    for m, top in ((1, L), (0.8, L), (1, 1.3 * L)):
        certificate, grid = design.circle_criterion(gains, m, top), real_part(gains, m, top)
        assert certificate.holds == (grid.min() > 0)
        assert certificate.holds or (m, top) != (1, L)
        if certificate.margin > -np.inf:
            assert certificate.margin == pytest.approx(grid.min(), rel=0.01, abs=1e-3)


def test_the_low_orders_are_known_rules():
    assert design.for_motion(0.1, 6) == design.optimal(0.1, 6)
    assert isinstance(design.for_motion(0.1, 6, rate=0.99), Gains)
    assert design.for_motion(1, 3, order=1).gain == pytest.approx([0.5])
    numerator, denominator = design.transfer_function(design.for_motion(1, 3, order=3))
    np.testing.assert_allclose(numerator, [0.74008, -1.2063, 0.5], atol=1e-4)
    assert denominator.tolist() == [1, -3, 3, -1]


def path(order, waves, t):
    return sum((t / 500) ** k for k in range(order)) + sum(np.sin(w * t + 1) for w in waves)


@pytest.mark.parametrize(("order", "waves"), [*MOTIONS, (2, (0.010, 0.011)), (0, (3.1,))])
def test_the_error_vanishes_on_a_cost_that_is_not_convex(order, waves):
    def gradient(x, t):
        error = x - path(order, waves, t)
        return error * (2 + np.sin(5 * error))  # between 1 and 3 times the error, and not monotone

    found = Tracker(design.for_motion(1, 3, order, waves), [20]).run(gradient, 700)
    assert abs(found.prediction[-1, 0] - path(order, waves, 700)) < 1e-9
    assert abs(found.estimate[-1, 0] - path(order, waves, 699)) < 1e-9


def test_float32_follows_a_cubic():
    tracker = Tracker(design.for_motion(1, 3, order=4), [0], dtype=np.float32)
    found = tracker.run(lambda x, t: 2 * (x - path(4, (), t)), 700).estimate[300:, 0]
    assert np.abs(found - path(4, (), np.arange(300, 700))).max() < 2e-5


def test_the_noise_gain_is_that_of_an_impulse_and_a_slower_rate_is_quieter():
    gains = design.for_motion(1, 3, 2, [0.4])
    found = Tracker(gains, [0]).run(lambda x, t: 2.5 * (x - (t == 0)), 2000)
    squares = (found.estimate**2).sum(), (found.prediction**2).sum()
    assert design.noise_gain(gains, 2.5) == pytest.approx(squares)
    quiet = design.for_motion(1, 3, 2, [0.4], rate=0.97)
    assert design.rate(quiet, 1, 3) <= 0.97
    assert design.noise_gain(quiet, 2.5).estimate < squares[0] / 3
    assert design.noise_gain(gains, 30) == (np.inf, np.inf)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(("order", "waves"), [(1, ()), (4, ()), (0, (1.0,)), (4, (0.1, 0.7))])
def test_the_twin_has_the_same_bits_and_a_bad_step_changes_nothing(order, waves, dtype):
    gains, anchors = design.for_motion(2, 6, order, waves), np.array(ROOM, dtype)
    ranges = simulate.ranges(np.tile([3.0, 2], (40, 1)), ROOM, sigma=0.1).astype(dtype)
    tracker = ToaTracker(gains, ROOM, [4, 3], dtype=dtype)
    twin = reference.MotionRule(gains, [4, 3], dtype)
    for row in ranges:
        with pytest.raises(InputError, match="unchanged"):
            tracker.step(np.full(4, np.inf))
        tracker = copy.copy(tracker)
        tracker.step(row)
        reference.toa_step(twin, anchors, row)
        for part in ("prediction", "velocity", "estimate"):
            assert_same_bits(getattr(tracker, part), getattr(twin, part))


def test_it_starts_at_rest():
    found = Tracker(design.for_motion(1, 3, 1, [0.5, 2]), [7]).run(lambda x, t: [0], 50)
    np.testing.assert_allclose(found.prediction, 7, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"order": 3, "rate": 0.7}, "rate must be from 0.7937"),
        ({"rate": 1}, "rate must be"),
        ({"frequencies": [0.2, 0.2]}, "repeated"),
        ({"frequencies": [0]}, "between 0 and π"),
        ({"frequencies": [3.2]}, "between 0 and π"),
        ({"order": 5, "frequencies": [1, 2]}, "8 states, not 9"),
        ({"order": 0}, "8 states, not 0"),
    ],
)
def test_what_cannot_be_designed_says_why(options, cause):
    with pytest.raises(InputError, match=cause):
        design.for_motion(1, 3, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"order": 8, "rate": 0.999999},
        {"order": 1, "frequencies": [2, 2.0001, 2.0002], "rate": 0.9999},
    ],
)
def test_gains_that_float32_cannot_hold_are_refused(options):
    gains = design.for_motion(1, 3, **options)
    Tracker(gains, [0])
    with pytest.raises(InputError, match="do not fit float32"):
        Tracker(gains, [0], dtype=np.float32)


def test_float32_is_refused_where_its_rounding_would_swamp_the_motion():
    gains = design.for_motion(1, 30, 2, [2.8, 3, 3.1])
    assert design.circle_criterion(gains, 1, 30, dtype="float32")
    with pytest.raises(InputError, match="rounding could leave an error"):
        Tracker(gains, [0], dtype="float32")
    time = np.arange(4000)
    path = 1 + np.sin(np.outer(time, gains.frequencies)).sum(axis=1)
    found = Tracker(gains, [0]).run(lambda x, t: x - path[t], len(time))
    assert found.estimate[-1, 0] == pytest.approx(path[-1], abs=1e-8)
