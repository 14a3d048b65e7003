import copy
import ctypes
import pickle
import threading

import numpy as np
import pytest

from pytracker import (
    Gains,
    InputError,
    ToaTracker,
    Tracker,
    design,
    simulate,
    toa_cost,
    toa_gradient,
)
from tests.scenes import METHODS, ROOM
from tests.support import DTYPES, assert_same_bits

GAINS = design.optimal(2, 6)
RANGES = simulate.ranges(simulate.circle(np.arange(50), (4, 3), 2, 0.05), ROOM, sigma=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_iterates_follow_the_papers_literal_recursion(method):
    gains, optimum = method(0.5, 5), simulate.ramp(np.arange(300), [1, 2, 3], [0.1, 0, -0.2])
    gradient = simulate.quadratic(optimum, np.diag([0.5, 2, 5]), sigma=0.1)
    x = before = np.array([3.0, -4, 5])
    last, literal = np.zeros(3), []
    for t in range(300):
        g = gradient(x, t)
        x, before, last = x + gains.beta * (x - before) - gains.alpha * g + gains.gamma * last, x, g
        literal.append(x)
    iterates = Tracker(gains, [3, -4, 5]).run(gradient, 300)
    np.testing.assert_allclose(iterates.prediction, literal, rtol=0, atol=1e-10)


def test_on_a_ramp_the_estimate_is_for_now_and_the_prediction_for_the_next_step():
    optimum = simulate.ramp(np.arange(201), np.arange(40), np.full(40, 0.5))
    iterates = Tracker(GAINS, np.zeros(40)).run(simulate.quadratic(optimum, 3 * np.eye(40)), 200)
    np.testing.assert_allclose(iterates.estimate[-1], optimum[199], atol=1e-11)
    np.testing.assert_allclose(iterates.prediction[-1], optimum[200], atol=1e-11)
    np.testing.assert_allclose(iterates.velocity[-1], 0.5, atol=1e-11)


@pytest.mark.parametrize("start", [1e3, -1e6, 1e12])
def test_the_tracker_converges_on_a_nonconvex_cost_from_far_off(start):
    optimum = simulate.ramp(np.arange(6000), [0, 1], [0.01, -0.02])
    gradient = simulate.nonconvex(optimum, 0.1, 6)
    errors = np.geomspace(1, 100, 2000)
    slopes = np.array([gradient(optimum[0] + e, 0)[0] for e in errors])
    assert (np.diff(slopes) < 0).any()
    assert (slopes / errors).min() == pytest.approx(0.1, abs=1e-3)
    assert (slopes / errors).max() == pytest.approx(6, abs=1e-3)
    iterates = Tracker(design.optimal(0.1, 6), [start, -start / 3]).run(gradient, 6000)
    np.testing.assert_allclose(iterates.estimate[-1], optimum[-1], atol=1e-9)


@pytest.mark.parametrize("dtype", DTYPES)
def test_steps_runs_and_the_general_tracker_agree_to_the_bit(dtype):
    whole = ToaTracker(GAINS, ROOM, [1, 1], dtype=dtype).run(RANGES)
    stepped, general = (
        ToaTracker(GAINS, ROOM, [1, 1], dtype=dtype),
        Tracker(GAINS, [1, 1], dtype=dtype),
    )
    for ranges, estimate in zip(RANGES, whole.estimate, strict=True):
        assert_same_bits(stepped.step(ranges), estimate)
        assert_same_bits(
            general.step(toa_gradient(general.prediction, ROOM, ranges, dtype=dtype)), estimate
        )
    looped = Tracker(GAINS, [1, 1], dtype=dtype).run(
        lambda x, t: toa_gradient(x, ROOM, RANGES[t], dtype=dtype), 50
    )
    assert_same_bits(looped.prediction, whole.prediction)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda t: pickle.loads(pickle.dumps(t))]
)
@pytest.mark.parametrize("toa", [True, False])
def test_a_copy_carries_on_alone(clone, toa):
    tracker = (
        ToaTracker(GAINS, ROOM, [1, 1], dtype="float32") if toa else Tracker(GAINS, np.ones(4))
    )
    tracker.step(RANGES[0])
    twin = clone(tracker)
    assert_same_bits(twin.estimate, tracker.estimate)
    assert_same_bits(twin.step(RANGES[1]), tracker.step(RANGES[1]))


def test_the_gradient_and_hessian_match_finite_differences():
    rng = np.random.default_rng(0)
    for dims in range(1, 9):
        x, anchors, ranges = rng.normal(size=dims), rng.normal(size=(6, dims)), rng.uniform(1, 3, 6)
        ranges[0] = np.nan

        def slopes(function, x=x, anchors=anchors, ranges=ranges):
            steps = 1e-6 * np.eye(len(x))
            return [
                (function(x + h, anchors, ranges) - function(x - h, anchors, ranges)) / 2e-6
                for h in steps
            ]

        np.testing.assert_allclose(toa_gradient(x, anchors, ranges), slopes(toa_cost), atol=1e-7)
        np.testing.assert_allclose(
            design.toa_hessian(x, anchors, ranges), slopes(toa_gradient), atol=1e-6
        )


def test_an_anchor_under_the_tag_adds_cost_but_no_gradient():
    assert toa_cost([0, 0], [[0, 0]], [2]) == 4
    assert toa_gradient([0, 0], [[0, 0]], [2]).tolist() == [0, 0]


@pytest.mark.parametrize("missing", [0, -1, np.nan, -np.inf])
def test_a_missing_range_adds_nothing(missing):
    assert toa_cost([1, 2], ROOM, [3, 4, 5, missing]) == toa_cost([1, 2], ROOM[:3], [3, 4, 5])
    assert_same_bits(
        toa_gradient([1, 2], ROOM, [missing, 4, 5, 6]), toa_gradient([1, 2], ROOM[1:], [4, 5, 6])
    )


def test_a_failed_call_names_the_step_and_changes_nothing():
    tracker, ranges = ToaTracker(GAINS, ROOM, [1, 1]), RANGES.copy()
    ranges[7, 2] = np.inf
    with pytest.raises(InputError, match="ranges at step 7"):
        tracker.run(ranges)
    with pytest.raises(InputError, match="ranges"):
        tracker.step(ranges[7])
    assert tracker.prediction.tolist() == [1, 1]


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_error_in_the_gradient_comes_through_and_undoes_the_run(error):
    def gradient(x, t):
        if t == 3:
            raise error
        return x

    tracker = Tracker(GAINS, [1])
    with pytest.raises(error):
        tracker.run(gradient, 9)
    assert tracker.prediction.tolist() == [1]


def test_a_compiled_gradient_runs_with_the_gil_released():
    """The C library's sem_wait stands in for one: it blocks until Python, elsewhere, posts."""
    libc, tracker = ctypes.CDLL(None), Tracker(GAINS, [1])
    semaphore = ctypes.create_string_buffer(64)
    libc.sem_init(semaphore, 0, 0)
    c = tracker._c
    waiting = c.ffi.cast("pt_host_gradient", ctypes.cast(libc.sem_wait, ctypes.c_void_p).value)
    poster = threading.Timer(0.05, libc.sem_post, [semaphore])
    poster.start()
    arrays = c.pointer(np.ones(1)), 1, c.pointer(np.empty(3))
    assert c.lib.pt_host_run(*tracker._either, waiting, c.ffi.from_buffer(semaphore), *arrays) == 1


def test_a_ctypes_gradient_is_called_from_c():
    reals = ctypes.POINTER(ctypes.c_double)

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_size_t, reals, reals)
    def gradient(_, t, x, out):
        out[0] = 3 * (x[0] - t)
        return 0

    assert Tracker(GAINS, [5]).run(gradient, 200).estimate[-1] == pytest.approx(199)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: Gains(alpha=0, gamma=0), "alpha"),
        (lambda: Gains(alpha=1, beta=2, gamma=0), "beta"),
        (lambda: Gains(alpha=1, gamma=np.nan), "gamma"),
        (lambda: Gains(alpha="1", gamma=0), "alpha"),
        (lambda: Tracker((1, 1, 1), [0]), "gains"),
        (lambda: Tracker(Gains(alpha=1e300, gamma=0), [0], dtype="float32"), "gains"),
        (lambda: Tracker(GAINS, []), "start"),
        (lambda: Tracker(GAINS, [np.nan]), "start"),
        (lambda: Tracker(GAINS, [1e300], dtype="float32"), "start"),
        (lambda: Tracker(GAINS, [0], dtype=int), "dtype"),
        (lambda: Tracker(GAINS, [0]).step([1, 2]), "gradient"),
        (lambda: Tracker(GAINS, [0]).step([1j]), "gradient"),
        (lambda: Tracker(GAINS, [0]).run(None, 1), "gradient"),
        (lambda: Tracker(GAINS, [0]).run(lambda x, t: [1, 2], 1), "gradient at step 0"),
        (lambda: Tracker(GAINS, [0]).run(lambda x, t: x, -1), "steps"),
        (lambda: ToaTracker(GAINS, [[0, 0], [1]], [0, 0]), "anchors"),
        (lambda: ToaTracker(GAINS, np.ones((2, 9)), np.ones(9)), "anchors"),
        (lambda: ToaTracker(GAINS, ROOM, [0, 0]).step(3), "ranges"),
        (lambda: ToaTracker(GAINS, ROOM, [0, 0]).run([["a"] * 4]), "ranges"),
        (lambda: toa_cost(np.ones(9), np.ones((1, 9)), [1]), "position"),
    ],
)
def test_a_bad_argument_is_named(call, name):
    with pytest.raises((InputError, TypeError), match=name):
        call()
